//! Placing requests one at a time, by their response times.

use std::borrow::Cow;

use crate::{Instance, Timeline, Traffic};

/// What a request would meet at one edge.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prospect {
    /// Time to bring its input.
    pub arrival: f64,
    /// Its wait for a replica after that.
    pub wait: f64,
    /// Its time on the replica.
    pub service: f64,
    /// Time to send its result.
    pub delivery: f64,
}

impl Prospect {
    /// Its response time.
    #[inline]
    pub fn response(&self) -> f64 {
        self.arrival + self.wait + self.service + self.delivery
    }
}

/// An instance's edges as they stand, with the requests that have been placed so far.
#[derive(Clone, Debug)]
pub struct Board<'a> {
    instance: &'a Instance,
    now: f64,
    timelines: Vec<Cow<'a, Timeline>>,
    /// Without a stream, no replica of an edge is free before its backlog is through.
    backlogs: Vec<f64>,
    traffic: Traffic,
}

impl<'a> Board<'a> {
    /// From the instance's stream. Without one, from its workloads, with its requests as one burst.
    pub fn new(instance: &'a Instance) -> Self {
        if let Some(stream) = instance.stream() {
            let timelines = stream.timelines.iter().map(Cow::Borrowed).collect();
            return Self { instance, now: stream.now, timelines, backlogs: Vec::new(), traffic: stream.traffic };
        }
        let mut board = Self::idle(instance);
        instance.requests().iter().for_each(|request| board.traffic.observe(0.0, request.input));
        let through = |load: &crate::Load| {
            if load.inbound > 0.0 { load.local.max(load.arrival) + load.inbound } else { load.local }
        };
        board.backlogs = instance.backlogs().iter().map(through).collect();
        board
    }

    pub(crate) fn idle(instance: &'a Instance) -> Self {
        let timelines = vec![Cow::Owned(Timeline::default()); instance.edges().len()];
        Self { instance, now: 0.0, timelines, backlogs: Vec::new(), traffic: Traffic::default() }
    }

    /// The edges and the requests.
    pub fn instance(&self) -> &'a Instance {
        self.instance
    }

    /// The arrivals so far.
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }

    #[inline]
    fn backlog(&self, edge: usize) -> f64 {
        self.backlogs.get(edge).copied().unwrap_or(0.0)
    }

    #[inline]
    fn replicas(&self, edge: usize) -> f64 {
        f64::from(self.instance.edges()[edge].replicas)
    }

    /// What `request` would meet at `edge`, counting the work that lands there before its own data does.
    #[inline]
    pub fn prospect(&self, request: usize, edge: usize) -> Prospect {
        let cost = self.instance.cost(request, edge);
        let server = &self.instance.edges()[edge];
        let lands = self.now + cost.arrival;
        let wait = self.timelines[edge].start(server.replicas, lands.max(self.backlog(edge))) - lands;
        let service = server.compute.time(self.instance.requests()[request].input);
        Prospect { arrival: cost.arrival, wait, service, delivery: cost.delivery }
    }

    /// The computing time that an edge has left for each replica, with what is on its way.
    #[inline]
    pub fn remaining_work(&self, edge: usize) -> f64 {
        let backlog = self.backlog(edge);
        backlog + self.timelines[edge].remaining_work(self.now + backlog) / self.replicas(edge)
    }

    /// The share of an edge's replicas that have nothing to do.
    pub fn idle_share(&self, edge: usize) -> f64 {
        let busy = self.timelines[edge].busy(self.now) as f64 / self.replicas(edge);
        if self.backlog(edge) > 0.0 { 0.0 } else { 1.0 - busy }
    }

    /// The requests that an edge holds or expects, for each replica. A backlog counts in requests of mean size.
    pub fn queue_length(&self, edge: usize) -> f64 {
        let timeline = &self.timelines[edge];
        (timeline.held + timeline.inbound.len()) as f64 / self.replicas(edge)
            + self.backlog(edge) / self.typical_time(edge)
    }

    /// An edge's time for a request of the running mean size; above 0.
    #[inline]
    pub fn typical_time(&self, edge: usize) -> f64 {
        self.instance.edges()[edge].compute.time(self.traffic.mean_size()).max(1e-100)
    }

    /// The requests of the running mean size that an edge can serve in a second.
    #[inline]
    pub fn capacity(&self, edge: usize) -> f64 {
        self.replicas(edge) / self.typical_time(edge)
    }

    /// The region's typical service time (τ), and the mean of [`Board::remaining_work`], weighted by capacity.
    pub fn typical_time_and_level(&self) -> (f64, f64) {
        let mut replicas = 0.0;
        let mut capacity = 0.0;
        let mut work = 0.0;
        for edge in 0..self.instance.edges().len() {
            let own = self.capacity(edge);
            replicas += self.replicas(edge);
            capacity += own;
            work += own * self.remaining_work(edge);
        }
        (replicas / capacity, work / capacity)
    }

    /// Sends `request` to `edge`, so that later ones see it.
    pub fn place(&mut self, request: usize, edge: usize) {
        let server = &self.instance.edges()[edge];
        let backlog = self.backlog(edge);
        let arrival = self.instance.cost(request, edge).arrival;
        let seconds = server.compute.time(self.instance.requests()[request].input);
        let timeline = self.timelines[edge].to_mut();
        // A long list of transfers would make a large round quadratic; beyond it, requests queue in their turn.
        const MOST_INBOUND: usize = 64;
        if arrival > backlog {
            timeline.expect(self.now + arrival, seconds);
        } else {
            timeline.hold(server.replicas, self.now + backlog, seconds);
        }
        if timeline.inbound.len() > MOST_INBOUND.max(2 * server.replicas as usize) {
            let first = timeline.inbound.remove(0);
            timeline.hold(server.replicas, first.lands, first.seconds);
        }
    }

    /// Places the requests in their order, each where `choose` says.
    pub fn place_all(mut self, mut choose: impl FnMut(&Self, usize) -> usize) -> Vec<usize> {
        let requests = self.instance.requests().len();
        let place = |request| {
            let edge = choose(&self, request);
            self.place(request, edge);
            edge
        };
        (0..requests).map(place).collect()
    }

    /// Moves on to the arrival of a request, for a replay in which all goes as foreseen.
    pub(crate) fn advance(&mut self, now: f64, input: f64) {
        self.now = now;
        self.traffic.observe(now, input);
        for (timeline, edge) in self.timelines.iter_mut().zip(self.instance.edges()) {
            while let Some(&first) = timeline.inbound.first().filter(|first| first.lands <= now) {
                timeline.to_mut().inbound.remove(0);
                timeline.to_mut().hold(edge.replicas, first.lands, first.seconds);
            }
        }
    }
}
