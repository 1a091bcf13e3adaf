//! The baselines that remember something between steps: exponential and greedy rollout.

use corais_core::{Instance, Result};
use corais_model::{Backend, Model, Predictor};
use rayon::prelude::*;

use crate::data::shape;
use crate::reward::Objective;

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
    pub fn costs(&self, instances: &[Instance], objective: &Objective) -> Result<Vec<f64>> {
        let mut policies = Vec::new();
        for alike in instances.chunk_by(|a, b| shape(a) == shape(b)) {
            policies.extend(self.predictor.policies(&alike.iter().collect::<Vec<_>>())?);
        }
        Ok(policies
            .iter()
            .zip(instances)
            .map(|(policy, instance)| objective.cost(instance, &policy.greedy()))
            .collect())
    }

    /// Whether this copy is significantly better than `other` on these groups of instances.
    pub fn beats(&self, other: &Self, groups: &[Vec<Instance>], objective: &Objective) -> Result<bool> {
        let gains = groups.par_iter().map(|group| {
            let (own, others) = (self.costs(group, objective)?, other.costs(group, objective)?);
            Ok(others.iter().zip(own).map(|(other, own)| other - own).collect())
        });
        Ok(mean_is_positive(&gains.collect::<Result<Vec<Vec<f64>>>>()?.concat()))
    }
}

/// Instances in the paired test.
pub(crate) const TEST_INSTANCES: usize = 256;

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
