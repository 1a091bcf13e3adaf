//! A cheap lower bound on the makespan.
//!
//! An edge's finishing time is at least each of three sums, all linear in the assignment. For any
//! weights on those sums that add up to one, the makespan is at least the weighted total, and the
//! smallest such total is found request by request. That is a Lagrangian bound (Fisher, 1981), and
//! the weights are improved by exponentiated subgradient steps.

use crate::{Instance, Load, worst_backlog};

/// No schedule of the instance has a smaller makespan than this.
pub fn lower_bound(instance: &Instance) -> f64 {
    lower_bound_until(instance, || false)
}

/// The same, giving the best bound so far once `hurry` says so.
pub(crate) fn lower_bound_until(instance: &Instance, hurry: impl Fn() -> bool) -> f64 {
    const MOST_ROUNDS: usize = 150;
    const MOST_PAIR_VISITS: usize = 10_000_000;
    let backlogs = instance.backlogs();
    if let [only] = backlogs[..] {
        return (0..instance.requests().len())
            .fold(only, |load, request| load.with(&instance.cost(request, 0)))
            .finish();
    }
    let mut best = hardest_request(instance, &backlogs, &hurry);
    let pairs = instance.requests().len() * backlogs.len();
    if pairs == 0 {
        return best;
    }

    let works = instance.typical_works();
    let slowest = works.iter().copied().fold(0.0, f64::max);
    if slowest == 0.0 {
        return best;
    }
    let speeds = works.iter().map(|work| 1.0 / (work / slowest).max(1e-6));
    let mut weights: Vec<[f64; 3]> = speeds.map(|speed| [speed, 0.02 * speed, 0.002 * speed]).collect();

    for round in 0..(MOST_PAIR_VISITS / pairs).clamp(1, MOST_ROUNDS) {
        let Some(sums) = cheapest_sums(instance, &backlogs, &weights, &hurry) else { break };
        let weights = weights.as_flattened_mut();
        let sums = sums.as_flattened();
        let total: f64 = weights.iter().sum();
        let value = weights.iter().zip(sums).map(|(weight, sum)| weight / total * sum).sum::<f64>();
        // The margin covers rounding, so that the bound is safe to compare with exactly.
        best = best.max(value * (1.0 - 1e-10));
        if value <= 0.0 {
            break;
        }
        let step = 1.0 / (2.0 + round as f64 / 4.0);
        for (weight, sum) in weights.iter_mut().zip(sums) {
            *weight *= (1.0 + step * (sum / value - 1.0).min(1.0)) / total;
        }
    }
    best
}

/// Every request must run somewhere, on top of that edge's backlog.
fn hardest_request(instance: &Instance, backlogs: &[Load], hurry: &impl Fn() -> bool) -> f64 {
    let mut bound = worst_backlog(instance);
    for request in 0..instance.requests().len() {
        if request % 64 == 63 && hurry() {
            break;
        }
        let mut soonest = f64::INFINITY;
        for (edge, backlog) in backlogs.iter().enumerate() {
            soonest = soonest.min(backlog.with(&instance.cost(request, edge)).finish());
            if soonest <= bound {
                break;
            }
        }
        bound = bound.max(soonest);
    }
    bound
}

/// Each edge's three sums, when every request goes where its weighted work is least.
fn cheapest_sums(
    instance: &Instance,
    backlogs: &[Load],
    weights: &[[f64; 3]],
    hurry: &impl Fn() -> bool,
) -> Option<Vec<[f64; 3]>> {
    let edges = instance.edges();
    let inbound_prices: Vec<f64> =
        weights.iter().zip(edges).map(|(weight, edge)| (weight[0] + weight[1]) / f64::from(edge.replicas)).collect();
    let mut loads = backlogs.to_vec();
    for (index, request) in instance.requests().iter().enumerate() {
        if index % 64 == 63 && hurry() {
            return None;
        }
        let source = request.source;
        let time = instance.times_of(index);
        let work = |edge: usize| time(edge) / f64::from(edges[edge].replicas);
        let mut choice = source;
        // A weight may have fallen to 0, and 0 times the infinite time of a forbidden edge is not a number.
        let at_source = (weights[source][0] + weights[source][2]) * work(source);
        let mut least = if at_source.is_nan() { f64::INFINITY } else { at_source };
        for (edge, price) in inbound_prices.iter().enumerate() {
            let price = price * time(edge);
            if price < least && edge != source {
                (choice, least) = (edge, price);
            }
        }
        let sum = if choice == source { &mut loads[choice].local } else { &mut loads[choice].inbound };
        *sum += work(choice);
    }
    let sums = |load: &Load| {
        let after = load.inbound + load.delivery;
        [load.local + after, load.arrival + after, load.local + load.local_return]
    };
    Some(loads.iter().map(sums).collect())
}
