//! Min-min, max-min and sufferage: the usual list heuristics for unrelated machines.

use crate::{CostTable, Instance, Load, Objective, Result, Schedule, Scheduler, Seed};

/// Of the requests that are left, which one goes next to the edge where it finishes first.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ListHeuristic {
    /// The one whose best finishing time is least.
    MinMin,
    /// The one whose best finishing time is greatest.
    MaxMin,
    /// The one whose second-best time is furthest from its best.
    Sufferage,
}

/// A request that is still to be placed, with its best and its second-best finishing time and their edges.
#[derive(Clone, Copy)]
struct Candidate {
    request: usize,
    best: (f64, usize),
    second: (f64, usize),
}

impl Candidate {
    fn new(request: usize, loads: &[Load], costs: &CostTable) -> Self {
        let none = (f64::INFINITY, usize::MAX);
        let mut candidate = Self { request, best: none, second: none };
        for (edge, load) in loads.iter().enumerate() {
            let finish = load.with(&costs.get(request, edge)).finish();
            if finish < candidate.best.0 {
                candidate.second = std::mem::replace(&mut candidate.best, (finish, edge));
            } else if finish < candidate.second.0 {
                candidate.second = (finish, edge);
            }
        }
        candidate
    }
}

impl ListHeuristic {
    /// Each request's edge. It gives up once `hurry` says so.
    pub fn assign(self, instance: &Instance, hurry: impl Fn() -> bool) -> Option<Vec<usize>> {
        let costs = CostTable::new(instance, usize::MAX);
        let mut loads = instance.backlogs();
        let mut assignment = vec![0; instance.requests().len()];
        let mut left: Vec<Candidate> = (0..assignment.len()).map(|it| Candidate::new(it, &loads, &costs)).collect();
        while !left.is_empty() {
            if hurry() {
                return None;
            }
            let is_ahead = |place: usize, other: usize| self.priority(&left[place]) > self.priority(&left[other]);
            let next = (1..left.len()).fold(0, |next, place| if is_ahead(place, next) { place } else { next });
            let Candidate { request, best: (_, edge), .. } = left.remove(next);
            assignment[request] = edge;
            loads[edge] = loads[edge].with(&costs.get(request, edge));
            // Only this edge has got later, so the other candidates' times still hold.
            let has_changed =
                |it: &&mut Candidate| it.best.1 == edge || (self == Self::Sufferage && it.second.1 == edge);
            for candidate in left.iter_mut().filter(has_changed) {
                *candidate = Candidate::new(candidate.request, &loads, &costs);
            }
        }
        Some(assignment)
    }

    /// The candidate with the highest priority goes next.
    fn priority(self, candidate: &Candidate) -> f64 {
        match self {
            Self::MinMin => -candidate.best.0,
            Self::MaxMin => candidate.best.0,
            Self::Sufferage => candidate.second.0 - candidate.best.0,
        }
    }
}

impl Scheduler for ListHeuristic {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        Ok(self.assign(instance, || false).map_or_else(Schedule::unsolved, Schedule::new))
    }

    fn follows(&self, objective: &Objective) -> bool {
        objective.is_makespan()
    }
}
