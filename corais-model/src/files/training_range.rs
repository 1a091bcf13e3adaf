//! The kinds of instance that a model was trained on, in measures that have no unit.

use std::collections::BTreeMap;

use corais_core::{Instance, worst_backlog};
use serde::{Deserialize, Serialize};

use crate::Problem;

/// A measure is far outside when it is off by more than this factor.
const FAR: f64 = 3.0;

/// The least and the greatest value of each measure in training.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TrainingRange(BTreeMap<String, [f64; 2]>);

/// Each measure's key in a model file, its words and its value.
fn measures(instance: &Instance) -> [(&'static str, &'static str, f64); 8] {
    let problem = Problem::new(instance, usize::MAX);
    let requests = instance.requests();
    let edges = instance.edges();
    let mean = |term: &dyn Fn(usize) -> f64| (0..requests.len()).map(term).sum::<f64>() / requests.len() as f64;
    // Requests take the edges in turn, which stands for all pairs.
    let cost = |request: usize| instance.cost(request, instance.nearest_allowed(request, request % edges.len()));
    let fixed = edges.iter().zip(&problem.mean_work).map(|(edge, work)| edge.work(0.0) / work).sum::<f64>();
    let largest = requests.iter().map(|request| request.input).fold(0.0, f64::max);
    let unit = problem.time_unit();
    let size = mean(&|request| requests[request].input);
    [
        ("edges", "the number of edges", edges.len() as f64),
        ("crowding", "the number of requests an edge", problem.crowding()),
        ("arrival", "a transfer's share of the makespan", mean(&|request| cost(request).arrival) / unit),
        ("delivery", "a return's share of the makespan", mean(&|request| cost(request).delivery) / unit),
        ("computing", "the evenly spread computing's share of the makespan", problem.level / unit),
        ("backlog", "the worst backlog's share of the makespan", worst_backlog(instance) / unit),
        ("fixed", "the fixed share of the computing time", fixed / edges.len() as f64),
        ("tail", "the largest input over the mean one", if size > 0.0 { largest / size } else { 1.0 }),
    ]
}

impl TrainingRange {
    /// The ranges over these instances.
    pub fn of<'a>(instances: impl IntoIterator<Item = &'a Instance>) -> Self {
        let mut ranges = BTreeMap::new();
        let all = instances.into_iter().filter(|instance| !instance.requests().is_empty()).flat_map(measures);
        for (key, _, value) in all.filter(|measure| measure.2.is_finite()) {
            let [least, most] = ranges.entry(key.to_owned()).or_insert([value; 2]);
            (*least, *most) = (value.min(*least), value.max(*most));
        }
        Self(ranges)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Says which measures of an instance lie far outside.
    pub(crate) fn doubt(&self, instance: &Instance) -> Option<String> {
        // With one edge or no request there is nothing to get wrong.
        if self.is_empty() || instance.requests().is_empty() || instance.edges().len() == 1 {
            return None;
        }
        let shown = |value: f64| format!("{value:.2e}").parse().unwrap_or(value);
        let outside = |(key, words, value): (&str, &str, f64)| {
            let [least, most] = *self.0.get(key)?;
            // A share of next to nothing is nothing.
            (value > most * FAR + 0.02 || value < least / FAR - 0.001)
                .then(|| format!("{words} is {}, against {} to {}", shown(value), shown(least), shown(most)))
        };
        let reasons: Vec<String> = measures(instance).into_iter().filter_map(outside).collect();
        (!reasons.is_empty()).then(|| {
            format!(
                "it lies far outside what the model was trained on: {}. Compare with `search`, or fine-tune with `train.init`",
                reasons.join("; ")
            )
        })
    }
}
