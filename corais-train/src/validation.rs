//! Scoring a model on held-out instances.

use corais_core::{Instance, Registry, Result, Scenario, Seed};
use corais_model::{Decoding, Model, Predictor, Sampler};
use rayon::prelude::*;

use crate::episodes::ratios;
use crate::learner::{Learner, Task};
use crate::reward::Objective;

pub(crate) struct Validator {
    instances: Vec<Instance>,
    worlds: Vec<Scenario>,
    /// The mean cost of a simple rule, for scale.
    pub of_rule: f64,
}

impl Validator {
    pub fn new(learner: &Learner) -> Result<Self> {
        let (instances, objective) = match &learner.task {
            Task::Batches(source, objective) => (source.validation(&learner.config), objective),
            Task::Streams(worlds, _) => {
                return Ok(Self { instances: Vec::new(), worlds: worlds.validation(&learner.config)?, of_rule: 1.0 });
            }
        };
        let (rule, mut total) = (Registry::classical().build("earliest")?, 0.0);
        for instance in &instances {
            total += objective.cost(instance, &rule.schedule(instance, Seed::new(0))?.assignment.unwrap_or_default());
        }
        Ok(Self { of_rule: total / instances.len() as f64, instances, worlds: Vec::new() })
    }

    /// The cost of greedy decisions, and of sampled ones.
    pub fn score(&self, learner: &Learner, model: &Model) -> Result<[f64; 2]> {
        let predictor = Predictor::new(model, &learner.backends[0]);
        match &learner.task {
            Task::Batches(_, objective) => self.of_batches(&predictor, objective, learner.config.validation.samples),
            Task::Streams(_, goal) => {
                let all = self
                    .worlds
                    .par_iter()
                    .enumerate()
                    .map(|(index, world)| ratios(world, &predictor, *goal, Seed::new(index as u64)));
                let all = all.collect::<Result<Vec<_>>>()?;
                Ok([0, 1].map(|kind| (all.iter().map(|ratio| ratio[kind].ln()).sum::<f64>() / all.len() as f64).exp()))
            }
        }
    }

    fn of_batches(&self, predictor: &Predictor, objective: &Objective, samples: usize) -> Result<[f64; 2]> {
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
