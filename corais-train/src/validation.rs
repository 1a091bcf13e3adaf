//! Scoring a model on held-out instances.

use corais_core::{Instance, Registry, Result, Seed};
use corais_model::{Decoding, Model, Predictor, Sampler};
use rayon::prelude::*;

use crate::learner::Learner;
use crate::reward::Objective;

pub(crate) struct Validator {
    instances: Vec<Instance>,
    /// The mean cost of the earliest-finish rule, for scale.
    pub earliest: f64,
}

impl Validator {
    pub fn new(learner: &Learner) -> Result<Self> {
        let instances = learner.source.validation(&learner.config);
        let rule = Registry::classical().build("earliest")?;
        let mut total = 0.0;
        for instance in &instances {
            total += learner
                .objective
                .cost(instance, &rule.schedule(instance, Seed::new(0))?.assignment.unwrap_or_default());
        }
        Ok(Self { earliest: total / instances.len() as f64, instances })
    }

    /// The mean greedy cost, and the mean cost of the best of several samples.
    pub fn score(&self, learner: &Learner, model: &Model) -> Result<[f64; 2]> {
        let (predictor, objective) = (Predictor::new(model, &learner.backends[0]), &learner.objective);
        let samples = learner.config.validation.samples;
        let costs = self.instances.par_iter().enumerate().map(|(index, instance)| {
            let (policy, seed) = (predictor.policy(instance)?, Seed::new(index as u64));
            let sampled = match objective {
                Objective::Makespan => objective.cost(instance, &Decoding::BestOf(samples).decode(&policy, seed)),
                Objective::Custom(reward) => {
                    let (problem, mut rng) = (policy.problem(), seed.rng());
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
        Ok([0, 1].map(|kind| costs.iter().map(|cost| cost[kind]).sum::<f64>() / costs.len() as f64))
    }
}
