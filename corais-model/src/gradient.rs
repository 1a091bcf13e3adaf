//! One forward and backward pass over a shard of a batch.

use burn::tensor::Tensor;
use corais_core::{Instance, Result};

use crate::cpu::{CpuWeights, Tape};
use crate::predictor::check_logits;
use crate::{Architecture, Backend, Batch, Parameters, Policy, Problem};

/// The weights of one training step, on one device.
pub struct StepWeights {
    architecture: Architecture,
    backend: Backend,
    place: Place,
}

enum Place {
    Host(CpuWeights),
    Device(Tensor<1>),
}

/// What a shard gives back.
pub struct ShardGradient {
    /// The loss's gradient, laid out like the weights.
    pub gradient: Tensor<1>,
    /// The means and variances that the batch norms saw, laid out like the running statistics.
    pub statistics: Vec<f32>,
}

impl StepWeights {
    /// `weights` must be on `backend` already.
    pub fn new(architecture: &Architecture, backend: &Backend, weights: Tensor<1>) -> Result<Self> {
        let place = match backend.has_fused_kernels() && architecture.fused.is_some() {
            true => Place::Host(CpuWeights::new(architecture, backend.read(weights)?, Vec::new())),
            false => Place::Device(weights),
        };
        Ok(Self { architecture: architecture.clone(), backend: backend.clone(), place })
    }

    /// The gradient of a loss over instances of one shape. `slope` gets each instance's index and
    /// policy, and returns the loss's derivative by each logit. Sampling and scoring thus stay on
    /// the host, and no tensor has an axis for samples.
    pub fn gradient(
        &self,
        instances: &[Instance],
        mut slope: impl FnMut(usize, &Policy) -> Vec<f32>,
    ) -> Result<ShardGradient> {
        let problems: Vec<Problem> = instances.iter().map(|instance| self.architecture.prepare(instance)).collect();
        let batch = Batch::new(&problems, &self.backend, true);
        let shape = batch.shape();
        let mut slopes = |logits: &[f32]| -> Result<Vec<f32>> {
            check_logits(logits, shape.iter().product())?;
            let policies = problems
                .iter()
                .zip(logits.chunks(shape[1] * shape[2]))
                .map(|(problem, own)| Policy::new(problem.clone(), own.to_vec()));
            Ok(policies.enumerate().flat_map(|(index, policy)| slope(index, &policy)).collect())
        };

        match (&self.place, &self.architecture.fused) {
            (Place::Host(weights), Some(fused)) => {
                let tape = Tape::for_training(weights);
                let logits = fused(&tape, &problems);
                let slopes = slopes(&logits)?;
                let (gradient, statistics) = tape.backward(&logits, &slopes);
                Ok(ShardGradient {
                    gradient: self.backend.upload(gradient, [self.architecture.parameter_count()]),
                    statistics,
                })
            }
            (Place::Device(weights), _) => {
                let mut parameters = Parameters::bound(weights.clone(), None, true);
                let logits = (self.architecture.bind)(&mut parameters)(&batch);
                let slopes = slopes(&self.backend.read(logits.clone().without_autodiff())?)?;
                let gradients = (logits * batch.tensor(slopes, shape)).sum().backward();
                let of_leaf = |leaf: &Tensor<1>| {
                    leaf.grad(&gradients).unwrap_or_else(|| Tensor::zeros(leaf.dims(), self.backend.device()))
                };
                let gradient = Tensor::cat(parameters.leaves.iter().map(of_leaf).collect(), 0);
                Ok(ShardGradient { gradient, statistics: self.read_statistics(batch.statistics.take())? })
            }
            (Place::Host(_), None) => unreachable!("weights go to the host only for networks with fused kernels"),
        }
    }

    fn read_statistics(&self, seen: Vec<(usize, Tensor<1>)>) -> Result<Vec<f32>> {
        let mut statistics = vec![0.0; self.architecture.statistics.len()];
        if !seen.is_empty() {
            let places: Vec<_> = seen.iter().flat_map(|(offset, tensor)| *offset..offset + tensor.dims()[0]).collect();
            let values = self.backend.read(Tensor::cat(seen.into_iter().map(|(_, tensor)| tensor).collect(), 0))?;
            for (place, value) in places.into_iter().zip(values) {
                statistics[place] = value;
            }
        }
        Ok(statistics)
    }
}
