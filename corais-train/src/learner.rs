//! One training step. For each update, the shards run in parallel, their gradients are summed in order, and Adam
//! moves the weights.

use std::ops::Range;

use burn::optim::{Adam, AdamConfig, AdamState, AdaptiveMomentumState, Optimizer};
use burn::tensor::Tensor;
use corais_core::{Error, Result, Scenario, Seed};
use corais_model::{Backend, Model, StepWeights, TensorFile};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::config::TrainConfig;
use crate::metrics::Measures;
use crate::settings::{RunSettings, Settings};
use crate::task::{ShardResult, Step, Task, total};
use crate::{Algorithms, Rewards, tasks};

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

    fn model(&self, trained: &Model, statistics: &[f32]) -> Result<Model> {
        Ok(trained.with_values(self.backend.read(self.weights.clone())?, statistics.to_vec()))
    }
}

/// A model in training, with its optimiser.
pub struct Learner {
    pub(crate) run: RunSettings,
    pub(crate) seed: Seed,
    pub(crate) task: Box<dyn Task>,
    pub(crate) backends: Vec<Backend>,
    pub(crate) counters: Counters,
    replicas: Vec<Replica>,
    /// Where the shards' gradients are summed: on the one device, or on the host if there are several.
    summing: Backend,
    /// The network as it starts.
    start: Model,
    /// The same together with the algorithm's own weights. The replicas hold these.
    trained: Model,
    statistics: Vec<f32>,
    adam: Adam,
}

impl Learner {
    /// A learner at step 0, starting from `model`.
    pub fn new(config: &TrainConfig, model: &Model, rewards: &Rewards) -> Result<Self> {
        Self::with_scenarios(config, model, rewards, &Algorithms::default(), Vec::new())
    }

    /// The same with the algorithms that can be named, and with the streams of `data.simulation`.
    pub fn with_scenarios(
        config: &TrainConfig,
        model: &Model,
        rewards: &Rewards,
        algorithms: &Algorithms,
        scenarios: Vec<Scenario>,
    ) -> Result<Self> {
        config.check()?;
        algorithms.check()?;
        let backends = Backend::open_list(&config.backend)?;
        let Settings { run, algorithm } = Settings::new(&config.train, model.architecture())?;
        let sources = tasks::Sources { rewards, algorithms, scenarios };
        let task = tasks::open(config, &run, algorithm, model, sources, &backends[0])?;
        let trained = task.trained_model().unwrap_or(model).clone();
        let asked = config.train.freeze_norms.filter(|_| config.train.init.is_some());
        Ok(Self {
            run,
            seed: Seed::new(config.seed),
            counters: Counters::default(),
            replicas: backends.iter().map(|backend| Replica::new(backend, &trained)).collect(),
            summing: if let [only] = &backends[..] { only.clone() } else { Backend::default() },
            start: model.clone().trained_on(
                task.training_range(),
                asked.unwrap_or(model.has_frozen_norms()),
                task.objective().clone(),
            ),
            statistics: trained.statistics().to_vec(),
            trained,
            // Burn's default epsilon is 1e-5; the paper used PyTorch's.
            adam: AdamConfig::new().with_epsilon(1e-8).build(),
            task,
            backends,
        })
    }

    /// The model as it stands.
    pub fn model(&self) -> Result<Model> {
        Ok(self.start.as_part_of(self.replicas[0].model(&self.trained, &self.statistics)?))
    }

    /// Copies between host and devices so far.
    pub fn transfers(&self) -> usize {
        self.backends.iter().map(Backend::transfers).sum()
    }

