//! One optimiser step: shards in parallel, their gradients summed in order, then Adam.

use std::ops::Range;

use burn::module::ParamId;
use burn::optim::{Adam, AdamConfig, AdamState, AdaptiveMomentumState, GradientsParams, Optimizer};
use burn::tensor::{ExecutionError, Tensor};
use burn::train::{ItemLazy, TrainOutput, TrainStep};
use corais_core::{Error, Result, Scenario};
use corais_model::{Backend, Model, StepWeights, TensorFile};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::config::TrainConfig;
use crate::metrics::Measures;
use crate::task::{Share, Step, Task, total};
use crate::{Rewards, tasks};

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

/// A device's own copy of the weights and of Adam's moments. Every copy takes the same step, so only gradients
/// pass between devices.
struct Replica {
    backend: Backend,
    weights: Tensor<1>,
    moments: Option<AdamState<1>>,
}

impl Replica {
    fn new(backend: &Backend, model: &Model) -> Self {
        let weights = backend.upload(model.weights().to_vec(), [model.weights().len()]);
        Self { backend: backend.clone(), weights, moments: None }
    }

    fn model(&self, start: &Model, statistics: &[f32]) -> Result<Model> {
        Ok(start.with_values(self.backend.read(self.weights.clone())?, statistics.to_vec()))
    }
}

