//! Placing requests one at a time, by their response times.

use std::borrow::Cow;

use crate::{History, Inbound, Instance, Load, REFUSE, Timeline, Traffic};

/// What a request would meet at one edge.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prospect {
    /// Time to bring its input.
    pub arrival: f64,
    /// Its wait for a replica after that.
    pub wait: f64,
    /// How long its replica has nothing to do before that.
    pub idle_before: f64,
    /// Its time on the replica.
    pub service: f64,
    /// Time to send its result.
    pub delivery: f64,
    /// The delay that it causes, in all, to the requests that are on their way there and land after it.
    pub delay_to_others: f64,
    /// Time from now until a replica is free, once the edge has taken it and all that is on its way.
    pub next_free: f64,
}

impl Prospect {
    /// Its response time.
    #[inline]
    pub fn response(&self) -> f64 {
        self.arrival + self.wait + self.service + self.delivery
    }

    /// Its response time and its delay to others. Over a stream, these add up to the sum of all response times.
    #[inline]
    pub fn marginal_cost(&self) -> f64 {
        self.response() + self.delay_to_others
    }
}

/// An instance's edges as they stand, with the requests that have been placed so far.
#[derive(Clone, Debug)]
pub struct Board<'a> {
    instance: &'a Instance,
    pub(crate) now: f64,
    pub(crate) timelines: Vec<Cow<'a, Timeline>>,
    /// Without a stream, no replica of an edge is free before its backlog is through.
    backlogs: Vec<f64>,
    pub(crate) traffic: Traffic,
    pub(crate) history: Cow<'a, History>,
    /// In a replay, when each request arrived. Elsewhere it is empty, and deadlines count from now.
    pub(super) arrived: &'a [f64],
}

impl<'a> Board<'a> {
    /// From the instance's stream. Without one, from its workloads, with its requests as one burst.
    pub fn new(instance: &'a Instance) -> Self {
        if let Some(stream) = instance.stream() {
            let timelines = stream.timelines.iter().map(Cow::Borrowed).collect();
            let history = Cow::Borrowed(&stream.history);
            return Self {
                instance,
                now: stream.now,
                timelines,
                backlogs: Vec::new(),
                traffic: stream.traffic,
                history,
                arrived: &[],
            };
        }
        let mut board = Self::idle(instance);
        for request in instance.requests() {
            board.traffic.observe_request(0.0, request);
            board.history.to_mut().observe_source(request.source, instance);
        }
        board.backlogs = instance.backlogs().iter().map(Load::through).collect();
        board
    }

