//! A request, and the optional numbers that it may carry.

use serde::{Deserialize, Serialize};

use crate::limits::check_amount;
use crate::{At, Result, require};

/// A request that waits for a decision.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// The edge that holds its data: an index into [`Instance::edges`](crate::Instance::edges).
    pub source: usize,
    /// The paper's predicted edge: an index into the edges, followed by those outside the region.
    pub destination: usize,
    /// Size of its data (f).
    pub input: f64,
    /// Size of its result (u).
    pub output: f64,
    /// Its work, deadline and weight.
    #[doc(hidden)]
    pub needs: Needs,
}

impl Request {
    /// A request; [`Instance::new`](crate::Instance::new) checks it.
    pub fn new(source: usize, destination: usize, input: f64, output: f64) -> Self {
        Self { source, destination, input, output, needs: Needs::default() }
    }

    /// The size that compute functions read, such as CPU cycles. By default it is the input's size.
    #[inline]
    pub fn work(&self) -> f64 {
        self.needs.get(Need::Work).unwrap_or(self.input)
    }

    /// The longest response time that is on time. In a running system a method sees what is left of it.
    #[inline]
    pub fn deadline(&self) -> Option<f64> {
        self.needs.get(Need::Deadline)
    }

    /// What missing its deadline counts for. By default it is 1.
    #[inline]
    pub fn weight(&self) -> f64 {
        self.needs.weight()
    }

    /// The same request with this much work.
    #[must_use]
    pub fn with_work(self, work: f64) -> Self {
        self.with_needs(self.needs.with(Need::Work, Some(work)))
    }

    /// The same request with this deadline.
    #[must_use]
    pub fn with_deadline(self, deadline: f64) -> Self {
        self.with_needs(self.needs.with(Need::Deadline, Some(deadline)))
    }

    /// The same request with this weight.
    #[must_use]
    pub fn with_weight(self, weight: f64) -> Self {
        self.with_needs(self.needs.with(Need::Weight, Some(weight)))
    }

    /// The same request with all of its optional numbers replaced.
    #[doc(hidden)]
    #[must_use]
    pub fn with_needs(self, needs: Needs) -> Self {
        Self { needs, ..self }
    }

    pub(super) fn check(&self, edges: usize, sites: usize) -> Result<()> {
        require!(self.source < edges, "its source is outside the region; a source must be one of `edges`");
        require!(self.destination < sites, "its destination is not in `edges` or `outside`; add it there");
        check_amount(self.input).at("input")?;
        check_amount(self.output).at("output")?;
        self.needs.check()
    }
}

/// One of a request's optional numbers. CSV files, traces, hashes and the protocol handle every one in [`Need::ALL`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// See [`Request::work`].
    Work,
    /// See [`Request::deadline`].
    Deadline,
    /// See [`Request::weight`].
    Weight,
}

impl Need {
    /// All of them, in the order in which they are declared.
    pub const ALL: [Self; 3] = [Self::Work, Self::Deadline, Self::Weight];

    /// Its key in files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Work => "work",
            Self::Deadline => "deadline",
            Self::Weight => "weight",
        }
    }
}

type Optionals = [Option<f64>; Need::ALL.len()];

/// A value for each [`Need`] that is given.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Optionals", into = "Optionals")]
pub struct Needs([f64; Need::ALL.len()]);

/// An `Option` would double the size, and large searches are limited by how many requests fit in the cache.
const NOT_GIVEN: f64 = f64::NEG_INFINITY;

impl Default for Needs {
    fn default() -> Self {
        Self([NOT_GIVEN; _])
    }
}

impl Needs {
    /// One of the numbers, if it is given.
    #[inline]
    pub fn get(&self, need: Need) -> Option<f64> {
        Some(self.0[need as usize]).filter(|value| *value != NOT_GIVEN)
    }

    /// The same with one number replaced.
    #[must_use]
    pub fn with(mut self, need: Need, value: Option<f64>) -> Self {
        self.0[need as usize] = value.unwrap_or(NOT_GIVEN);
        self
    }

    /// Whether none is given.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The weight, which is 1 unless it is given.
    #[inline]
    pub fn weight(&self) -> f64 {
        self.get(Need::Weight).unwrap_or(1.0)
    }

    /// The deadline, or infinity. It has a margin, so that rounding cannot make a result late that is just on time.
    #[inline]
    pub fn time_allowed(&self) -> f64 {
        self.get(Need::Deadline).map_or(f64::INFINITY, |deadline| deadline * (1.0 + 1e-9))
    }

    /// Refuses a number that is negative or not finite.
    pub fn check(&self) -> Result<()> {
        Need::ALL.iter().try_for_each(|need| self.get(*need).map_or(Ok(()), |it| check_amount(it).at(need.name())))
    }
}

impl From<Optionals> for Needs {
    fn from(values: Optionals) -> Self {
        Self(values.map(|value| value.unwrap_or(NOT_GIVEN)))
    }
}

impl From<Needs> for Optionals {
    fn from(needs: Needs) -> Self {
        Need::ALL.map(|need| needs.get(need))
    }
}
