//! One forward and backward pass over part of a batch.

use std::ops::Range;
use std::sync::MutexGuard;

use burn::tensor::Tensor;
use corais_core::{Instance, Result, Seed};

use super::inference::{Predictor, check_logits, differ};
use super::loss::{LossPass, shaped};
use crate::Problem;
use crate::backend::Backend;
use crate::decoding::policy::Policy;
use crate::definition::architecture::{Architecture, seed_burn};
use crate::definition::batch::Batch;
use crate::definition::parameters::Parameters;
use crate::files::model::Model;

/// The share of a step's batch statistics in the running ones.
const MOMENTUM: f32 = 0.1;

/// The weights of one training step, on one device.
pub struct StepWeights {
    architecture: Architecture,
    backend: Backend,
    weights: Tensor<1>,
    statistics: Vec<f32>,
    /// The same on the device, for the layers that read them in training.
    uploaded: Option<Tensor<1>>,
    keeps_statistics: bool,
}

/// What a pass gives back.
pub struct ShardGradient {
    /// The loss's gradient, laid out like the weights.
    pub gradient: Tensor<1>,
    /// How far the running statistics should move.
    pub statistics_change: Vec<f32>,
}

impl ShardGradient {
    /// The sum of two, which are on one device.
    #[must_use]
    pub fn plus(mut self, other: Self) -> Self {
        self.statistics_change.iter_mut().zip(other.statistics_change).for_each(|(total, part)| *total += part);
        Self { gradient: self.gradient + other.gradient, ..self }
    }
}

/// A pass whose logits have been read, and whose gradient has not been taken yet.
pub struct ForwardPass<'a> {
    /// Each instance's policy.
    pub policies: Vec<Policy<'a>>,
    logits: Tensor<3>,
    leaves: Vec<Tensor<1>>,
    statistics_change: Vec<f32>,
    backend: Backend,
    _generator: Option<MutexGuard<'static, ()>>,
}

impl ForwardPass<'_> {
    /// The gradient of a loss, from its derivative by each logit. Sampling and scoring thus stay on the host, and
    /// no tensor has an axis for samples.
    pub fn backward(self, of_logits: Vec<f32>) -> ShardGradient {
        let factors = self.backend.upload(of_logits, self.logits.dims()).autodiff();
        let gradient = gradient_of_sum(self.logits * factors, &self.leaves, &self.backend);
        ShardGradient { gradient, statistics_change: self.statistics_change }
    }
}

fn gradient_of_sum<const D: usize>(terms: Tensor<D>, leaves: &[Tensor<1>], backend: &Backend) -> Tensor<1> {
    // Burn starts from a gradient of 1 for each term, so the sum itself is never computed.
    let gradients = terms.backward();
    let of_leaf =
        |leaf: &Tensor<1>| leaf.grad(&gradients).unwrap_or_else(|| Tensor::zeros(leaf.dims(), backend.device()));
    backend.join(leaves.iter().map(of_leaf).collect())
}

/// Where some running statistics should move to.
struct Target {
    places: Range<usize>,
    /// A value for each place, for each shard in turn.
    values: Tensor<1>,
    /// The share of the way that they go.
    rate: f32,
}

/// The running statistics of Burn's own layers, which have moved by their own momentum already.
fn moved(parameters: &mut Parameters) -> impl Iterator<Item = Target> {
    let target =
        |(offset, values): (usize, Tensor<1>)| Target { places: offset..offset + values.dims()[0], values, rate: 1.0 };
    parameters.readouts.drain(..).flat_map(|read| read()).map(target)
}

/// The same, and what our own batch norms saw in this batch.
fn statistics_targets(batch: &Batch, parameters: &mut Parameters) -> Vec<Target> {
    let seen = batch.statistics.take().into_iter().map(|(places, values)| Target { places, values, rate: MOMENTUM });
    seen.chain(moved(parameters)).collect()
}

