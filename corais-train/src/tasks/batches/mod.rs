//! Learning to place a whole batch, so that its makespan or the user's cost is low.

mod counterfactual;
pub mod data;
mod ignored_keys;
mod reinforce;
pub mod reward;
mod rollout;
mod validation;

use std::ops::Range;

use corais_core::{Error, Instance, Result, Seed, UnusedKeys};
use corais_model::{Backend, Model, Predictor, ShardGradient, StepWeights, TensorFile, TrainingRange};

use crate::config::{Baseline, TrainConfig};
use crate::metrics::Measures;
use crate::task::{Probe, Scores, Step, Task};
use data::{Source, shape};
use reinforce::estimate;
use reward::{Objective, Rewards};
use rollout::Rollout;
use validation::{RULE, Validator};

pub(super) struct Batches {
    source: Source,
    objective: Objective,
    is_random: bool,
    rollout: Option<Rollout>,
    /// Made at the first validation.
    validator: Option<Validator>,
}

impl Batches {
    pub fn open(config: &TrainConfig, model: &Model, rewards: &Rewards, backend: &Backend) -> Result<Self> {
        corais_core::require!(
            config.train.baseline != Baseline::Critic,
            "train.baseline: `critic` is for streams; give `counterfactual` or `leave-one-out`"
        );
        let source = Source::open(config, model.weights().len())?;
        let mut is_random = false;
        if model.architecture().is_foreign() {
            // A first prediction finds weights that would not be trained.
            let sample = source.shard(Seed::new(0), 0..1, 1).remove(0);
            Predictor::new(model, backend).policy(&sample)?;
            is_random = StepWeights::of(model, backend).is_random(&[sample.clone(), sample])?;
        }
        Ok(Self { source, objective: rewards.find(&config.train.reward)?, is_random, rollout: None, validator: None })
    }
}

impl Task for Batches {
    fn gradient(&self, step: &Step, weights: &StepWeights, places: Range<usize>) -> Result<(ShardGradient, Measures)> {
        let train = &step.config.train;
        let instances = self.source.shard(step.seed(), places.clone(), train.batch_size);
        let rollouts = self.rollout.as_ref().map(|rollout| rollout.costs(&instances, &self.objective)).transpose()?;
        let average = step.average_cost.filter(|_| matches!(train.baseline, Baseline::Exponential | Baseline::Rollout));
        let share = 1.0 / train.batch_size as f64;
        let seed = |purpose: &str, index: usize| step.seed().split(purpose).index((places.start + index) as u64);

        let mut measures = Measures::default();
        let mut total: Option<ShardGradient> = None;
        let mut done = 0;
        // A network takes instances of one shape at a time.
        for alike in instances.chunk_by(|a, b| shape(a) == shape(b)) {
            let mut part =
                weights.gradient(alike, self.is_random.then(|| seed("dropout", done)), |index, policy| {
                    let mut rng = seed("samples", done + index).rng();
                    let reference = rollouts.as_ref().map(|costs| costs[done + index]).or(average);
                    let mut estimate = estimate(policy, train, step.number, &self.objective, reference, &mut rng);
                    measures.cost += share * estimate.cost;
                    measures.entropy += share * estimate.entropy;
                    estimate.gradient.iter_mut().for_each(|part| *part *= share as f32);
                    estimate.gradient
                })?;
            let weight = alike.len() as f32 / instances.len() as f32;
            part.statistics_change.iter_mut().for_each(|change| *change *= weight);
            total = Some(total.into_iter().fold(part, |part, total| total.plus(part)));
            done += alike.len();
        }
        Ok((total.ok_or_else(|| Error::failed("the batch is empty"))?, measures))
    }

    fn validate(&mut self, config: &TrainConfig, model: &Model, backend: &Backend) -> Result<Scores> {
        let validator = match &mut self.validator {
            Some(validator) => validator,
            none => none.insert(Validator::new(self.source.validation(config), &self.objective)?),
        };
        validator.score(&Predictor::new(model, backend), &self.objective, config.validation.samples)
    }

    fn rule(&self) -> &'static str {
        RULE
    }

    fn probe(&self, model: &Model, backend: &Backend, seed: Seed) -> Result<Probe> {
        let mut instances = self.source.shard(seed, 0..4, 4);
        let first = shape(&instances[0]);
        instances.retain(|instance| shape(instance) == first);
        let policies = Predictor::new(model, backend).policies(&instances.iter().collect::<Vec<_>>())?;
        let mut factors = Probe::factors(seed);
        let weights = StepWeights::of(model, backend);
        let shard = weights.gradient(&instances, Some(seed), |_, policy| factors(policy.logits().len()))?;
        Ok(Probe {
            logits: policies.iter().flat_map(|policy| policy.logits().to_vec()).collect(),
            choices: policies[0].problem().choices(),
            gradient: backend.read(shard.gradient)?,
        })
    }

    fn warn(&self, config: &TrainConfig, keys: &mut UnusedKeys) {
        ignored_keys::warn(config, &self.source, keys);
    }

    fn data_hash(&self) -> Option<String> {
        let own = self.own_instances();
        (!own.is_empty()).then(|| data::hash_of(own.into_iter()))
    }

    fn own_instances(&self) -> Vec<&Instance> {
        match &self.source {
            Source::File { training, held_out } => training.iter().chain(held_out).collect(),
            Source::Generated(_) => Vec::new(),
        }
    }

    fn training_range(&self) -> TrainingRange {
        self.source.training_range()
    }

    fn is_random(&self) -> bool {
        self.is_random
    }

    fn after(&mut self, step: &Step, model: &dyn Fn() -> Result<Model>, backend: &Backend) -> Result<()> {
        let train = &step.config.train;
        if train.baseline == Baseline::Rollout && step.number.is_multiple_of(train.rollout_every) {
            let challenger = Rollout::new(model()?, backend);
            let seed = Seed::new(step.config.seed).split("rollout").index(step.number);
            let beats = |holder| challenger.beats(holder, &self.source, seed, &self.objective);
            if self.rollout.as_ref().map_or(Ok(true), beats)? {
                self.rollout = Some(challenger);
            }
        }
        Ok(())
    }

    fn store(&self, file: &mut TensorFile) -> Result<()> {
        self.rollout.iter().for_each(|rollout| rollout.model.store("rollout", file));
        Ok(())
    }

    fn restore(&mut self, file: &mut TensorFile, model: &Model, backend: &Backend) -> Result<()> {
        if file.tensors.contains_key("rollout.weights") {
            self.rollout = Some(Rollout::new(model.with_stored("rollout", file)?, backend));
        }
        Ok(())
    }
}
