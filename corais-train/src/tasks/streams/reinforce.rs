//! REINFORCE on streams.
//!
//! Several episodes meet the same arrivals. A decision's return is the discounted sum of the costs from there on,
//! and its baseline is the return of the other episodes at the same request (Mao et al., 2019). Most of what makes a
//! part of a stream slow is its arrivals, and the baseline cancels that.

use corais_core::{Error, Result, Scenario, Seed};
use corais_model::{Backend, ShardGradient, StepWeights, draw};

use super::cost::{Cost, CostFunction};
use super::critic::Critic;
use super::episodes::{Episodes, Turn, play, playing_backend};
use super::horizon::Horizon;
use super::queue_history::QueueHistory;
use crate::config::{Advantage, Streams};
use crate::metrics::Measures;
use crate::settings::{LossWeights, RunSettings};

/// The decisions that the gradient is taken over.
#[derive(Default)]
struct Decisions {
    inputs: Vec<f32>,
    probabilities: Vec<f32>,
    choices: Vec<Choice>,
}

struct Choice {
    /// Among all decisions, episode by episode.
    place: usize,
    edge: usize,
    /// The probability that it had of being kept.
    keep_probability: f32,
}

/// Each decision's discounted cost less that of the other episodes, from the costs of one world's episodes.
fn against_others(mut costs: Vec<f64>, requests: usize, horizon: f64) -> Vec<f64> {
    let episodes = costs.len() / requests;
    for episode in costs.chunks_mut(requests) {
        (1..requests).rev().for_each(|request| episode[request - 1] += (1.0 - horizon.recip()) * episode[request]);
    }
    for request in 0..requests {
        let baseline = costs[request..].iter().step_by(requests).sum::<f64>() / episodes as f64;
        costs[request..]
            .iter_mut()
            .step_by(requests)
            .for_each(|cost| *cost = (*cost - baseline) * episodes as f64 / (episodes - 1) as f64);
    }
    costs
}

fn scaled(advantages: &[f64], mean_cost: f64, scaling: Advantage) -> impl Iterator<Item = f64> {
    let square = advantages.iter().map(|advantage| advantage * advantage).sum::<f64>() / advantages.len() as f64;
    let unit = match scaling {
        Advantage::Raw => 1.0,
        Advantage::Relative => mean_cost,
        Advantage::Deviation => square.sqrt() + 0.1 * mean_cost,
    };
    advantages.iter().map(move |advantage| advantage / unit.max(f64::MIN_POSITIVE))
}

/// What a step's shard needs to know.
pub(super) struct ShardContext<'a> {
    pub run: &'a RunSettings,
    pub loss: LossWeights,
    pub settings: &'a Streams,
    /// From 0 at the first step to 1 at the last.
    pub progress: f64,
    pub cost: &'a Cost,
    pub critic: Option<&'a Critic>,
    /// Whether the network draws from Burn's random generator, as dropout does.
    pub is_random: bool,
}

