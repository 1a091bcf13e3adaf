//! S-sample REINFORCE with an entropy term, as a derivative by the logits.
//!
//! The loss for one instance is C₁ Σₛ log p(πₛ) · A(πₛ) − C₂ H. Since a schedule's log-probability is
//! a sum over requests, the advantages can be summed for each (request, choice) first.

use corais_core::{CostTable, Load, Rng, Scorer};
use corais_model::{Policy, Problem, Sampler};

use super::counterfactual::Redraws;
use crate::algorithms::scaling::{advantage_unit, cost_unit};
use crate::settings::{BatchBaseline, BatchReinforce, LossWeights};

/// Logits times this give nearly the greedy schedule, and still have a gradient. Samples from them differ little, so
/// a few are enough.
const SHARPNESS: f32 = 10.0;
const SHARP_SAMPLES: usize = 4;

/// What one instance gives.
pub(crate) struct Estimate {
    /// The loss's derivative by each logit.
    pub gradient: Vec<f32>,
    /// The mean cost of the samples.
    pub cost: f64,
    /// The mean entropy of one request's choice.
    pub entropy: f64,
}

/// The settings of one step.
#[derive(Clone, Copy)]
pub(crate) struct Estimator {
    pub settings: BatchReinforce,
    pub samples: usize,
    /// From 0 at the first step to 1 at the last.
    pub progress: f64,
}

impl Estimator {
    /// `reference` is the value of a baseline that does not come from the samples themselves.
    pub fn estimate(&self, policy: &Policy, reference: Option<f64>, rng: &mut Rng) -> Estimate {
        let mut found = from_samples(policy, self, reference, rng);
        if let Some(weight) = self.settings.greedy_weight {
            let logits = policy.logits().iter().map(|logit| SHARPNESS * logit).collect();
            let samples = self.samples.min(SHARP_SAMPLES);
            let policy_weight = weight * self.settings.loss.policy_weight * self.samples as f64 / samples as f64;
            let loss = LossWeights { policy_weight, entropy_weight: 0.0, entropy_end: None, ..self.settings.loss };
            let baseline = BatchBaseline::Counterfactual { temperature: None };
            let mean_cost = Self { settings: BatchReinforce { loss, baseline, ..self.settings }, samples, ..*self };
            let sharp = from_samples(&Policy::new(policy.problem().clone(), logits), &mean_cost, None, rng);
            found.gradient.iter_mut().zip(sharp.gradient).for_each(|(total, part)| *total += SHARPNESS * part);
        }
        found
    }
}

/// The makespan of each sample. `drawn` has one sample's choices after another's.
///
/// This is the hottest loop of a step on a GPU. It takes one request through all samples, so that no addition has to
/// wait for the one before it.
#[inline(never)]
fn makespans(problem: &Problem, table: &CostTable, drawn: &[u32]) -> Vec<f64> {
    let instance = problem.instance();
    let (edges, requests) = (instance.edges().len(), instance.requests().len());
    let mut loads = instance.backlogs().repeat(drawn.len() / requests);
    let mut options = Vec::new();
    for request in 0..requests {
        let candidates = (0..problem.choices()).map(|choice| problem.edge(request, choice));
        options.splice(.., candidates.map(|edge| (edge, table.get(request, edge))));
        for (loads, drawn) in loads.chunks_exact_mut(edges).zip(drawn.chunks_exact(requests)) {
            let (edge, cost) = &options[drawn[request] as usize];
            loads[*edge] = loads[*edge].with(cost);
        }
    }
    loads.chunks_exact(edges).map(|loads| loads.iter().map(Load::finish).fold(0.0, f64::max)).collect()
}

