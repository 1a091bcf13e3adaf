//! What a run is to lower: a weighted sum of metrics.

use std::borrow::Cow;
use std::fmt;

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::io::{TextOr, parse_yaml};
use crate::limits::check_amount;
use crate::{At, Error, Formula, Instance, Metric, Metrics, Result, require, unknown_name};

type Weights = IndexMap<String, f64>;

/// A weighted sum of metrics, such as `{missed: 1, energy: 0.01}`. The default has no terms, and stands for the
/// makespan of a batch or the mean response time of a stream.
///
/// ```
/// let objective = corais_core::Objective::new([("missed", 1.0), ("energy", 0.01)])?;
/// assert_eq!(objective.to_string(), "missed + 0.01 energy");
/// # Ok::<(), corais_core::Error>(())
/// ```
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(try_from = "Option<TextOr<Weights>>", into = "Weights")]
pub struct Objective {
    terms: Vec<(String, f64)>,
    built_in: Metrics,
    /// The user's metrics among the terms, once they have been looked up.
    own: Vec<OwnTerm>,
}

/// One of the user's metrics in an objective.
#[derive(Clone)]
pub struct OwnTerm {
    /// The metric's name.
    pub name: String,
    /// Its weight, which is negative if higher is better.
    pub weight: f64,
    /// What it measures.
    pub formula: Formula,
}

impl Objective {
    /// Checks the weights. Names that are not built in must be looked up with [`Objective::with_metrics_of`].
    pub fn new<Name: Into<String>>(weights: impl IntoIterator<Item = (Name, f64)>) -> Result<Self> {
        let terms: Weights = weights.into_iter().map(|(name, weight)| (name.into(), weight)).collect();
        let mut built_in = Metrics::default();
        for (name, weight) in &terms {
            check_amount(*weight).at(format_args!("the weight of `{name}`"))?;
            if let Some(field) = built_in.field(name) {
                *field = *weight;
            }
        }
        require!(
            terms.is_empty() || terms.values().any(|weight| *weight > 0.0),
            "every weight is 0, so there is nothing to lower; give one above 0, as in {{missed: 1}}"
        );
        Ok(Self { terms: terms.into_iter().collect(), built_in, own: Vec::new() })
    }

    /// Reads YAML such as `{missed: 1, energy: 0.01}`, or the name of one metric.
    pub fn parse(text: &str) -> Result<Self> {
        parse_yaml(text)
    }

    /// Looks up the metrics for batches that a program has added to its registry, and refuses unknown names.
    pub fn with_metrics_of(&self, registry: &crate::Registry) -> Result<Self> {
        self.with_metrics(registry.metrics(), true)
    }

    /// The same from a list, for batches or for streams. A user's metric comes before a built-in one of its name.
    #[doc(hidden)]
    pub fn with_metrics(&self, metrics: &[(String, Metric)], is_for_batches: bool) -> Result<Self> {
        let usable = || metrics.iter().filter(|(_, metric)| metric.is_for_batches() == is_for_batches);
        let mut found = Self { own: Vec::new(), ..self.clone() };
        for (name, weight) in &self.terms {
            match (usable().find(|(own, _)| own == name), found.built_in.field(name)) {
                (Some((_, metric)), built_in) => {
                    built_in.into_iter().for_each(|field| *field = 0.0);
                    let weight = if metric.is_higher_better { -weight } else { *weight };
                    let term = OwnTerm { name: name.clone(), weight, formula: metric.formula.clone() };
                    found.own.extend((weight != 0.0).then_some(term));
                }
                (None, Some(_)) => {}
                (None, None) => {
                    let known = Metrics::NAMES.iter().copied().chain(usable().map(|(own, _)| own.as_str()));
                    return Err(unknown_name("metric", name, known).at("objective"));
                }
            }
        }
        Ok(found)
    }

    /// Refuses a name that is neither built in nor has been looked up.
    #[doc(hidden)]
    pub fn check_names(&self) -> Result<()> {
        let is_known = |name: &&str| Metrics::NAMES.contains(name) || self.own.iter().any(|own| own.name == *name);
        match self.names().find(|name| !is_known(name)) {
            Some(name) => Err(unknown_name("metric", name, Metrics::NAMES.iter().copied()).at("objective")),
            None => Ok(()),
        }
    }

