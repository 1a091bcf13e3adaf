//! All that a stream network may see.

use crate::{Admission, Attributes, Board, Compute, Forecast, Inbound, Objective, Prospect, Traffic};

/// One request, and the edges as it finds them. It has nothing of later requests or of true computing times, and
/// is the same in training, in the simulator and live. Times are in seconds from now.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    board: &'a Board<'a>,
    request: usize,
}

impl Board<'_> {
    /// The board as one of its requests finds it.
    pub fn situation(&self, request: usize) -> Situation<'_> {
        Situation { board: self, request }
    }
}

impl Situation<'_> {
    /// How many edges there are to choose from.
    #[inline]
    pub fn edges(&self) -> usize {
        self.board.instance().edges().len()
    }

    /// The size of the request's input.
    #[inline]
    pub fn input(&self) -> f64 {
        self.board.instance().requests()[self.request].input
    }

    /// The size of its result.
    pub fn output(&self) -> f64 {
        self.board.instance().requests()[self.request].output
    }

    /// Its work, which compute functions read.
    #[inline]
    pub fn work(&self) -> f64 {
        self.board.instance().requests()[self.request].work()
    }

    /// The time that is left until its deadline. It is infinite without one.
    #[inline]
    pub fn time_left(&self) -> f64 {
        self.board.time_left(self.request)
    }

    /// What missing its deadline counts for.
    #[inline]
    pub fn weight(&self) -> f64 {
        self.board.instance().requests()[self.request].weight()
    }

    /// The user's own numbers on it.
    pub fn attributes(&self) -> &Attributes {
        self.board.instance().attributes(self.request)
    }

    /// The user's own numbers on an edge.
    pub fn edge_attributes(&self, edge: usize) -> &Attributes {
        &self.board.instance().edges()[edge].attributes
    }

    /// What one busy replica of an edge draws.
    #[inline]
    pub fn power(&self, edge: usize) -> f64 {
        self.board.instance().edges()[edge].power
    }

    /// Whether an edge may run the request. The logit of one that may not is ignored.
    #[inline]
    pub fn allows(&self, edge: usize) -> bool {
        self.board.instance().allows(self.request, edge)
    }

    /// What the system is to lower.
    #[inline]
    pub fn objective(&self) -> &Objective {
        self.board.instance().objective()
    }

    /// What placing the request at an edge would do to deadlines, to energy and to the objective.
    #[inline]
    pub fn forecast(&self, edge: usize) -> Forecast {
        self.board.forecast(self.request, edge)
    }

    /// See [`Board::rise_of_refusal`].
    #[inline]
    pub fn rise_of_refusal(&self) -> Option<f64> {
        self.board.rise_of_refusal(self.request)
    }

    /// See [`Admission::surcharge`].
    #[doc(hidden)]
    #[inline]
    pub fn surcharge(&self, rule: Admission, edge: usize, forecast: &Forecast, region: (f64, f64)) -> f64 {
        rule.surcharge(self.board, edge, forecast, region)
    }

    /// Of about the last 1,000 requests, those that have at least as much weight for their work as this one: their
    /// share of the requests, and their share of the work. Under overload these are the ones to admit first.
    pub fn worthier_shares(&self) -> [f64; 2] {
        let request = &self.board.instance().requests()[self.request];
        let mean_work = self.traffic().mean_size().max(1e-100);
        self.board.history.worthier_than(request).map_or([0.5; 2], |[share, work]| [share, work / mean_work])
    }

    /// The edge that holds its input.
    pub fn source(&self) -> usize {
        self.board.instance().requests()[self.request].source
    }

    /// The arrivals so far.
    #[inline]
    pub fn traffic(&self) -> &Traffic {
        self.board.traffic()
    }

    /// What the request would meet at an edge.
    #[inline]
    pub fn prospect(&self, edge: usize) -> Prospect {
        self.board.prospect(self.request, edge)
    }

    /// How many requests an edge serves at once.
    #[inline]
    pub fn replicas(&self, edge: usize) -> u32 {
        self.board.instance().edges()[edge].replicas
    }

    /// An edge's fitted time for one request.
    pub fn compute(&self, edge: usize) -> &Compute {
        &self.board.instance().edges()[edge].compute
    }

    /// When each of an edge's replicas will be through with all that has landed, soonest first.
    #[inline]
    pub fn free(&self, edge: usize) -> impl Iterator<Item = f64> {
        let busy = &self.board.timelines[edge].free;
        let backlog = self.board.backlog(edge);
        let idle = std::iter::repeat_n(backlog, (self.replicas(edge) as usize).saturating_sub(busy.len()));
        idle.chain(busy.iter().map(move |free| (free - self.board.now).max(backlog)))
    }

    /// What is on its way to an edge, in the order that it lands.
    #[inline]
    pub fn inbound(&self, edge: usize) -> impl Iterator<Item = Inbound> {
        let now = self.board.now;
        let from_now = move |it: &Inbound| Inbound {
            lands: (it.lands - now).max(0.0),
            latest_start: it.latest_start - now,
            ..*it
        };
        self.board.timelines[edge].inbound.iter().map(from_now)
    }

    /// See [`Board::remaining_work`].
    #[inline]
    pub fn remaining_work(&self, edge: usize) -> f64 {
        self.board.remaining_work(edge)
    }

    /// See [`Board::idle_share`].
    #[inline]
    pub fn idle_share(&self, edge: usize) -> f64 {
        self.board.idle_share(edge)
    }

    /// See [`Board::queue_length`].
    pub fn queue_length(&self, edge: usize) -> f64 {
        self.board.queue_length(edge)
    }

    /// See [`Board::typical_time`].
    #[inline]
    pub fn typical_time(&self, edge: usize) -> f64 {
        self.board.typical_time(edge)
    }

    /// The time to bring an input of the running mean size to an edge, from where requests have come of late.
    #[inline]
    pub fn typical_transfer(&self, edge: usize) -> f64 {
        let distance = self.board.history.distances.get(edge).copied().unwrap_or(0.0);
        self.board.instance().transfer_cost() * self.traffic().mean_input() * distance
    }

    /// See [`Board::typical_time_and_level`].
    pub fn typical_time_and_level(&self) -> (f64, f64) {
        self.board.typical_time_and_level()
    }
}
