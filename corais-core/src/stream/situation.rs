//! All that a stream network may see.

use crate::{Board, Compute, Inbound, Prospect, Traffic};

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
        let from_now = |inbound: &Inbound| Inbound { lands: (inbound.lands - self.board.now).max(0.0), ..*inbound };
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
        self.board.instance().transfer_cost() * self.traffic().mean_size() * distance
    }

    /// See [`Board::typical_time_and_level`].
    pub fn typical_time_and_level(&self) -> (f64, f64) {
        self.board.typical_time_and_level()
    }
}
