//! One service's instance for a round, and its answer.

use std::sync::Arc;

use corais_core::{Error, Instance, Load, REFUSE, Result, Schedule, Scheduler, Seed, require};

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
pub(crate) struct Solution {
    pub(super) problem: Problem,
    /// None if the method gave no answer. Each request then stays at its source, or near it.
    pub(super) assignment: Option<Vec<usize>>,
    /// Why it gave none. A service that no edge offers is no failure of the method.
    pub failure: Option<Error>,
    /// Whether a network's weights could play no part in it.
    pub weights_unused: bool,
}

/// A method's edge for each request, or its own message. A user's method may err or panic, and a region must go on.
pub fn checked_assignment(method: &dyn Scheduler, instance: &Instance, seed: Seed) -> Result<Vec<usize>> {
    assignment_of(Error::catching(|| method.schedule(instance, seed))?, instance)
}

fn assignment_of(schedule: Schedule, instance: &Instance) -> Result<Vec<usize>> {
    let assignment = schedule.assignment.ok_or_else(|| Error::failed("it gave no schedule"))?;
    let requests = instance.requests().len();
    let edges = instance.edges().len();
    let is_refused_in_vain = |(request, edge): (usize, &usize)| *edge == REFUSE && !instance.may_refuse(request);
    require!(
        assignment.len() != requests || !assignment.iter().enumerate().any(is_refused_in_vain),
        "it refused a request without a deadline; give such a request an edge"
    );
    require!(
        assignment.len() == requests && assignment.iter().all(|edge| *edge < edges || *edge == REFUSE),
        "its schedule is invalid; it must give each of the {requests} requests an edge below {edges}"
    );
    Ok(assignment)
}

impl Problem {
    pub fn instance(&self) -> Option<&Instance> {
        self.instance.as_ref()
    }

    /// In the order of the instance's requests.
    pub fn briefs(&self) -> &[Brief] {
        &self.briefs
    }

    /// Step 4. This is the slow part, so a live driver calls it off its event loop.
    pub fn solve(self, method: &dyn Scheduler, seed: Seed) -> Solution {
        let mut weights_unused = false;
        let solution = self.solve_by(|instance| {
            let schedule = Error::catching(|| method.schedule(instance, seed))?;
            weights_unused = schedule.weights_unused;
            assignment_of(schedule, instance)
        });
        Solution { weights_unused, ..solution }
    }

    /// The same by a function that gives a valid assignment.
    pub fn solve_by(self, assign: impl FnOnce(&Instance) -> Result<Vec<usize>>) -> Solution {
        let answer = match &self.instance {
            Some(instance) => assign(instance).map(Some),
            None if self.executors.is_empty() => Ok(None),
            None => Err(Error::failed("it was not asked, since a size or a time is out of range")),
        };
        match answer {
            Ok(assignment) => Solution { problem: self, assignment, failure: None, weights_unused: false },
            Err(error) => Solution { problem: self, assignment: None, failure: Some(error), weights_unused: false },
        }
    }
}

impl Solution {
    pub fn requests(&self) -> impl Iterator<Item = &RequestId> {
        self.problem.briefs.iter().map(|brief| &brief.id)
    }

    /// When the objective says that the last of the edges that got a request is done.
    pub fn predicted_time(&self) -> Option<f64> {
        let instance = self.problem.instance.as_ref()?;
        let mut loads = std::collections::BTreeMap::new();
        for (request, &edge) in self.assignment.as_ref()?.iter().enumerate().filter(|(_, edge)| **edge != REFUSE) {
            let load = loads.entry(edge).or_insert_with(|| Load::backlog(&instance.edges()[edge]));
            *load = load.with(&instance.cost(request, edge));
        }
        loads.values().map(Load::finish).reduce(f64::max)
    }

    pub(super) fn refuses(&self, request: usize) -> bool {
        self.assignment.as_ref().is_some_and(|edges| edges[request] == REFUSE)
    }

    pub(super) fn executor(&self, request: usize) -> Option<&Executor> {
        let source = self.problem.instance.as_ref()?.requests()[request].source;
        Some(&self.problem.executors[self.assignment.as_ref().map_or(source, |edges| edges[request])])
    }
}
