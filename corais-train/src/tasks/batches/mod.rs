//! Learning to place a whole batch, so that its makespan, or another objective, is low.

mod autodiff;
mod counterfactual;
pub mod data;
mod fast_path;
mod ignored_keys;
mod piece;
mod reinforce;
pub mod reward;
mod rollout;
mod validation;

use std::ops::Range;

use corais_core::{Error, Instance, Objective, Result, Seed, UnusedKeys};
use corais_model::{Backend, Model, Predictor, ShardGradient, StepWeights, TensorFile, TrainingRange};
use serde_json::{Map, Value};

use crate::algorithms::Trainable;
use crate::config::TrainConfig;
use crate::metrics::Measures;
use crate::settings::{BatchReinforce, RunSettings};
use crate::task::{Probe, Scores, ShardResult, Step, Task};
use autodiff::Autodiff;
use data::{Source, shape};
use fast_path::FastPath;
use piece::Piece;
use reward::Rewards;
use validation::{RULE, Validator};

pub(super) struct Batches {
    source: Source,
    objective: Objective,
    method: Method,
    is_random: bool,
    joins_shards: bool,
    /// Made at the first validation.
    validator: Option<Validator>,
}

/// How the gradient is found.
pub(super) enum Method {
    /// REINFORCE, with the loss's derivative worked out by hand.
    FastPath(Box<FastPath>),
    /// An [`Algorithm`](crate::Algorithm), whose loss Burn differentiates.
    Autodiff(Box<Autodiff>),
}

impl Method {
    pub fn fast_path(settings: BatchReinforce) -> Self {
        Self::FastPath(Box::new(FastPath::new(settings)))
    }

    pub fn autodiff(algorithm: Trainable, model: &Model, seed: u64) -> Result<Self> {
        Ok(Self::Autodiff(Box::new(Autodiff::new(algorithm, model, Seed::new(seed))?)))
    }
}

impl Batches {
    /// Tries the network on a few instances, to find what it needs of the trainer. Built-in networks get the same
    /// trials as any other, since a user may have edited them.
    pub fn open(
        config: &TrainConfig,
        run: &RunSettings,
        method: Method,
        model: &Model,
        rewards: &Rewards,
        backend: &Backend,
    ) -> Result<Self> {
        let objective = rewards.batch_objective(config)?;
        let source = Source::open(config, &objective, model.weights().len())?;
        let cpu = Backend::default();
        let sample = source.shard(Seed::new(0), 0..1, 1).remove(0);
        Predictor::new(model, &cpu).check_weights(&sample)?;
        let pair = [sample.clone(), sample];
        let is_random = match &method {
            Method::FastPath(_) => StepWeights::of(model, &cpu).is_random(&pair)?,
            Method::Autodiff(autodiff) => autodiff.is_random(run, &pair)?,
        };
        let may_join = matches!(method, Method::FastPath(_)) && backend.joins_shards() && !is_random;
        let joins_shards = may_join && keeps_shards_apart(model, &source, backend)?;
        Ok(Self { source, objective, method, is_random, joins_shards, validator: None })
    }
}

/// Whether several shards can share one pass of the network. It is tried on two instances of one shape.
fn keeps_shards_apart(model: &Model, source: &Source, backend: &Backend) -> Result<bool> {
    const SAMPLE: usize = 16;
    let sample = source.shard(Seed::new(0), 0..SAMPLE, SAMPLE);
    let pair = sample.windows(2).find(|pair| shape(&pair[0]) == shape(&pair[1]) && pair[0].hash() != pair[1].hash());
    pair.map_or(Ok(false), |pair| StepWeights::of(model, backend).keeps_shards_apart([&pair[0], &pair[1]]))
}

impl Task for Batches {
    fn gradient(&self, step: &Step, weights: &StepWeights, shards: &[Range<usize>]) -> Result<ShardResult> {
        let draw = |places: &Range<usize>| self.source.shard(step.seed(), places.clone(), step.run.batch_size);
        let drawn: Vec<Vec<Instance>> = shards.iter().map(draw).collect();
        let pieces: Vec<Piece> =
            drawn.iter().zip(shards).flat_map(|(shard, places)| Piece::all_of(shard, places.start)).collect();
        let mut measures = Measures::default();
        let mut total: Option<ShardGradient> = None;
        let can_share_a_pass = |a: &Piece, b: &Piece| self.joins_shards && a.has_size_of(b);
        for pieces in pieces.chunk_by(can_share_a_pass) {
            let dropout = self.is_random.then(|| pieces[0].seed(step, "dropout", 0));
            let mut part = match &self.method {
                Method::FastPath(fast) => fast.gradient(step, weights, pieces, dropout, &mut measures)?,
                Method::Autodiff(autodiff) => autodiff.gradient(step, weights, &pieces[0], dropout, &mut measures)?,
            };
            part.statistics_change.iter_mut().for_each(|change| *change *= pieces[0].share_of_shard);
            total = Some(total.into_iter().fold(part, |part, total| total.plus(part)));
        }
        Ok((total.ok_or_else(|| Error::failed("the batch is empty"))?, measures))
    }

    fn updates(&self) -> usize {
        if let Method::Autodiff(autodiff) = &self.method { autodiff.algorithm.updates } else { 1 }
    }

    fn trained_model(&self) -> Option<&Model> {
        if let Method::Autodiff(autodiff) = &self.method { Some(&autodiff.model) } else { None }
    }

    fn options(&self) -> Option<Map<String, Value>> {
        if let Method::Autodiff(autodiff) = &self.method { autodiff.algorithm.options.clone() } else { None }
    }

    fn average_decay(&self) -> Option<f64> {
        if let Method::FastPath(fast) = &self.method { fast.settings.baseline.decay() } else { None }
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
        validator.score(model, backend, config.validation.samples, at_once)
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
        let policies = Predictor::new(model, backend).policies_to_compare(&instances.iter().collect::<Vec<_>>())?;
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
        match &mut self.method {
            Method::FastPath(fast) => fast.renew_rollout(step, &self.source, model, backend),
            Method::Autodiff(_) => Ok(()),
        }
    }

    fn store(&self, file: &mut TensorFile) -> Result<()> {
        if let Method::FastPath(fast) = &self.method {
            fast.store(file);
        }
        Ok(())
    }

    fn restore(&mut self, file: &mut TensorFile, model: &Model, backend: &Backend) -> Result<()> {
        if let Method::FastPath(fast) = &mut self.method { fast.restore(file, model, backend) } else { Ok(()) }
    }
}
