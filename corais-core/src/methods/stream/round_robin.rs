//! Round-robin dispatching.

use crate::{Instance, Objective, Result, Schedule, Scheduler, Seed};

/// Each request goes to the next edge, starting with the first. An edge that may not run it loses its turn.
pub(crate) struct RoundRobin;

impl Scheduler for RoundRobin {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        let edges = instance.edges().len();
        let mut assignment = vec![0; instance.requests().len()];
        // A running system has counted this round's requests already, so the turn follows from that count.
        let earlier =
            instance.stream().map_or(0, |stream| stream.traffic.count().saturating_sub(assignment.len() as u64));
        let listed = instance.stream().map(|stream| &stream.listed_edges).filter(|listed| listed.len() == edges);
        let mut turns = (earlier as usize..).map(|turn| listed.map_or(turn % edges, |listed| listed[turn % edges]));
        for request in instance.order_of_arrival() {
            assignment[request] = turns.find(|edge| instance.allows(request, *edge)).unwrap_or_default();
        }
        Ok(Schedule::new(assignment))
    }

    fn follows(&self, objective: &Objective) -> bool {
        objective.is_default()
    }
}
