//! One forward and backward pass over part of a batch.

use burn::tensor::Tensor;
use corais_core::{Instance, Result, Seed};

use super::inference::{Predictor, check_logits, differ};
use crate::backend::Backend;
use crate::decoding::policy::Policy;
use crate::definition::architecture::{Architecture, seed_burn};
use crate::definition::batch::Batch;
use crate::definition::parameters::Parameters;
use crate::definition::problem::Problem;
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

/// The running statistics of Burn's own layers, which have moved by their own momentum already.
fn moved(parameters: Parameters) -> impl Iterator<Item = (usize, Tensor<1>, f32)> {
    parameters.readouts.into_iter().flat_map(|read| read()).map(|(offset, values)| (offset, values, 1.0))
}

impl StepWeights {
    /// `weights` must be on `backend` already.
    pub fn new(architecture: &Architecture, backend: &Backend, weights: Tensor<1>, statistics: &[f32]) -> Self {
        let uploaded = (architecture.is_foreign() && !statistics.is_empty())
            .then(|| backend.upload(statistics.to_vec(), [statistics.len()]));
        Self {
            architecture: architecture.clone(),
            backend: backend.clone(),
            weights,
            statistics: statistics.to_vec(),
            uploaded,
            keeps_statistics: false,
        }
    }

    /// Has our batch norms work as in inference.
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
        let logits = |seed: u64| {
            let mut seen = Vec::new();
            self.gradient(instances, Some(Seed::new(seed)), |_, policy| {
                seen.extend_from_slice(policy.logits());
                vec![0.0; policy.logits().len()]
            })?;
            Ok::<_, corais_core::Error>(seen)
        };
        Ok(differ(&logits(0)?, &logits(1)?))
    }

    /// The gradient of a loss over instances of one shape. `of_logits` gets each instance's index and
    /// policy, and returns the loss's derivative by each logit. Sampling and scoring thus stay on
    /// the host, and no tensor has an axis for samples.
    pub fn gradient(
        &self,
        instances: &[Instance],
        seed: Option<Seed>,
        mut of_logits: impl FnMut(usize, &Policy) -> Vec<f32>,
    ) -> Result<ShardGradient> {
        let problems: Vec<Problem> = instances.iter().map(|instance| self.architecture.prepare(instance)).collect();
        let mut batch = Batch::new(&problems, &self.backend, true);
        batch.keeps_statistics = self.keeps_statistics;
        let shape = batch.shape();
        let _generator = seed.map(|seed| seed_burn(self.backend.device(), seed));
        let (network, parameters) =
            self.architecture.bind(&self.backend, self.weights.clone(), self.uploaded.clone(), true);
        let logits = network.logits(&batch)?;
        let values = self.backend.read(logits.clone().without_autodiff())?;
        check_logits(&values, shape.iter().product())?;
        let policies = problems
            .iter()
            .zip(values.chunks(shape[1] * shape[2]))
            .map(|(problem, own)| Policy::new(problem.clone(), own.to_vec()));
        let factors = policies.enumerate().flat_map(|(index, policy)| of_logits(index, &policy)).collect();
        let gradient = self.backward(logits * batch.tensor(factors, shape), &parameters);

        let seen = batch.statistics.take().into_iter().map(|(offset, values)| (offset, values, MOMENTUM));
        Ok(ShardGradient {
            gradient,
            statistics_change: self.statistics_change(seen.chain(moved(parameters)).collect())?,
        })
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
        let (network, parameters) =
            self.architecture.bind(&self.backend, self.weights.clone(), self.uploaded.clone(), true);
        let decisions = of_logits.len() / edges;
        let shape = [decisions, edges, features.len() / of_logits.len()];
        let logits = network.of_streams()?.forward(self.backend.upload(features, shape).autodiff())?;
        let factors = self.backend.upload(of_logits, [decisions, edges]).autodiff();
        let gradient = self.backward(logits * factors, &parameters);
        Ok(ShardGradient { gradient, statistics_change: self.statistics_change(moved(parameters).collect())? })
    }

    fn backward<const D: usize>(&self, terms: Tensor<D>, parameters: &Parameters) -> Tensor<1> {
        // This is the gradient of their sum, whose value nobody needs.
        let gradients = terms.backward();
        let of_leaf = |leaf: &Tensor<1>| {
            leaf.grad(&gradients).unwrap_or_else(|| Tensor::zeros(leaf.dims(), self.backend.device()))
        };
        Tensor::cat(parameters.leaves.iter().map(of_leaf).collect(), 0)
    }

    fn statistics_change(&self, targets: Vec<(usize, Tensor<1>, f32)>) -> Result<Vec<f32>> {
        let mut change = vec![0.0; self.statistics.len()];
        if !targets.is_empty() {
            let places = targets.iter().flat_map(|(offset, tensor, rate)| {
                (*offset..offset + tensor.dims()[0]).map(move |place| (place, rate))
            });
            let values = self.backend.read(Tensor::cat(targets.iter().map(|target| target.1.clone()).collect(), 0))?;
            places
                .zip(values)
                .for_each(|((place, rate), value)| change[place] = rate * (value - self.statistics[place]));
        }
        Ok(change)
    }
}