impl StepWeights {
    /// `weights` must be on `backend` already.
    pub fn new(architecture: &Architecture, backend: &Backend, weights: Tensor<1>, statistics: &[f32]) -> Self {
        let uploaded =
            architecture.has_module_statistics().then(|| backend.upload(statistics.to_vec(), [statistics.len()]));
        Self {
            architecture: architecture.clone(),
            backend: backend.clone(),
            weights,
            statistics: statistics.to_vec(),
            uploaded,
            keeps_statistics: false,
        }
    }

    /// Makes our batch norms use their running statistics, as in inference.
    #[must_use]
    pub fn keeping_statistics(self) -> Self {
        let length = self.statistics.len();
        let uploaded = (length > 0).then(|| self.backend.upload(self.statistics.clone(), [length]));
        Self { uploaded, keeps_statistics: true, ..self }
    }

    /// A model's weights, copied to `backend`.
    pub fn of(model: &Model, backend: &Backend) -> Self {
        Self::new(
            model.architecture(),
            backend,
            backend.upload(model.weights().to_vec(), [model.weights().len()]),
            model.statistics(),
        )
    }

    /// Whether its training passes draw from Burn's generator, as dropout does. They then need a seed, and must take turns.
    pub fn is_random(&self, instances: &[Instance]) -> Result<bool> {
        let instances: Vec<&Instance> = instances.iter().collect();
        let logits = |seed: u64| self.training_logits(&instances, 1, Seed::new(seed));
        Ok(differ(&logits(0)?, &logits(1)?))
    }

    /// Whether a shard's logits stay as they are when another shard shares its pass. They don't if the network
    /// averages over its batch in a way of its own, as Burn's `BatchNorm` does. Give two instances of one shape.
    pub fn keeps_shards_apart(&self, [a, b]: [&Instance; 2]) -> Result<bool> {
        let [with_a, with_b] = [a, b].map(|other| self.training_logits(&[a, b, other, other], 2, Seed::new(0)));
        let (with_a, with_b) = (with_a?, with_b?);
        Ok(!differ(&with_a[..with_a.len() / 2], &with_b[..with_b.len() / 2]))
    }

    fn training_logits(&self, instances: &[&Instance], shards: usize, seed: Seed) -> Result<Vec<f32>> {
        let pass = self.forward(instances, shards, Some(seed))?;
        Ok(pass.policies.iter().flat_map(|policy| policy.logits().to_vec()).collect())
    }

    /// The first half of a pass over instances of one shape, which are `shards` shards of one size. Our batch
    /// norms keep statistics for each shard, and the pass gives the sum of their changes.
    pub fn forward<'a>(
        &self,
        instances: &[&'a Instance],
        shards: usize,
        seed: Option<Seed>,
    ) -> Result<ForwardPass<'a>> {
        assert!(shards == 1 || self.backend.joins_shards(), "only our GPU kernels keep shards apart");
        let problems: Vec<Problem> = instances.iter().map(|instance| self.architecture.prepare(instance)).collect();
        let mut batch = Batch::new(&problems, &self.backend, true);
        (batch.keeps_statistics, batch.shards) = (self.keeps_statistics, shards);
        let shape = batch.shape();
        let generator = seed.map(|seed| seed_burn(self.backend.device(), seed));
        let (network, mut parameters) =
            self.architecture.bind(&self.backend, self.weights.clone(), self.uploaded.clone(), true);
        let logits = shaped(network.logits(&batch)?, &batch)?;
        let targets = statistics_targets(&batch, &mut parameters);
        let (values, statistics_change) = self.read(Some(logits.clone().without_autodiff().reshape([-1])), &targets)?;
        check_logits(&values, shape.iter().product())?;
        let policy = |(problem, own): (Problem<'a>, &[f32])| Policy::new(problem, own.to_vec());
        Ok(ForwardPass {
            policies: problems.into_iter().zip(values.chunks(shape[1] * shape[2])).map(policy).collect(),
            logits,
            leaves: parameters.leaves,
            statistics_change,
            backend: self.backend.clone(),
            _generator: generator,
        })
    }

