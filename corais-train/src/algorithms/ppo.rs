//! Proximal policy optimisation (Schulman et al., 2017). This file uses only what any crate can use.
//!
//! A schedule is an episode, and each request's choice of edge is an action in it. The only reward comes at the end,
//! so all of a schedule's actions share one advantage. The probability ratio is clipped for each action on its own,
//! since the ratio of a whole schedule would leave any range after one update.

use burn::tensor::Tensor;
use corais_core::{Error, Load, Problem, Result};
use corais_model::{Batch, Dense, Parameters};
use serde::{Deserialize, Serialize};

use crate::{Algorithm, Schedules, Shard};

/// The keys under `train.options`.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Config {
    /// How many updates are made from each batch.
    epochs: usize,
    /// An action's probability gains nothing by moving further than this share from what it was (ε).
    clip_range: f64,
    /// The weight of an action's entropy at the first step. It falls linearly to 0 at the last.
    entropy_weight: f64,
    /// Above 0, a value head gives the baseline, and its squared error has this weight in the loss. At 0, the baseline
    /// is the mean cost of the instance's own samples.
    value_weight: f64,
}

impl Default for Config {
    fn default() -> Self {
        Self { epochs: 2, clip_range: 0.2, entropy_weight: 0.01, value_weight: 0.0 }
    }
}

pub(super) struct Ppo {
    config: Config,
    value_head: Option<ValueHead>,
}

/// What the policy did before the first update. No gradient flows through these tensors.
pub(super) struct Experience {
    schedules: Schedules,
    /// `[instances, samples, requests]`.
    old_log_probabilities: Tensor<3>,
    /// `[instances, samples]`: each cost over its instance's time unit, so that all instances weigh alike.
    costs: Tensor<2>,
    /// `[instances, samples]`: positive for a schedule that is better than the baseline.
    advantages: Tensor<2>,
}

impl Algorithm for Ppo {
    type Config = Config;
    type Experience = Experience;

    fn check(config: &Config) -> Result<()> {
        let are_weights = [config.entropy_weight, config.value_weight].iter().all(|it| (0.0..=1e6).contains(it));
        match config.epochs > 0 && config.clip_range > 0.0 && are_weights {
            true => Ok(()),
            false => Err(Error::input("give `epochs` and `clip_range` above 0, and weights from 0 to a million")),
        }
    }

    fn init(config: &Config, parameters: &mut Parameters) -> Self {
        Self { config: *config, value_head: (config.value_weight > 0.0).then(|| ValueHead::new(parameters)) }
    }

    fn updates(config: &Config) -> usize {
        config.epochs
    }

    fn collect(&self, shard: &Shard) -> Result<Experience> {
        let batch = shard.batch();
        let schedules = shard.sample()?;
        let [instances, samples, _] = schedules.shape();
        if samples == 1 && self.value_head.is_none() {
            return Err(Error::input(
                "one sample is its own mean; raise `train.samples` or `train.options.value_weight`",
            ));
        }
        let units = batch.problems().iter().flat_map(|problem| std::iter::repeat_n(problem.time_unit(), samples));
        let costs = schedules.costs().iter().zip(units).map(|(cost, unit)| (cost / unit) as f32);
        let costs = batch.tensor(costs.collect(), [instances, samples]);

        let baseline = match &self.value_head {
            Some(head) => head.forward(batch).detach(),
            None => costs.clone().mean_dim(1),
        };
        let advantages = baseline - costs.clone();
        let deviation = advantages.clone().square().mean().sqrt().unsqueeze() + 1e-8;
        let old_log_probabilities = shard.evaluate(&schedules)?.log_probabilities.detach();
        Ok(Experience { schedules, old_log_probabilities, costs, advantages: advantages / deviation })
    }

    fn loss(&self, shard: &Shard, experience: &Experience) -> Result<Tensor<1>> {
        let Config { clip_range, entropy_weight, value_weight, .. } = self.config;
        let policy = shard.evaluate(&experience.schedules)?;
        let log_ratio = policy.log_probabilities - experience.old_log_probabilities.clone();
        let ratio = log_ratio.clone().exp();
        let clipped_ratio = ratio.clone().clamp(1.0 - clip_range, 1.0 + clip_range);
        let advantages = experience.advantages.clone().unsqueeze_dim::<3>(2);
        let surrogate = (ratio.clone() * advantages.clone()).min_pair(clipped_ratio * advantages).mean();
        let mut loss = -surrogate - policy.entropies.mean() * (entropy_weight * (1.0 - shard.progress()));

        if let Some(head) = &self.value_head {
            let value_loss = (head.forward(shard.batch()) - experience.costs.clone()).square().mean();
            shard.log("value_loss", &value_loss)?;
            loss = loss + value_loss * value_weight;
        }
        // These two show how far the policy has moved by the last update. At the first, the ratio is still 1.
        if shard.update() + 1 == self.config.epochs {
            let change = ratio.detach() - 1.0;
            shard.log("kl", &(change.clone() - log_ratio.detach()))?;
            shard.log("clipped", &change.abs().greater_elem(clip_range).float())?;
        }
        Ok(loss)
    }
}

/// Predicts the mean cost of an instance's schedules, in its time unit, from a summary of each edge.
struct ValueHead {
    hidden: Dense,
    value: Dense,
}

impl ValueHead {
    const INPUTS: usize = 4;
    const WIDTH: usize = 32;

    fn new(parameters: &mut Parameters) -> Self {
        Self {
            hidden: parameters.dense("hidden", Self::INPUTS, Self::WIDTH),
            value: parameters.dense("value", Self::WIDTH, 1),
        }
    }

    /// An edge's backlog, and what the requests that it may run would bring it: their computing time if all edges
    /// shared them evenly, and their mean times for the two transfers.
    fn inputs(problem: &Problem, edge: usize) -> [f32; Self::INPUTS] {
        let instance = problem.instance();
        let (requests, edges) = (instance.requests().len(), instance.edges().len());
        let mut times = [Load::backlog(&instance.edges()[edge]).finish(), 0.0, 0.0, 0.0];
        for request in (0..requests).filter(|request| instance.allows(*request, edge)) {
            let cost = instance.cost(request, edge);
            times[1] += cost.work() / edges as f64;
            times[2] += cost.arrival / requests as f64;
            times[3] += cost.delivery / requests as f64;
        }
        times.map(|time| (time / problem.time_unit()).ln_1p() as f32)
    }

    /// # Shapes
    /// - output: `[instances, 1]`
    fn forward(&self, batch: &Batch) -> Tensor<2> {
        let problems = batch.problems();
        let edges = problems[0].instance().edges().len();
        let rows = problems.iter().flat_map(|problem| (0..edges).flat_map(move |edge| Self::inputs(problem, edge)));
        let inputs = batch.tensor(rows.collect(), [problems.len(), edges, Self::INPUTS]);
        self.value.forward(self.hidden.forward_relu(inputs)).mean_dim(1).reshape([problems.len(), 1]) + 1.0
    }
}
