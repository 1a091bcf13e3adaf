//! Local search: `search:T` and `A+search:T`.

mod annealing;
mod any_objective;
mod state;

use super::first_schedule::first_schedule;
use crate::methods::budget::{Budget, Meter};
use crate::problem::lower_bound::lower_bound_until;
use crate::{Instance, ModelId, REFUSE, Result, Schedule, Scheduler, Seed, makespan, worst_backlog};

pub(crate) struct Search {
    /// The method whose answer is polished, on its own time. Without one, or if it gives up, a first
    /// schedule is made inside the budget.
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
        let mut first = start.assignment.unwrap_or_else(|| first_schedule(instance, meter));
        let mut bound = start.lower_bound.max(worst_backlog(instance));
        let weights_unused = start.weights_unused;
        if first.contains(&REFUSE) && first.len() == instance.requests().len() {
            // The refusals stand, and the other requests are searched over.
            let admitted: Vec<usize> = (0..first.len()).filter(|request| first[*request] != REFUSE).collect();
            let edges = admitted.iter().map(|request| first[*request]).collect();
            let rest = improve(&instance.with_only(admitted.iter().copied()), edges, &mut bound, meter, seed)?;
            admitted.into_iter().zip(rest).for_each(|(request, edge)| first[request] = edge);
        } else {
            first = improve(instance, first, &mut bound, meter, seed)?;
        }
        Ok(Schedule { weights_unused, ..Schedule::new(first).with_bound(bound) })
    }

    fn model_id(&self) -> Option<ModelId> {
        self.start.as_ref()?.model_id()
    }

    fn doubt(&self, instance: &Instance) -> Option<String> {
        self.start.as_ref()?.doubt(instance)
    }

    fn probabilities(&self, instance: &Instance) -> Result<Option<Vec<Vec<f32>>>> {
        self.start.as_ref().map_or(Ok(None), |start| start.probabilities(instance))
    }

    fn settle(&self) {
        if let Some(scheduler) = &self.start {
            scheduler.settle();
        }
    }
}

/// Spends what is left of the budget on a schedule. It may raise `bound`, the lower bound on the makespan.
fn improve(instance: &Instance, first: Vec<usize>, bound: &mut f64, meter: Meter, seed: Seed) -> Result<Vec<usize>> {
    let rng = seed.split("search").rng();
    let is_makespan = instance.objective().is_makespan();
    if (makespan(instance, &first)? <= *bound && is_makespan) || instance.edges().len() == 1 || first.is_empty() {
        return Ok(first);
    }
    let rest = meter.rest();
    if !is_makespan {
        return Ok(any_objective::anneal(instance, first, rest, rng));
    }
    *bound = bound.max(lower_bound_until(instance, || rest.spent(0) > 0.05));
    Ok(annealing::anneal(instance, first, *bound, meter.rest(), rng))
}
