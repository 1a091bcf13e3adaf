//! What one request costs under the objective. An episode's rewards add up to minus the sum of these costs.

use corais_core::{Metrics, Need, Needs, Objective, Totals, is_missed, p99_response};

use crate::simulator::arrival::Arrival;

#[derive(Clone, Copy)]
pub(super) struct Prices {
    weights: Metrics,
    mean_weight: f64,
}

impl Prices {
    /// `counted` are the episode's requests after the warm-up.
    pub fn new(objective: &Objective, counted: &[Arrival]) -> Self {
        let mean_weight = counted.iter().map(|arrival| arrival.needs().weight()).sum::<f64>() / counted.len() as f64;
        Self { weights: objective.stream_weights(), mean_weight: mean_weight.max(f64::MIN_POSITIVE) }
    }

    /// What a request costs with this response time and this energy. Without a result, its response time counts as
    /// its deadline.
    #[inline]
    pub fn cost(&self, needs: &Needs, response: f64, energy: f64) -> f64 {
        let seconds = if response.is_finite() { response } else { needs.get(Need::Deadline).unwrap_or(0.0) };
        let missed = f64::from(is_missed(needs, response)) * needs.weight() / self.mean_weight;
        self.weights.mean_response * seconds + self.weights.missed * missed + self.weights.energy * energy
    }

    /// The cost of the objective's terms that are no sums over requests, which shows only at the end.
    pub fn last_cost(&self, metrics: &Metrics, requests: usize) -> f64 {
        let terms = [self.weights.makespan * metrics.makespan, self.weights.p99_response * metrics.p99_response];
        requests as f64 * terms.iter().filter(|term| term.is_finite()).sum::<f64>()
    }
}

/// What became of a request, as far as metrics go.
pub(super) struct Ended {
    pub arrived: f64,
    pub needs: Needs,
    /// Infinite without a result.
    pub response: f64,
    pub energy: f64,
}

/// The metrics of an episode's counted requests, which are in order of time.
pub(super) fn metrics_of(requests: &[Ended]) -> Metrics {
    let mut totals = Totals::default();
    requests.iter().for_each(|request| totals.count(&request.needs, request.response, request.energy));
    let responses: Vec<f64> = requests.iter().map(|request| request.response).collect();
    let answers = requests.iter().map(|it| it.arrived + it.response - requests[0].arrived);
    let mut metrics = totals.means();
    metrics.makespan = answers.filter(|time| time.is_finite()).fold(0.0, f64::max);
    metrics.p99_response = p99_response(&responses);
    metrics
}

/// An episode's figures. `without_result` counts the requests that were refused, dropped, failed and lost.
pub(super) fn outcome_of(requests: &[Ended], prices: &Prices, without_result: [usize; 4]) -> Vec<(&'static str, f64)> {
    let mut metrics = metrics_of(requests);
    let completed = requests.len() - without_result.iter().sum::<usize>();
    if completed == 0 {
        [metrics.makespan, metrics.mean_response, metrics.p99_response] = [f64::NAN; 3];
    }
    let counts =
        ["refused", "dropped", "failed", "lost"].into_iter().zip(without_result).chain([("completed", completed)]);
    let objective = ("objective", metrics.weighted_by(&prices.weights));
    metrics.named().chain([objective]).chain(counts.map(|(name, count)| (name, count as f64))).collect()
}
