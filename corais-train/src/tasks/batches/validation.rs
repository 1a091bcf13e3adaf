//! Scoring a model on held-out instances.

use corais_core::{Instance, Registry, Result, Seed};
use corais_model::{Decoding, Predictor, Sampler};
use rayon::prelude::*;

use super::reward::Objective;
use crate::task::Scores;

pub(super) const RULE: &str = "earliest";

pub(super) struct Validator {
    instances: Vec<Instance>,
    of_rule: f64,
}

impl Validator {
    pub fn new(instances: Vec<Instance>, objective: &Objective) -> Result<Self> {
        let rule = Registry::classical().build(RULE)?;
        let mut total = 0.0;
        for instance in &instances {
            total += objective.cost(instance, &rule.schedule(instance, Seed::new(0))?.assignment.unwrap_or_default());
        }
        Ok(Self { of_rule: total / instances.len() as f64, instances })
    }

    pub fn score(&self, predictor: &Predictor, objective: &Objective, samples: usize) -> Result<Scores> {
        let costs = self.instances.par_iter().enumerate().map(|(index, instance)| {
            let policy = predictor.policy(instance)?;
            let seed = Seed::new(index as u64);
            let sampled = match objective {
                Objective::Makespan => objective.cost(instance, &Decoding::BestOf(samples).decode(&policy, seed)),
                Objective::Custom(reward) => {
                    let problem = policy.problem();
                    let mut rng = seed.rng();
                    let sampler = Sampler::new(&policy.probabilities(), problem.choices());
                    let mut draw = || {
                        (0..instance.requests().len())
                            .map(|request| problem.edge(request, sampler.draw(request, &mut rng)))
                            .collect::<Vec<_>>()
                    };
                    (0..samples).map(|_| reward.cost(instance, &draw())).fold(f64::INFINITY, f64::min)
                }
            };
            Ok([objective.cost(instance, &policy.greedy()), sampled])
        });
        let costs = costs.collect::<Result<Vec<_>>>()?;
        let [greedy, sampled] =
            [0, 1].map(|kind| costs.iter().map(|cost| cost[kind]).sum::<f64>() / costs.len() as f64);
        Ok(Scores { greedy, sampled, of_rule: self.of_rule })
    }
}
