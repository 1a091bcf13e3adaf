//! The paper's three baselines.

use crate::{CostTable, Instance, Objective, Result, Schedule, Scheduler, Seed};

/// Every request stays at its source. If that may not run it, the nearest edge that may stands in.
pub(crate) struct Local;

impl Scheduler for Local {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        Ok(nearest_allowed(instance, instance.requests().iter().map(|request| request.source)))
    }

    fn follows(&self, objective: &Objective) -> bool {
        objective.is_default()
    }
}

/// Every request runs at its destination, or at its source if that is outside the region.
pub(crate) struct Predicted;

impl Scheduler for Predicted {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        let region = instance.edges().len();
        let edges = instance
            .requests()
            .iter()
            .map(|request| if request.destination < region { request.destination } else { request.source });
        Ok(nearest_allowed(instance, edges))
    }

    fn follows(&self, objective: &Objective) -> bool {
        objective.is_default()
    }
}

fn nearest_allowed(instance: &Instance, wanted: impl Iterator<Item = usize>) -> Schedule {
    let mut edges: Vec<usize> = wanted.collect();
    if instance.has_times() {
        edges.iter_mut().enumerate().for_each(|(request, edge)| *edge = instance.nearest_allowed(request, *edge));
    }
    Schedule::new(edges)
}

/// The best of several uniformly random assignments.
pub(crate) struct Random {
    pub samples: usize,
}

impl Scheduler for Random {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        let mut rng = seed.split("random").rng();
        let costs = CostTable::new(instance, self.samples.saturating_mul(instance.requests().len()));
        // Without `times` every edge is allowed, and the check would be a fifth of the work.
        let edges = instance.edges().len();
        Ok(Schedule::new(if instance.has_times() {
            costs.best_of(self.samples, |request| instance.random_edge(request, &mut rng))
        } else {
            costs.best_of(self.samples, |_| rng.below(edges))
        }))
    }
}
