//! Gathering an outcome as a simulation goes. Times count from the start of the arrivals.

use std::borrow::Cow;

use corais_core::io::without_private_paths;
use corais_core::{Need, Seed, Totals};
use foldhash::HashMap;

use super::arrival::Arrival;
use super::config::Simulation;
use super::growth;
use super::outcome::{Execution, Failure, Outcome, RequestOutcome};
use super::system::System;
use crate::protocol::{RequestId, Solution};

/// One decision, while any of its requests is open.
struct Forecast {
    made: f64,
    predicted: f64,
    open: usize,
    last_result: Option<f64>,
}

/// A request that has no answer yet.
struct Open {
    arrival: usize,
    forecast: Option<u64>,
}

#[derive(Default)]
pub(super) struct Tally<'a> {
    pub outcome: Outcome,
    /// The first arrival after the warm-up.
    pub first_counted: usize,
    pub arrivals: Cow<'a, [Arrival]>,
    request_outcomes: Vec<RequestOutcome>,
    open: HashMap<RequestId, Open>,
    /// The counted results in their order, each as its arrival and the edge that it came from.
    results: Vec<[u32; 2]>,
    /// The window's end so far.
    ends: f64,
    /// The computing time in the window.
    busy: f64,
    /// Each run that has ended since the last counted result: its end, and its seconds since the window began.
    later_work: Vec<(f64, f64)>,
    forecasts: HashMap<u64, Forecast>,
    forecasts_made: u64,
    /// For each closed forecast, the actual time over the predicted one.
    ratios: Vec<f64>,
}

impl<'a> Tally<'a> {
    pub fn new(config: &Simulation, arrivals: Cow<'a, [Arrival]>) -> Self {
        let first_counted = arrivals.partition_point(|arrival| !config.counts(arrival.time));
        let window_start = arrivals.get(first_counted).map_or(0.0, |arrival| arrival.time);
        let outcome = Outcome { window_start, ..Outcome::default() };
        Self {
            outcome,
            first_counted,
            request_outcomes: vec![RequestOutcome::default(); arrivals.len()],
            arrivals,
            ..Self::default()
        }
    }

    /// Forgets the decisions and the retries of the warm-up.
    pub fn open_window(&mut self) {
        self.outcome.rounds = 0;
        self.outcome.mean_decision = 0.0;
        self.outcome.retries = 0;
    }

    /// `id` is `None` if its source edge did not take the request.
    pub fn submitted(&mut self, id: Option<RequestId>, arrival: usize) {
        match id {
            Some(id) => drop(self.open.insert(id, Open { arrival, forecast: None })),
            None => {
                let answered = Some(self.arrivals[arrival].time);
                self.request_outcomes[arrival] =
                    RequestOutcome { answered, failure: Some(Failure::Failed), ..RequestOutcome::default() }
            }
        }
    }

    pub fn has_open_requests(&self) -> bool {
        !self.open.is_empty()
    }

    /// An unanswered request's place among the arrivals.
    pub fn arrival_of(&self, id: &RequestId) -> Option<usize> {
        self.open.get(id).map(|open| open.arrival)
    }

    pub fn worked(&mut self, now: f64, id: &RequestId, edge: usize, seconds: f64) {
        let start = now - seconds;
        let begins = self.outcome.window_start;
        self.later_work.push((now, if start < begins { (now - begins).max(0.0) } else { seconds }));
        if let Some(arrival) = self.arrival_of(id) {
            // Rounding must not put a start before its request.
            let start = start.max(self.arrivals[arrival].time);
            self.request_outcomes[arrival].run.get_or_insert(Execution { edge, start, seconds });
        }
    }

    /// Adds to the energy of a request that has no answer yet.
    pub fn used(&mut self, id: &RequestId, energy: f64) {
        if energy > 0.0
            && let Some(arrival) = self.arrival_of(id)
        {
            self.request_outcomes[arrival].energy += energy;
        }
    }

    pub fn decision_took(&mut self, seconds: f64) {
        self.outcome.rounds += 1;
        self.outcome.mean_decision += (seconds - self.outcome.mean_decision) / self.outcome.rounds as f64;
    }

    pub fn placed(&mut self, now: f64, solution: &Solution) {
        let counts = |id: &&RequestId| self.arrival_of(id).is_some_and(|arrival| arrival >= self.first_counted);
        let counted: Vec<&RequestId> = solution.requests().filter(counts).collect();
        if let Some(failure) = &solution.failure {
            self.outcome.fallbacks += counted.len() as u64;
            self.outcome.fallback_reason.get_or_insert_with(|| without_private_paths(&failure.to_string()));
        }
        if solution.weights_unused {
            self.outcome.weights_unused += counted.len() as u64;
        }
        let Some(predicted) = solution.predicted_time().filter(|_| !counted.is_empty()) else { return };
        self.forecasts_made += 1;
        let key = self.forecasts_made;
        self.forecasts.insert(key, Forecast { made: now, predicted, open: counted.len(), last_result: None });
        for id in counted {
            let earlier = self.open.get_mut(id).and_then(|request| request.forecast.replace(key));
            self.leave_forecast(earlier, None);
        }
    }

    fn leave_forecast(&mut self, key: Option<u64>, result: Option<f64>) {
        let Some((key, forecast)) = key.and_then(|key| Some((key, self.forecasts.get_mut(&key)?))) else { return };
        forecast.open -= 1;
        forecast.last_result = result.or(forecast.last_result);
        if forecast.open == 0
            && let Some(Forecast { made, predicted, last_result: Some(last), .. }) = self.forecasts.remove(&key)
            && predicted > 0.0
        {
            self.ratios.push((last - made) / predicted);
        }
    }