    pub(crate) fn idle(instance: &'a Instance) -> Self {
        let timelines = vec![Cow::Owned(Timeline::default()); instance.edges().len()];
        Self {
            instance,
            now: 0.0,
            timelines,
            backlogs: Vec::new(),
            traffic: Traffic::default(),
            history: Cow::default(),
            arrived: &[],
        }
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
    pub(super) fn backlog(&self, edge: usize) -> f64 {
        self.backlogs.get(edge).copied().unwrap_or(0.0)
    }

    #[inline]
    fn replicas(&self, edge: usize) -> f64 {
        f64::from(self.instance.edges()[edge].replicas)
    }

    /// Whether `request` may be refused: only in a running system, and only if it has a deadline.
    pub fn may_refuse(&self, request: usize) -> bool {
        let is_replay = !self.arrived.is_empty();
        self.instance.may_refuse(request) || (is_replay && self.instance.requests()[request].deadline().is_some())
    }

    /// The time from now until a request's deadline, or infinity.
    #[inline]
    pub(crate) fn time_left(&self, request: usize) -> f64 {
        let waited = self.arrived.get(request).map_or(0.0, |arrived| self.now - arrived);
        self.instance.requests()[request].needs.time_allowed() - waited
    }

    /// A request as an edge's timeline has it, if it lands at `lands` and its result takes `delivery` to return.
    #[inline]
    fn inbound(&self, request: usize, edge: usize, lands: f64, delivery: f64) -> Inbound {
        let seconds = self.instance.time(request, edge);
        let latest_start = self.now + self.time_left(request) - seconds - delivery;
        Inbound::new(lands, seconds).due(latest_start, self.instance.requests()[request].weight())
    }

    /// What `request` would meet at `edge`, counting the work that lands there before its own data does.
    #[inline]
    pub fn prospect(&self, request: usize, edge: usize) -> Prospect {
        self.prospect_with(request, edge, |_, _| {})
    }

    /// The same. `changed` gets each request that it would overtake, and when that one's turn comes without it and with it.
    #[inline]
    pub(super) fn prospect_with(
        &self,
        request: usize,
        edge: usize,
        mut changed: impl FnMut(&Inbound, [f64; 2]),
    ) -> Prospect {
        let cost = self.instance.cost(request, edge);
        let lands = self.now + cost.arrival;
        let backlog = self.backlog(edge);
        let inbound = self.inbound(request, edge, lands.max(backlog), cost.delivery);
        let service = inbound.seconds;
        let timeline = &self.timelines[edge];
        let mut delay_to_others = 0.0;
        let turn = timeline.meet(self.instance.edges()[edge].replicas, &inbound, |place, [before, after]| {
            let other = &timeline.inbound[place];
            if !timeline.would_drop(other, before.max(after)) {
                delay_to_others += after - before;
            }
            changed(other, [before, after]);
        });
        Prospect {
            arrival: cost.arrival,
            wait: turn.start - lands,
            idle_before: (lands - turn.free_from.max(self.now + backlog)).max(0.0),
            service,
            delivery: cost.delivery,
            delay_to_others,
            next_free: (turn.next_free - self.now).max(backlog),
        }
    }

    /// The computing time that an edge has left for each replica, with what is on its way.
    #[inline]
    pub fn remaining_work(&self, edge: usize) -> f64 {
        let backlog = self.backlog(edge);
        let timeline = &self.timelines[edge];
        let mut coming = 0.0;
        timeline.each_to_run(self.instance.edges()[edge].replicas, |other| coming += other.seconds);
        backlog + (timeline.held_work(self.now + backlog) + coming) / self.replicas(edge)
    }

    /// The share of an edge's replicas that have nothing to do.
    #[inline]
    pub fn idle_share(&self, edge: usize) -> f64 {
        let busy = self.timelines[edge].busy(self.now) as f64 / self.replicas(edge);
        if self.backlog(edge) > 0.0 { 0.0 } else { 1.0 - busy }
    }

    /// The requests that an edge holds or expects, for each replica. A backlog counts in requests of mean size.
    pub fn queue_length(&self, edge: usize) -> f64 {
        let timeline = &self.timelines[edge];
        let mut requests = timeline.held;
        timeline.each_to_run(self.instance.edges()[edge].replicas, |_| requests += 1);
        requests as f64 / self.replicas(edge) + self.backlog(edge) / self.typical_time(edge)
    }

    /// An edge's time for a request of the running mean size; above 0.
    #[inline]
    pub fn typical_time(&self, edge: usize) -> f64 {
        self.instance.typical_time(edge, self.traffic.mean_size()).max(1e-100)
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

    /// Sends `request` to `edge`, so that later ones see it. [`REFUSE`] sends it nowhere.
    pub fn place(&mut self, request: usize, edge: usize) {
        if edge == REFUSE {
            return;
        }
        let server = &self.instance.edges()[edge];
        let backlog = self.backlog(edge);
        let cost = self.instance.cost(request, edge);
        let inbound = self.inbound(request, edge, self.now + cost.arrival.max(backlog), cost.delivery);
        let timeline = self.timelines[edge].to_mut();
        // A long list of transfers would make a large round quadratic; beyond it, requests queue in their turn.
        const MOST_INBOUND: usize = 64;
        if cost.arrival > backlog {
            timeline.add_inbound(inbound);
        } else {
            timeline.take(server.replicas, &inbound);
        }
        if timeline.inbound.len() > MOST_INBOUND.max(2 * server.replicas as usize) {
            timeline.land(server.replicas, f64::INFINITY);
        }
    }

    /// Places the requests in the order of their arrival, each where `choose` says. Outside a running system that
    /// is their order in the instance.
    pub fn place_all(mut self, mut choose: impl FnMut(&Self, usize) -> usize) -> Vec<usize> {
        let instance = self.instance;
        let mut assignment = vec![0; instance.requests().len()];
        for request in instance.order_of_arrival() {
            assignment[request] = choose(&self, request);
            self.place(request, assignment[request]);
        }
        assignment
    }
}
