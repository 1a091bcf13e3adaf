//! A learned value of the queues, and the generalised advantage estimate that it gives (Schulman et al., 2016).
//!
//! Only differences between a world's episodes matter, so that is all that it learns. An episode's value is linear
//! in how its queues differ from the mean, and a perceptron gives the coefficients from what the episodes share.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use burn::optim::{AdamConfig, AdamState, AdaptiveMomentumState, Optimizer};
use burn::tensor::Tensor;
use burn::tensor::activation::relu;
use corais_core::{Error, Result, Seed};
use corais_model::{Backend, TensorFile};

use super::horizon::Horizon;
use super::queue_history::{CONTEXT_INPUTS, CONTEXT_INPUTS_OF_OBJECTIVE, Moment, QueueHistory, SUMS, WORK, mean};

const HIDDEN: usize = 24;
/// The perceptron is asked once for so many requests, since its inputs change slowly.
const REQUESTS_PER_PASS: usize = 4;
/// The critic's learning rate is this many times the network's.
const RATE_FACTOR: f64 = 3.0;
const NAMES: [&str; 3] = ["critic.weights", "critic.adam.first", "critic.adam.second"];

pub(super) struct Critic {
    backend: Backend,
    /// How many inputs it reads. It has one more input, which is always 1, in place of a bias.
    context_inputs: usize,
    /// The weights, and Adam's two moments.
    state: [Tensor<1>; 3],
    /// The gradients of the current step, by their worlds' places in the batch, so that they are summed in one order.
    gradients: Mutex<BTreeMap<usize, Tensor<1>>>,
}

impl Critic {
    pub fn new(seed: Seed, has_objective: bool) -> Self {
        let context_inputs = CONTEXT_INPUTS - if has_objective { 0 } else { CONTEXT_INPUTS_OF_OBJECTIVE };
        let length = (context_inputs + 1 + SUMS) * HIDDEN;
        let backend = Backend::default();
        let mut rng = seed.split("critic").rng();
        let mut weights: Vec<f32> =
            (0..(context_inputs + 1) * HIDDEN).map(|_| rng.between([-0.3, 0.3]) as f32).collect();
        // With an output of 0 it starts at the price of work alone.
        weights.resize(length, 0.0);
        let state = [weights, vec![0.0; length], vec![0.0; length]].map(|values| backend.upload(values, [length]));
        Self { backend, context_inputs, state, gradients: Mutex::default() }
    }

    /// The advantage of each decision in the world at this place of the batch. Like the costs and the response
    /// times, they go episode by episode. It also keeps the gradient of its own loss on this world, for [`Critic::learn`].
    pub fn advantages(
        &self,
        place: usize,
        history: &QueueHistory,
        costs: &[f64],
        responses: &[f64],
        Horizon { of_costs: horizon, of_critic }: Horizon,
    ) -> Result<Vec<f64>> {
        let responses = &with_mean_for_missing(responses);
        let episodes = history.episodes;
        let requests = costs.len() / episodes;
        let discount = 1.0 - of_critic.recip();
        let at = |values: &[f64], request: usize| mean(values[request..].iter().step_by(requests).copied());
        let cost_per_second = costs.iter().sum::<f64>() / responses.iter().sum::<f64>();
        let unit = history.typical * cost_per_second;
        if !unit.is_normal() {
            return Ok(vec![0.0; costs.len()]);
        }
        let mean_response = mean(responses.iter().copied());
        let pressure = |request| {
            (at(costs, request).max(0.0) / cost_per_second + mean_response) / (at(responses, request) + mean_response)
        };
        let moments =
            history.moments(&(0..requests).map(pressure).collect::<Vec<_>>(), discount, mean(costs.iter().copied()));

        let weights = self.state[0].clone().autodiff().require_grad();
        let output = self.coefficients(&weights, &moments);
        let coefficients = self.backend.read(output.clone().without_autodiff())?;
        let gain = |request: usize| 0.2 * (0.5 + moments[request].price);
        let differences = centred(history);
        let value = |episode: usize, request: usize| {
            let own = &differences[request * episodes + episode];
            let learned: f32 =
                own.iter().zip(&coefficients[request / REQUESTS_PER_PASS * SUMS..]).map(|(a, b)| a * b).sum();
            moments[request].price * f64::from(own[WORK]) + gain(request) * f64::from(learned)
        };

        let mean_costs: Vec<f64> = (0..requests).map(|request| at(costs, request)).collect();
        let mut advantages = vec![0.0; costs.len()];
        let mut errors = vec![0.0; costs.len()];
        for episode in 0..episodes {
            let mut later_value = value(episode, requests - 1);
            for request in (0..requests - 1).rev() {
                let index = episode * requests + request;
                let own_value = value(episode, request);
                let td_error = (costs[index] - mean_costs[request]) / unit + discount * later_value - own_value;
                advantages[index] = td_error + discount * (1.0 - horizon.recip()) * advantages[index + 1];
                // The critic's own target reaches further, so that it leans less on itself.
                errors[index] = td_error + discount * (1.0 - (2.0 * horizon).recip()) * errors[index + 1];
                later_value = own_value;
            }
        }

        // Each world's squared errors count relative to their own size.
        let total = errors.iter().map(|error| error * error).sum::<f64>() + 1e-3 * errors.len() as f64;
        let mut gradient_of_coefficients = vec![0.0; coefficients.len()];
        for (index, own) in differences.iter().enumerate() {
            let request = index / episodes;
            let weighted_error = (gain(request) * errors[index % episodes * requests + request] / total) as f32;
            gradient_of_coefficients[request / REQUESTS_PER_PASS * SUMS..]
                .iter_mut()
                .zip(own)
                .for_each(|(part, own)| *part -= weighted_error * own);
        }
        let factors = self.backend.upload(gradient_of_coefficients, output.dims()).autodiff();
        let gradient = weights.grad(&(output * factors).sum().backward());
        let gradient = gradient.ok_or_else(|| Error::failed("the critic has no gradient"))?;
        let length = self.backend.read(gradient.clone().square().sum())?[0].sqrt();
        // A world with a very long queue must not drown the others.
        let gradient = gradient / length.max(1.0);
        self.gradients.lock().unwrap_or_else(PoisonError::into_inner).insert(place, gradient);

        // An episode is part of the mean that it is compared with.
        let stretch = unit * episodes as f64 / (episodes - 1) as f64;
        Ok(advantages.into_iter().map(|advantage| advantage * stretch).collect())
    }

