//! Load-aware decoding: requests are placed in turn, largest first, under a deadline.
//!
//! The first passes give each request its most probable edge that meets the deadline, and look for
//! a good deadline. Later ones draw from the policy, under a deadline just below the best so far.

use corais_core::{CostTable, Load, Rng, Seed, largest_first, worst_backlog};

use crate::{Policy, Sampler};

const COARSE_PASSES: usize = 8;
const FINE_PASSES: usize = 24;
const FINE_RANGE: f64 = 0.06;
/// The drawn passes place about this many requests in all, so a large instance gets few of them.
const DRAWN_REQUESTS: usize = 250_000;
const MOST_DRAWN_PASSES: usize = 1500;
const DRAWN_RANGE: f64 = 0.01;
/// The deadline catches bad draws, so they can be bolder than the policy is, and in the end nearly blind.
const TEMPERATURES: [f32; 4] = [2.0, 8.0, 40.0, 1000.0];

struct Placer<'a> {
    policy: &'a Policy<'a>,
    costs: CostTable<'a>,
    order: Vec<usize>,
    best: Vec<usize>,
    makespan: f64,
}

pub(crate) fn decode(policy: &Policy, seed: Seed) -> Vec<usize> {
    let (problem, instance) = (policy.problem(), policy.problem().instance());
    let costs = CostTable::new(instance, usize::MAX);
    let order = largest_first(instance);
    let floor = worst_backlog(instance);
    let mut placer = Placer { policy, costs, order, best: Vec::new(), makespan: f64::INFINITY };
    placer.pass(f64::INFINITY, None);
    for (passes, range) in [(COARSE_PASSES, 1.0), (FINE_PASSES, FINE_RANGE)] {
        let low = floor.max(0.9 * problem.level).max(placer.makespan * (1.0 - range)).min(placer.makespan);
        let high = placer.makespan.min(1.5 * low);
        for pass in 0..passes {
            if placer.makespan > floor {
                placer.pass(low + (high - low) * pass as f64 / passes as f64, None);
            }
        }
    }
    let passes = MOST_DRAWN_PASSES.min(DRAWN_REQUESTS / placer.order.len().max(1));
    let mut rng = seed.split("aware").rng();
    for temperature in TEMPERATURES {
        let tempered = Policy::new(problem.clone(), policy.logits().iter().map(|logit| logit / temperature).collect());
        let sampler = Sampler::new(&tempered.probabilities(), problem.choices());
        for _ in 0..passes / TEMPERATURES.len() {
            if placer.makespan > floor {
                placer.pass(floor.max(placer.makespan * (1.0 - DRAWN_RANGE * rng.unit())), Some((&sampler, &mut rng)));
            }
        }
    }
    placer.best
}

impl Placer<'_> {
    /// One schedule, kept if it is the best so far and dropped as soon as it cannot be.
    fn pass(&mut self, deadline: f64, mut draws: Option<(&Sampler, &mut Rng)>) {
        // Differences at the level of rounding would make the answer depend on the units.
        let deadline = deadline * (1.0 + 1e-12);
        let to_beat = self.makespan * (1.0 - 1e-11);
        let problem = self.policy.problem();
        let mut loads = problem.instance().backlogs();
        let mut assignment = vec![0; self.order.len()];
        for &request in &self.order {
            let drawn = draws.as_mut().map(|(sampler, rng)| problem.edge(request, sampler.draw(request, rng)));
            let fitting = drawn.filter(|edge| loads[*edge].with(&self.costs.get(request, *edge)).finish() <= deadline);
            let edge = fitting.unwrap_or_else(|| self.likeliest(request, &loads, deadline));
            (loads[edge], assignment[request]) = (loads[edge].with(&self.costs.get(request, edge)), edge);
            if loads[edge].finish() >= to_beat {
                return;
            }
        }
        let makespan = loads.iter().map(Load::finish).fold(0.0, f64::max);
        if makespan < to_beat {
            (self.best, self.makespan) = (assignment, makespan);
        }
    }

    /// The most probable edge that meets the deadline or, if none does, the one that ends soonest.
    fn likeliest(&self, request: usize, loads: &[Load], deadline: f64) -> usize {
        let problem = self.policy.problem();
        let mut likeliest = None::<(f32, usize)>;
        let mut soonest = (f64::INFINITY, problem.edge(request, 0));
        for (choice, &logit) in
            self.policy.logits()[request * problem.choices()..][..problem.choices()].iter().enumerate()
        {
            // Minus infinity masks an edge out.
            if logit == f32::NEG_INFINITY || likeliest.is_some_and(|(best, _)| logit <= best) {
                continue;
            }
            let edge = problem.edge(request, choice);
            let finish = loads[edge].with(&self.costs.get(request, edge)).finish();
            if finish <= deadline {
                likeliest = Some((logit, edge));
            } else if finish < soonest.0 {
                soonest = (finish, edge);
            }
        }
        likeliest.map_or(soonest.1, |(_, edge)| edge)
    }
}
