//! From a policy to a schedule.

use corais_core::{CostTable, Error, MethodCall, Result, Seed};

use crate::{Policy, Sampler, aware};

/// How a policy becomes a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoding {
    /// Each request's most probable edge.
    Greedy,
    /// The best of this many samples.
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
        let problem = policy.problem();
        match self {
            Self::Greedy => policy.greedy(),
            Self::Aware => aware::decode(policy, seed),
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
