//! Local search: `search:T` and `A+search:T`.

mod annealing;
mod state;

use crate::methods::batch::earliest_finish::earliest_finish;
use crate::methods::budget::Budget;
use crate::problem::lower_bound::lower_bound_until;
use crate::{Instance, ModelId, Result, Schedule, Scheduler, Seed, makespan, worst_backlog};

pub(crate) struct Search {
    /// The method whose answer is polished, on its own time. Without one, or if it gives up, the
    /// earliest-finish rule runs inside the budget.
    pub start: Option<Box<dyn Scheduler>>,
    pub budget: Budget,
}

impl Scheduler for Search {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        let start = match &self.start {
            Some(scheduler) => scheduler.schedule(instance, seed)?,
            None => Schedule::unsolved(),
        };
        let meter = self.budget.start();
        let first = start.assignment.unwrap_or_else(|| earliest_finish(instance, || meter.spent(0) > 0.8));
        let mut bound = start.lower_bound.max(worst_backlog(instance));
        let weights_unused = start.weights_unused;
        if makespan(instance, &first)? <= bound || instance.edges().len() == 1 {
            return Ok(Schedule { weights_unused, ..Schedule::new(first).with_bound(bound) });
        }

        let rest = meter.rest();
        bound = bound.max(lower_bound_until(instance, || rest.spent(0) > 0.05));
        let best = annealing::anneal(instance, first, bound, meter.rest(), seed.split("search").rng());
        Ok(Schedule { weights_unused, ..Schedule::new(best).with_bound(bound) })
    }

    fn model_id(&self) -> Option<ModelId> {
        self.start.as_ref()?.model_id()
    }

    fn doubt(&self, instance: &Instance) -> Option<String> {
        self.start.as_ref()?.doubt(instance)
    }

    fn settle(&self) {
        if let Some(scheduler) = &self.start {
            scheduler.settle();
        }
    }
}
