//! A learned value of the queues, and the generalised advantage estimate that it gives (Schulman et al., 2016).
//!
//! Only differences between a world's episodes matter, so that is all that it learns. An episode's value is linear
//! in how its queues differ from the mean, and a perceptron gives the slopes from what the episodes share.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use burn::optim::{AdamConfig, AdamState, AdaptiveMomentumState, Optimizer};
use burn::tensor::Tensor;
use burn::tensor::activation::relu;
use corais_core::{Error, Result, Seed};
use corais_model::{Backend, TensorFile};

use super::horizon::Horizon;
use super::queue_summary::{CIRCUMSTANCES, CIRCUMSTANCES_OF_OBJECTIVE, Moment, SUMS, Trail, WORK, mean};

const HIDDEN: usize = 24;
/// The perceptron is asked once for so many requests, since its inputs change slowly.
const STRETCH: usize = 4;
/// Its learning rate over the network's.
const PACE: f64 = 3.0;
const NAMES: [&str; 3] = ["critic.weights", "critic.adam.first", "critic.adam.second"];

pub(super) struct Critic {
    backend: Backend,
    /// How many circumstances it reads. It has one more input, which is always 1, in place of a bias.
    circumstances: usize,
    /// The weights, and Adam's two moments.
    state: [Tensor<1>; 3],
    /// Those of the step under way, by their worlds' places, so that they are summed in one order.
    gradients: Mutex<BTreeMap<usize, Tensor<1>>>,
}

impl Critic {
    pub fn new(seed: Seed, has_objective: bool) -> Self {
        let circumstances = CIRCUMSTANCES - if has_objective { 0 } else { CIRCUMSTANCES_OF_OBJECTIVE };
        let length = (circumstances + 1 + SUMS) * HIDDEN;
        let backend = Backend::default();
        let mut rng = seed.split("critic").rng();
        let mut weights: Vec<f32> =
            (0..(circumstances + 1) * HIDDEN).map(|_| rng.between([-0.3, 0.3]) as f32).collect();
        // With an output of 0 it starts at the price of work alone.
        weights.resize(length, 0.0);
        let state = [weights, vec![0.0; length], vec![0.0; length]].map(|values| backend.upload(values, [length]));
        Self { backend, circumstances, state, gradients: Mutex::default() }
    }

    /// The advantage of each decision in the world at this place of the batch. Like the charges and the response
    /// times, they go episode by episode. It also keeps what the world has to teach, for [`Critic::learn`].
    pub fn judge(
        &self,
        place: usize,
        trail: &Trail,
        charges: &[f64],
        responses: &[f64],
        Horizon { charged: horizon, valued }: Horizon,
    ) -> Result<Vec<f64>> {
        let responses = &with_mean_for_missing(responses);
        let episodes = trail.episodes;
        let requests = charges.len() / episodes;
        let discount = 1.0 - valued.recip();
        let at = |values: &[f64], request: usize| mean(values[request..].iter().step_by(requests).copied());
        let charge_a_second = charges.iter().sum::<f64>() / responses.iter().sum::<f64>();
        let unit = trail.typical * charge_a_second;
        if !unit.is_normal() {
            return Ok(vec![0.0; charges.len()]);
        }
        let mean_response = mean(responses.iter().copied());
        let pressure = |request| {
            (at(charges, request).max(0.0) / charge_a_second + mean_response) / (at(responses, request) + mean_response)
        };
        let moments =
            trail.moments(&(0..requests).map(pressure).collect::<Vec<_>>(), discount, mean(charges.iter().copied()));

        let weights = self.state[0].clone().autodiff().require_grad();
        let output = self.slopes(&weights, &moments);
        let slopes = self.backend.read(output.clone().without_autodiff())?;
        let gain = |request: usize| 0.2 * (0.5 + moments[request].price);
        let differences = centred(trail);
        let value = |episode: usize, request: usize| {
            let own = &differences[request * episodes + episode];
            let learned: f32 = own.iter().zip(&slopes[request / STRETCH * SUMS..]).map(|(a, b)| a * b).sum();
            moments[request].price * f64::from(own[WORK]) + gain(request) * f64::from(learned)
        };

        let mean_charges: Vec<f64> = (0..requests).map(|request| at(charges, request)).collect();
        let mut advantages = vec![0.0; charges.len()];
        let mut errors = vec![0.0; charges.len()];
        for episode in 0..episodes {
            let mut later_value = value(episode, requests - 1);
            for request in (0..requests - 1).rev() {
                let index = episode * requests + request;
                let own_value = value(episode, request);
                let surprise = (charges[index] - mean_charges[request]) / unit + discount * later_value - own_value;
                advantages[index] = surprise + discount * (1.0 - horizon.recip()) * advantages[index + 1];
                // The critic's own target reaches further, so that it leans less on itself.
                errors[index] = surprise + discount * (1.0 - (2.0 * horizon).recip()) * errors[index + 1];
                later_value = own_value;
            }
        }

        // Each world's squared errors count relative to their own size.
        let total = errors.iter().map(|error| error * error).sum::<f64>() + 1e-3 * errors.len() as f64;
        let mut of_slopes = vec![0.0; slopes.len()];
        for (index, own) in differences.iter().enumerate() {
            let request = index / episodes;
            let pull = (gain(request) * errors[index % episodes * requests + request] / total) as f32;
            of_slopes[request / STRETCH * SUMS..].iter_mut().zip(own).for_each(|(part, own)| *part -= pull * own);
        }
        let factors = self.backend.upload(of_slopes, output.dims()).autodiff();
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
    /// - output: `[stretches of requests, SUMS]`
    fn slopes(&self, weights: &Tensor<1>, moments: &[Moment]) -> Tensor<2> {
        let rows = moments
            .iter()
            .step_by(STRETCH)
            .flat_map(|moment| moment.circumstances.into_iter().take(self.circumstances).chain([1.0]));
        let width = self.circumstances + 1;
        let inputs = self.backend.upload(rows.collect(), [moments.len().div_ceil(STRETCH), width]).autodiff();
        let first = weights.clone().narrow(0, 0, width * HIDDEN).reshape([width, HIDDEN]);
        let second = weights.clone().narrow(0, width * HIDDEN, HIDDEN * SUMS).reshape([HIDDEN, SUMS]);
        relu(inputs.matmul(first)).matmul(second)
    }

    /// One step of Adam on what it has judged, after `taken` earlier steps.
    pub fn learn(&mut self, rate: f64, taken: u64) {
        let gradients = std::mem::take(self.gradients.get_mut().unwrap_or_else(PoisonError::into_inner));
        let Some(gradient) = gradients.into_values().reduce(|total, part| total + part) else { return };
        let [weights, first, second] = self.state.clone();
        let moments = AdamState::new(AdaptiveMomentumState::new(taken as usize, first, second));
        let adam = AdamConfig::new().with_epsilon(1e-8).build();
        if let (weights, Some(AdamState { momentum })) = adam.step(rate * PACE, weights, gradient, Some(moments)) {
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
fn centred(trail: &Trail) -> Vec<[f32; SUMS]> {
    let mut differences = trail.sums.clone();
    for episodes in differences.chunks_mut(trail.episodes) {
        let means: [f32; SUMS] =
            std::array::from_fn(|place| episodes.iter().map(|sums| sums[place]).sum::<f32>() / episodes.len() as f32);
        for sums in episodes {
            sums.iter_mut().zip(means).for_each(|(sum, mean)| *sum -= mean);
        }
    }
    differences
}