    /// # Shapes
    /// - output: `[requests / REQUESTS_PER_PASS, SUMS]`
    fn coefficients(&self, weights: &Tensor<1>, moments: &[Moment]) -> Tensor<2> {
        let rows = moments
            .iter()
            .step_by(REQUESTS_PER_PASS)
            .flat_map(|moment| moment.context_inputs.into_iter().take(self.context_inputs).chain([1.0]));
        let width = self.context_inputs + 1;
        let inputs = self.backend.upload(rows.collect(), [moments.len().div_ceil(REQUESTS_PER_PASS), width]).autodiff();
        let first = weights.clone().narrow(0, 0, width * HIDDEN).reshape([width, HIDDEN]);
        let second = weights.clone().narrow(0, width * HIDDEN, HIDDEN * SUMS).reshape([HIDDEN, SUMS]);
        relu(inputs.matmul(first)).matmul(second)
    }

    /// One step of Adam on the gradients that it has kept, after `taken` earlier steps.
    pub fn learn(&mut self, rate: f64, taken: u64) {
        let gradients = std::mem::take(self.gradients.get_mut().unwrap_or_else(PoisonError::into_inner));
        let Some(gradient) = gradients.into_values().reduce(|total, part| total + part) else { return };
        let [weights, first, second] = self.state.clone();
        let moments = AdamState::new(AdaptiveMomentumState::new(taken as usize, first, second));
        let adam = AdamConfig::new().with_epsilon(1e-8).build();
        if let (weights, Some(AdamState { momentum })) = adam.step(rate * RATE_FACTOR, weights, gradient, Some(moments))
        {
            self.state = [weights, momentum.moment_1, momentum.moment_2];
        }
    }

    pub fn store(&self, file: &mut TensorFile) -> Result<()> {
        for (name, tensor) in NAMES.into_iter().zip(&self.state) {
            file.tensors.insert(name.into(), (tensor.dims().to_vec(), self.backend.read(tensor.clone())?));
        }
        Ok(())
    }

    pub fn restore(&mut self, file: &mut TensorFile) -> Result<()> {
        for (name, tensor) in NAMES.into_iter().zip(&mut self.state) {
            *tensor = self.backend.upload(file.take(name, &tensor.dims())?, tensor.dims());
        }
        Ok(())
    }
}

/// The response times, with the mean of the others for each request that got no result.
fn with_mean_for_missing(responses: &[f64]) -> Vec<f64> {
    let finite: Vec<f64> = responses.iter().copied().filter(|response| response.is_finite()).collect();
    let usual = mean(finite.into_iter());
    responses.iter().map(|response| if response.is_finite() { *response } else { usual }).collect()
}

/// Each episode's sums, less their mean over the episodes at the same request.
fn centred(history: &QueueHistory) -> Vec<[f32; SUMS]> {
    let mut differences = history.sums.clone();
    for episodes in differences.chunks_mut(history.episodes) {
        let means: [f32; SUMS] =
            std::array::from_fn(|place| episodes.iter().map(|sums| sums[place]).sum::<f32>() / episodes.len() as f32);
        for sums in episodes {
            sums.iter_mut().zip(means).for_each(|(sum, mean)| *sum -= mean);
        }
    }
    differences
}
