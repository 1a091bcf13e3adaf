//! The greedy rollout baseline.

use corais_core::{Instance, Result, Seed};
use corais_model::{Backend, Model, Predictor};
use rayon::prelude::*;

use super::data::{Source, shape};
use super::reward::cost_of;

/// A frozen copy of the network.
pub(crate) struct Rollout {
    pub model: Model,
    predictor: Predictor,
}

impl Rollout {
    pub fn new(model: Model, backend: &Backend) -> Self {
        Self { predictor: Predictor::new(&model, backend), model }
    }

    /// Each instance's greedy cost.
    pub fn costs(&self, instances: &[&Instance]) -> Result<Vec<f64>> {
        let mut policies = Vec::new();
        for alike in instances.chunk_by(|a, b| shape(a) == shape(b)) {
            policies.extend(self.predictor.policies(alike)?);
        }
        Ok(policies.iter().zip(instances).map(|(policy, instance)| cost_of(instance, &policy.greedy())).collect())
    }

    /// Whether this copy is significantly better than `other` on instances drawn from `seed`.
    pub fn beats(&self, other: &Self, source: &Source, seed: Seed) -> Result<bool> {
        const GROUP: usize = 8;
        let gains = (0..TEST_INSTANCES).into_par_iter().step_by(GROUP).map(|first| {
            let group = source.shard(seed, first..first + GROUP, TEST_INSTANCES);
            let group = &group.iter().collect::<Vec<_>>();
            let own = self.costs(group)?;
            let others = other.costs(group)?;
            Ok(others.iter().zip(own).map(|(other, own)| other - own).collect())
        });
        Ok(mean_is_positive(&gains.collect::<Result<Vec<Vec<f64>>>>()?.concat()))
    }
}

/// Instances in the paired test.
const TEST_INSTANCES: usize = 256;

/// A one-sided t-test at 5%, with the critical value for `TEST_INSTANCES` pairs.
fn mean_is_positive(gains: &[f64]) -> bool {
    const CRITICAL: f64 = 1.651;
    let count = gains.len() as f64;
    let mean = gains.iter().sum::<f64>() / count;
    let variance = gains.iter().map(|gain| (gain - mean).powi(2)).sum::<f64>() / (count - 1.0);
    mean > CRITICAL * (variance / count).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paired_test_has_its_stated_level_and_some_power() {
        let mut rng = corais_core::Seed::new(1).rng();
        let mut passes = |shift: f64| {
            let mut gains = || (0..TEST_INSTANCES).map(|_| rng.between([-1.0, 1.0]) + shift).collect::<Vec<_>>();
            (0..2000).filter(|_| mean_is_positive(&gains())).count()
        };
        assert!((70..130).contains(&passes(0.0)));
        assert!(passes(0.15) > 1900);
    }
}