fn from_samples(policy: &Policy, estimator: &Estimator, reference: Option<f64>, rng: &mut Rng) -> Estimate {
    let problem = policy.problem();
    let Estimator { settings, samples, progress } = *estimator;
    let instance = problem.instance();
    let choices = problem.choices();
    let requests = instance.requests().len();
    let probabilities = policy.probabilities();

    // Sample and score.
    let drawn = Sampler::new(&probabilities, choices).draw_all(samples, rng);
    let (is_counterfactual, temperature) = match settings.baseline {
        BatchBaseline::Counterfactual { temperature } => (true, temperature),
        _ => (false, None),
    };
    // Only redraws look a cost up more than once.
    let table = CostTable::new(instance, if is_counterfactual { usize::MAX } else { 0 });
    let assignment_of = |drawn: &[u32]| -> Vec<usize> {
        drawn.iter().enumerate().map(|(request, choice)| problem.edge(request, *choice as usize)).collect()
    };
    let costs: Vec<f64> = if instance.objective().is_makespan() {
        makespans(problem, &table, &drawn)
    } else {
        let mut scorer = Scorer::new(instance, drawn.len());
        drawn.chunks(requests).map(|sample| scorer.value_of(&assignment_of(sample))).collect()
    };
    let mean = costs.iter().sum::<f64>() / samples as f64;
    let unit = cost_unit(problem, mean);
    let mut credit = vec![0.0; probabilities.len()];
    let temperature = temperature.map(|share| share * unit);
    let mut redraws = is_counterfactual.then(|| Redraws::new(problem, &table));
    for (cost, drawn) in costs.iter().zip(drawn.chunks(requests)) {
        let Some(redraws) = &mut redraws else { break };
        let assignment = assignment_of(drawn);
        match temperature {
            Some(temperature) => {
                let own = cost - costs[0];
                let mut changes = vec![own; credit.len()];
                redraws.add_costs(&mut changes, problem, &assignment);
                let weight = |change: f64| (-change / temperature).clamp(-600.0, 600.0).exp();
                // Most redraws leave the makespan as it is.
                let unchanged = weight(own);
                for (credit, change) in credit.iter_mut().zip(changes) {
                    *credit += if change == own { unchanged } else { weight(change) };
                }
            }
            None => redraws.add_costs(&mut credit, problem, &assignment),
        }
    }

    // Credit each choice with its advantage.
    if is_counterfactual {
        credit.iter_mut().zip(&probabilities).for_each(|(credit, probability)| *credit *= f64::from(*probability));
        // The derivative of −T log E[exp(−cost / T)] is T times the policy less its reweighted self.
        for (row, temperature) in credit.chunks_exact_mut(choices).filter_map(|row| Some((row, temperature?))) {
            let scale = -temperature * samples as f64 / row.iter().sum::<f64>();
            row.iter_mut().for_each(|credit| *credit *= scale);
        }
    } else {
        let stretch =
            if settings.baseline == BatchBaseline::LeaveOneOut { samples as f64 / (samples - 1) as f64 } else { 1.0 };
        for (cost, drawn) in costs.iter().zip(drawn.chunks(requests)) {
            let advantage = (cost - reference.unwrap_or(mean)) * stretch;
            for (credit, choice) in credit.chunks_exact_mut(choices).zip(drawn) {
                credit[*choice as usize] += advantage;
            }
        }
    }
    let policy_weight = settings.loss.policy_weight / advantage_unit(settings.loss.advantage, &costs, unit);

    // Differentiate both terms through the softmax.
    let entropy_weight =
        settings.loss.entropy_at(progress) / if settings.entropy_per_request { requests as f64 } else { 1.0 };
    let mut gradient = Vec::with_capacity(credit.len());
    let mut total_entropy = 0.0;
    for ((credit, row), logits) in
        credit.chunks(choices).zip(probabilities.chunks(choices)).zip(policy.logits().chunks(choices))
    {
        let total: f64 = credit.iter().sum();
        let weighted = |choice: usize| {
            if row[choice] > 0.0 { f64::from(row[choice]) * f64::from(logits[choice]) } else { 0.0 }
        };
        let mean_logit: f64 = (0..choices).map(weighted).sum();
        let likeliest = (0..choices).fold(0, |best, choice| if row[choice] > row[best] { choice } else { best });
        total_entropy += f64::from(logits[likeliest]) - f64::from(row[likeliest].ln()) - mean_logit;
        gradient.extend((0..choices).map(|choice| {
            let probability = f64::from(row[choice]);
            (policy_weight * (credit[choice] - probability * total)
                + entropy_weight * (weighted(choice) - probability * mean_logit)) as f32
        }));
    }
    Estimate { gradient, cost: mean, entropy: total_entropy / requests as f64 }
}

#[cfg(test)]
mod tests {
    use corais_core::{GeneratorConfig, Instance, Metric, Objective, Preset, Scale, Seed, makespan};
    use corais_model::Networks;

    use super::*;
    use crate::config::Advantage;

    fn estimator(samples: usize, baseline: BatchBaseline, policy_weight: f64, entropy_weight: f64) -> Estimator {
        let loss = LossWeights { policy_weight, advantage: Advantage::Raw, entropy_weight, entropy_end: None };
        let settings = BatchReinforce { loss, entropy_per_request: false, greedy_weight: None, baseline };
        Estimator { settings, samples, progress: 0.0 }
    }

    fn instance() -> Instance {
        let mut config = GeneratorConfig::new(Preset::Busy, Scale::new(4, 3, 4).unwrap());
        config.backlog = Some([0, 0]);
        config.build().unwrap().instance(Seed::new(2), 0)
    }