/// A model in training, with its optimiser.
pub struct Learner {
    pub(crate) config: TrainConfig,
    pub(crate) task: Box<dyn Task>,
    pub(crate) backends: Vec<Backend>,
    pub(crate) counters: Counters,
    replicas: Vec<Replica>,
    /// Where the shards' gradients are summed: on the one device, or on the host if there are several.
    summing: Backend,
    start: Model,
    statistics: Vec<f32>,
    adam: Adam,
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
        let backends = Backend::open_list(&config.backend)?;
        let task = tasks::open(config, model, rewards, scenarios, &backends[0])?;
        let asked = config.train.freeze_norms.filter(|_| config.train.init.is_some());
        Ok(Self {
            config: config.clone(),
            counters: Counters::default(),
            replicas: backends.iter().map(|backend| Replica::new(backend, model)).collect(),
            summing: if let [only] = &backends[..] { only.clone() } else { Backend::default() },
            start: model.clone().trained_on(
                task.training_range(),
                asked.unwrap_or(model.has_frozen_norms()),
                task.objective().clone(),
            ),
            statistics: model.statistics().to_vec(),
            // Burn's default epsilon is 1e-5; the paper used PyTorch's.
            adam: AdamConfig::new().with_epsilon(1e-8).build(),
            task,
            backends,
        })
    }

    /// The model as it stands.
    pub fn model(&self) -> Result<Model> {
        self.replicas[0].model(&self.start, &self.statistics)
    }

    /// Copies between host and devices so far.
    pub fn transfers(&self) -> usize {
        self.backends.iter().map(Backend::transfers).sum()
    }

    /// Takes one step. If the gradient cannot be computed or is not finite, the weights stay as they were.
    pub fn advance(&mut self) -> Result<Measures> {
        let train = &self.config.train;
        let TrainOutput { mut grads, item } = self.step(self.counters.step);
        let (mut measures, change) = item.0?;
        let mut gradient: Tensor<1> =
            grads.remove(ParamId::from(WEIGHTS)).ok_or_else(|| Error::failed("the step gave no gradient"))?;
        measures.gradient_norm = self.summing.length_of(gradient.clone())?;
        if !(measures.gradient_norm + measures.cost).is_finite() || change.iter().any(|value| !value.is_finite()) {
            return Err(Error::failed("the loss is not finite"));
        }
        if let Some(clip) = train.clip.filter(|clip| measures.gradient_norm > *clip) {
            gradient = gradient * (clip / measures.gradient_norm);
        }
        let rate = train.rate_at(self.counters.step);
        for (replica, gradient) in
            std::iter::zip(&mut self.replicas, std::iter::repeat_n(gradient, self.backends.len()))
        {
            let gradient = replica.backend.take(gradient, &self.summing)?;
            (replica.weights, replica.moments) =
                self.adam.step(rate, replica.weights.clone(), gradient, replica.moments.take());
        }

        self.statistics.iter_mut().zip(change).for_each(|(running, change)| *running += change);
        let decayed = |old: f64| measures.cost + train.baseline_decay * (old - measures.cost);
        let average_cost = Some(self.counters.average_cost.map_or(measures.cost, decayed));
        self.counters = Counters { step: self.counters.step + 1, average_cost };
        let taken = Step { config: &self.config, number: self.counters.step, average_cost };
        self.task.after(&taken, &|| self.replicas[0].model(&self.start, &self.statistics), &self.backends[0])?;
        Ok(measures)
    }

    fn batch_gradient(&self, number: u64) -> Result<Share> {
        let step = Step { config: &self.config, number, average_cost: self.counters.average_cost };
        let of_replica = |Replica { backend, weights, .. }: &Replica| {
            let weights = StepWeights::new(self.start.architecture(), backend, weights.clone(), &self.statistics);
            if self.start.has_frozen_norms() { weights.keeping_statistics() } else { weights }
        };
        let copies: Vec<StepWeights> = self.replicas.iter().map(of_replica).collect();
        let size = self.config.train.batch_size;
        let shards = self.config.train.shards.min(size);
        // Shards are dealt to the devices in turn. A job is a device and the shards that it takes together.
        let mut jobs: Vec<(usize, Vec<Range<usize>>)> = Vec::new();
        for shard in 0..shards {
            let (device, places) = (shard % copies.len(), shard * size / shards..(shard + 1) * size / shards);
            match shard >= copies.len() && self.task.joins_shards() && self.backends[device].joins_shards() {
                true => jobs[device].1.push(places),
                false => jobs.push((device, vec![places])),
            }
        }
        let run = |(device, own): &(usize, Vec<Range<usize>>)| {
            let weights = &copies[*device];
            let (mut part, measures) = self.task.gradient(&step, weights, own)?;
            part.gradient = self.summing.take(part.gradient, weights.backend())?;
            part.statistics_change.iter_mut().for_each(|change| *change /= shards as f32);
            Ok((part, measures))
        };
        match self.task.is_random() || jobs.len() == 1 {
            true => total(jobs.iter().map(run)),
            false => total(jobs.par_iter().map(run).collect::<Vec<_>>()),
        }
    }

    /// Puts every tensor of its state in `file`.
    pub(crate) fn store(&self, file: &mut TensorFile) -> Result<()> {
        self.model()?.store("current", file);
        if let Some(AdamState { momentum }) = &self.replicas[0].moments {
            for (name, moment) in [("adam.first", &momentum.moment_1), ("adam.second", &momentum.moment_2)] {
                file.tensors.insert(name.into(), (moment.dims().to_vec(), self.backends[0].read(moment.clone())?));
            }
        }
        self.task.store(file)
    }

    /// The inverse of `store`. Gives the model as it then stands.
    pub(crate) fn restore(&mut self, file: &mut TensorFile, counters: Counters) -> Result<Model> {
        let current = self.start.with_stored("current", file)?;
        self.replicas = self.backends.iter().map(|backend| Replica::new(backend, &current)).collect();
        if counters.step > 0 {
            let shape = [current.weights().len()];
            let moments = [file.take("adam.first", &shape)?, file.take("adam.second", &shape)?];
            for replica in &mut self.replicas {
                let [first, second] = moments.clone().map(|values| replica.backend.upload(values, shape));
                replica.moments =
                    Some(AdamState::new(AdaptiveMomentumState::new(counters.step as usize, first, second)));
            }
        }
        self.task.restore(file, &current, &self.backends[0])?;
        self.statistics = current.statistics().to_vec();
        self.counters = counters;
        Ok(current)
    }
}

impl TrainStep for Learner {
    /// The step's number, which decides its instances and samples.
    type Input = u64;
    type Output = StepOutput;

    fn step(&self, step: u64) -> TrainOutput<StepOutput> {
        let mut grads = GradientsParams::new();
        let item = self.batch_gradient(step).map(|(total, measures)| {
            grads.register(ParamId::from(WEIGHTS), total.gradient);
            (measures, total.statistics_change)
        });
        TrainOutput { grads, item: StepOutput(item) }
    }
}
