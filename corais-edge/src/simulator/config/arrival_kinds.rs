//! The keys under `arrivals`, handed out to the kind of arrivals that owns them.
//!
//! The code for one kind cannot read another's keys. A key that the kind in use does not hold has no effect, and the
//! warning for it follows from these types too.

use std::path::PathBuf;

use corais_core::{Bursts, Need, UnusedKeys};
use serde::Serialize;

use super::arrivals::{Arrivals, AttributeColumns, Exponential, Pareto, Start};

#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum ArrivalKind {
    /// All requests come at once.
    Burst {
        count: Option<usize>,
        #[serde(flatten)]
        sizes: DrawnSizes,
    },
    Poisson {
        count: Option<usize>,
        #[serde(flatten)]
        sizes: DrawnSizes,
        #[serde(flatten)]
        pace: Pace,
    },
    Trace(Box<TraceKeys>),
}

/// Distributions of the inputs' sizes, in place of the generator's.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct DrawnSizes {
    pub pareto: Option<Pareto>,
    pub exponential: Option<Exponential>,
}

/// How fast requests come.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Pace {
    pub rate: Option<f64>,
    pub load: Option<f64>,
    pub bursts: Option<Bursts>,
}

/// [`Arrivals`] describes each key.
#[derive(Serialize)]
pub(crate) struct TraceKeys {
    pub file: PathBuf,
    pub count: Option<usize>,
    pub start: Option<Start>,
    #[serde(flatten)]
    pub pace: Pace,
    pub speed: f64,
    pub size_scale: f64,
    pub columns: Vec<String>,
    pub time: String,
    pub input: String,
    pub output: Option<String>,
    pub work: Option<String>,
    pub true_work: Option<String>,
    deadline: Option<String>,
    weight: Option<String>,
    pub attributes: Option<AttributeColumns>,
}

impl Arrivals {
    pub fn kind(&self) -> ArrivalKind {
        // Every field is named here, so a new key does not compile until it has an owner.
        #[rustfmt::skip]
        let Self {
            count, rate, load, bursts, pareto, exponential, file, start, columns, time, input, output, work, true_work,
            deadline, weight, attributes, size_scale, speed,
        } = self.clone();
        let (sizes, pace) = (DrawnSizes { pareto, exponential }, Pace { rate, load, bursts });
        match file {
            #[rustfmt::skip]
            Some(file) => ArrivalKind::Trace(Box::new(TraceKeys {
                file, count, start, pace, speed, size_scale, columns, time, input, output, work, true_work, deadline,
                weight, attributes,
            })),
            None if rate.or(load).is_some() => ArrivalKind::Poisson { count, sizes, pace },
            None => ArrivalKind::Burst { count, sizes },
        }
    }

    /// The keys of its trace, if it has one.
    pub fn trace(&self) -> Option<TraceKeys> {
        if let ArrivalKind::Trace(keys) = self.kind() { Some(*keys) } else { None }
    }

    /// Whether a size that no method sees decides the computing times.
    pub fn has_true_work(&self) -> bool {
        self.file.is_some() && self.true_work.is_some()
    }
}

impl ArrivalKind {
    /// Warns of each key that was set and that this kind does not hold.
    pub fn warn(&self, unused: &mut UnusedKeys) {
        unused.unless_owned("arrivals", self, |key| match (self, key) {
            (Self::Trace(_), _) => "`arrivals.file` gives the requests".into(),
            (Self::Burst { .. }, "bursts") => ALL_AT_ONCE.into(),
            _ => "there is no `arrivals.file`".into(),
        });
        unused.when(matches!(self, Self::Burst { .. }), &["duration"], ALL_AT_ONCE);
    }
}

const ALL_AT_ONCE: &str = "without `arrivals.rate` or `arrivals.load` all requests come at once";

impl TraceKeys {
    /// The column that is named for one of a request's optional numbers.
    pub fn column_of(&self, need: Need) -> Option<&str> {
        match need {
            Need::Work => self.work.as_deref(),
            Need::Deadline => self.deadline.as_deref(),
            Need::Weight => self.weight.as_deref(),
        }
    }

    /// Each attribute's name, and its column.
    pub fn attribute_columns(&self) -> Vec<[&str; 2]> {
        match &self.attributes {
            None => Vec::new(),
            Some(AttributeColumns::One(column)) => vec![[column, column]],
            Some(AttributeColumns::List(columns)) => columns.iter().map(|column| [column.as_str(); 2]).collect(),
            Some(AttributeColumns::Map(columns)) => {
                columns.iter().map(|(name, column)| [name.as_str(), column]).collect()
            }
        }
    }
}
