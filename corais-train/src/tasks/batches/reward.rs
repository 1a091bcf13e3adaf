//! What training minimises.

use std::sync::Arc;

use corais_core::{Instance, Metric, Objective, Result, Scorer, Served, unknown_name};

use crate::config::TrainConfig;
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

/// The rewards that `train.reward` and `objective` can name, besides the built-in ones.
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

    /// The same as metrics, the latest of each name first.
    pub(crate) fn metrics(&self) -> Vec<(String, Metric)> {
        let of_batches = self.of_batches.iter().cloned().map(|(name, reward)| {
            (name, Metric::of_schedule(move |instance, assignment| reward.cost(instance, assignment)))
        });
        let of_streams = self.of_streams.iter().cloned();
        of_batches
            .chain(of_streams.map(|(name, cost)| (name, Metric::of_request(move |served: &Served| cost.cost(served)))))
            .collect()
    }

    /// What a training on batches lowers.
    pub(crate) fn batch_objective(&self, config: &TrainConfig) -> Result<Objective> {
        let name = config.train.reward.as_str();
        let own = || self.of_batches.iter().map(|reward| reward.0.as_str());
        let objective = match name {
            _ if !config.objective.is_default() => config.objective.clone(),
            _ if own().any(|own| own == name) => Objective::new([(name, 1.0)])?,
            "makespan" => Objective::default(),
            _ => return Err(unknown_name("reward", name, own().chain(["makespan"])).at("train.reward")),
        };
        objective.with_metrics(&self.metrics(), true)
    }
}

/// The value of the instance's objective for one schedule.
pub(super) fn cost_of(instance: &Instance, assignment: &[usize]) -> f64 {
    Scorer::new(instance, 0).value_of(assignment)
}
