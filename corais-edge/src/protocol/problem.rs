//! From a round's reports to one instance for each service, and from its answer to placements.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use corais_core::{Edge, Instance, Request, Scheduler, Seed, Site, distance, edge_times, limits};

use super::*;

/// The requests for one service, and the edges that offer it.
pub(crate) struct Problem {
    pub(super) briefs: Vec<Brief>,
    pub(super) executors: Vec<Executor>,
    /// None if no edge offers the service, or if a reported number is out of range.
    instance: Option<Instance>,
}

/// A problem with its answer.
pub(crate) struct Verdict {
    pub(super) problem: Problem,
    /// None if the method gave no answer. Each request then stays at its source, or near it.
    pub(super) assignment: Option<Vec<usize>>,
}

impl Problem {
    pub(super) fn all(reports: BTreeMap<Name, Report>, directory: &Directory, transfer_cost: f64) -> Vec<Self> {
        let mut services = BTreeMap::<Name, (Vec<Brief>, Vec<Executor>, Vec<Edge>)>::new();
        for (id, report) in reports {
            for brief in report.briefs {
                services.entry(brief.service.clone()).or_default().0.push(brief);
            }
            for (name, state) in report.states {
                let service = services.entry(name).or_default();
                service.1.push(Executor { id: id.clone(), boot: report.boot });
                service.2.push(state);
            }
        }
        let build = |(mut briefs, executors, edges): (Vec<Brief>, Vec<Executor>, Vec<Edge>)| {
            // Those that do not fit wait for the next round.
            briefs.truncate(limits::REQUESTS.min(limits::PAIRS / edges.len().max(1)));
            let instance = instance(&briefs, &executors, edges, directory, transfer_cost);
            Self { briefs, executors, instance }
        };
        services.into_values().filter(|service| !service.0.is_empty()).map(build).collect()
    }

    /// Step 4. This is the slow part, so a live driver calls it off its event loop.
    pub fn solve(self, method: &dyn Scheduler, seed: Seed) -> Verdict {
        let is_valid = |edges: &Vec<usize>| {
            edges.len() == self.briefs.len() && edges.iter().all(|edge| *edge < self.executors.len())
        };
        // A user's own method may panic, and the region must go on.
        let attempt =
            |instance| catch_unwind(AssertUnwindSafe(|| method.schedule(instance, seed))).ok()?.ok()?.assignment;
        let assignment = self.instance.as_ref().and_then(attempt).filter(is_valid);
        Verdict { problem: self, assignment }
    }
}

fn instance(
    briefs: &[Brief],
    executors: &[Executor],
    edges: Vec<Edge>,
    directory: &Directory,
    transfer_cost: f64,
) -> Option<Instance> {
    let mut outside = Vec::<(Name, Site)>::new();
    let mut requests = Vec::with_capacity(briefs.len());
    let inside = |id: &Name| executors.binary_search_by(|executor| executor.id.cmp(id)).ok();
    for brief in briefs {
        // A source that lacks the service cannot be in the instance, so its nearest edge stands in.
        let source = inside(&brief.id.source).or_else(|| {
            let away = |edge: &usize| {
                directory.get(&brief.id.source).map_or(0.0, |peer| distance(peer.position, edges[*edge].position))
            };
            (0..edges.len()).min_by(|a, b| away(a).total_cmp(&away(b)))
        })?;
        let destination = inside(&brief.destination).or_else(|| {
            let position = directory.get(&brief.destination)?.position;
            let index = outside.iter().position(|site| site.0 == brief.destination).unwrap_or_else(|| {
                outside.push((brief.destination.clone(), Site::new(&*brief.destination, position)));
                outside.len() - 1
            });
            Some(edges.len() + index)
        });
        requests.push(Request::new(source, destination.unwrap_or(source), brief.input, brief.output));
    }
    Instance::new(transfer_cost, edges, outside.into_iter().map(|site| site.1).collect(), requests).ok()
}

impl Verdict {
    pub fn requests(&self) -> impl Iterator<Item = &RequestId> {
        self.problem.briefs.iter().map(|brief| &brief.id)
    }

    /// When the objective says that the last of the edges that got a request is done.
    pub fn predicted_time(&self) -> Option<f64> {
        let assignment = self.assignment.as_ref()?;
        let times = edge_times(self.problem.instance.as_ref()?, assignment).ok()?;
        assignment.iter().map(|edge| times[*edge]).reduce(f64::max)
    }

    pub(super) fn executor(&self, request: usize) -> Option<&Executor> {
        let source = self.problem.instance.as_ref()?.requests()[request].source;
        Some(&self.problem.executors[self.assignment.as_ref().map_or(source, |edges| edges[request])])
    }
}
