//! Scoring a batch's schedules under any objective, whole or move by move.

use super::burst::{EdgeResult, EdgeStart, Visit};
use super::metrics::p99_response;
use crate::problem::objective::larger;
use crate::{Formula, Instance, Load, Metrics, OwnTerm, Result, Served, Totals, edge_times};

/// The metrics of one schedule.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The built-in ones.
    pub metrics: Metrics,
    /// The value of the instance's objective.
    pub objective: f64,
    /// Each request's response time.
    pub responses: Vec<f64>,
}

/// Checks and scores the schedule in which request `z` runs on edge `assignment[z]`.
pub fn score(instance: &Instance, assignment: &[usize]) -> Result<Score> {
    instance.objective().check_names()?;
    edge_times(instance, assignment)?;
    let mut scorer = Scorer { plays_queues: true, ..Scorer::new(instance, 0) };
    let objective = scorer.start_from(assignment);
    let metrics = Metrics { p99_response: p99_response(&scorer.responses), ..scorer.means() };
    Ok(Score { metrics, objective, responses: scorer.responses })
}

/// Scores many schedules of one instance by its objective. It trusts that they use only allowed edges.
pub struct Scorer<'a> {
    instance: &'a Instance,
    weights: Metrics,
    /// False if the objective is made of the user's metrics of schedules alone, which need no queues.
    plays_queues: bool,
    /// Every pair of a request and an edge, if there are few enough to stay in the cache.
    visits: Vec<Visit>,
    starts: Vec<EdgeStart>,
    /// The current schedule, and each edge's requests in the order in which they are served.
    assignment: Vec<usize>,
    queues: Vec<Vec<Visit>>,
    results: Vec<EdgeResult>,
    responses: Vec<f64>,
    /// Room to work in.
    replicas: Vec<f64>,
    loads: Vec<Load>,
}

impl<'a> Scorer<'a> {
    const MOST_PAIRS: usize = 50_000;

    /// A scorer that will place a request about `lookups` times.
    pub fn new(instance: &'a Instance, lookups: usize) -> Self {
        let (requests, edges) = (instance.requests().len(), instance.edges().len());
        let pairs = if requests * edges <= Self::MOST_PAIRS.min(lookups) { requests * edges } else { 0 };
        let weights = instance.objective().batch_weights();
        let reads_responses = |term: &OwnTerm| matches!(term.formula, Formula::Request(_));
        Self {
            instance,
            weights,
            plays_queues: weights != Metrics::default() || instance.objective().own_terms().iter().any(reads_responses),
            visits: (0..pairs).map(|pair| Visit::new(instance, pair / edges, pair % edges)).collect(),
            starts: (0..edges).map(|edge| EdgeStart::new(instance, edge)).collect(),
            assignment: Vec::new(),
            queues: vec![Vec::new(); edges],
            results: vec![EdgeResult::default(); edges],
            responses: vec![0.0; requests],
            replicas: Vec::new(),
            loads: Vec::new(),
        }
    }

    #[inline]
    fn visit(&self, request: usize, edge: usize) -> Visit {
        match self.visits.get(request * self.queues.len() + edge) {
            Some(visit) => *visit,
            None => Visit::new(self.instance, request, edge),
        }
    }

    /// The objective's value for a schedule. Call [`Scorer::start_from`] again before the next move.
    pub fn value_of(&mut self, assignment: &[usize]) -> f64 {
        if !self.instance.objective().is_makespan() {
            return self.start_from(assignment);
        }
        // The makespan does not depend on the order in which an edge serves its requests.
        self.loads.splice(.., self.instance.edges().iter().map(Load::backlog));
        for (request, &edge) in assignment.iter().enumerate() {
            self.loads[edge] = self.loads[edge].with(&self.visit(request, edge).cost);
        }
        self.weights.makespan * self.loads.iter().map(Load::finish).fold(0.0, larger)
    }

