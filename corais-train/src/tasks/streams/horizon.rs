//! How far ahead the costs of a decision are counted.
//!
//! A choice goes on costing until the queues have forgotten it. That takes long near full load, and for as long as
//! a very large request holds its replica. With a shorter horizon a network never learns what such choices cost.

use corais_core::Scenario;

use super::cost::quantile;
use super::queue_history::mean;
use crate::config::Streams;

/// Both horizons are numbers of requests.
#[derive(Clone, Copy)]
pub(super) struct Horizon {
    /// A decision bears the costs of about so many later requests.
    pub of_costs: f64,
    /// The critic's value stands for the costs of about so many.
    pub of_critic: f64,
}

impl Horizon {
    pub fn new(settings: &Streams, world: &Scenario) -> Self {
        const BEYOND: f64 = 300.0;
        let replicas: f64 = world.instance.edges().iter().map(|edge| f64::from(edge.replicas)).sum();
        let memory = if settings.horizon_growth > 0.0 { memory(world, replicas) } else { 0.0 };
        let of_costs = settings.horizon + replicas + settings.horizon_growth * memory;
        Self { of_costs, of_critic: BEYOND + of_costs + 2.0 * memory }
    }
}

/// About how many requests arrive until the world has forgotten a choice.
fn memory(world: &Scenario, replicas: f64) -> f64 {
    let requests = world.instance.requests();
    let works: Vec<f64> = requests.iter().map(|request| request.work()).collect();
    let mean_work = mean(works.iter().copied()).max(1e-100);
    let capacity: f64 = world.instance.edges().iter().map(|edge| edge.work(mean_work).max(1e-100).recip()).sum();
    let rate = requests.len() as f64 / (world.times[requests.len() - 1] - world.times[0]).max(1e-100);
    let load = rate / capacity;
    // A queue's relaxation time grows with the variance of the sizes, and with the square of 1 / (1 - load).
    let second_moment = mean(works.iter().map(|work| (work / mean_work).powi(2)));
    let settling = second_moment / 2.0 * load / (1.0 - load).max(0.02).powi(2);
    // No queue grows beyond the deadlines, where requests can be refused.
    let within_deadline = rate * mean(requests.iter().map(|request| request.needs.time_allowed()));
    let during_largest = replicas * load * quantile(&works, 0.99) / mean_work;
    (settling.min(within_deadline) + during_largest).min(requests.len() as f64 / 2.0)
}
