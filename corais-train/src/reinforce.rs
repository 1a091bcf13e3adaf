//! S-sample REINFORCE with an entropy term, as a derivative by the logits.
//!
//! The loss for one instance is C₁ Σₛ log p(πₛ) · A(πₛ) − C₂ H. Since a schedule's log-probability is
//! a sum over requests, the advantages can be summed for each (request, choice) first.

use corais_core::{CostTable, Load, Rng};
use corais_model::{Policy, Sampler};

use crate::config::{Advantage, Baseline, Train};
use crate::counterfactual::add_redraw_costs;
use crate::reward::Objective;

/// What one instance gives.
pub(crate) struct Estimate {
    /// The loss's derivative by each logit.
    pub gradient: Vec<f32>,
    /// The mean cost of the samples.
    pub cost: f64,
    /// The mean entropy of one request's choice.
    pub entropy: f64,
}

/// `reference` is the value of a baseline that does not come from the samples themselves.
pub(crate) fn estimate(
    policy: &Policy,
    train: &Train,
    step: u64,
    objective: &Objective,
    reference: Option<f64>,
    rng: &mut Rng,
) -> Estimate {
    let (problem, samples) = (policy.problem(), train.samples);
    let (instance, choices) = (problem.instance(), problem.choices());
    let requests = instance.requests().len();
    let probabilities = policy.probabilities();

    // Sample and score.
    let sampler = Sampler::new(&probabilities, choices);
    let table = CostTable::new(instance, usize::MAX);
    let mut drawn: Vec<u32> = Vec::with_capacity(samples * requests);
    let mut credit = vec![0.0; probabilities.len()];
    let (mut assignment, backlogs) = (vec![0; requests], instance.backlogs());
    let mut loads = backlogs.clone();
    let mut costs: Vec<f64> = Vec::with_capacity(samples);
    let is_counterfactual = train.baseline == Baseline::Counterfactual;
    let temperature = train.temperature.filter(|_| is_counterfactual).map(|share| share * problem.time_unit());
    for _ in 0..samples {
        loads.copy_from_slice(&backlogs);
        for (request, edge) in assignment.iter_mut().enumerate() {
            let choice = sampler.draw(request, rng);
            drawn.push(choice as u32);
            *edge = problem.edge(request, choice);
            loads[*edge] = loads[*edge].with(&table.get(request, *edge));
        }
        costs.push(match objective {
            Objective::Makespan => loads.iter().map(Load::finish).fold(0.0, f64::max),
            Objective::Custom(reward) => reward.cost(instance, &assignment),
        });
        match temperature {
            Some(temperature) => {
                let mut changes = vec![costs[costs.len() - 1] - costs[0]; credit.len()];
                add_redraw_costs(&mut changes, problem, &table, objective, &assignment);
                let weight = |change: f64| (-change / temperature).clamp(-600.0, 600.0).exp();
                credit.iter_mut().zip(changes).for_each(|(credit, change)| *credit += weight(change));
            }
            None if is_counterfactual => add_redraw_costs(&mut credit, problem, &table, objective, &assignment),
            None => {}
        }
    }
    let mean = costs.iter().sum::<f64>() / samples as f64;

    // Credit each choice with its advantage.
    if is_counterfactual {
        credit.iter_mut().zip(&probabilities).for_each(|(credit, chance)| *credit *= f64::from(*chance));
        // The derivative of −T log E[exp(−cost / T)] is T times the policy less its reweighted self.
        for (row, temperature) in credit.chunks_exact_mut(choices).filter_map(|row| Some((row, temperature?))) {
            let scale = -temperature * samples as f64 / row.iter().sum::<f64>();
            row.iter_mut().for_each(|credit| *credit *= scale);
        }
    } else {
        let stretch = if train.baseline == Baseline::LeaveOneOut { samples as f64 / (samples - 1) as f64 } else { 1.0 };
        for (cost, drawn) in costs.iter().zip(drawn.chunks(requests)) {
            let advantage = (cost - reference.unwrap_or(mean)) * stretch;
            for (credit, choice) in credit.chunks_exact_mut(choices).zip(drawn) {
                credit[*choice as usize] += advantage;
            }
        }
    }
    let policy_weight = train.policy_weight
        / match train.advantage {
            Advantage::Raw => 1.0,
            Advantage::Relative => problem.time_unit(),
            Advantage::Deviation => {
                (costs.iter().map(|cost| (cost - mean).powi(2)).sum::<f64>() / samples as f64).sqrt()
                    + 0.0025 * problem.time_unit()
            }
        };

    // Differentiate both terms through the softmax.
    let entropy_weight = train.entropy_at(step) / if train.entropy_per_request { requests as f64 } else { 1.0 };
    let (mut gradient, mut total_entropy) = (Vec::with_capacity(credit.len()), 0.0);
    for ((credit, chances), logits) in
        credit.chunks(choices).zip(probabilities.chunks(choices)).zip(policy.logits().chunks(choices))
    {
        let total: f64 = credit.iter().sum();
        let weighted = |choice: usize| {
            if chances[choice] > 0.0 { f64::from(chances[choice]) * f64::from(logits[choice]) } else { 0.0 }
        };
        let mean_logit: f64 = (0..choices).map(weighted).sum();
        let likeliest =
            (0..choices).fold(0, |best, choice| if chances[choice] > chances[best] { choice } else { best });
        total_entropy += f64::from(logits[likeliest]) - f64::from(chances[likeliest].ln()) - mean_logit;
        gradient.extend((0..choices).map(|choice| {
            let chance = f64::from(chances[choice]);
            (policy_weight * (credit[choice] - chance * total)
                + entropy_weight * (weighted(choice) - chance * mean_logit)) as f32
        }));
    }
    Estimate { gradient, cost: mean, entropy: total_entropy / requests as f64 }
}

