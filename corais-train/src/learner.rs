//! One optimiser step: shards in parallel, their gradients summed in order, then Adam.

use std::ops::Range;

use burn::module::ParamId;
use burn::optim::{Adam, AdamConfig, AdamState, AdaptiveMomentumState, GradientsParams, Optimizer};
use burn::tensor::{ExecutionError, Tensor};
use burn::train::{ItemLazy, TrainOutput, TrainStep};
use corais_core::{Error, Result, Scenario, Seed};
use corais_model::{Backend, Model, Predictor, ShardGradient, StepWeights, TensorFile};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::baseline::{Rollout, TEST_INSTANCES};
use crate::config::{Baseline, TrainConfig};
use crate::data::{Source, shape};
use crate::episodes::{Goal, Lesson};
use crate::metrics::Measures;
use crate::reinforce::estimate;
use crate::reward::{Objective, Rewards};
use crate::worlds::Worlds;

/// All weights are one parameter to the optimiser.
const WEIGHTS: u64 = 0;

/// What comes with a step's gradient: its measures, and how far the running statistics move.
pub struct StepOutput(Result<(Measures, Vec<f32>)>);

impl ItemLazy for StepOutput {
    fn sync(self) -> Result<Self, ExecutionError> {
        Ok(self)
    }
}

/// The part of a learner's state that is not a tensor.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Counters {
    pub step: u64,
    average_cost: Option<f64>,
}

/// What is learned, and from what.
pub(crate) enum Task {
    Batches(Source, Objective),
    Streams(Worlds, Goal),
}

/// A model in training, with its optimiser and baseline.
pub struct Learner {
    pub(crate) config: TrainConfig,
    pub(crate) task: Task,
    /// The weights and Adam's moments live on the first.
    pub(crate) backends: Vec<Backend>,
    pub(crate) counters: Counters,
    /// Whether the network draws from Burn's generator, as dropout does.
    is_random: bool,
    start: Model,
    weights: Tensor<1>,
    statistics: Vec<f32>,
    adam: Adam,
    moments: Option<AdamState<1>>,
    rollout: Option<Rollout>,
}

impl Learner {
    /// A learner at step 0, starting from `model`.
    pub fn new(config: &TrainConfig, model: &Model, rewards: &Rewards) -> Result<Self> {
        Self::with_scenarios(config, model, rewards, Vec::new())
    }

    pub(crate) fn with_scenarios(
        config: &TrainConfig,
        model: &Model,
        rewards: &Rewards,
        scenarios: Vec<Scenario>,
    ) -> Result<Self> {
        config.check()?;
        let (backends, mut is_random) = (Backend::open_list(&config.backend)?, false);
        let task = if model.architecture().is_dispatcher() {
            Task::Streams(Worlds::open(config, scenarios)?, Goal::named(&config.train.reward)?)
        } else {
            let source = Source::open(config, model.weights().len())?;
            if model.architecture().is_foreign() {
                // A first prediction finds weights that would not be trained.
                let sample = source.shard(Seed::new(0), 0..1, 1);
                Predictor::new(model, &backends[0]).policy(&sample[0])?;
                is_random = StepWeights::of(model, &backends[0]).is_random(&[sample[0].clone(), sample[0].clone()])?;
            }
            Task::Batches(source, rewards.find(&config.train.reward)?)
        };
        let asked = config.train.freeze_norms.filter(|_| config.train.init.is_some());
        let freezes_norms = asked.unwrap_or(model.has_frozen_norms());
        let experience = match &task {
            Task::Batches(source, _) => source.experience(),
            Task::Streams(..) => Default::default(),
        };
        Ok(Self {
            config: config.clone(),
            task,
            is_random,
            counters: Counters::default(),
            start: model.clone().trained_on(experience, freezes_norms),
            weights: backends[0].upload(model.weights().to_vec(), [model.weights().len()]),
            statistics: model.statistics().to_vec(),
            // Burn's default epsilon is 1e-5; the paper used PyTorch's.
            adam: AdamConfig::new().with_epsilon(1e-8).build(),
            moments: None,
            rollout: None,
            backends,
        })
    }

    /// The model as it stands.
    pub fn model(&self) -> Result<Model> {
        Ok(self.start.with_values(self.backends[0].read(self.weights.clone())?, self.statistics.clone()))
    }

    /// Copies between host and devices so far.
    pub fn transfers(&self) -> usize {
        self.backends.iter().map(Backend::transfers).sum()
    }

