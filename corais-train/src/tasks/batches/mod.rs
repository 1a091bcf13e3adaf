//! Learning to place a whole batch, so that its makespan, or another objective, is low.

mod counterfactual;
pub mod data;
mod ignored_keys;
mod reinforce;
pub mod reward;
mod rollout;
mod validation;

use std::ops::Range;

use corais_core::{Error, Instance, Objective, Result, Seed, UnusedKeys};
use corais_model::{Backend, Model, Policy, Predictor, ShardGradient, StepWeights, TensorFile, TrainingRange};
use rayon::prelude::*;

use crate::config::{Baseline, TrainConfig};
use crate::metrics::Measures;
use crate::task::{Probe, Scores, Share, Step, Task};
use data::{Source, shape};
use reinforce::{Estimate, estimate};
use reward::Rewards;
use rollout::Rollout;
use validation::{RULE, Validator};

pub(super) struct Batches {
    source: Source,
    objective: Objective,
    is_random: bool,
    joins_shards: bool,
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
        let objective = rewards.batch_objective(config)?;
        let source = Source::open(config, &objective, model.weights().len())?;
        let mut is_random = false;
        if model.architecture().is_foreign() {
            // A first prediction finds weights that would not be trained.
            let sample = source.shard(Seed::new(0), 0..1, 1).remove(0);
            Predictor::new(model, backend).policy(&sample)?;
            is_random = StepWeights::of(model, backend).is_random(&[sample.clone(), sample])?;
        }
        let joins_shards = backend.joins_shards() && !is_random && keeps_shards_apart(model, &source, backend)?;
        Ok(Self { source, objective, is_random, joins_shards, rollout: None, validator: None })
    }

    /// One pass of the network, over pieces of one size and shape. Adds what it measured to `measures`.
    fn pass(
        &self,
        step: &Step,
        weights: &StepWeights,
        pieces: &[Piece],
        measures: &mut Measures,
    ) -> Result<ShardGradient> {
        let train = &step.config.train;
        let share = 1.0 / train.batch_size as f64;
        let seed = |purpose: &str, place: usize| step.seed().split(purpose).index(place as u64);
        let instances: Vec<&Instance> = pieces.iter().flat_map(|piece| piece.instances).collect();
        let places: Vec<usize> =
            pieces.iter().flat_map(|piece| piece.first..piece.first + piece.instances.len()).collect();
        let rollouts = self.rollout.as_ref().map(|rollout| rollout.costs(&instances)).transpose()?;
        let average = step.average_cost.filter(|_| matches!(train.baseline, Baseline::Exponential | Baseline::Rollout));

        let pass = weights.forward(&instances, pieces.len(), self.is_random.then(|| seed("dropout", places[0])))?;
        let of_policy = |(index, policy): (usize, &Policy)| {
            let reference = rollouts.as_ref().map(|costs| costs[index]).or(average);
            estimate(policy, train, step.number, reference, &mut seed("samples", places[index]).rng())
        };
        // A GPU waits while the host samples, so all threads help. On a CPU they are busy with other shards.
        let estimates: Vec<Estimate> = match Backend::compiles_kernels(weights.backend().name()) {
            true => pass.policies.par_iter().enumerate().map(of_policy).collect(),
            false => pass.policies.iter().enumerate().map(of_policy).collect(),
        };
        let mut of_logits = Vec::new();
        for estimate in estimates {
            measures.cost += share * estimate.cost;
            measures.entropy += share * estimate.entropy;
            of_logits.extend(estimate.gradient.iter().map(|part| part * share as f32));
        }
        let mut gradient = pass.backward(of_logits);
        gradient.statistics_change.iter_mut().for_each(|change| *change *= pieces[0].share_of_shard);
        Ok(gradient)
    }
}

/// The built-in networks keep shards apart. Another network is tried on two instances of one shape.
fn keeps_shards_apart(model: &Model, source: &Source, backend: &Backend) -> Result<bool> {
    const SAMPLE: usize = 16;
    if !model.architecture().is_foreign() {
        return Ok(true);
    }
    let sample = source.shard(Seed::new(0), 0..SAMPLE, SAMPLE);
    let pair = sample.windows(2).find(|pair| shape(&pair[0]) == shape(&pair[1]) && pair[0].hash() != pair[1].hash());
    pair.map_or(Ok(false), |pair| StepWeights::of(model, backend).keeps_shards_apart([&pair[0], &pair[1]]))
}

/// The instances of one shape in a shard. A network takes one shape at a time, so batch norms see these together.
struct Piece<'a> {
    /// The place of the first in the step's batch.
    first: usize,
    instances: &'a [Instance],
    share_of_shard: f32,
}

impl<'a> Piece<'a> {
    fn all_of(shard: &'a [Instance], mut next: usize) -> impl Iterator<Item = Self> {
        shard.chunk_by(|a, b| shape(a) == shape(b)).map(move |instances| {
            let first = next;
            next += instances.len();
            Self { first, instances, share_of_shard: instances.len() as f32 / shard.len() as f32 }
        })
    }

    fn can_share_a_pass(&self, other: &Self) -> bool {
        let size = |piece: &Self| (piece.instances.len(), shape(&piece.instances[0]), piece.share_of_shard);
        size(self) == size(other)
    }
}

impl Task for Batches {
    fn gradient(&self, step: &Step, weights: &StepWeights, shards: &[Range<usize>]) -> Result<Share> {
        let draw = |places: &Range<usize>| self.source.shard(step.seed(), places.clone(), step.config.train.batch_size);
        let drawn: Vec<Vec<Instance>> = shards.iter().map(draw).collect();
        let pieces: Vec<Piece> =
            drawn.iter().zip(shards).flat_map(|(shard, places)| Piece::all_of(shard, places.start)).collect();
        let mut measures = Measures::default();
        let mut total: Option<ShardGradient> = None;
        for pieces in pieces.chunk_by(Piece::can_share_a_pass) {
            let part = self.pass(step, weights, pieces, &mut measures)?;
            total = Some(total.into_iter().fold(part, |part, total| total.plus(part)));
        }
        Ok((total.ok_or_else(|| Error::failed("the batch is empty"))?, measures))
    }

    fn joins_shards(&self) -> bool {
        self.joins_shards
    }

    fn validate(&mut self, config: &TrainConfig, model: &Model, backend: &Backend) -> Result<Scores> {
        let validator = match &mut self.validator {
            Some(validator) => validator,
            none => none.insert(Validator::new(self.source.validation(config))?),
        };
        // A GPU has room for a step's batch, and a CPU is quicker with an instance for each thread.
        let at_once = if Backend::compiles_kernels(backend.name()) { config.train.batch_size } else { 1 };
        validator.score(&Predictor::new(model, backend), config.validation.samples, at_once)
    }

    fn objective(&self) -> &Objective {
        &self.objective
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
            let beats = |holder| challenger.beats(holder, &self.source, seed);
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