    /// Takes one step: it draws a batch, and makes the algorithm's updates from it. After an error the weights may be
    /// those of an earlier update of this step, so the learner must not be saved.
    pub fn advance(&mut self) -> Result<Measures> {
        let updates = self.task.updates();
        let mut measures = self.update(0)?;
        for update in 1..updates {
            // The cost and the entropy are those of the policy that drew the samples.
            measures = measures.plus(Measures { cost: 0.0, entropy: 0.0, ..self.update(update)? });
        }
        measures.gradient_norm /= updates as f64;

        let average = |decay: f64| {
            self.counters.average_cost.map_or(measures.cost, |old| measures.cost + decay * (old - measures.cost))
        };
        self.counters = Counters { step: self.counters.step + 1, average_cost: self.task.average_decay().map(average) };
        let Counters { step: number, average_cost } = self.counters;
        let taken = Step { run: &self.run, run_seed: self.seed, number, update: 0, average_cost };
        let model = || Ok(self.start.as_part_of(self.replicas[0].model(&self.trained, &self.statistics)?));
        self.task.after(&taken, &model, &self.backends[0])?;
        Ok(measures)
    }

    /// The gradient of the next step's first update, before it is clipped. The weights stay as they are.
    pub fn next_gradient(&self) -> Result<Vec<f32>> {
        self.summing.read(self.batch_gradient(0)?.0.gradient)
    }

    /// One step of Adam.
    fn update(&mut self, update: usize) -> Result<Measures> {
        let (total, mut measures) = self.batch_gradient(update)?;
        let (mut gradient, change) = (total.gradient, total.statistics_change);
        measures.gradient_norm = self.summing.length_of(gradient.clone())?;
        if !(measures.gradient_norm + measures.cost).is_finite() || change.iter().any(|value| !value.is_finite()) {
            return Err(Error::failed("the loss is not finite"));
        }
        if let Some(clip) = self.run.clip.filter(|clip| measures.gradient_norm > *clip) {
            gradient = gradient * (clip / measures.gradient_norm);
        }
        let rate = self.run.rate_at(self.counters.step);
        for (replica, gradient) in
            std::iter::zip(&mut self.replicas, std::iter::repeat_n(gradient, self.backends.len()))
        {
            let gradient = replica.backend.take(gradient, &self.summing)?;
            (replica.weights, replica.moments) =
                self.adam.step(rate, replica.weights.clone(), gradient, replica.moments.take());
        }
        self.statistics.iter_mut().zip(change).for_each(|(running, change)| *running += change);
        Ok(measures)
    }

    fn batch_gradient(&self, update: usize) -> Result<ShardResult> {
        let Counters { step: number, average_cost } = self.counters;
        let step = Step { run: &self.run, run_seed: self.seed, number, update, average_cost };
        let of_replica = |Replica { backend, weights, .. }: &Replica| {
            let weights = StepWeights::new(self.trained.architecture(), backend, weights.clone(), &self.statistics);
            if self.start.has_frozen_norms() { weights.keeping_statistics() } else { weights }
        };
        let copies: Vec<StepWeights> = self.replicas.iter().map(of_replica).collect();
        let size = self.run.batch_size;
        let shards = self.run.shards.min(size);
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
        self.replicas[0].model(&self.trained, &self.statistics)?.store("current", file);
        if let Some(AdamState { momentum }) = &self.replicas[0].moments {
            for (name, moment) in [("adam.first", &momentum.moment_1), ("adam.second", &momentum.moment_2)] {
                file.tensors.insert(name.into(), (moment.dims().to_vec(), self.backends[0].read(moment.clone())?));
            }
        }
        self.task.store(file)
    }

    /// The inverse of `store`. Gives the model as it then stands.
    pub(crate) fn restore(&mut self, file: &mut TensorFile, counters: Counters) -> Result<Model> {
        let current = self.trained.with_stored("current", file)?;
        self.replicas = self.backends.iter().map(|backend| Replica::new(backend, &current)).collect();
        if counters.step > 0 {
            let shape = [current.weights().len()];
            let moments = [file.take("adam.first", &shape)?, file.take("adam.second", &shape)?];
            for replica in &mut self.replicas {
                let [first, second] = moments.clone().map(|values| replica.backend.upload(values, shape));
                let updates = counters.step as usize * self.task.updates();
                replica.moments = Some(AdamState::new(AdaptiveMomentumState::new(updates, first, second)));
            }
        }
        self.statistics = current.statistics().to_vec();
        self.counters = counters;
        let network = self.start.as_part_of(current);
        self.task.restore(file, &network, &self.backends[0])?;
        Ok(network)
    }
}