    /// Takes one step. If it fails, nothing has changed.
    pub fn advance(&mut self) -> Result<Measures> {
        let (step, train) = (self.counters.step, &self.config.train);
        let TrainOutput { mut grads, item } = self.step(step);
        let (mut measures, change) = item.0?;
        let mut gradient: Tensor<1> =
            grads.remove(ParamId::from(WEIGHTS)).ok_or_else(|| Error::failed("the step gave no gradient"))?;
        measures.gradient_norm = f64::from(self.backends[0].read(gradient.clone().square().sum())?[0]).sqrt();
        if !(measures.gradient_norm + measures.cost).is_finite() || change.iter().any(|value| !value.is_finite()) {
            return Err(Error::failed("the loss is not finite"));
        }
        if let Some(clip) = train.clip.filter(|clip| measures.gradient_norm > *clip) {
            gradient = gradient * (clip / measures.gradient_norm);
        }
        (self.weights, self.moments) =
            self.adam.step(train.rate_at(step), self.weights.clone(), gradient, self.moments.take());

        self.statistics.iter_mut().zip(change).for_each(|(running, change)| *running += change);
        let average = self
            .counters
            .average_cost
            .map_or(measures.cost, |old| measures.cost + train.baseline_decay * (old - measures.cost));
        self.counters = Counters { step: step + 1, average_cost: Some(average) };
        if train.baseline == Baseline::Rollout && self.counters.step.is_multiple_of(train.rollout_every) {
            self.challenge_rollout()?;
        }
        Ok(measures)
    }

    fn challenge_rollout(&mut self) -> Result<()> {
        const GROUP: usize = 8;
        let Task::Batches(source, objective) = &self.task else { return Ok(()) };
        let challenger = Rollout::new(self.model()?, &self.backends[0]);
        let seed = Seed::new(self.config.seed).split("rollout").index(self.counters.step);
        let groups: Vec<_> = (0..TEST_INSTANCES)
            .step_by(GROUP)
            .map(|first| source.shard(seed, first..first + GROUP, TEST_INSTANCES))
            .collect();
        if self.rollout.as_ref().map_or(Ok(true), |holder| challenger.beats(holder, &groups, objective))? {
            self.rollout = Some(challenger);
        }
        Ok(())
    }

    fn batch_gradient(&self, step: u64) -> Result<(Tensor<1>, Measures, Vec<f32>)> {
        let (home, size) = (&self.backends[0], self.config.train.batch_size);
        let copy = |backend: &Backend| {
            let weights = backend.take(self.weights.clone(), home)?;
            let weights = StepWeights::new(self.start.architecture(), backend, weights, &self.statistics);
            Ok(if self.start.has_frozen_norms() { weights.keeping_statistics() } else { weights })
        };
        let copies = self.backends.iter().map(copy).collect::<Result<Vec<_>>>()?;
        let shards = self.config.train.shards.min(size);
        let run = |shard: usize| {
            let device = shard % copies.len();
            let (result, measures) =
                self.shard_gradient(step, &copies[device], shard * size / shards..(shard + 1) * size / shards)?;
            Ok((home.take(result.gradient, &self.backends[device])?, measures, result.statistics_change))
        };
        let parts: Result<Vec<_>> = if self.is_random {
            (0..shards).map(run).collect()
        } else {
            (0..shards).into_par_iter().map(run).collect()
        };

        let (mut gradient, mut measures, mut change) = (None, Measures::default(), vec![0.0; self.statistics.len()]);
        for (part, measured, moved) in parts? {
            gradient = Some(gradient.into_iter().fold(part, |part, sum| sum + part));
            measures.cost += measured.cost;
            measures.entropy += measured.entropy;
            change.iter_mut().zip(moved).for_each(|(mean, moved)| *mean += moved / shards as f32);
        }
        Ok((gradient.ok_or_else(|| Error::failed("the batch is empty"))?, measures, change))
    }

