//! The built-in metrics, which batches and streams share.

use crate::Needs;

/// The built-in metrics of a schedule or of a stream. Lower is better for each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Metrics {
    /// When the last edge is done.
    pub makespan: f64,
    /// The mean response time of the requests that get a result.
    pub mean_response: f64,
    /// The 99th percentile of those response times.
    pub p99_response: f64,
    /// The weight of the requests that are late or get no result, over the weight of all.
    pub missed: f64,
    /// The energy for computing and for transfers, over the number of requests.
    pub energy: f64,
}

impl Metrics {
    /// Their names in configs and in results.
    pub const NAMES: &[&str] = &["makespan", "mean_response", "p99_response", "missed", "energy"];

    fn fields(&mut self) -> [&mut f64; Self::NAMES.len()] {
        [&mut self.makespan, &mut self.mean_response, &mut self.p99_response, &mut self.missed, &mut self.energy]
    }

    /// Each name with its value.
    pub fn named(mut self) -> impl Iterator<Item = (&'static str, f64)> {
        Self::NAMES.iter().copied().zip(self.fields().map(|value| *value))
    }

    pub(super) fn field(&mut self, name: &str) -> Option<&mut f64> {
        Self::NAMES.iter().zip(self.fields()).find(|(own, _)| **own == name).map(|(_, field)| field)
    }

    /// The sum of each value times its weight. A metric without weight may lack a value.
    #[doc(hidden)]
    #[inline]
    pub fn weighted_by(self, weights: &Self) -> f64 {
        let terms = self.named().zip(weights.named()).filter(|(_, (_, weight))| *weight != 0.0);
        terms.map(|((_, value), (_, weight))| weight * value).sum()
    }
}

/// Sums over some requests, from which their metrics follow.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    requests: f64,
    weight: f64,
    /// The requests that got a result.
    results: f64,
    response: f64,
    missed_weight: f64,
    energy: f64,
}

impl Totals {
    /// Counts a request. Its response time is infinite if it got no result.
    #[inline]
    pub fn count(&mut self, needs: &Needs, response: f64, energy: f64) {
        self.requests += 1.0;
        self.weight += needs.weight();
        self.energy += energy;
        if response.is_finite() {
            self.results += 1.0;
            self.response += response;
        }
        if is_missed(needs, response) {
            self.missed_weight += needs.weight();
        }
    }

    /// The sums over both sets of requests.
    #[inline]
    #[must_use]
    pub fn plus(self, other: &Self) -> Self {
        Self {
            requests: self.requests + other.requests,
            weight: self.weight + other.weight,
            results: self.results + other.results,
            response: self.response + other.response,
            missed_weight: self.missed_weight + other.missed_weight,
            energy: self.energy + other.energy,
        }
    }

    /// The same sums, where these requests are part of `all`, and the others are answered at once and for free.
    pub(super) fn among(self, all: &Self) -> Self {
        let results = self.results + (all.requests - self.requests);
        Self { requests: all.requests, weight: all.weight, results, ..self }
    }

    /// The metrics that are means. The makespan and the percentile are left at 0, as is a mean over nothing.
    #[inline]
    pub fn means(&self) -> Metrics {
        let mean = |sum: f64, count: f64| if count > 0.0 { sum / count } else { 0.0 };
        Metrics {
            mean_response: mean(self.response, self.results),
            missed: mean(self.missed_weight, self.weight),
            energy: mean(self.energy, self.requests),
            ..Metrics::default()
        }
    }
}

/// Whether a request with this response time is late, or got no result.
#[inline]
pub fn is_missed(needs: &Needs, response: f64) -> bool {
    response > needs.time_allowed() || response == f64::INFINITY
}

/// The 99th percentile of the finite response times, by nearest rank. It is 0 if there are none.
pub fn p99_response(responses: &[f64]) -> f64 {
    let mut finite: Vec<f64> = responses.iter().copied().filter(|response| response.is_finite()).collect();
    match (finite.len() * 99).div_ceil(100).checked_sub(1) {
        Some(rank) => *finite.select_nth_unstable_by(rank, f64::total_cmp).1,
        None => 0.0,
    }
}
