//! A forward pass that keeps its tensors, so that a loss can be written with them and autodiff can do the rest.

use burn::tensor::activation::log_softmax;
use burn::tensor::{Int, Tensor, TensorData};
use corais_core::{Error, Result, Rng};

use super::autoregressive::Decoder;
use super::inference::check_logits;
use crate::decoding::policy::{Policy, Sampler, draw, first_largest};
use crate::definition::architecture::Bound;
use crate::definition::batch::Batch;

/// The logit of a forbidden edge. Minus infinity would turn an entropy, and so the gradient, into NaN.
const MASKED: f32 = -1e9;

/// The network has run on a batch. Schedules are lists of choices, `[instances, samples, requests]`.
pub struct LossPass<'a> {
    batch: &'a Batch<'a>,
    bound: &'a Bound,
    output: Output<'a>,
}

enum Output<'a> {
    Logits(Box<Tensor<3>>),
    Encoded(Decoder<'a>),
}

impl<'a> LossPass<'a> {
    pub(super) fn new(bound: &'a Bound, batch: &'a Batch<'a>) -> Result<Self> {
        let output = match bound.autoregressive() {
            Some(network) => Output::Encoded(Decoder::new(network, batch)?),
            None => Output::Logits(masked(shaped(bound.logits(batch)?, batch)?, batch).into()),
        };
        Ok(Self { batch, bound, output })
    }

    /// The instances.
    pub fn batch(&self) -> &'a Batch<'a> {
        self.batch
    }

    /// The algorithm that [`Model::with_algorithm`](crate::Model::with_algorithm) added, with its weights in place.
    pub fn algorithm<A: 'static>(&self) -> Option<&'a A> {
        self.bound.algorithm.as_ref()?.downcast_ref()
    }

    /// The logits `[instances, requests, choices]`, which an autoregressive network does not have.
    pub fn logits(&self) -> Option<Tensor<3>> {
        if let Output::Logits(logits) = &self.output { Some(Tensor::clone(logits)) } else { None }
    }

    /// Copies a tensor's values to the host.
    pub fn read<const D: usize>(&self, tensor: Tensor<D>) -> Result<Vec<f32>> {
        self.batch.backend.read(tensor.without_autodiff())
    }

    fn policies(&self, logits: &Tensor<3>) -> Result<Vec<Policy<'a>>> {
        let [instances, requests, choices] = self.batch.shape();
        let values = self.read(logits.clone())?;
        check_logits(&values, instances * requests * choices)?;
        let own = self.batch.problems().iter().zip(values.chunks(requests * choices));
        Ok(own.map(|(problem, logits)| Policy::new(problem.clone(), logits.to_vec())).collect())
    }

    /// Draws schedules from the policy. Each instance has a random generator of its own.
    pub fn sample(&self, samples: usize, rngs: &mut [Rng]) -> Result<Vec<u32>> {
        match &self.output {
            Output::Encoded(decoder) => decoder.draw(samples, |instance, _, row| draw(row, &mut rngs[instance])),
            Output::Logits(logits) => {
                let of_policy = |(policy, rng): (&Policy, &mut Rng)| {
                    Sampler::new(&policy.probabilities(), policy.problem().choices()).draw_all(samples, rng)
                };
                Ok(self.policies(logits)?.iter().zip(rngs).flat_map(of_policy).collect())
            }
        }
    }

    /// Each instance's greedy schedule.
    pub fn greedy(&self) -> Result<Vec<u32>> {
        match &self.output {
            Output::Encoded(decoder) => decoder.draw(1, |_, _, row| first_largest(row)),
            Output::Logits(logits) => {
                let values = self.read(Tensor::clone(logits))?;
                Ok(values.chunks(self.batch.shape()[2]).map(|row| first_largest(row) as u32).collect())
            }
        }
    }

    /// The log-probability of each choice of these schedules, and the entropy of the distribution that it came from.
    ///
    /// # Shapes
    /// - outputs: `[instances, samples, requests]`
    pub fn evaluate(&self, schedules: &[u32]) -> Result<[Tensor<3>; 2]> {
        let [instances, requests, _] = self.batch.shape();
        let samples = schedules.len() / (instances * requests);
        let shape = [instances, samples, requests];
        let indices = |shape: [usize; 3]| {
            let choices = schedules.iter().map(|choice| *choice as i32).collect();
            Tensor::<3, Int>::from_data(TensorData::new(choices, shape), &self.batch.device())
        };
        let entropy = |logarithms: Tensor<3>| -(logarithms.clone().exp() * logarithms).sum_dim(2);
        Ok(match &self.output {
            Output::Logits(logits) => {
                let logarithms = log_softmax(Tensor::clone(logits), 2);
                let chosen = logarithms.clone().gather(2, indices(shape).swap_dims(1, 2)).swap_dims(1, 2);
                [chosen, entropy(logarithms).swap_dims(1, 2).expand(shape)]
            }
            Output::Encoded(decoder) => {
                let logarithms = log_softmax(masked(decoder.logits_along(schedules)?, self.batch), 2);
                let chosen = logarithms.clone().gather(2, indices([instances, samples * requests, 1]));
                [chosen.reshape(shape), entropy(logarithms).reshape(shape)]
            }
        })
    }
}

pub(super) fn shaped(logits: Tensor<3>, batch: &Batch) -> Result<Tensor<3>> {
    let (found, wanted) = (logits.dims(), batch.shape());
    if found != wanted {
        return Err(Error::failed(format!("the network's logits have the shape {found:?}; give {wanted:?}")));
    }
    Ok(logits)
}

/// Rules out the forbidden edges. `logits` has a row for each request, once or several times over.
fn masked(logits: Tensor<3>, batch: &Batch) -> Tensor<3> {
    let ([_, rows, choices], requests) = (logits.dims(), batch.shape()[1]);
    let logits = logits.clamp_min(MASKED);
    if batch.problems().iter().all(|problem| !problem.instance().has_times()) {
        return logits;
    }
    let mut offsets = Vec::new();
    for problem in batch.problems() {
        for request in (0..requests).cycle().take(rows) {
            let is_allowed = |choice| problem.instance().allows(request, problem.edge(request, choice));
            offsets.extend((0..choices).map(|choice| if is_allowed(choice) { 0.0 } else { 2.0 * MASKED }));
        }
    }
    let shape = logits.dims();
    logits + batch.tensor(offsets, shape)
}
