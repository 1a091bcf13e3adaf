//! What training minimises.

use std::sync::Arc;

use corais_core::{Instance, Result, makespan, unknown_name};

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

/// The rewards that `train.reward` can name, besides `makespan`.
#[derive(Clone, Default)]
pub struct Rewards(Vec<(String, Arc<dyn Reward>)>);

impl Rewards {
    /// Adds a reward, or replaces the one with the same name.
    pub fn add(&mut self, name: &str, reward: impl Reward + 'static) {
        self.0.insert(0, (name.to_owned(), Arc::new(reward)));
    }

    pub(crate) fn find(&self, name: &str) -> Result<Objective> {
        match self.0.iter().find(|reward| reward.0 == name) {
            Some((_, reward)) => Ok(Objective::Custom(reward.clone())),
            None if name == "makespan" => Ok(Objective::Makespan),
            None => Err(unknown_name("reward", name, self.0.iter().map(|reward| &reward.0[..]).chain(["makespan"]))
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
