//! From a policy to a schedule.

use corais_core::{CostTable, Error, Load, MethodCall, Result, Seed, largest_first, worst_backlog};

use crate::{Policy, Sampler};

/// How a policy becomes a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoding {
    /// Each request's most probable edge.
    Greedy,
    /// The best of this many samples.
    BestOf(usize),
    /// Requests in turn, each to its most probable edge that still meets a deadline.
    Aware,
}

impl Decoding {
    /// Reads `greedy`, `aware` or a number of samples from a method string.
    pub fn from_call(call: &MethodCall) -> Result<Self> {
        match call.argument {
            Some("greedy") => Ok(Self::Greedy),
            Some("aware") => Ok(Self::Aware),
            _ => call
                .samples()
                .map(Self::BestOf)
                .map_err(|error| Error::input(format!("{error}, or `greedy`, or `aware`"))),
        }
    }

    /// The edge of each request.
    pub fn decode(self, policy: &Policy, seed: Seed) -> Vec<usize> {
        let problem = policy.problem();
        match self {
            Self::Greedy => policy.greedy(),
            Self::Aware => load_aware(policy),
            Self::BestOf(samples) => {
                let sampler = Sampler::new(&policy.probabilities(), problem.choices());
                let mut rng = seed.split("samples").rng();
                let costs =
                    CostTable::new(problem.instance(), samples.saturating_mul(problem.instance().requests().len()));
                costs.best_of(samples, |request| problem.edge(request, sampler.draw(request, &mut rng)))
            }
        }
    }
}

/// Tries deadlines, first across the whole range and then just under the best makespan so far.
fn load_aware(policy: &Policy) -> Vec<usize> {
    const COARSE: usize = 8;
    const FINE: usize = 24;
    const FINE_RANGE: f64 = 0.06;
    let instance = policy.problem().instance();
    let (costs, order) = (CostTable::new(instance, usize::MAX), largest_first(instance));
    let floor = worst_backlog(instance);
    let mut best = under_deadline(policy, &costs, &order, f64::INFINITY);
    for (passes, range) in [(COARSE, 1.0), (FINE, FINE_RANGE)] {
        let low = floor.max(0.9 * policy.problem().level).max(best.0 * (1.0 - range)).min(best.0);
        let high = best.0.min(1.5 * low);
        for pass in 0..passes {
            if best.0 <= floor {
                break;
            }
            let trial = under_deadline(policy, &costs, &order, low + (high - low) * pass as f64 / passes as f64);
            if trial.0 < best.0 * (1.0 - 1e-12) {
                best = trial;
            }
        }
    }
    best.1
}

/// A request that meets the deadline nowhere goes where it ends soonest.
fn under_deadline(policy: &Policy, costs: &CostTable, order: &[usize], deadline: f64) -> (f64, Vec<usize>) {
    let problem = policy.problem();
    let deadline = deadline * (1.0 + 1e-12);
    let mut loads = problem.instance().backlogs();
    let mut assignment = vec![0; order.len()];
    for &request in order {
        let mut likeliest: Option<(f32, usize)> = None;
        let mut soonest = (f64::INFINITY, 0);
        for (choice, &logit) in policy.logits()[request * problem.choices()..][..problem.choices()].iter().enumerate() {
            if likeliest.is_some_and(|(best, _)| logit <= best) {
                continue;
            }
            let edge = problem.edge(request, choice);
            let finish = loads[edge].with(&costs.get(request, edge)).finish();
            if finish <= deadline {
                likeliest = Some((logit, edge));
            } else if finish < soonest.0 {
                soonest = (finish, edge);
            }
        }
        let edge = likeliest.map_or(soonest.1, |(_, edge)| edge);
        loads[edge] = loads[edge].with(&costs.get(request, edge));
        assignment[request] = edge;
    }
    (loads.iter().map(Load::finish).fold(0.0, f64::max), assignment)
}
