//! Scoring a model on held-out instances.

use corais_core::{Instance, Registry, Result, Scorer, Seed};
use corais_model::{Backend, Decoding, Model, Policy, Predictor, Sampler};
use rayon::prelude::*;

use super::data::shape;
use super::reward::cost_of;
use crate::task::Scores;

pub(super) const RULE: &str = "earliest";

pub(super) struct Validator {
    instances: Vec<Instance>,
    of_rule: f64,
}

impl Validator {
    pub fn new(instances: Vec<Instance>) -> Result<Self> {
        let rule = Registry::classical().build(RULE)?;
        let mut total = 0.0;
        for instance in &instances {
            total += cost_of(instance, &rule.schedule(instance, Seed::new(0))?.assignment.unwrap_or_default());
        }
        Ok(Self { of_rule: total / instances.len() as f64, instances })
    }

    /// The network takes up to `at_once` instances of one shape in a pass.
    pub fn score(&self, model: &Model, backend: &Backend, samples: usize, at_once: usize) -> Result<Scores> {
        let predictor = Predictor::new(model, backend);
        let mut order: Vec<usize> = (0..self.instances.len()).collect();
        order.sort_by_key(|index| shape(&self.instances[*index]));
        let alike = order.chunk_by(|a, b| shape(&self.instances[*a]) == shape(&self.instances[*b]));
        let passes: Vec<&[usize]> = alike.flat_map(|indices| indices.chunks(at_once)).collect();
        let turn_by_turn = |index: &usize| {
            let instance = &self.instances[*index];
            let cost = |decoding| {
                predictor.decode(instance, decoding, Seed::new(*index as u64)).map(|it| cost_of(instance, &it))
            };
            Ok((*index, [cost(Decoding::Greedy)?, cost(Decoding::BestOf(samples))?]))
        };
        let of_pass = |indices: &[usize]| {
            if model.architecture().is_autoregressive() {
                return indices.iter().map(turn_by_turn).collect();
            }
            let policies =
                predictor.policies(&indices.iter().map(|index| &self.instances[*index]).collect::<Vec<_>>())?;
            let of_policy =
                |(policy, index): (&Policy, &usize)| (*index, costs(policy, samples, Seed::new(*index as u64)));
            Ok(policies.par_iter().zip(indices).map(of_policy).collect::<Vec<_>>())
        };
        let mut costs = passes.into_par_iter().map(of_pass).collect::<Result<Vec<_>>>()?.concat();
        costs.sort_by_key(|(index, _)| *index);
        let [greedy, sampled] =
            [0, 1].map(|kind| costs.iter().map(|(_, cost)| cost[kind]).sum::<f64>() / costs.len() as f64);
        Ok(Scores { greedy, sampled, of_rule: self.of_rule })
    }
}

/// The cost of the greedy schedule, and that of the best of some samples.
fn costs(policy: &Policy, samples: usize, seed: Seed) -> [f64; 2] {
    let problem = policy.problem();
    let instance = problem.instance();
    let sampled = match instance.objective().is_makespan() {
        true => cost_of(instance, &Decoding::BestOf(samples).decode(policy, seed)),
        false => {
            let mut scorer = Scorer::new(instance, samples.saturating_mul(instance.requests().len()));
            let mut rng = seed.rng();
            let sampler = Sampler::new(&policy.probabilities(), problem.choices());
            let mut draw = || {
                (0..instance.requests().len())
                    .map(|request| problem.edge(request, sampler.draw(request, &mut rng)))
                    .collect::<Vec<_>>()
            };
            (0..samples).map(|_| scorer.value_of(&draw())).fold(f64::INFINITY, f64::min)
        }
    };
    [cost_of(instance, &policy.greedy()), sampled]
}