    /// Whether it has no terms.
    #[inline]
    pub fn is_default(&self) -> bool {
        self.terms.is_empty()
    }

    /// The metrics that have a weight above 0.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.terms.iter().filter(|(_, weight)| *weight > 0.0).map(|(name, _)| name.as_str())
    }

    /// Whether it is the default, or weighs no other metrics than these built-in ones.
    pub fn is_within(&self, names: &[&str]) -> bool {
        self.own.is_empty() && self.names().all(|name| names.contains(&name))
    }

    /// Whether, on a batch, the schedule with the least makespan is the best.
    #[inline]
    pub fn is_makespan(&self) -> bool {
        self.is_default() || self.is_within(&["makespan"])
    }

    /// The weights of the built-in metrics for a batch.
    #[inline]
    pub fn batch_weights(&self) -> Metrics {
        if self.is_default() { Metrics { makespan: 1.0, ..Metrics::default() } } else { self.built_in }
    }

    /// The weights of the built-in metrics for a stream.
    #[inline]
    pub fn stream_weights(&self) -> Metrics {
        if self.is_default() { Metrics { mean_response: 1.0, ..Metrics::default() } } else { self.built_in }
    }

    /// The user's metrics that it weighs.
    #[doc(hidden)]
    pub fn own_terms(&self) -> &[OwnTerm] {
        &self.own
    }
}

/// Names an objective that the instances bring and that is not used, and terms for which they have no data.
pub fn objective_warnings(objective: &Objective, instances: &[Instance]) -> Vec<String> {
    let weights = objective.batch_weights();
    let has_another = |instance: &Instance| !instance.objective().is_default() && instance.objective() != objective;
    let has_deadlines = |instance: &Instance| instance.requests().iter().any(|request| request.deadline().is_some());
    let has_power =
        |instance: &Instance| instance.transfer_energy() > 0.0 || instance.edges().iter().any(|edge| edge.power > 0.0);
    let warnings = [
        (
            instances.iter().any(has_another),
            "the `objective` in the instance file has no effect: that of the run replaces it",
        ),
        (
            weights.missed > 0.0 && !instances.iter().any(has_deadlines),
            "`missed` is always 0, since no request has a `deadline`",
        ),
        (
            weights.energy > 0.0 && !instances.iter().any(has_power),
            "`energy` is always 0, since no edge has a `power`, and there is no `transfer_energy`",
        ),
    ];
    warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, warning)| warning.to_owned()).collect()
}

impl PartialEq for Objective {
    fn eq(&self, other: &Self) -> bool {
        self.terms.len() == other.terms.len() && self.terms.iter().all(|term| other.terms.contains(term))
    }
}

impl fmt::Display for Objective {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let term = |(name, weight): &(String, f64)| {
            let is_subtracted = self.own.iter().any(|own| own.name == *name && own.weight < 0.0);
            let factor = if *weight == 1.0 { String::new() } else { format!("{weight} ") };
            format!("{} {factor}{name}", if is_subtracted { '-' } else { '+' })
        };
        let terms: Vec<String> = self.terms.iter().filter(|(_, weight)| *weight > 0.0).map(term).collect();
        f.write_str(
            if terms.is_empty() { "the default objective".into() } else { terms.join(" ") }.trim_start_matches("+ "),
        )
    }
}

impl fmt::Debug for Objective {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Objective({self})")
    }
}

impl TryFrom<Option<TextOr<Weights>>> for Objective {
    type Error = Error;

    fn try_from(written: Option<TextOr<Weights>>) -> Result<Self> {
        match written {
            Some(TextOr::Text(name)) => Self::new([(name, 1.0)]),
            Some(TextOr::Map(weights)) => Self::new(weights),
            None => Ok(Self::default()),
        }
    }
}

impl From<Objective> for Weights {
    fn from(objective: Objective) -> Self {
        objective.terms.into_iter().collect()
    }
}

impl JsonSchema for Objective {
    fn schema_name() -> Cow<'static, str> {
        "Objective".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A weight for each metric, as in {missed: 1, energy: 0.01}; or the name of one metric.",
            "type": ["object", "string", "null"],
            "additionalProperties": {"type": "number", "minimum": 0},
        })
    }
}
