//! What a simulation measures.

use std::collections::HashMap;

use serde::{Deserialize, Deserializer, Serialize};

use crate::protocol::{Ending, RequestId, Verdict};

/// What happened under one method. Times are in simulated seconds, and cover the requests that got a result.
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
    /// Times that a request was placed again.
    pub retries: u64,
    /// Requests for which the method gave no answer, and which stayed at their source.
    pub fallbacks: u64,
    /// Decisions made.
    pub rounds: usize,
    /// From the first request to the last result.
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
    /// Results a second, over the makespan.
    #[serde(default)]
    pub throughput: Option<f64>,
    /// The share of all replicas' time that was spent on finished work.
    #[serde(deserialize_with = "number_or_nan")]
    pub utilisation: f64,
    /// The mean time charged for a decision.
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
}

fn number_or_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

/// One decision, while any of its requests is open.
struct Forecast {
    made: f64,
    predicted: f64,
    open: usize,
    last_result: Option<f64>,
}

struct Open {
    arrival: usize,
    time: f64,
    forecast: Option<u64>,
}

/// Gathers an outcome as a simulation goes.
#[derive(Default)]
pub(super) struct Tally {
    pub outcome: Outcome,
    /// When the first request that counts arrives.
    begins: f64,
    open: HashMap<RequestId, Open>,
    responses: Vec<f64>,
    /// Each result's input size, and the speed of its edge.
    placements: Vec<[f32; 2]>,
    busy: f64,
    forecasts: HashMap<u64, Forecast>,
    forecasts_made: u64,
    /// Of the closed forecasts: their number, and the sums of their ratios and errors.
    ratios: [f64; 3],
}

impl Tally {
    pub fn new(begins: f64) -> Self {
        Self { begins, ..Self::default() }
    }

    /// `id` is `None` if the request was refused.
    pub fn submitted(&mut self, id: Option<RequestId>, arrival: usize, time: f64) {
        match id {
            Some(id) => drop(self.open.insert(id, Open { arrival, time, forecast: None })),
            None => self.outcome.failed += usize::from(time >= self.begins),
        }
    }

    /// An unanswered request's place among the arrivals.
    pub fn arrival_of(&self, id: &RequestId) -> Option<usize> {
        self.open.get(id).map(|open| open.arrival)
    }

    pub fn worked(&mut self, now: f64, seconds: f64) {
        self.busy += if now - seconds < self.begins { (now - self.begins).max(0.0) } else { seconds };
    }

    pub fn decision_took(&mut self, seconds: f64) {
        self.outcome.rounds += 1;
        self.outcome.mean_decision += (seconds - self.outcome.mean_decision) / self.outcome.rounds as f64;
    }

    pub fn forecast(&mut self, now: f64, verdict: &Verdict) {
        let Some(predicted) = verdict.predicted_time() else { return };
        self.forecasts_made += 1;
        let (key, mut open) = (self.forecasts_made, 0);
        for id in verdict.requests() {
            if let Some(request) = self.open.get_mut(id).filter(|request| request.time >= self.begins) {
                let earlier = request.forecast.replace(key);
                self.leave_forecast(earlier, None);
                open += 1;
            }
        }
        self.forecasts.extend((open > 0).then_some((key, Forecast { made: now, predicted, open, last_result: None })));
    }

    fn leave_forecast(&mut self, key: Option<u64>, result: Option<f64>) {
        let Some((key, forecast)) = key.and_then(|key| Some((key, self.forecasts.get_mut(&key)?))) else { return };
        (forecast.open, forecast.last_result) = (forecast.open - 1, result.or(forecast.last_result));
        if forecast.open == 0
            && let Some(Forecast { made, predicted, last_result: Some(last), .. }) = self.forecasts.remove(&key)
            && predicted > 0.0
        {
            let (ratio, [count, sum, error]) = ((last - made) / predicted, self.ratios);
            self.ratios = [count + 1.0, sum + ratio, error + (ratio - 1.0).abs()];
        }
    }

    pub fn answered(&mut self, now: f64, ending: &Ending, speed: f64) {
        let Some(request) = self.open.remove(&ending.brief.id).filter(|request| request.time >= self.begins) else {
            return;
        };
        self.leave_forecast(request.forecast, ending.failure.is_none().then_some(now));
        if ending.failure.is_some() {
            self.outcome.failed += 1;
        } else {
            self.responses.push(now - request.time);
            self.placements.push([ending.brief.input as f32, speed as f32]);
            self.outcome.makespan = now - self.begins;
        }
    }

    pub fn finish(mut self, replicas: f64) -> Outcome {
        let mut lost: Vec<Open> =
            std::mem::take(&mut self.open).into_values().filter(|request| request.time >= self.begins).collect();
        lost.sort_by_key(|request| request.arrival);
        lost.iter().for_each(|request| self.leave_forecast(request.forecast, None));
        let (outcome, [forecasts, ratios, errors]) = (self.outcome, self.ratios);
        let makespan = if self.responses.is_empty() { f64::NAN } else { outcome.makespan };
        let mut by_size: Vec<u32> = (0..self.responses.len() as u32).collect();
        by_size.sort_by(|a, b| self.placements[*a as usize][0].total_cmp(&self.placements[*b as usize][0]));
        let tenths = |value: &dyn Fn(usize) -> f64| {
            let tenths = (0..10)
                .filter(|_| by_size.len() >= 10)
                .map(|tenth| &by_size[tenth * by_size.len() / 10..(tenth + 1) * by_size.len() / 10]);
            tenths
                .map(|tenth| tenth.iter().map(|index| value(*index as usize)).sum::<f64>() / tenth.len() as f64)
                .collect()
        };
        Outcome {
            response_by_size: tenths(&|index| self.responses[index]),
            speed_by_size: tenths(&|index| self.placements[index][1].into()),
            lost: lost.len(),
            makespan,
            throughput: (makespan > 0.0).then(|| self.responses.len() as f64 / makespan),
            utilisation: if makespan > 0.0 { self.busy / (replicas * makespan) } else { f64::NAN },
            mean_decision: if outcome.rounds > 0 { outcome.mean_decision } else { f64::NAN },
            actual_over_predicted: (forecasts > 0.0).then(|| ratios / forecasts),
            prediction_error: (forecasts > 0.0).then(|| errors / forecasts),
            ..outcome
        }
        .with_responses(self.responses)
    }
}

impl Outcome {
    /// Fills in the figures that follow from the response times.
    #[doc(hidden)]
    pub fn with_responses(self, mut responses: Vec<f64>) -> Self {
        responses.sort_by(f64::total_cmp);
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