    fn shard_gradient(
        &self,
        step: u64,
        weights: &StepWeights,
        places: Range<usize>,
    ) -> Result<(ShardGradient, Measures)> {
        let (train, seed) = (&self.config.train, Seed::new(self.config.seed).split("train").index(step));
        let (instances, objective) = match &self.task {
            Task::Batches(source, objective) => (source.shard(seed, places.clone(), train.batch_size), objective),
            Task::Streams(worlds, goal) => {
                let lesson = Lesson { train, step, goal: *goal, horizon: worlds.settings.horizon };
                let rng = seed.split("samples").index(places.start as u64).rng();
                let (gradient, measures) = lesson.gradient(&worlds.shard(seed, places)?, weights, rng)?;
                return Ok((ShardGradient { gradient, statistics_change: Vec::new() }, measures));
            }
        };
        let rollouts = self.rollout.as_ref().map(|rollout| rollout.costs(&instances, objective)).transpose()?;
        let average =
            self.counters.average_cost.filter(|_| matches!(train.baseline, Baseline::Exponential | Baseline::Rollout));

        let (share, mut measures) = (1.0 / train.batch_size as f64, Measures::default());
        let (mut gradient, mut statistics_change, mut done) = (None, vec![0.0; self.statistics.len()], 0);
        // A network takes instances of one shape at a time.
        for alike in instances.chunk_by(|a, b| shape(a) == shape(b)) {
            let dropout = self.is_random.then(|| seed.split("dropout").index((places.start + done) as u64));
            let part = weights.gradient(alike, dropout, |index, policy| {
                let mut rng = seed.split("samples").index((places.start + done + index) as u64).rng();
                let reference = rollouts.as_ref().map(|costs| costs[done + index]).or(average);
                let mut estimate = estimate(policy, train, step, objective, reference, &mut rng);
                measures.cost += share * estimate.cost;
                measures.entropy += share * estimate.entropy;
                estimate.gradient.iter_mut().for_each(|part| *part *= share as f32);
                estimate.gradient
            })?;
            let weight = alike.len() as f32 / instances.len() as f32;
            statistics_change.iter_mut().zip(part.statistics_change).for_each(|(total, part)| *total += weight * part);
            (gradient, done) =
                (Some(gradient.into_iter().fold(part.gradient, |part, sum| sum + part)), done + alike.len());
        }
        Ok((
            ShardGradient { gradient: gradient.ok_or_else(|| Error::failed("the batch is empty"))?, statistics_change },
            measures,
        ))
    }

    /// Puts every tensor of its state in `file`.
    pub(crate) fn store(&self, file: &mut TensorFile) -> Result<()> {
        store_model(file, "current", &self.model()?);
        if let Some(AdamState { momentum }) = &self.moments {
            for (name, moment) in [("adam.first", &momentum.moment_1), ("adam.second", &momentum.moment_2)] {
                file.tensors.insert(name.into(), (moment.dims().to_vec(), self.backends[0].read(moment.clone())?));
            }
        }
        if let Some(rollout) = &self.rollout {
            store_model(file, "rollout", &rollout.model);
        }
        Ok(())
    }

    /// The inverse of `store`.
    pub(crate) fn restore(&mut self, file: &mut TensorFile, counters: Counters) -> Result<()> {
        let (home, shape) = (&self.backends[0], self.weights.dims());
        let current = self.take_model(file, "current")?;
        if counters.step > 0 {
            let [first, second] = ["adam.first", "adam.second"]
                .map(|name| file.take(name, &shape).map(|values| home.upload(values, shape)));
            self.moments = Some(AdamState::new(AdaptiveMomentumState::new(counters.step as usize, first?, second?)));
        }
        if file.tensors.contains_key("rollout.weights") {
            self.rollout = Some(Rollout::new(self.take_model(file, "rollout")?, home));
        }
        self.weights = home.upload(current.weights().to_vec(), shape);
        self.statistics = current.statistics().to_vec();
        self.counters = counters;
        Ok(())
    }

    pub(crate) fn take_model(&self, file: &mut TensorFile, name: &str) -> Result<Model> {
        let weights = file.take(&format!("{name}.weights"), &self.weights.dims())?;
        Ok(self.start.with_values(weights, file.take(&format!("{name}.statistics"), &[self.statistics.len()])?))
    }
}

pub(crate) fn store_model(file: &mut TensorFile, name: &str, model: &Model) {
    for (part, values) in [("weights", model.weights()), ("statistics", model.statistics())] {
        file.tensors.insert(format!("{name}.{part}"), (vec![values.len()], values.to_vec()));
    }
}

impl TrainStep for Learner {
    /// The step's number, which decides its instances and samples.
    type Input = u64;
    type Output = StepOutput;

    fn step(&self, step: u64) -> TrainOutput<StepOutput> {
        let mut grads = GradientsParams::new();
        let item = self.batch_gradient(step).map(|(gradient, measures, statistics)| {
            grads.register(ParamId::from(WEIGHTS), gradient);
            (measures, statistics)
        });
        TrainOutput { grads, item: StepOutput(item) }
    }
}
