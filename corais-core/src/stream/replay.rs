//! A stream played without messages, delays or noise: the light engine that training uses.
//!
//! A test in corais-edge holds it to the simulator.

use crate::problem::instance::Instance;
use crate::problem::stream_state::Timeline;
use crate::stream::board::Board;

/// Idle edges, and requests that arrive one by one.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The edges, and the requests in order of time.
    pub instance: Instance,
    /// When each request arrives.
    pub times: Vec<f64>,
}

/// A scenario that is being played.
pub struct Replay<'a> {
    scenario: &'a Scenario,
    board: Board<'a>,
    /// The edge of each request so far.
    pub assignment: Vec<usize>,
}

impl<'a> Replay<'a> {
    /// At the arrival of the first request.
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut replay = Self { scenario, board: Board::idle(&scenario.instance), assignment: Vec::new() };
        replay.advance();
        replay
    }

    /// The state that the next request meets. It does not count the requests that an edge holds.
    pub fn board(&self) -> &Board<'a> {
        &self.board
    }

    /// Sends the next request to `edge`, and moves on to the one after.
    pub fn place(&mut self, edge: usize) {
        self.board.place(self.assignment.len(), edge);
        self.assignment.push(edge);
        self.advance();
    }

    fn advance(&mut self) {
        let next = self.assignment.len();
        if let Some(time) = self.scenario.times.get(next) {
            self.board.advance(*time, self.scenario.instance.requests()[next].input);
        }
    }
}

impl Scenario {
    /// Plays it with the edges that `choose` gives.
    pub fn play(&self, mut choose: impl FnMut(&Board, usize) -> usize) -> Vec<usize> {
        let mut replay = Replay::new(self);
        (0..self.times.len()).for_each(|request| replay.place(choose(replay.board(), request)));
        replay.assignment
    }

    /// Each request's response time. Data that lands later waits behind it, whichever was sent first.
    pub fn responses(&self, assignment: &[usize]) -> Vec<f64> {
        let instance = &self.instance;
        let landing =
            |(request, edge): (usize, &usize)| (self.times[request] + instance.cost(request, *edge).arrival, request);
        let mut order: Vec<(f64, usize)> = assignment.iter().enumerate().map(landing).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut timelines = vec![Timeline::default(); instance.edges().len()];
        let mut responses = vec![0.0; order.len()];
        for (lands, request) in order {
            let index = assignment[request];
            let edge = &instance.edges()[assignment[request]];
            let seconds = edge.compute.time(instance.requests()[request].input);
            let start = timelines[index].hold(edge.replicas, lands, seconds);
            responses[request] = start + seconds + instance.cost(request, index).delivery - self.times[request];
        }
        responses
    }
}
