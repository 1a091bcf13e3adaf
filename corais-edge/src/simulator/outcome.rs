//! What a simulation measures.

use serde::{Deserialize, Serialize};

/// What happened under one method. Times are in simulated seconds, and cover the requests that got a result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Requests that got a result.
    pub completed: usize,
    /// Requests whose client was told of a failure, or found its source edge down.
    pub failed: usize,
    /// Requests that got no answer, because their source edge stopped.
    pub lost: usize,
    /// Times that a request was placed again.
    pub retries: u64,
    /// Requests for which the method gave no answer, and which stayed at their source.
    pub fallbacks: u64,
    /// Decisions made.
    pub rounds: usize,
    /// From the first request to the last result.
    pub makespan: f64,
    /// The mean time from a request to its result.
    pub mean_response: f64,
    /// The median of that time.
    pub median_response: f64,
    /// Its 99th percentile.
    pub p99_response: f64,
    /// The response time at each whole percentile, from 0 to 100.
    pub percentiles: Vec<f64>,
    /// The share of all replicas' time that was spent on finished work.
    pub utilisation: f64,
    /// The mean time charged for a decision.
    pub mean_decision: f64,
    /// The mean over decisions of the time to their last result, over the time that the objective predicted.
    pub actual_over_predicted: Option<f64>,
    /// The mean distance of that ratio from 1.
    pub prediction_error: Option<f64>,
}

/// One decision, and what came of it.
pub(super) struct Forecast {
    pub made: f64,
    pub predicted: f64,
    pub last_result: Option<f64>,
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

impl Outcome {
    pub(super) fn summarise(&mut self, mut responses: Vec<f64>, forecasts: &[Forecast]) {
        responses.sort_by(f64::total_cmp);
        let percentile = |percent: usize| {
            responses.get((responses.len() * percent).div_ceil(100).saturating_sub(1)).copied().unwrap_or(0.0)
        };
        self.completed = responses.len();
        self.mean_response = mean(responses.iter().copied()).unwrap_or(0.0);
        (self.median_response, self.p99_response) = (percentile(50), percentile(99));
        self.percentiles = (0..=100).map(percentile).collect();
        let ratios = || {
            forecasts
                .iter()
                .filter(|one| one.predicted > 0.0)
                .filter_map(|one| Some((one.last_result? - one.made) / one.predicted))
        };
        (self.actual_over_predicted, self.prediction_error) =
            (mean(ratios()), mean(ratios().map(|ratio| (ratio - 1.0).abs())));
    }
}