#[cfg(test)]
mod tests {
    use corais_core::{GeneratorConfig, Instance, Preset, Scale, Seed, makespan};
    use corais_model::Networks;

    use super::*;

    /// Expected makespan minus half the entropy, by enumerating all 81 schedules.
    fn exact_loss(instance: &Instance, logits: &[f64]) -> f64 {
        let probability = |request: usize, edge: usize| {
            logits[3 * request + edge].exp() / logits[3 * request..][..3].iter().map(|logit| logit.exp()).sum::<f64>()
        };
        let term = |code: usize| {
            let assignment: Vec<usize> = (0..4).map(|request| code / 3usize.pow(request) % 3).collect();
            let chance: f64 =
                assignment.iter().enumerate().map(|(request, edge)| probability(request, *edge)).product();
            chance * (makespan(instance, &assignment).unwrap() + 0.5 * chance.ln())
        };
        (0..81).map(term).sum()
    }

    #[test]
    fn every_estimators_mean_is_the_exact_gradient() {
        let mut config = GeneratorConfig::new(Preset::Busy, Scale::new(4, 3, 4).unwrap());
        config.backlog = Some([0, 0]);
        let instance = config.build().unwrap().instance(Seed::new(2), 0);
        let mut rng = Seed::new(3).rng();
        let logits: Vec<f64> = (0..12).map(|_| rng.between([-1.0, 1.0])).collect();
        let nudged = |index: usize, by: f64| {
            (0..12).map(|at| logits[at] + if at == index { by } else { 0.0 }).collect::<Vec<_>>()
        };
        let exact = (0..12).map(|index| {
            (exact_loss(&instance, &nudged(index, 1e-5)) - exact_loss(&instance, &nudged(index, -1e-5))) / 2e-5
        });
        let exact: Vec<f64> = exact.collect();
        assert!(exact.iter().any(|part| part.abs() > 0.1));

        let architecture = Networks::default().architecture(&serde_json::json!({})).unwrap();
        let policy = Policy::new(architecture.prepare(&instance), logits.iter().map(|logit| *logit as f32).collect());
        let by_hand = Objective::Custom(std::sync::Arc::new(|instance: &Instance, assignment: &[usize]| {
            makespan(instance, assignment).unwrap()
        }));
        let cases = [
            (Baseline::SampleMean, 1.0 / 3.0, None, Objective::Makespan),
            (Baseline::LeaveOneOut, 0.25, None, Objective::Makespan),
            (Baseline::Exponential, 0.25, Some(3.0), Objective::Makespan),
            (Baseline::Counterfactual, 0.25, None, Objective::Makespan),
            (Baseline::Counterfactual, 0.25, None, by_hand),
        ];
        for (baseline, policy_weight, reference, objective) in cases {
            let train = Train { samples: 4, baseline, policy_weight, ..Train::default() };
            let mut mean = [0.0; 12];
            for _ in 0..40_000 {
                let gradient = estimate(&policy, &train, 0, &objective, reference, &mut rng).gradient;
                mean.iter_mut().zip(gradient).for_each(|(mean, part)| *mean += f64::from(part) / 40_000.0);
            }
            assert!(
                mean.iter().zip(&exact).all(|(mean, exact)| (mean - exact).abs() < 0.006),
                "{baseline:?}: {mean:?} against {exact:?}"
            );
        }
    }

    #[test]
    fn with_a_temperature_many_samples_give_the_gradient_of_the_soft_minimum() {
        let mut config = GeneratorConfig::new(Preset::Busy, Scale::new(4, 3, 4).unwrap());
        config.backlog = Some([0, 0]);
        let (instance, mut rng) = (config.build().unwrap().instance(Seed::new(2), 0), Seed::new(3).rng());
        let architecture = Networks::default().architecture(&serde_json::json!({})).unwrap();
        let policy =
            Policy::new(architecture.prepare(&instance), (0..12).map(|_| rng.between([-1.0, 1.0]) as f32).collect());
        let temperature = 0.3 * policy.problem().time_unit();
        let soft_minimum = |index: usize, by: f64| {
            let odds = |at: usize| (f64::from(policy.logits()[at]) + if at == index { by } else { 0.0 }).exp();
            let term = |code: usize| {
                let assignment: Vec<usize> = (0..4).map(|request| code / 3usize.pow(request) % 3).collect();
                let chance = |(request, edge): (usize, &usize)| {
                    odds(3 * request + edge) / (0..3).map(|other| odds(3 * request + other)).sum::<f64>()
                };
                assignment.iter().enumerate().map(chance).product::<f64>()
                    * (-makespan(&instance, &assignment).unwrap() / temperature).exp()
            };
            -temperature * (0..81).map(term).sum::<f64>().ln()
        };
        let (samples, baseline, temperature) = (50_000, Baseline::Counterfactual, Some(0.3));
        let train =
            Train { samples, baseline, temperature, policy_weight: 1.0 / 5e4, entropy_weight: 0.0, ..Train::default() };
        let found = estimate(&policy, &train, 0, &Objective::Makespan, None, &mut rng).gradient;
        let exact: Vec<f64> =
            (0..12).map(|index| (soft_minimum(index, 1e-5) - soft_minimum(index, -1e-5)) / 2e-5).collect();
        let largest = exact.iter().fold(0.0, |most: f64, part| most.max(part.abs()));
        assert!(
            found.iter().zip(&exact).all(|(found, exact)| (f64::from(*found) - exact).abs() < 0.03 * largest),
            "{found:?} against {exact:?}"
        );
    }
}
