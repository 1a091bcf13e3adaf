//! An edge: where it stands, how fast it computes, and what it has left to do.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::limits::check_amount;
use crate::{At, Attributes, Error, Result, is_unplaced, limits, require, unplaced};

/// Time to serve a request on one replica, by its work, which is by default its input's size: the paper's φ.
/// A polynomial with no negative coefficient, lowest power first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "Vec<f64>")]
pub struct Compute(Vec<f64>);

impl Compute {
    /// Checks the coefficients.
    pub fn new(coefficients: Vec<f64>) -> Result<Self> {
        require!(
            (1..=limits::DEGREE + 1).contains(&coefficients.len()),
            "`compute` has {} coefficients; give 1 to {}, lowest power first, as in [0.05, 0.8]",
            coefficients.len(),
            limits::DEGREE + 1
        );
        for (power, coefficient) in coefficients.iter().enumerate() {
            check_amount(*coefficient).at(format_args!("compute[{power}]"))?;
        }
        Ok(Self(coefficients))
    }

    /// The function that is 0 for any work.
    #[doc(hidden)]
    pub fn instant() -> Self {
        Self(vec![0.0])
    }

    /// Lowest power first.
    pub fn coefficients(&self) -> &[f64] {
        &self.0
    }

    /// The time for one request with this much work.
    #[inline]
    pub fn time(&self, size: f64) -> f64 {
        match self.0[..] {
            [intercept, slope] => slope * size + intercept,
            _ => self.0.iter().rev().fold(0.0, |sum, coefficient| sum * size + coefficient),
        }
    }
}

impl TryFrom<Vec<f64>> for Compute {
    type Error = Error;

    fn try_from(coefficients: Vec<f64>) -> Result<Self> {
        Self::new(coefficients)
    }
}

/// An edge's backlog: five times for the work that it had before this decision.
/// [`Load`](crate::Load) adds a schedule's requests to them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Workload {
    /// Time to compute what waits in the local queue (c^le).
    pub local_compute: f64,
    /// Time to compute what is on its way here (c^in).
    pub inbound_compute: f64,
    /// Longest transfer on its way here (t^in).
    pub inbound_transfer: f64,
    /// Longest return of a result from the local queue (b^le).
    pub local_return: f64,
    /// Longest return of a result from the inbound queue (b^in).
    pub inbound_return: f64,
}

impl Workload {
    /// The keys of the five times.
    pub const NAMES: [&str; 5] =
        ["local_compute", "inbound_compute", "inbound_transfer", "local_return", "inbound_return"];

    /// The five times, in the order of [`Workload::NAMES`].
    pub fn values(&self) -> [f64; 5] {
        [self.local_compute, self.inbound_compute, self.inbound_transfer, self.local_return, self.inbound_return]
    }

    /// The inverse of [`Workload::values`].
    pub fn from_values(
        [local_compute, inbound_compute, inbound_transfer, local_return, inbound_return]: [f64; 5],
    ) -> Self {
        Self { local_compute, inbound_compute, inbound_transfer, local_return, inbound_return }
    }
}

/// A server of the control region.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Edge {
    /// A name that no other edge has.
    pub id: String,
    /// Where it stands on a flat map. A file may leave it out if its `distances` are enough.
    #[serde(default = "unplaced")]
    #[schemars(skip_serializing_if = "is_unplaced")]
    pub position: [f64; 2],
    /// How many requests it serves at once (ζ).
    pub replicas: u32,
    /// Its time for one request.
    pub compute: Compute,
    /// Its backlog.
    #[serde(default)]
    pub workload: Workload,
    /// What one busy replica draws, above idle.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub power: f64,
    /// The user's own numbers.
    #[serde(default, skip_serializing_if = "Attributes::is_empty")]
    pub attributes: Attributes,
}

/// Lets a file leave out a number at its default.
pub fn is_zero(number: &f64) -> bool {
    *number == 0.0
}

impl Edge {
    /// An edge with no backlog.
    pub fn new(id: impl Into<String>, position: [f64; 2], replicas: u32, compute: Compute) -> Self {
        let (workload, attributes) = Default::default();
        Self { id: id.into(), position, replicas, compute, workload, power: 0.0, attributes }
    }

    /// What a request with this much work adds to the edge's computing time.
    #[inline]
    pub fn work(&self, size: f64) -> f64 {
        self.compute.time(size) / f64::from(self.replicas)
    }

    pub(super) fn check(&self) -> Result<()> {
        check_position(self.position)?;
        require!(self.replicas > 0, "`replicas` is 0; give at least 1, or move the edge to `outside`");
        for (name, value) in Workload::NAMES.iter().zip(self.workload.values()) {
            check_amount(value).at(format_args!("workload.{name}"))?;
        }
        check_amount(self.power).at("power")?;
        self.attributes.check()
    }
}

/// An edge outside the control region. It can only be a destination.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Site {
    /// A name that no other edge has.
    pub id: String,
    /// Where it stands on a flat map. A file may leave it out if its `distances` are enough.
    #[serde(default = "unplaced")]
    #[schemars(skip_serializing_if = "is_unplaced")]
    pub position: [f64; 2],
}

impl Site {
    /// A site at a position.
    pub fn new(id: impl Into<String>, position: [f64; 2]) -> Self {
        Self { id: id.into(), position }
    }
}

pub(super) fn check_position(position: [f64; 2]) -> Result<()> {
    require!(!is_unplaced(&position), "`position` is missing or not finite; give it, or give `distances`");
    position.iter().try_for_each(|value| check_amount(value.abs())).at("position")
}