    /// `result` has the edge that it came from.
    pub fn answered(&mut self, now: f64, id: &RequestId, result: Result<usize, Failure>) {
        let edge = result.ok();
        let Some(Open { arrival, forecast }) = self.open.remove(id) else { return };
        self.leave_forecast(forecast, edge.map(|_| now));
        self.request_outcomes[arrival].answered = Some(now);
        self.request_outcomes[arrival].failure = result.err();
        if let Some(edge) = edge.filter(|_| arrival >= self.first_counted) {
            self.results.push([arrival as u32, edge as u32]);
            self.ends = now;
            self.later_work.drain(..).for_each(|(_, seconds)| self.busy += seconds);
        }
    }

    pub fn finish(&mut self, config: &Simulation, system: &System) -> (Outcome, Vec<RequestOutcome>) {
        let mut lost: Vec<Open> = std::mem::take(&mut self.open).into_values().collect();
        lost.sort_by_key(|request| request.arrival);
        lost.iter().for_each(|request| self.leave_forecast(request.forecast, None));

        let begins = self.outcome.window_start;
        let makespan = if self.results.is_empty() { f64::NAN } else { self.ends - begins };
        let (warm_up, counted) = self.request_outcomes.split_at(self.first_counted);
        let is_in_window = |time: f64| begins < time && time <= self.ends;
        let early = warm_up
            .iter()
            .filter(|request_outcome| {
                request_outcome.failure.is_none() && request_outcome.answered.is_some_and(is_in_window)
            })
            .count();
        let cut_short: f64 = self.later_work.iter().map(|(end, seconds)| (seconds - (end - self.ends)).max(0.0)).sum();
        let speeds = system.relative_speeds(mean(self.arrivals.iter().map(Arrival::work)).unwrap_or_default());
        let response = |[arrival, _]: [u32; 2]| {
            self.request_outcomes[arrival as usize].answered.unwrap_or_default() - self.arrivals[arrival as usize].time
        };
        let speed = |[arrival, edge]: [u32; 2]| {
            f64::from(speeds[self.arrivals[arrival as usize].service][edge as usize] as f32)
        };
        let size = |[arrival, _]: &[u32; 2]| self.arrivals[*arrival as usize].work() as f32;
        let mut by_size = self.results.clone();
        // The bits of sizes sort as the sizes do.
        by_size.sort_by_cached_key(|result| size(result).abs().to_bits());
        let mut totals = Totals::default();
        for (arrival, request_outcome) in self.arrivals[self.first_counted..].iter().zip(counted) {
            totals.count(&arrival.needs(), request_outcome.response(arrival.time), request_outcome.energy);
        }
        let count = |failure: Failure| {
            counted.iter().filter(|request_outcome| request_outcome.failure == Some(failure)).count()
        };
        let outcome = Outcome {
            failed: count(Failure::Failed),
            dropped: count(Failure::Dropped),
            refused: count(Failure::Refused),
            missed: totals.means().missed,
            energy: totals.means().energy,
            lost: counted.iter().filter(|request_outcome| request_outcome.answered.is_none()).count(),
            makespan,
            throughput: (makespan > 0.0).then(|| (self.results.len() + early) as f64 / makespan),
            utilisation: if makespan > 0.0 {
                (self.busy + cut_short) / (system.replicas() * makespan)
            } else {
                f64::NAN
            },
            mean_decision: if self.outcome.rounds > 0 { self.outcome.mean_decision } else { f64::NAN },
            actual_over_predicted: mean(self.ratios.iter().copied()),
            prediction_error: mean(self.ratios.iter().map(|ratio| (ratio - 1.0).abs())),
            response_by_size: tenths(&by_size, response),
            speed_by_size: tenths(&by_size, speed),
            growing_queue: growth::observed(system, &self.arrivals, &self.request_outcomes, begins),
            fingerprint: self.fingerprint(config, system),
            ..self.outcome.clone()
        };
        (
            outcome.with_responses(self.results.iter().copied().map(response).collect()),
            std::mem::take(&mut self.request_outcomes),
        )
    }

    /// It leaves out the times of results, which a measured decision time moves a little in every run.
    fn fingerprint(&self, config: &Simulation, system: &System) -> String {
        let has_failed_at_random =
            config.failures.is_some() && !self.outcome.missed_outages.contains(&"failures".into());
        let start = Seed::new(if has_failed_at_random { config.seed } else { 0 });
        let positions = system.edges.iter().flat_map(|edge| edge.position).filter(|_| system.edges.len() > 1);
        let requests = self.arrivals.iter().zip(&self.request_outcomes).flat_map(|(arrival, request_outcome)| {
            let (edge, seconds) = request_outcome.run.map_or((-1.0, 0.0), |run| (run.edge as f64, run.seconds));
            let optional = Need::ALL
                .map(|need| arrival.needs().get(need))
                .into_iter()
                .chain([(request_outcome.energy > 0.0).then_some(request_outcome.energy)]);
            [arrival.time, arrival.sizes[0], arrival.source as f64, arrival.destination as f64, edge, seconds]
                .into_iter()
                .chain(optional.flatten())
        });
        let hash = positions.chain(requests).fold(start, |hash, number| hash.index(number.to_bits()));
        format!("{:016x}", hash.rng().bits())
    }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> Option<f64> {
    let count = values.len();
    (count > 0).then(|| values.sum::<f64>() / count as f64)
}

/// The mean value of each tenth; nothing, if there are fewer than ten results.
fn tenths(results: &[[u32; 2]], value: impl Fn([u32; 2]) -> f64) -> Vec<f64> {
    let tenth = |tenth: usize| &results[tenth * results.len() / 10..(tenth + 1) * results.len() / 10];
    (0..10).map(|index| mean(tenth(index).iter().copied().map(&value))).collect::<Option<_>>().unwrap_or_default()
}
