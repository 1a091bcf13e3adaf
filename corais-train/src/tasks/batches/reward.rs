//! What training minimises.

use std::sync::Arc;

use corais_core::{Instance, Result, makespan, unknown_name};

use crate::tasks::streams::cost::StreamCost;

/// The cost of a schedule: the negative of the reward.
pub trait Reward: Send + Sync {
    /// The cost if request `z` runs on edge `assignment[z]`. Lower is better.
    fn cost(&self, instance: &Instance, assignment: &[usize]) -> f64;
}

impl<F: Fn(&Instance, &[usize]) -> f64 + Send + Sync> Reward for F {
    fn cost(&self, instance: &Instance, assignment: &[usize]) -> f64 {
        self(instance, assignment)
    }
}

/// The rewards that `train.reward` can name, besides the built-in ones.
#[derive(Clone, Default)]
pub struct Rewards {
    of_batches: Vec<(String, Arc<dyn Reward>)>,
    pub(crate) of_streams: Vec<(String, Arc<dyn StreamCost>)>,
}

impl Rewards {
    /// Adds a reward, or replaces the one with the same name.
    pub fn add(&mut self, name: &str, reward: impl Reward + 'static) {
        self.of_batches.insert(0, (name.to_owned(), Arc::new(reward)));
    }

    /// The same for a cost that a stream network is trained on.
    pub fn add_for_streams(&mut self, name: &str, cost: impl StreamCost + 'static) {
        self.of_streams.insert(0, (name.to_owned(), Arc::new(cost)));
    }

    pub(crate) fn find(&self, name: &str) -> Result<Objective> {
        match self.of_batches.iter().find(|reward| reward.0 == name) {
            Some((_, reward)) => Ok(Objective::Custom(reward.clone())),
            None if name == "makespan" => Ok(Objective::Makespan),
            None => Err(unknown_name(
                "reward",
                name,
                self.of_batches.iter().map(|reward| &reward.0[..]).chain(["makespan"]),
            )
            .at("train.reward")),
        }
    }
}

/// The makespan is set apart because it can be scored incrementally.
#[derive(Clone)]
pub(crate) enum Objective {
    Makespan,
    Custom(Arc<dyn Reward>),
}

impl Objective {
    pub fn cost(&self, instance: &Instance, assignment: &[usize]) -> f64 {
        match self {
            Self::Makespan => makespan(instance, assignment).unwrap_or(f64::NAN),
            Self::Custom(reward) => reward.cost(instance, assignment),
        }
    }
}
