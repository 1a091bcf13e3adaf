//! The objective of a schedule that is still being built.

use super::burst::{EdgeResult, EdgeStart, Visit};
use super::metrics::p99_response;
use crate::problem::objective::larger;
use crate::{Instance, Metrics, REFUSE, Totals};

/// A request that has no edge yet counts as answered at once and for free. Only built-in metrics are weighed.
pub(crate) struct PartialSchedule {
    /// [`REFUSE`] for the requests that have no edge yet.
    assignment: Vec<usize>,
    starts: Vec<EdgeStart>,
    queues: Vec<Vec<Visit>>,
    results: Vec<EdgeResult>,
    responses: Vec<f64>,
    /// The number and the weight of all requests, placed or not.
    all: Totals,
    /// Room to work in.
    replicas: Vec<f64>,
}

/// What placing a request would lead to.
pub(crate) struct Trial {
    pub objective: f64,
    /// The request's response time.
    pub response: f64,
    /// When its edge would be done.
    pub finish: f64,
}

impl PartialSchedule {
    pub fn new(instance: &Instance) -> Self {
        let (requests, edges) = (instance.requests().len(), instance.edges().len());
        let mut all = Totals::default();
        instance.requests().iter().for_each(|request| all.count(&request.needs, 0.0, 0.0));
        let mut schedule = Self {
            assignment: vec![REFUSE; requests],
            starts: (0..edges).map(|edge| EdgeStart::new(instance, edge)).collect(),
            queues: vec![Vec::new(); edges],
            results: vec![EdgeResult::default(); edges],
            responses: vec![0.0; requests],
            all,
            replicas: Vec::new(),
        };
        (0..edges).for_each(|edge| schedule.play(instance, edge));
        schedule
    }

    pub fn assignment(&self) -> &[usize] {
        &self.assignment
    }

    /// When an edge is done with what it has so far.
    pub fn finish(&self, edge: usize) -> f64 {
        self.results[edge].finish
    }

    /// Places a request, and returns the objective's new value.
    pub fn place(&mut self, instance: &Instance, request: usize, edge: usize) -> f64 {
        let visit = Visit::new(instance, request, edge);
        let place = self.queues[edge].partition_point(|other| other.order() < visit.order());
        self.queues[edge].insert(place, visit);
        self.assignment[request] = edge;
        self.play(instance, edge);

        let weights = instance.objective().batch_weights();
        let placed = self.results.iter().fold(Totals::default(), |sum, edge| sum.plus(&edge.totals));
        let metrics = Metrics {
            makespan: self.results.iter().map(|edge| edge.finish).fold(0.0, larger),
            p99_response: if weights.p99_response > 0.0 { p99_response(&self.responses) } else { 0.0 },
            ..placed.among(&self.all).means()
        };
        metrics.weighted_by(&weights)
    }

    /// Places a request and takes it away again.
    pub fn try_placing(&mut self, instance: &Instance, request: usize, edge: usize) -> Trial {
        let objective = self.place(instance, request, edge);
        let trial = Trial { objective, response: self.responses[request], finish: self.finish(edge) };
        self.queues[edge].retain(|visit| visit.request != request);
        self.assignment[request] = REFUSE;
        self.responses[request] = 0.0;
        self.play(instance, edge);
        trial
    }

    fn play(&mut self, instance: &Instance, edge: usize) {
        self.results[edge] =
            self.starts[edge].play(instance, edge, &self.queues[edge], &mut self.replicas, &mut self.responses);
    }
}
