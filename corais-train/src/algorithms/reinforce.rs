//! REINFORCE in Burn's tensors, for autoregressive networks. It has the loss and the keys of the fast path.

use burn::tensor::Tensor;
use corais_core::Result;
use corais_model::Parameters;

use super::scaling::{advantage_unit, cost_unit};
use crate::config::Baseline;
use crate::settings::AutoregressiveReinforce;
use crate::{Algorithm, Schedules, Shard};

pub(super) struct Reinforce(AutoregressiveReinforce);

impl Algorithm for Reinforce {
    type Config = AutoregressiveReinforce;
    type Experience = Schedules;

    fn init(config: &Self::Config, _: &mut Parameters) -> Self {
        Self(*config)
    }

    fn collect(&self, shard: &Shard) -> Result<Schedules> {
        shard.sample()
    }

    fn loss(&self, shard: &Shard, schedules: &Schedules) -> Result<Tensor<1>> {
        let AutoregressiveReinforce { loss: weights, entropy_per_request, baseline } = self.0;
        let [instances, samples, requests] = schedules.shape();
        // A cost less the mean of the others is this many times the cost less the mean of all.
        let stretch = if baseline == Baseline::LeaveOneOut { samples as f64 / (samples - 1) as f64 } else { 1.0 };
        let mut advantages = Vec::new();
        for (problem, costs) in shard.batch().problems().iter().zip(schedules.costs().chunks(samples)) {
            let mean = costs.iter().sum::<f64>() / samples as f64;
            let unit = advantage_unit(weights.advantage, costs, cost_unit(problem, mean));
            advantages.extend(costs.iter().map(|cost| ((cost - mean) * stretch / unit) as f32));
        }
        let advantages = shard.batch().tensor(advantages, [instances, samples, 1]);

        let policy = shard.evaluate(schedules)?;
        let policy_term = (policy.log_probabilities * advantages).sum() / instances as f64;
        let entropy = policy.entropies.mean() * if entropy_per_request { 1.0 } else { requests as f64 };
        Ok(policy_term * weights.policy_weight - entropy * weights.entropy_at(shard.progress()))
    }
}
