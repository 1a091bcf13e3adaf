//! A stream played without the protocol's messages: the light engine that training and tuning use.
//!
//! Tests in corais-edge hold it to the simulator.

use std::collections::VecDeque;

use std::borrow::Cow;

use crate::{Board, Inbound, REFUSE, Scenario, Timeline};

/// A scenario that is being played.
pub struct Replay<'a> {
    scenario: &'a Scenario,
    /// What the scheduler believes.
    board: Board<'a>,
    /// What is so.
    servers: Vec<Server>,
    /// The edge of each request so far.
    pub assignment: Vec<usize>,
}

/// An edge's true queue, with the fitted time of each request in it.
#[derive(Clone, Default)]
struct Server {
    queue: Timeline,
    /// The fitted times of `queue.inbound`.
    coming: Vec<f64>,
    /// In the order that they start.
    held: VecDeque<Held>,
    /// Its last report holds until then.
    next_change: f64,
}

#[derive(Clone, Copy)]
struct Held {
    start: f64,
    end: f64,
    fitted: f64,
    latest_start: f64,
    /// If so, it leaves when its turn comes.
    is_dropped: bool,
}

impl Server {
    fn advance(&mut self, replicas: u32, now: f64) {
        while let Some((request, start)) = self.queue.land(replicas, now) {
            let is_dropped = self.queue.would_drop(&request, start);
            let end = if is_dropped { start } else { start + request.seconds };
            let latest_start = request.latest_start;
            self.held.push_back(Held { start, end, fitted: self.coming.remove(0), latest_start, is_dropped });
        }
        self.next_change = self.queue.inbound.first().map_or(f64::INFINITY, |first| first.lands);
        let mut place = 0;
        while let Some(held) = self.held.get(place).filter(|held| held.start <= now) {
            if held.end <= now {
                self.held.remove(place);
            } else {
                self.next_change = self.next_change.min(held.end).min(held.start + held.fitted);
                place += 1;
            }
        }
    }

    /// As an edge reports itself: it knows when a request began, but not when it will truly end.
    fn report(&self, replicas: u32, now: f64, is_noisy: bool, timeline: &mut Timeline) {
        if is_noisy {
            timeline.free.clear();
            timeline.held = 0;
            for held in &self.held {
                let left = Inbound::new(now, (held.fitted - (now - held.start).max(0.0)).max(0.0));
                timeline.take(replicas, &if held.start <= now { left } else { left.due(held.latest_start, 1.0) });
            }
        } else {
            timeline.free.clone_from(&self.queue.free);
            let dropped = if timeline.drops { self.held.iter().filter(|held| held.is_dropped).count() } else { 0 };
            timeline.held = self.held.len() - dropped;
        }
        timeline.inbound.clear();
        let fitted = |(inbound, &seconds): (&Inbound, &f64)| Inbound { seconds, ..*inbound };
        timeline.inbound.extend(self.queue.inbound.iter().zip(&self.coming).map(fitted));
    }
}

impl<'a> Replay<'a> {
    /// At the decision on the first request.
    pub fn new(scenario: &'a Scenario) -> Self {
        let edges = scenario.instance.edges().len();
        let servers = vec![Server { queue: scenario.idle_timeline(), ..Server::default() }; edges];
        let mut board = Board::idle(&scenario.instance);
        board.timelines.fill(Cow::Owned(scenario.idle_timeline()));
        board.arrived = &scenario.times;
        let mut replay = Self { scenario, board, servers, assignment: Vec::new() };
        replay.begin_round();
        replay
    }

    /// The state that the next request meets. Its instance has the requests to come, so code that is not ours gets
    /// only its [`Situation`](crate::Situation).
    pub fn board(&self) -> &Board<'a> {
        &self.board
    }

    /// Sends the next request to `edge` or refuses it, and moves on to the one after.
    pub fn place(&mut self, edge: usize) {
        let request = self.assignment.len();
        if edge != REFUSE {
            let server = &mut self.servers[edge];
            let place = server.queue.add_inbound(self.scenario.inbound(request, edge));
            server.coming.insert(place, self.scenario.instance.time(request, edge));
            server.next_change = f64::NEG_INFINITY;
        }
        self.assignment.push(edge);
        if request + 1 < self.scenario.times.len() && self.scenario.joins_round(request + 1) {
            self.board.place(request, edge);
        } else {
            self.begin_round();
        }
    }

    fn begin_round(&mut self) {
        let scenario = self.scenario;
        let edges = scenario.instance.edges();
        let first = self.assignment.len();
        let Some(&now) = scenario.decided.get(first) else { return };
        self.board.now = now;
        for index in (first..scenario.times.len()).take_while(|index| *index == first || scenario.joins_round(*index)) {
            let request = scenario.instance.requests()[index];
            self.board.traffic.observe_request(now, &request);
            self.board.history.to_mut().observe(now, request, &scenario.instance);
        }
        let is_noisy = scenario.is_noisy();
        for ((server, timeline), edge) in self.servers.iter_mut().zip(&mut self.board.timelines).zip(edges) {
            if server.next_change <= now {
                server.advance(edge.replicas, now);
                server.report(edge.replicas, now, is_noisy, timeline.to_mut());
            }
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
}