    /// The gradient of a loss that is written in Burn's tensors, over instances of one shape.
    pub fn gradient_of_loss(
        &self,
        instances: &[Instance],
        seed: Option<Seed>,
        loss: impl FnOnce(&LossPass) -> Result<Tensor<1>>,
    ) -> Result<ShardGradient> {
        let problems: Vec<Problem> = instances.iter().map(|instance| self.architecture.prepare(instance)).collect();
        let mut batch = Batch::new(&problems, &self.backend, true);
        batch.keeps_statistics = self.keeps_statistics;
        let _generator = seed.map(|seed| seed_burn(self.backend.device(), seed));
        let (network, mut parameters) =
            self.architecture.bind(&self.backend, self.weights.clone(), self.uploaded.clone(), true);
        let loss = loss(&LossPass::new(&network, &batch)?)?;
        let statistics_change = self.read(None, &statistics_targets(&batch, &mut parameters))?.1;
        Ok(ShardGradient { gradient: gradient_of_sum(loss, &parameters.leaves, &self.backend), statistics_change })
    }

    /// A whole pass over one shard. `of_logits` gets each instance's index and policy, and returns the loss's
    /// derivative by each logit.
    pub fn gradient(
        &self,
        instances: &[Instance],
        seed: Option<Seed>,
        mut of_logits: impl FnMut(usize, &Policy) -> Vec<f32>,
    ) -> Result<ShardGradient> {
        let pass = self.forward(&instances.iter().collect::<Vec<_>>(), 1, seed)?;
        let factors = pass.policies.iter().enumerate().flat_map(|(index, policy)| of_logits(index, policy)).collect();
        Ok(pass.backward(factors))
    }

    /// The back end that they are on.
    pub fn backend(&self) -> &Backend {
        &self.backend
    }

    /// The same weights for inference on `backend`.
    pub fn predictor(&self, backend: &Backend) -> Result<Predictor> {
        let weights = backend.take(self.weights.clone(), &self.backend)?;
        let length = self.statistics.len();
        let statistics = (length > 0).then(|| backend.upload(self.statistics.clone(), [length]));
        Ok(Predictor::from_tensors(&self.architecture, backend, weights, statistics))
    }

    /// A stream network's gradient over decisions among `edges` edges, given the loss's derivative by each logit.
    pub fn dispatch_gradient(
        &self,
        features: Vec<f32>,
        edges: usize,
        of_logits: Vec<f32>,
        seed: Option<Seed>,
    ) -> Result<ShardGradient> {
        let _generator = seed.map(|seed| seed_burn(self.backend.device(), seed));
        let (network, mut parameters) =
            self.architecture.bind(&self.backend, self.weights.clone(), self.uploaded.clone(), true);
        let decisions = of_logits.len() / edges;
        let shape = [decisions, edges, features.len() / of_logits.len()];
        let logits = network.of_streams()?.forward(self.backend.upload(features, shape).autodiff())?;
        let factors = self.backend.upload(of_logits, [decisions, edges]).autodiff();
        let gradient = gradient_of_sum(logits * factors, &parameters.leaves, &self.backend);
        let statistics_change = self.read(None, &moved(&mut parameters).collect::<Vec<_>>())?.1;
        Ok(ShardGradient { gradient, statistics_change })
    }

    /// Gives the logits and the change of the running statistics. They are read together, to wait only once.
    fn read(&self, logits: Option<Tensor<1>>, targets: &[Target]) -> Result<(Vec<f32>, Vec<f32>)> {
        let count = logits.as_ref().map_or(0, |logits| logits.dims()[0]);
        let parts: Vec<Tensor<1>> = logits.into_iter().chain(targets.iter().map(|it| it.values.clone())).collect();
        let mut values = if parts.is_empty() { Vec::new() } else { self.backend.read(self.backend.join(parts))? };
        let mut seen = values.drain(count..);
        let mut change = vec![0.0; self.statistics.len()];
        for Target { places, values, rate } in targets {
            // A norm that the network applies twice moves by what it saw last.
            change[places.clone()].fill(0.0);
            for (place, value) in places.clone().cycle().zip(seen.by_ref().take(values.dims()[0])) {
                change[place] += rate * (value - self.statistics[place]);
            }
        }
        drop(seen);
        Ok((values, change))
    }
}
