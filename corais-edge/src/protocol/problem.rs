//! One service's instance for a round, and its answer.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use corais_core::{Error, Instance, Load, Scheduler, Seed};

use super::message::*;

/// The requests for one service, and the edges that offer it.
pub(crate) struct Problem {
    pub(super) service: Name,
    pub(super) briefs: Vec<Brief>,
    pub(super) executors: Arc<[Executor]>,
    /// None if no edge offers the service, or if a reported number is out of range.
    pub(super) instance: Option<Instance>,
}

/// A problem with its answer.
pub(crate) struct Verdict {
    pub(super) problem: Problem,
    /// None if the method gave no answer. Each request then stays at its source, or near it.
    pub(super) assignment: Option<Vec<usize>>,
    /// Why a method in another program gave none.
    pub breakdown: Option<Error>,
}

impl Problem {
    /// Step 4. This is the slow part, so a live driver calls it off its event loop.
    pub fn solve(self, method: &dyn Scheduler, seed: Seed) -> Verdict {
        let is_valid = |edges: &Vec<usize>| {
            edges.len() == self.briefs.len() && edges.iter().all(|edge| *edge < self.executors.len())
        };
        // A user's own method may panic, and the region must go on.
        let attempt = |instance| catch_unwind(AssertUnwindSafe(|| method.schedule(instance, seed))).ok();
        let (assignment, breakdown) = match self.instance.as_ref().and_then(attempt) {
            Some(Ok(schedule)) => (schedule.assignment.filter(is_valid), None),
            Some(Err(error @ Error::Program(_))) => (None, Some(error)),
            _ => (None, None),
        };
        Verdict { problem: self, assignment, breakdown }
    }
}

impl Verdict {
    pub fn requests(&self) -> impl Iterator<Item = &RequestId> {
        self.problem.briefs.iter().map(|brief| &brief.id)
    }

    /// When the objective says that the last of the edges that got a request is done.
    pub fn predicted_time(&self) -> Option<f64> {
        let (instance, mut loads) = (self.problem.instance.as_ref()?, std::collections::BTreeMap::new());
        for (request, &edge) in self.assignment.as_ref()?.iter().enumerate() {
            let load = loads.entry(edge).or_insert_with(|| Load::backlog(&instance.edges()[edge]));
            *load = load.with(&instance.cost(request, edge));
        }
        loads.values().map(Load::finish).reduce(f64::max)
    }

    pub(super) fn executor(&self, request: usize) -> Option<&Executor> {
        let source = self.problem.instance.as_ref()?.requests()[request].source;
        Some(&self.problem.executors[self.assignment.as_ref().map_or(source, |edges| edges[request])])
    }
}
