//! One service's requests of a round, which are placed one by one in the order of their arrival.

use corais_core::{Inbound, Instance, REFUSE, Result};

use crate::protocol::{Brief, Problem, Solution};
use crate::simulator::system::System;

pub(super) struct Batch {
    problem: Problem,
    /// The problem's instance with the requests so far in its queues. Most rounds have one request, and need no copy.
    changed: Option<Instance>,
    /// For each of the instance's edges, its index in the file.
    pub edges: Vec<usize>,
    assignment: Vec<usize>,
    /// The requests that are still to be placed, with the next one last.
    waiting: Vec<usize>,
}

impl Batch {
    /// The problem must have an instance.
    pub fn new(problem: Problem, system: &System) -> Result<Self> {
        let mut waiting: Vec<usize> = problem.instance().into_iter().flat_map(Instance::order_of_arrival).collect();
        waiting.reverse();
        let mut batch = Self { problem, changed: None, edges: Vec::new(), assignment: vec![0; waiting.len()], waiting };
        let instance = batch.instance();
        let edges = instance.edges().iter().map(|edge| system.find_edge(&edge.id)).collect::<Result<_>>()?;
        // Another program's queues have landed data under `free`, and a policy must see the same here.
        let has_landed = instance.stream().is_some_and(|stream| {
            stream.timelines.iter().filter_map(|timeline| timeline.inbound.first()).any(|it| it.lands <= stream.now)
        });
        if has_landed {
            (0..instance.edges().len()).for_each(|edge| batch.update(edge, None));
        }
        Ok(Self { edges, ..batch })
    }

    pub fn instance(&self) -> &Instance {
        self.changed.as_ref().or(self.problem.instance()).expect("a batch has an instance")
    }

    /// The next request, with its index in the instance.
    pub fn next(&self) -> (usize, &Brief) {
        let request = self.waiting[self.waiting.len() - 1];
        (request, &self.problem.briefs()[request])
    }

    /// The instance with the next request and those after it.
    pub fn rest(&self) -> Instance {
        self.instance().with_only(self.waiting.iter().rev().copied())
    }

    /// Sends the next request to one of the instance's edges or refuses it, and says whether another is left.
    pub fn place(&mut self, edge: usize) -> bool {
        let Some(request) = self.waiting.pop() else { return false };
        self.assignment[request] = edge;
        let has_more = !self.waiting.is_empty();
        if has_more && edge != REFUSE {
            self.update(edge, Some(request));
        }
        has_more
    }

    /// Adds a request to an edge's queue, and holds all that has landed there.
    fn update(&mut self, edge: usize, request: Option<usize>) {
        let mut instance = self.changed.take().unwrap_or_else(|| self.instance().clone());
        let replicas = instance.edges()[edge].replicas;
        let now = instance.stream().map_or(0.0, |stream| stream.now);
        let inbound = |index: usize| {
            let (cost, seconds, needs) =
                (instance.cost(index, edge), instance.time(index, edge), instance.requests()[index].needs);
            Inbound::new(now + cost.arrival, seconds)
                .due(now + needs.time_allowed() - seconds - cost.delivery, needs.weight())
        };
        let added = request.map(inbound);
        if let Some(stream) = instance.stream_mut() {
            let timeline = &mut stream.timelines[edge];
            added.into_iter().for_each(|request| _ = timeline.add_inbound(request));
            while timeline.land(replicas, stream.now).is_some() {}
        }
        self.changed = Some(instance);
    }

    pub fn into_solution(self) -> Solution {
        self.problem.solve_by(|_| Ok(self.assignment))
    }
}
