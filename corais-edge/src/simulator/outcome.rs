//! What a simulation measures.

use corais_core::{Metrics, Needs, Totals};
use serde::{Deserialize, Deserializer, Serialize};

/// What happened under one method. Times are in simulated seconds, and cover the requests that got a result.
/// Every figure covers one window: from the first request after the warm-up to the last result of such a request.
/// A figure that has no value is NaN here, and null in a file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Requests that got a result.
    pub completed: usize,
    /// Requests whose client was told of a failure, or found its source edge down.
    pub failed: usize,
    /// Requests that got no answer, because their source edge stopped.
    pub lost: usize,
    /// Requests that an edge dropped, since their results would have been late.
    #[serde(default)]
    pub dropped: usize,
    /// Requests that the method refused.
    #[serde(default)]
    pub refused: usize,
    /// The weight of the requests that are late or got no result, over the weight of all.
    #[serde(default)]
    pub missed: f64,
    /// The energy for computing and for transfers, over the number of requests.
    #[serde(default)]
    pub energy: f64,
    /// The value of the simulation's objective.
    #[serde(default = "no_value", deserialize_with = "number_or_nan")]
    pub objective: f64,
    /// Times that a request was placed again.
    pub retries: u64,
    /// Requests for which the method gave no answer, and which stayed at their source.
    pub fallbacks: u64,
    /// Decisions made.
    pub rounds: usize,
    /// The length of the window.
    #[serde(deserialize_with = "number_or_nan")]
    pub makespan: f64,
    /// The mean time from a request to its result.
    #[serde(deserialize_with = "number_or_nan")]
    pub mean_response: f64,
    /// The median of that time.
    #[serde(deserialize_with = "number_or_nan")]
    pub median_response: f64,
    /// Its 99th percentile.
    #[serde(deserialize_with = "number_or_nan")]
    pub p99_response: f64,
    /// The response time at each whole percentile, from 0 to 100; empty without results.
    pub percentiles: Vec<f64>,
    /// Results a second in the window, with those of requests from the warm-up.
    #[serde(default)]
    pub throughput: Option<f64>,
    /// The share of all replicas' time in the window that was spent on finished work.
    #[serde(deserialize_with = "number_or_nan")]
    pub utilisation: f64,
    /// The mean time that a decision took in the simulation.
    #[serde(deserialize_with = "number_or_nan")]
    pub mean_decision: f64,
    /// The mean over decisions of the time to their last result, over the time that the objective predicted.
    pub actual_over_predicted: Option<f64>,
    /// The mean distance of that ratio from 1.
    pub prediction_error: Option<f64>,
    /// For each tenth of the requests, from the smallest inputs to the largest: its mean response time.
    #[serde(default)]
    pub response_by_size: Vec<f64>,
    /// Likewise the mean speed of a replica of the edges that ran it, with 1 for the mean over all replicas.
    #[serde(default)]
    pub speed_by_size: Vec<f64>,
    /// When the window begins.
    #[serde(default)]
    pub window_start: f64,
    /// Where a queue kept growing, if anywhere. Response times then rise with the length of the run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub growing_queue: Option<String>,
    /// The method's own message, the first time that it gave no answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback_reason: Option<String>,
    /// Requests that a network placed in a way in which its weights could play no part.
    #[doc(hidden)]
    #[serde(skip)]
    pub weights_unused: u64,
    /// The keys of the outages that came too late to meet any request.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missed_outages: Vec<String>,
    /// A hash of the edges, the requests and where they ran. Two seeds with the same one are the same run.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub fingerprint: String,
}

fn no_value() -> f64 {
    f64::NAN
}

fn number_or_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

/// What became of one request.
#[derive(Clone, Copy, Debug, Default)]
pub struct RequestOutcome {
    /// When its client got an answer; never, if it was lost.
    pub answered: Option<f64>,
    /// Why that answer was no result, if it was none.
    pub failure: Option<Failure>,
    /// Its first run that came to an end.
    pub run: Option<Execution>,
    /// The energy of all its runs and transfers.
    pub energy: f64,
}

/// Why a client got no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// Something went wrong.
    Failed,
    /// Its edge dropped it.
    Dropped,
    /// The method refused it.
    Refused,
}

impl RequestOutcome {
    /// The response time of a request that arrived at this time. It is infinite if there was no result.
    pub fn response(&self, arrived: f64) -> f64 {
        self.answered.filter(|_| self.failure.is_none()).map_or(f64::INFINITY, |answered| answered - arrived)
    }
}

/// A request's time on a replica.
#[derive(Clone, Copy, Debug)]
pub struct Execution {
    /// The edge, by index.
    pub edge: usize,
    /// When it began.
    pub start: f64,
    /// How long it took.
    pub seconds: f64,
}

impl Outcome {
    /// An outcome with only the figures that follow from single requests. Each comes with its response time, which
    /// is infinite without a result, and with its energy.
    #[doc(hidden)]
    pub fn of_requests(requests: impl Iterator<Item = (Needs, f64, f64)>) -> Self {
        let mut totals = Totals::default();
        let mut responses = Vec::new();
        for (needs, response, energy) in requests {
            totals.count(&needs, response, energy);
            responses.extend(response.is_finite().then_some(response));
        }
        let Metrics { missed, energy, .. } = totals.means();
        let [makespan, utilisation, mean_decision, objective] = [f64::NAN; _];
        Self { makespan, utilisation, mean_decision, objective, missed, energy, ..Self::default() }
            .with_responses(responses)
    }

    /// The figures that an objective can weigh.
    pub fn metrics(&self) -> Metrics {
        let mut metrics = Metrics::default();
        metrics.makespan = self.makespan;
        metrics.mean_response = self.mean_response;
        metrics.p99_response = self.p99_response;
        metrics.missed = self.missed;
        metrics.energy = self.energy;
        metrics
    }

    pub(super) fn with_responses(self, mut responses: Vec<f64>) -> Self {
        responses.sort_unstable_by(f64::total_cmp);
        let percentile =
            |percent: usize| responses.get((responses.len() * percent).div_ceil(100).saturating_sub(1)).copied();
        Self {
            completed: responses.len(),
            mean_response: responses.iter().sum::<f64>() / responses.len() as f64,
            median_response: percentile(50).unwrap_or(f64::NAN),
            p99_response: percentile(99).unwrap_or(f64::NAN),
            percentiles: (0..=100).filter_map(percentile).collect(),
            ..self
        }
    }
}
