//! The paper's objective, the makespan. `scoring/` builds the other metrics and their weighted sums on it.

use crate::{Edge, Instance, Result, Workload, require};

/// What one request adds to one edge.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Computing time over the replicas, if the edge is the request's source; else 0.
    pub local: f64,
    /// The same if it is not; else 0.
    pub inbound: f64,
    /// Time to bring the input.
    pub arrival: f64,
    /// Time to send the result.
    pub delivery: f64,
}

impl Cost {
    /// Its computing time, wherever the request came from.
    #[inline]
    pub fn work(&self) -> f64 {
        self.local + self.inbound
    }
}

impl Instance {
    /// What running `request` on `edge` costs. The computing time is infinite if the edge is forbidden.
    // Most callers are loops over the edges that read only some of the fields.
    #[inline(always)]
    pub fn cost(&self, request: usize, edge: usize) -> Cost {
        let work = self.time(request, edge) / f64::from(self.edges()[edge].replicas);
        let request = &self.requests()[request];
        let (local, inbound) = if request.source == edge { (work, 0.0) } else { (0.0, work) };
        Cost {
            local,
            inbound,
            arrival: self.transfer_cost() * request.input * self.distance(request.source, edge),
            delivery: self.transfer_cost() * request.output * self.distance(edge, request.destination),
        }
    }

    /// Each edge's load before any request is placed.
    pub fn backlogs(&self) -> Vec<Load> {
        self.edges().iter().map(Load::backlog).collect()
    }
}

/// The larger of two numbers that are not NaN, as one instruction.
#[inline]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The terms of one edge's finishing time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// Computing time for requests that started here (μ).
    pub local: f64,
    /// Computing time for requests from other edges (η).
    pub inbound: f64,
    /// When the last input has arrived (κ¹).
    pub arrival: f64,
    /// The longest return of a result (κ²).
    pub delivery: f64,
    /// The longest return from the local backlog (b^le).
    pub local_return: f64,
}

impl Load {
    /// The load of an edge that gets no new request.
    pub fn backlog(edge: &Edge) -> Self {
        let workload = &edge.workload;
        Self {
            local: workload.local_compute,
            inbound: workload.inbound_compute,
            arrival: workload.inbound_transfer,
            delivery: workload.inbound_return,
            local_return: workload.local_return,
        }
    }

    /// The load with one more request.
    #[inline]
    #[must_use]
    pub fn with(&self, cost: &Cost) -> Self {
        Self {
            local: self.local + cost.local,
            inbound: self.inbound + cost.inbound,
            arrival: larger(self.arrival, cost.arrival),
            delivery: larger(self.delivery, cost.delivery),
            local_return: self.local_return,
        }
    }

    /// When the edge is through with computing. A burst finds no replica free before that.
    pub(crate) fn through(&self) -> f64 {
        if self.inbound > 0.0 { self.local.max(self.arrival) + self.inbound } else { self.local }
    }

    /// When the edge is done (T_q).
    #[inline]
    pub fn finish(&self) -> f64 {
        larger(self.local, self.arrival) + larger(self.inbound + self.delivery, self.local_return)
    }
}

impl From<Load> for Workload {
    fn from(load: Load) -> Self {
        Self::from_values([load.local, load.inbound, load.arrival, load.local_return, load.delivery])
    }
}

/// When each edge is done, if request `z` runs on edge `assignment[z]`.
pub fn edge_times(instance: &Instance, assignment: &[usize]) -> Result<Vec<f64>> {
    let requests = instance.requests().len();
    require!(
        assignment.len() == requests,
        "the assignment places {} requests; give an edge for each of the {requests}",
        assignment.len()
    );
    let mut loads = instance.backlogs();
    for (request, &edge) in assignment.iter().enumerate() {
        require!(edge != crate::REFUSE, "request {request} is refused, which only a stream allows; give it an edge");
        require!(edge < loads.len(), "request {request} is placed on edge {edge}; choose one below {}", loads.len());
        require!(
            instance.allows(request, edge),
            "request {request} is placed on `{}`, which its `times` forbid; choose another edge",
            instance.id(edge)
        );
        loads[edge] = loads[edge].with(&instance.cost(request, edge));
    }
    Ok(loads.iter().map(Load::finish).collect())
}

/// When the last edge is done.
pub fn makespan(instance: &Instance, assignment: &[usize]) -> Result<f64> {
    Ok(edge_times(instance, assignment)?.into_iter().fold(0.0, f64::max))
}

/// The makespan with no new request, which no schedule can beat.
pub fn worst_backlog(instance: &Instance) -> f64 {
    instance.backlogs().iter().map(Load::finish).fold(0.0, f64::max)
}
