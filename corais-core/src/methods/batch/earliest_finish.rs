//! The earliest-finish rule.

use crate::{Instance, Objective, Result, Schedule, Scheduler, Seed, largest_first};

/// Largest request first, each to the edge where it ends soonest.
pub(crate) struct Earliest;

impl Scheduler for Earliest {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        Ok(Schedule::new(earliest_finish(instance, || false)))
    }

    fn follows(&self, objective: &Objective) -> bool {
        objective.is_makespan()
    }
}

/// Once `hurry` says so, each request looks only at its source and a few edges in rotation.
pub(crate) fn earliest_finish(instance: &Instance, hurry: impl Fn() -> bool) -> Vec<usize> {
    const EDGES_IN_A_HURRY: usize = 4;
    let edges = instance.edges().len();
    let mut loads = instance.backlogs();
    let mut finishes: Vec<f64> = loads.iter().map(|load| load.finish()).collect();
    let mut assignment = vec![0; instance.requests().len()];
    let mut hurried = false;
    for (turn, request) in largest_first(instance).into_iter().enumerate() {
        hurried = hurried || (turn % 32 == 31 && hurry());
        let first = if hurried { turn * EDGES_IN_A_HURRY % edges } else { 0 };
        let last = if hurried { edges.min(first + EDGES_IN_A_HURRY) } else { edges };

        let mut choice = instance.nearest_allowed(request, instance.requests()[request].source);
        let mut soonest = loads[choice].with(&instance.cost(request, choice)).finish();
        for edge in first..last {
            if finishes[edge] < soonest {
                let finish = loads[edge].with(&instance.cost(request, edge)).finish();
                if finish < soonest {
                    (choice, soonest) = (edge, finish);
                }
            }
        }
        loads[choice] = loads[choice].with(&instance.cost(request, choice));
        finishes[choice] = soonest;
        assignment[request] = choice;
    }
    assignment
}
