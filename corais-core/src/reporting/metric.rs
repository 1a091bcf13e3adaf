//! Metrics that a user's program adds, and the names by which configs ask for any metric.

use std::borrow::Cow;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Attributes, Instance, Request};

/// A request of a stream that has been served.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Served<'a> {
    /// Its world, for the edges and the distances.
    pub instance: &'a Instance,
    /// The request.
    pub request: &'a Request,
    /// The edge that ran it.
    pub edge: usize,
    /// Its response time.
    pub response: f64,
    /// The user's own numbers on the request.
    pub attributes: &'a Attributes,
}

impl<'a> Served<'a> {
    /// The instance's request of this index.
    #[doc(hidden)]
    pub fn new(instance: &'a Instance, request: usize, edge: usize, response: f64) -> Self {
        Self {
            instance,
            request: &instance.requests()[request],
            edge,
            response,
            attributes: instance.attributes(request),
        }
    }
}

/// What a [`Metric`] measures.
#[derive(Clone)]
#[allow(clippy::type_complexity)]
pub enum Formula {
    /// A batch's schedule.
    Schedule(Arc<dyn Fn(&Instance, &[usize]) -> f64 + Send + Sync>),
    /// One request of a stream.
    Request(Arc<dyn Fn(&Served) -> f64 + Send + Sync>),
}

/// A number to judge methods by. Lower is better, unless you say otherwise.
///
/// ```
/// use corais_core::Metric;
///
/// let moved = Metric::of_schedule(|instance, assignment| {
///     instance.requests().iter().zip(assignment).filter(|(request, edge)| request.source != **edge).count() as f64
/// });
/// let on_time = Metric::of_request(|served| f64::from(served.response <= 0.5)).higher_is_better();
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Metric {
    #[doc(hidden)]
    pub formula: Formula,
    #[doc(hidden)]
    pub is_higher_better: bool,
    /// Whether only a run that names it measures it.
    #[doc(hidden)]
    pub is_optional: bool,
}

impl Metric {
    /// A metric for batches: the value of the schedule in which request `z` runs on edge `assignment[z]`.
    pub fn of_schedule(value: impl Fn(&Instance, &[usize]) -> f64 + Send + Sync + 'static) -> Self {
        Self { formula: Formula::Schedule(Arc::new(value)), is_higher_better: false, is_optional: false }
    }

    /// A metric for streams: the mean of this value over the requests that get a result.
    pub fn of_request(value: impl Fn(&Served) -> f64 + Send + Sync + 'static) -> Self {
        Self { formula: Formula::Request(Arc::new(value)), is_higher_better: false, is_optional: false }
    }

    /// Makes the highest value the best, in tables, verdicts and training.
    #[must_use]
    pub fn higher_is_better(self) -> Self {
        Self { is_higher_better: true, ..self }
    }

    /// Whether it is for batches, and not for streams.
    #[doc(hidden)]
    pub fn is_for_batches(&self) -> bool {
        matches!(self.formula, Formula::Schedule(_))
    }
}

/// The name of a built-in metric, or of a user's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct MetricName(pub &'static str);

impl MetricName {
    /// Programs may copy a config's metrics, so the few bytes of each name live until the process ends.
    pub fn new(name: &str) -> Self {
        Self(name.to_owned().leak())
    }
}

impl<'de> Deserialize<'de> for MetricName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(|name| Self::new(&name))
    }
}

impl JsonSchema for MetricName {
    fn schema_name() -> Cow<'static, str> {
        "Metric".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "description": "A metric; `corais list` shows them."})
    }
}