    /// After [`Scorer::value_of`] for the makespan: the edges' mean finishing time. For other objectives it is 0.
    pub fn mean_finish(&self) -> f64 {
        self.loads.iter().map(Load::finish).sum::<f64>() / self.queues.len() as f64
    }

    /// Makes a schedule the current one, and returns the objective's value for it.
    pub fn start_from(&mut self, assignment: &[usize]) -> f64 {
        assignment.clone_into(&mut self.assignment);
        if !self.plays_queues {
            return self.value();
        }
        self.queues.iter_mut().for_each(Vec::clear);
        for (request, &edge) in assignment.iter().enumerate() {
            let visit = self.visit(request, edge);
            self.queues[edge].push(visit);
        }
        for edge in 0..self.queues.len() {
            self.queues[edge].sort_unstable_by_key(Visit::order);
            self.play(edge);
        }
        self.value()
    }

    /// The current schedule.
    pub fn assignment(&self) -> &[usize] {
        &self.assignment
    }

    /// Moves a request to another edge; with a `partner` from there, the two swap. `keeps` gets the objective's new
    /// value, and says whether the move stays. Returns that value.
    #[inline]
    pub fn try_move(
        &mut self,
        request: usize,
        to: usize,
        partner: Option<usize>,
        keeps: impl FnOnce(f64) -> bool,
    ) -> f64 {
        let from = self.assignment[request];
        let before = [self.results[from], self.results[to]];
        self.relocate(request, to);
        partner.into_iter().for_each(|partner| self.relocate(partner, from));
        self.play(from);
        self.play(to);
        let value = self.value();
        if !keeps(value) {
            self.relocate(request, from);
            partner.into_iter().for_each(|partner| self.relocate(partner, to));
            [self.results[from], self.results[to]] = before;
            if self.weights.p99_response > 0.0 || !self.instance.objective().own_terms().is_empty() {
                // These read single response times, which the move has overwritten.
                self.play(from);
                self.play(to);
            }
        }
        value
    }

    #[inline]
    fn relocate(&mut self, request: usize, to: usize) {
        let from = std::mem::replace(&mut self.assignment[request], to);
        if !self.plays_queues {
            return;
        }
        let [left, joined] = [from, to].map(|edge| self.visit(request, edge));
        let place = self.queues[from].partition_point(|other| other.order() < left.order());
        self.queues[from].remove(place);
        let place = self.queues[to].partition_point(|other| other.order() < joined.order());
        self.queues[to].insert(place, joined);
    }

    #[inline]
    fn play(&mut self, edge: usize) {
        self.results[edge] =
            self.starts[edge].play(self.instance, edge, &self.queues[edge], &mut self.replicas, &mut self.responses);
    }

    /// All metrics but the percentile, which takes longer.
    #[inline]
    fn means(&self) -> Metrics {
        let totals = self.results.iter().fold(Totals::default(), |sum, edge| sum.plus(&edge.totals));
        Metrics { makespan: self.results.iter().map(|edge| edge.finish).fold(0.0, larger), ..totals.means() }
    }

    #[inline]
    fn value(&self) -> f64 {
        let mut metrics = self.means();
        if self.weights.p99_response > 0.0 {
            metrics.p99_response = p99_response(&self.responses);
        }
        let own = self.instance.objective().own_terms().iter().map(|term| term.weight * self.own_value(term));
        own.fold(metrics.weighted_by(&self.weights), |sum, term| sum + term)
    }

    fn own_value(&self, term: &OwnTerm) -> f64 {
        match &term.formula {
            Formula::Schedule(value) => value(self.instance, &self.assignment),
            // A round of a stream is scored as a batch.
            Formula::Request(value) => {
                let served = || (0..self.responses.len()).filter(|request| self.responses[*request].is_finite());
                let of_request = |request| {
                    value(&Served::new(self.instance, request, self.assignment[request], self.responses[request]))
                };
                served().map(of_request).sum::<f64>() / served().count().max(1) as f64
            }
        }
    }
}