    fn policy<'a>(instance: &'a Instance, logits: &[f64]) -> Policy<'a> {
        let architecture = Networks::default().architecture(&serde_json::json!({})).unwrap();
        Policy::new(architecture.prepare(instance), logits.iter().map(|logit| *logit as f32).collect())
    }

    /// The probability and the makespan of each of the 81 schedules.
    fn schedules(instance: &Instance, logits: &[f64]) -> Vec<(f64, f64)> {
        let probability = |(request, edge): (usize, &usize)| {
            logits[3 * request + edge].exp() / logits[3 * request..][..3].iter().map(|logit| logit.exp()).sum::<f64>()
        };
        let schedule = |code: usize| {
            let assignment: Vec<usize> = (0..4).map(|request| code / 3usize.pow(request) % 3).collect();
            (assignment.iter().enumerate().map(probability).product(), makespan(instance, &assignment).unwrap())
        };
        (0..81).map(schedule).collect()
    }

    fn exact_loss(instance: &Instance, logits: &[f64], entropy_weight: f64) -> f64 {
        schedules(instance, logits)
            .iter()
            .map(|(probability, cost)| probability * (cost + entropy_weight * probability.ln()))
            .sum()
    }

    fn by_differences(loss: impl Fn(&[f64]) -> f64, logits: &[f64]) -> Vec<f64> {
        let nudged = |index: usize, by: f64| {
            loss(&(0..12).map(|at| logits[at] + if at == index { by } else { 0.0 }).collect::<Vec<_>>())
        };
        (0..12).map(|index| (nudged(index, 1e-5) - nudged(index, -1e-5)) / 2e-5).collect()
    }

    fn mean_gradient(mut estimate: impl FnMut() -> Estimate) -> [f64; 12] {
        let mut mean = [0.0; 12];
        for _ in 0..40_000 {
            mean.iter_mut().zip(estimate().gradient).for_each(|(mean, part)| *mean += f64::from(part) / 40_000.0);
        }
        mean
    }

    #[test]
    fn every_estimators_mean_is_the_exact_gradient() {
        let instance = instance();
        let mut rng = Seed::new(3).rng();
        let logits: Vec<f64> = (0..12).map(|_| rng.between([-1.0, 1.0])).collect();
        let exact = by_differences(|logits| exact_loss(&instance, logits, 0.5), &logits);
        assert!(exact.iter().any(|part| part.abs() > 0.1));

        let own = Metric::of_schedule(|instance, assignment| makespan(instance, assignment).unwrap());
        let objective = Objective::new([("own", 1.0)]).unwrap().with_metrics(&[("own".into(), own)], true).unwrap();
        let by_hand = instance.clone().with_objective(objective);
        let cases = [
            (BatchBaseline::SampleMean, 1.0 / 3.0, None, &instance),
            (BatchBaseline::LeaveOneOut, 0.25, None, &instance),
            (BatchBaseline::Exponential { baseline_decay: 0.8 }, 0.25, Some(3.0), &instance),
            (BatchBaseline::Counterfactual { temperature: None }, 0.25, None, &instance),
            (BatchBaseline::Counterfactual { temperature: None }, 0.25, None, &by_hand),
        ];
        for (baseline, policy_weight, reference, instance) in cases {
            let policy = policy(instance, &logits);
            let mean =
                mean_gradient(|| estimator(4, baseline, policy_weight, 0.5).estimate(&policy, reference, &mut rng));
            assert!(
                mean.iter().zip(&exact).all(|(mean, exact)| (mean - exact).abs() < 0.006),
                "{baseline:?}: {mean:?} against {exact:?}"
            );
        }
    }

    #[test]
    fn a_greedy_weight_adds_the_gradient_of_the_sharpened_policys_cost() {
        let instance = instance();
        let mut rng = Seed::new(3).rng();
        let logits: Vec<f64> = (0..12).map(|_| rng.between([-0.1, 0.1])).collect();
        let loss = |logits: &[f64]| {
            let sharp: Vec<f64> = logits.iter().map(|logit| 10.0 * logit).collect();
            exact_loss(&instance, logits, 0.5) + 0.3 * exact_loss(&instance, &sharp, 0.0)
        };
        let exact = by_differences(loss, &logits);
        let policy = policy(&instance, &logits);
        let mut estimator = estimator(9, BatchBaseline::LeaveOneOut, 1.0 / 9.0, 0.5);
        estimator.settings.greedy_weight = Some(0.3);
        let mean = mean_gradient(|| estimator.estimate(&policy, None, &mut rng));
        assert!(mean.iter().zip(&exact).all(|(mean, exact)| (mean - exact).abs() < 0.01), "{mean:?} against {exact:?}");
    }

    #[test]
    fn with_a_temperature_many_samples_give_the_gradient_of_the_soft_minimum() {
        let instance = instance();
        let mut rng = Seed::new(3).rng();
        let logits: Vec<f64> = (0..12).map(|_| rng.between([-1.0, 1.0])).collect();
        let policy = policy(&instance, &logits);
        let temperature = 0.3 * policy.problem().time_unit();
        let soft_minimum = |logits: &[f64]| {
            let terms = schedules(&instance, logits)
                .into_iter()
                .map(|(probability, cost)| probability * (-cost / temperature).exp());
            -temperature * terms.sum::<f64>().ln()
        };
        let baseline = BatchBaseline::Counterfactual { temperature: Some(0.3) };
        let found = estimator(50_000, baseline, 1.0 / 5e4, 0.0).estimate(&policy, None, &mut rng).gradient;
        let exact = by_differences(soft_minimum, &logits);
        let largest = exact.iter().fold(0.0, |most: f64, part| most.max(part.abs()));
        assert!(
            found.iter().zip(&exact).all(|(found, exact)| (f64::from(*found) - exact).abs() < 0.03 * largest),
            "{found:?} against {exact:?}"
        );
    }
}
