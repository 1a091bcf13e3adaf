//! REINFORCE on response time.
//!
//! Several episodes meet the same arrivals. A decision's cost is the discounted sum of the response times from
//! there on, and its baseline is that of the other episodes at the same request (Mao et al., 2019). Most of what
//! makes a stretch slow is the arrivals, and that cancels.

use burn::tensor::Tensor;
use corais_core::{Error, Replay, Result, Rng, Rule, Scenario, Seed};
use corais_model::{Backend, Predictor, StepWeights, first_largest, softmax_rows};

use super::cost::StreamCost;
use crate::config::{Advantage, Train};
use crate::metrics::Measures;

/// What was seen and done in episodes that ran in step: request by request, then episode by episode.
#[derive(Default)]
struct Played {
    features: Vec<f32>,
    probabilities: Vec<f32>,
    choices: Vec<usize>,
    /// Episode by episode.
    responses: Vec<f64>,
}

/// The scenarios have equal numbers of edges and of requests. `choose` gets an episode's index and probabilities.
fn play(
    scenarios: &[&Scenario],
    predictor: &Predictor,
    mut choose: impl FnMut(usize, &[f32]) -> usize,
) -> Result<Played> {
    let edges = scenarios[0].instance.edges().len();
    let mut played = Played::default();
    let mut replays: Vec<Replay> = scenarios.iter().map(|scenario| Replay::new(scenario)).collect();
    for request in 0..scenarios[0].times.len() {
        let start = played.features.len();
        for replay in &replays {
            predictor.dispatch_features(replay.board(), request, &mut played.features)?;
        }
        let mut probabilities = predictor.dispatch_logits(played.features[start..].to_vec(), edges)?;
        softmax_rows(&mut probabilities, edges);
        for (episode, (replay, own)) in replays.iter_mut().zip(probabilities.chunks(edges)).enumerate() {
            played.choices.push(choose(episode, own));
            replay.place(played.choices[played.choices.len() - 1]);
        }
        played.probabilities.extend(probabilities);
    }
    played.responses =
        scenarios.iter().zip(&replays).flat_map(|(scenario, replay)| scenario.responses(&replay.assignment)).collect();
    Ok(played)
}

/// Where episodes are played. Each request needs the choice before it, and a GPU would be waited for every time.
pub(super) fn player(backend: &Backend) -> Backend {
    if Backend::compiles_kernels(backend.name()) { Backend::default() } else { backend.clone() }
}

fn draw(probabilities: &[f32], rng: &mut Rng) -> usize {
    let mut left = rng.unit() as f32;
    probabilities
        .iter()
        .position(|chance| (left -= chance, left < 0.0).1)
        .unwrap_or_else(|| first_largest(probabilities))
}

fn soonest(scenario: &Scenario) -> Vec<f64> {
    let mut rng = Seed::new(0).rng();
    scenario.responses(&scenario.play(|board, request| Rule::Soonest.choose(board, request, &mut rng)))
}

/// The cost's figure under greedy and under sampled decisions, each over that of `soonest`.
pub(super) fn ratios(
    scenario: &Scenario,
    predictor: &Predictor,
    cost: &dyn StreamCost,
    seed: Seed,
) -> Result<[f64; 2]> {
    let mut rng = seed.rng();
    let played = play(
        &[scenario; 2],
        predictor,
        |episode, own| if episode == 0 { first_largest(own) } else { draw(own, &mut rng) },
    )?;
    let (greedy, sampled) = played.responses.split_at(scenario.times.len());
    let rule = soonest(scenario);
    Ok([greedy, sampled].map(|responses| cost.ratio(responses, &rule)))
}

/// Each decision's advantage, episode by episode, from the costs of one world's episodes.
fn advantages(mut costs: Vec<f64>, requests: usize, horizon: f64, scaling: Advantage) -> Vec<f64> {
    let episodes = costs.len() / requests;
    let mean = costs.iter().sum::<f64>() / costs.len() as f64;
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
    let unit = match scaling {
        Advantage::Raw => 1.0,
        Advantage::Relative => mean,
        Advantage::Deviation => {
            (costs.iter().map(|cost| cost * cost).sum::<f64>() / costs.len() as f64).sqrt() + 0.1 * mean
        }
    };
    costs.iter().map(|cost| cost / unit.max(f64::MIN_POSITIVE)).collect()
}

