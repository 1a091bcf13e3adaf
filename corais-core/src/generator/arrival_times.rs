//! The times of a Poisson stream, steady or in bursts.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::seed::Rng;

/// A stream that switches at random between a calm rate and a higher one, and keeps its mean rate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Bursts {
    /// The rate in a burst over the calm one.
    pub factor: f64,
    /// The share of the time that is spent in bursts.
    pub share: f64,
    /// The mean number of requests in a burst.
    pub requests: f64,
}

impl Default for Bursts {
    fn default() -> Self {
        Self { factor: 3.0, share: 0.25, requests: 50.0 }
    }
}

/// Arrival times from 0 on, at a mean of `rate` a second.
pub fn arrival_times(rate: f64, bursts: Option<Bursts>, mut rng: Rng) -> impl Iterator<Item = f64> {
    // The rate and the rate of leaving, when calm and in a burst.
    let states = bursts.map(|Bursts { factor, share, requests }| {
        let high = rate / (share + (1.0 - share) / factor);
        [(high / factor, high / requests * share / (1.0 - share)), (high, high / requests)]
    });
    let mut in_burst = bursts.is_some_and(|bursts| rng.unit() < bursts.share);
    std::iter::successors(Some(0.0), move |time| {
        let Some(states) = states else { return Some(time + rng.exponential() / rate) };
        let mut time = *time;
        loop {
            let (arrive, leave) = states[usize::from(in_burst)];
            time += rng.exponential() / (arrive + leave);
            if rng.unit() * (arrive + leave) < arrive {
                return Some(time);
            }
            in_burst = !in_burst;
        }
    })
}
