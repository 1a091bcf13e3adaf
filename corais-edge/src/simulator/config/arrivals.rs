//! The keys that describe a simulation's requests.

use std::collections::BTreeMap;
use std::path::PathBuf;

use corais_core::Bursts;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A trace if `file` is given, else Poisson if `rate` or `load` is, else one burst.
// This is the released form of the keys. Requests are made from an `ArrivalKind`, which holds only those of its kind.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Arrivals {
    /// How many requests: 100 if left out, or all of the file or of the `duration`.
    pub count: Option<usize>,
    /// Requests a second, over all edges.
    pub rate: Option<f64>,
    /// The rate as a share of what the edges can serve, in place of `rate`. A trace is stretched to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub load: Option<f64>,
    /// Makes the stream bursty, at the same mean rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bursts: Option<Bursts>,
    /// Draws the inputs' sizes from a Pareto distribution, in place of the generator's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pareto: Option<Pareto>,
    /// The same from an exponential distribution.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exponential: Option<Exponential>,
    /// A row for each request, as .csv, .jsonl, .parquet or .swf; the text forms also with .gz. It may have
    /// the columns source, destination and service.
    pub file: Option<PathBuf>,
    /// How many of its requests to skip, in order of time; or `random`, so that each seed plays another `count` of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<Start>,
    /// The names of all its columns, if it has no header.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<String>,
    /// Its column of dates, or of seconds. A file of sizes alone needs `rate` or `load`.
    pub time: String,
    /// Its column of input sizes.
    pub input: String,
    /// Its column of result sizes, if it has one.
    pub output: Option<String>,
    /// Its column of the work that compute functions read, in place of the input's size. It may be a sum of
    /// products of columns and numbers, such as `TaskSize * CyclesPerBit`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub work: Option<String>,
    /// The same for the work that really decides the computing time. No method sees it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub true_work: Option<String>,
    /// Its column of deadlines, in seconds from each request's arrival.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline: Option<String>,
    /// Its column of what missing a deadline counts for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<String>,
    /// Its columns of your own numbers: a list of their names, or a map from each attribute's name to its column.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attributes: Option<AttributeColumns>,
    /// Multiplies its input and result sizes, but not `work` or `true_work`.
    pub size_scale: f64,
    /// Plays it this many times as fast.
    pub speed: f64,
}

impl Default for Arrivals {
    fn default() -> Self {
        Self {
            count: None,
            rate: None,
            load: None,
            bursts: None,
            pareto: None,
            exponential: None,
            file: None,
            start: None,
            columns: Vec::new(),
            time: "time".into(),
            input: "input".into(),
            output: None,
            work: None,
            true_work: None,
            deadline: None,
            weight: None,
            attributes: None,
            size_scale: 1.0,
            speed: 1.0,
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number of requests to skip, or `random`")]
pub(crate) enum Start {
    After(usize),
    Drawn(Random),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Random {
    Random,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a list of columns, or a map from each attribute's name to its column")]
pub(crate) enum AttributeColumns {
    One(String),
    List(Vec<String>),
    Map(BTreeMap<String, String>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pareto {
    /// The lower it is, the heavier the tail; the variance is infinite up to 2.
    pub shape: f64,
    /// The smallest size.
    pub scale: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Exponential {
    /// The mean size.
    pub mean: f64,
}