/// What a step's shard needs to know.
pub(super) struct Lesson<'a> {
    pub train: &'a Train,
    pub step: u64,
    pub cost: &'a dyn StreamCost,
    pub horizon: f64,
}

impl Lesson<'_> {
    /// The loss is a mean over all decisions of the batch.
    pub fn gradient(&self, worlds: &[Scenario], weights: &StepWeights, mut rng: Rng) -> Result<(Tensor<1>, Measures)> {
        // Few pairs at a time stay in a CPU's cache, and many keep a GPU busy.
        let pairs_a_pass: usize = if Backend::compiles_kernels(weights.backend().name()) { 1 << 16 } else { 1 << 12 };
        let train = self.train;
        let edges = worlds[0].instance.edges().len();
        let requests = worlds[0].times.len();
        let episodes: Vec<&Scenario> =
            worlds.iter().flat_map(|world| std::iter::repeat_n(world, train.samples)).collect();
        let played = play(&episodes, &weights.predictor(&player(weights.backend()))?, |_, own| draw(own, &mut rng))?;

        let mut advantage = Vec::new();
        let mut measures = Measures::default();
        for (world, responses) in worlds.iter().zip(played.responses.chunks(train.samples * requests)) {
            let horizon =
                self.horizon + world.instance.edges().iter().map(|edge| f64::from(edge.replicas)).sum::<f64>();
            advantage.extend(advantages(self.cost.charges(responses), requests, horizon, train.advantage));
            measures.cost += self.cost.ratio(responses, &soonest(world)) / train.batch_size as f64;
        }

        let share = 1.0 / (train.batch_size * train.samples * requests) as f32;
        let entropy_weight = train.entropy_at(self.step) as f32;
        let mut of_logits = Vec::with_capacity(played.probabilities.len());
        for (decision, (probabilities, choice)) in played.probabilities.chunks(edges).zip(&played.choices).enumerate() {
            let credit = (train.policy_weight
                * advantage[decision % episodes.len() * requests + decision / episodes.len()])
                as f32;
            let surprise = |chance: f32| if chance > 1e-6 { -chance * chance.ln() } else { 0.0 };
            let entropy: f32 = probabilities.iter().map(|chance| surprise(*chance)).sum();
            measures.entropy += f64::from(share * entropy);
            of_logits.extend(probabilities.iter().enumerate().map(|(edge, chance)| {
                let of_entropy = if entropy_weight > 0.0 { surprise(*chance) - chance * entropy } else { 0.0 };
                // Chances too small to matter would bring slow subnormal numbers into the products.
                let of_policy = f32::from(edge == *choice) - if *chance > 1e-9 { *chance } else { 0.0 };
                share * (credit * of_policy - entropy_weight * of_entropy * f32::from(*chance > 1e-6))
            }));
        }

        let pairs = pairs_a_pass.next_multiple_of(edges);
        let inputs = played.features.len() / of_logits.len();
        let mut total = None;
        for (features, of_logits) in played.features.chunks(pairs * inputs).zip(of_logits.chunks(pairs)) {
            let part = weights.dispatch_gradient(features.to_vec(), edges, of_logits.to_vec())?;
            total = Some(total.map_or(part.clone(), |total| total + part));
        }
        Ok((total.ok_or_else(|| Error::failed("the batch is empty"))?, measures))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_advantage_is_the_discounted_cost_less_that_of_the_other_episodes() {
        // With a horizon of 2 the sums from each request on are [2, 2] and [5, 4].
        assert_eq!(advantages(vec![1.0, 2.0, 3.0, 4.0], 2, 2.0, Advantage::Raw), [-3.0, -2.0, 3.0, 2.0]);
        assert_eq!(advantages(vec![1.0, 2.0, 3.0, 4.0], 2, 2.0, Advantage::Relative), [-1.2, -0.8, 1.2, 0.8]);
    }
}
