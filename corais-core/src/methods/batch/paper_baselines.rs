//! The paper's three baselines.

use crate::{CostTable, Instance, Result, Schedule, Scheduler, Seed};

/// Every request stays at its source.
pub(crate) struct Local;

impl Scheduler for Local {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        Ok(Schedule::new(instance.requests().iter().map(|request| request.source).collect()))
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
        Ok(Schedule::new(edges.collect()))
    }
}

/// The best of several uniformly random assignments.
pub(crate) struct Random {
    pub samples: usize,
}

impl Scheduler for Random {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        let mut rng = seed.split("random").rng();
        let edges = instance.edges().len();
        let costs = CostTable::new(instance, self.samples.saturating_mul(instance.requests().len()));
        Ok(Schedule::new(costs.best_of(self.samples, |_| rng.below(edges))))
    }
}
