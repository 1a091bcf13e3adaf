//! The one objective: it serves the reward, the solvers and every table.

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
    /// What running `request` on `edge` costs.
    #[inline]
    pub fn cost(&self, request: usize, edge: usize) -> Cost {
        let request = &self.requests()[request];
        let work = self.edges()[edge].work(request.input);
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

/// The requests' indices by falling input size; ties keep their order.
pub fn largest_first(instance: &Instance) -> Vec<usize> {
    let requests = instance.requests();
    let mut order: Vec<usize> = (0..requests.len()).collect();
    order.sort_by(|a, b| requests[*b].input.total_cmp(&requests[*a].input));
    order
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
        require!(edge < loads.len(), "request {request} is placed on edge {edge}; choose one below {}", loads.len());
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

/// [`Instance::cost`], looked up when the table is small enough to stay in cache.
pub struct CostTable<'a> {
    instance: &'a Instance,
    edges: usize,
    table: Vec<Cost>,
}

impl<'a> CostTable<'a> {
    const MOST_PAIRS: usize = 50_000;

    /// A table for about `lookups` uses.
    pub fn new(instance: &'a Instance, lookups: usize) -> Self {
        let edges = instance.edges().len();
        let pairs = edges * instance.requests().len();
        let stored = if pairs <= Self::MOST_PAIRS.min(lookups) { instance.requests().len() } else { 0 };
        let mut table = Vec::with_capacity(stored * edges);
        for request in 0..stored {
            table.extend((0..edges).map(|edge| instance.cost(request, edge)));
        }
        Self { instance, edges, table }
    }

    /// What running `request` on `edge` costs.
    #[inline]
    pub fn get(&self, request: usize, edge: usize) -> Cost {
        match self.table.get(request * self.edges + edge) {
            Some(cost) => *cost,
            None => self.instance.cost(request, edge),
        }
    }

    /// The best of `samples` assignments, where `draw` gives a request's edge. An assignment is
    /// dropped as soon as it cannot win, so requests are drawn largest first.
    pub fn best_of(&self, samples: usize, mut draw: impl FnMut(usize) -> usize) -> Vec<usize> {
        let order = largest_first(self.instance);
        let (backlogs, floor) = (self.instance.backlogs(), worst_backlog(self.instance));
        // Without a table the draws miss the cache, so several assignments share each visit to a request.
        let together = if self.table.is_empty() { samples.min(32) } else { 1 };
        let mut trials = vec![(backlogs.clone(), vec![0; order.len()]); together];
        let (mut drawn, mut best, mut to_beat) = (vec![0; together], vec![0; order.len()], f64::INFINITY);
        for first in (0..samples).step_by(together.max(1)) {
            let mut alive = together.min(samples - first);
            trials.iter_mut().for_each(|(loads, _)| loads.copy_from_slice(&backlogs));
            for &request in &order {
                // In a loop of their own, the draws wait for memory side by side.
                drawn[..alive].iter_mut().for_each(|edge| *edge = draw(request));
                for index in (0..alive).rev() {
                    let ((loads, edges), edge) = (&mut trials[index], drawn[index]);
                    let load = loads[edge].with(&self.get(request, edge));
                    (loads[edge], edges[request]) = (load, edge);
                    if load.finish() >= to_beat {
                        alive -= 1;
                        trials.swap(index, alive);
                    }
                }
                if alive == 0 {
                    break;
                }
            }
            for (loads, edges) in &mut trials[..alive] {
                let makespan = loads.iter().map(Load::finish).fold(0.0, f64::max);
                if makespan < to_beat {
                    std::mem::swap(edges, &mut best);
                    // Gains at the level of rounding would make the winner depend on the units.
                    to_beat = makespan * (1.0 - 1e-12);
                }
            }
            if to_beat <= floor {
                break;
            }
        }
        best
    }
}
