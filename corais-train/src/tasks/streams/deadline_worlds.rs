//! Deadlines, weights and power for generated worlds.

use corais_core::{Edge, Late, Request, Rng, Seed};

use super::worlds::log_uniform;
use crate::config::Streams;

/// The typical service time of these edges, for requests of the generated mean size.
fn typical_time(edges: &[Edge]) -> f64 {
    let replicas: f64 = edges.iter().map(|edge| f64::from(edge.replicas)).sum();
    replicas / edges.iter().map(|edge| edge.work(0.5).recip()).sum::<f64>()
}

/// Gives the requests deadlines and weights, if the settings ask for them. Returns what edges do with late requests.
pub(super) fn add_deadlines(settings: &Streams, edges: &[Edge], requests: &mut [Request], seed: Seed) -> Late {
    let Some(range) = settings.deadlines else { return Late::Run };
    let rng = &mut seed.split("deadlines").rng();
    let mean_deadline = typical_time(edges) * log_uniform(rng, range);
    // A deadline is partly the same for all, and partly in proportion to the request's size.
    let proportional = if rng.unit() < 0.15 { 0.0 } else { rng.between([0.2, 1.0]) };
    let spread = rng.between([0.0, 0.7]);
    let share_without = if rng.unit() < 0.08 { rng.between([0.0, 0.3]) } else { 0.0 };
    let weight = weights(rng);
    for request in requests {
        let factor = rng.between([1.0 - spread, 1.0 + spread]);
        let deadline = factor * mean_deadline * (1.0 - proportional + proportional * request.input / 0.5);
        if rng.unit() >= share_without {
            *request = request.with_deadline(deadline).with_weight(weight(rng));
        }
    }
    if rng.unit() < settings.dropping { Late::Drop } else { Late::Run }
}

/// A way to draw weights: all equal, in two classes, or log-normal.
fn weights(rng: &mut Rng) -> impl Fn(&mut Rng) -> f64 + use<> {
    let kind = rng.weighted(&[0.55, 0.3, 0.15]);
    let (important_share, importance) = (rng.between([0.05, 0.5]), log_uniform(rng, [2.0, 10.0]));
    let spread = rng.between([0.3, 1.0]);
    move |rng| match kind {
        1 if rng.unit() < important_share => importance,
        2 => rng.log_normal(spread),
        _ => 1.0,
    }
}

/// Gives the edges of half of the worlds a power, if the settings ask for it. Returns the transfer energy.
pub(super) fn add_power(settings: &Streams, edges: &mut [Edge], seed: Seed) -> f64 {
    let rng = &mut seed.split("power").rng();
    let Some(range) = settings.energy.filter(|_| rng.unit() < 0.5) else { return 0.0 };
    let typical_energy = log_uniform(rng, range);
    let typical = typical_time(edges);
    // Faster edges mostly draw more power.
    let exponent = rng.between([0.0, 2.5]);
    let spread = rng.between([0.1, 0.6]);
    for edge in edges {
        let speed = typical / edge.compute.time(0.5);
        edge.power = typical_energy / typical * speed.powf(exponent) * rng.log_normal(spread);
    }
    if rng.unit() < 0.25 { typical_energy * rng.unit() } else { 0.0 }
}
