//! From a policy to a schedule.

mod aware;
pub mod policy;
mod ties;

use corais_core::{CostTable, Error, MethodCall, Result, Scorer, Seed};
use rayon::prelude::*;

use policy::{Policy, Sampler};

/// How a policy becomes a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoding {
    /// Each request's most probable edge.
    Greedy,
    /// The best of this many samples, by the instance's objective.
    BestOf(usize),
    /// Requests in turn, each by the policy among the edges that still meet a deadline.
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
        match self {
            Self::Greedy => policy.greedy(),
            Self::Aware => aware::decode(policy, seed),
            Self::BestOf(samples) => best_of(policy, samples, seed.split("samples")),
        }
    }
}

/// Large work is split into a fixed number of parts, so that the answer does not depend on the threads.
fn best_of(policy: &Policy, samples: usize, seed: Seed) -> Vec<usize> {
    const PARTS: usize = 8;
    const DRAWS_WORTH_SHARING: usize = 500_000;
    let (problem, instance) = (policy.problem(), policy.problem().instance());
    let draws = samples.saturating_mul(instance.requests().len());
    let sampler = Sampler::new(&policy.probabilities(), problem.choices());
    let costs = CostTable::new(instance, draws);
    let best = |samples: usize, seed: Seed| {
        let mut rng = seed.rng();
        costs.best_of(samples, |request| problem.edge(request, sampler.draw(request, &mut rng)))
    };
    if draws < DRAWS_WORTH_SHARING || samples < PARTS {
        return best(samples, seed);
    }
    let parts: Vec<_> =
        (0..PARTS).into_par_iter().map(|part| best((samples + part) / PARTS, seed.index(part as u64))).collect();
    let mut scorer = Scorer::new(instance, 0);
    let scored = parts.into_iter().map(|assignment| (scorer.value_of(&assignment), assignment));
    scored.reduce(|best, next| if next.0 < best.0 - 1e-12 * best.0.abs() { next } else { best }).unwrap_or_default().1
}