impl ShardContext<'_> {
    /// The loss is a mean over all decisions of the batch. `first` is the place of the first world in that batch.
    pub fn gradient(
        &self,
        worlds: &[Scenario],
        first: usize,
        weights: &StepWeights,
        seed: Seed,
    ) -> Result<(ShardGradient, Measures)> {
        let Self { run, loss, .. } = *self;
        let requests = worlds[0].times.len();
        let mut rng = seed.rng();
        let mut kept = Decisions::default();
        let mut histories: Vec<QueueHistory> = worlds
            .iter()
            .filter(|_| self.critic.is_some())
            .map(|world| QueueHistory::new(world, run.samples))
            .collect();
        let choose = |Turn { episode, request, board, inputs, probabilities }: Turn| {
            let edge = draw(probabilities, &mut rng);
            let mut keep_probability = 1.0;
            if let Some(history) = histories.get_mut(episode / run.samples) {
                history.record(&board.situation(request));
            }
            // A choice that was all but certain has next to no gradient, so a sample of those will do.
            if self.critic.is_some() && !kept.choices.is_empty() {
                keep_probability = (3.0 * (1.0 - probabilities[edge])).clamp(0.02, 1.0);
            }
            if keep_probability == 1.0 || (rng.unit() as f32) < keep_probability {
                kept.inputs.extend_from_slice(inputs);
                kept.probabilities.extend_from_slice(probabilities);
                kept.choices.push(Choice { place: episode * requests + request, edge, keep_probability });
            }
            edge
        };
        let played = play(worlds, run.samples, &weights.predictor(&playing_backend(weights.backend()))?, choose)?;

        let mut advantages = Vec::new();
        let mut measures = Measures::default();
        for (index, (world, episodes)) in worlds.iter().zip(&played).enumerate() {
            let rule = Episodes::of_rule(world);
            let cost = self.cost.in_world(world, episodes, &rule);
            measures.cost += episodes.ratio(&rule, &cost)? / run.batch_size as f64;
            let costs = self.decision_costs(world, episodes, &cost);
            let mean_cost = costs.iter().sum::<f64>() / costs.len() as f64;
            let horizon = Horizon::new(self.settings, world);
            let unscaled = match self.critic {
                Some(critic) => {
                    critic.advantages(first + index, &histories[index], &costs, &episodes.responses, horizon)?
                }
                None => against_others(costs, requests, horizon.of_costs),
            };
            advantages.extend(scaled(&unscaled, mean_cost, loss.advantage));
        }
        let of_logits = self.of_logits(&kept, &advantages, requests, &mut measures);
        Ok((self.backward(&kept, &of_logits, weights, seed.split("dropout"))?, measures))
    }

    /// What each decision pays, episode by episode.
    fn decision_costs(&self, world: &Scenario, episodes: &Episodes, cost: &CostFunction) -> Vec<f64> {
        if !self.settings.marginal {
            return cost.of_requests(episodes);
        }
        let marginal = |assignment: &[usize]| {
            world
                .marginal_costs(assignment, |request, response| cost.of_request(request, assignment[request], response))
        };
        episodes.assignment.chunks(world.times.len()).flat_map(marginal).collect()
    }

    /// The loss's derivative by each logit. It also measures the entropy.
    fn of_logits(&self, kept: &Decisions, advantages: &[f64], requests: usize, measures: &mut Measures) -> Vec<f32> {
        let Self { run, loss, .. } = *self;
        let edges = kept.probabilities.len() / kept.choices.len();
        let entropy_weight = loss.entropy_at(self.progress) as f32;
        let entropy_term = |probability: f32| if probability > 1e-6 { -probability * probability.ln() } else { 0.0 };
        let mut of_logits = Vec::with_capacity(kept.probabilities.len());
        for (probabilities, choice) in kept.probabilities.chunks(edges).zip(&kept.choices) {
            let share = 1.0 / (run.batch_size * run.samples * requests) as f32 / choice.keep_probability;
            let credit = (loss.policy_weight * advantages[choice.place]) as f32;
            let entropy: f32 = probabilities.iter().map(|probability| entropy_term(*probability)).sum();
            measures.entropy += f64::from(share * entropy);
            of_logits.extend(probabilities.iter().enumerate().map(|(edge, probability)| {
                let of_entropy =
                    if entropy_weight > 0.0 { entropy_term(*probability) - probability * entropy } else { 0.0 };
                // Probabilities too small to matter would bring slow subnormal numbers into the products.
                let of_policy = f32::from(edge == choice.edge) - if *probability > 1e-9 { *probability } else { 0.0 };
                share * (credit * of_policy - entropy_weight * of_entropy * f32::from(*probability > 1e-6))
            }));
        }
        of_logits
    }

    fn backward(
        &self,
        kept: &Decisions,
        of_logits: &[f32],
        weights: &StepWeights,
        seed: Seed,
    ) -> Result<ShardGradient> {
        // Few pairs at a time stay in a CPU's cache, and many keep a GPU busy.
        let pairs_a_pass: usize = if Backend::compiles_kernels(weights.backend().name()) { 1 << 16 } else { 1 << 12 };
        let edges = of_logits.len() / kept.choices.len();
        let pairs = pairs_a_pass.next_multiple_of(edges);
        let row_length = kept.inputs.len() / of_logits.len();
        let mut total: Option<ShardGradient> = None;
        for (pass, (inputs, own)) in kept.inputs.chunks(pairs * row_length).zip(of_logits.chunks(pairs)).enumerate() {
            let seed = self.is_random.then(|| seed.index(pass as u64));
            let mut part = weights.dispatch_gradient(inputs.to_vec(), edges, own.to_vec(), seed)?;
            part.statistics_change.iter_mut().for_each(|change| *change *= own.len() as f32 / of_logits.len() as f32);
            total = Some(total.into_iter().fold(part, |part, total| total.plus(part)));
        }
        total.ok_or_else(|| Error::failed("the batch is empty"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_advantage_is_the_discounted_cost_less_that_of_the_other_episodes() {
        // With a horizon of 2 the sums from each request on are [2, 2] and [5, 4].
        let advantages = against_others(vec![1.0, 2.0, 3.0, 4.0], 2, 2.0);
        assert_eq!(advantages, [-3.0, -2.0, 3.0, 2.0]);
        assert_eq!(scaled(&advantages, 2.5, Advantage::Relative).collect::<Vec<_>>(), [-1.2, -0.8, 1.2, 0.8]);
    }
}
