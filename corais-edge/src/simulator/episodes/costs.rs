//! The marginal cost of each choice, by what the simulator will do and not by what its scheduler expects.
//!
//! A scheduler's picture leaves out noise and the messages' delays, evens out long queues, and moves a source that
//! lacks the service. Costs that were taken from it would not add up to the objective.

use std::collections::VecDeque;

use foldhash::HashMap;

use corais_core::{Inbound, Late, Timeline};

use super::prices::Prices;
use crate::simulator::engine::Engine;
use crate::simulator::outcome::{Failure, Outcome, RequestOutcome};

/// One service at one edge, until that edge stops or starts.
#[derive(Default)]
struct Queue {
    boot: Option<u64>,
    timeline: Timeline,
    /// The requests of `timeline.inbound`.
    inbound: VecDeque<Placed>,
}

pub(super) struct Costs {
    /// By edge and service.
    queues: HashMap<[usize; 2], Queue>,
    pub prices: Prices,
    /// Each arrival's cost, as far as the rewards so far have counted it.
    counted_costs: Vec<f64>,
}

/// What is known of a request once it is placed.
#[derive(Clone, Copy)]
struct Placed {
    arrival: usize,
    /// Its response time is this plus the time at which it starts.
    response_less_start: f64,
    /// The energy of sending its input, and that of running it and sending its result.
    energy: [f64; 2],
}

impl Costs {
    /// For an episode of the engine's first `requests` arrivals.
    pub fn new(engine: &Engine, requests: usize) -> Self {
        let prices =
            Prices::new(&engine.config.objective, &engine.tally.arrivals[engine.tally.first_counted..requests]);
        Self { queues: HashMap::default(), prices, counted_costs: vec![0.0; requests] }
    }

    fn cost(&self, engine: &Engine, arrival: usize, response: f64, energy: f64) -> f64 {
        self.prices.cost(&engine.tally.arrivals[arrival].needs(), response, energy)
    }

    /// Sets a request's cost, and returns how much that changes it. A request that is placed again has the cost of
    /// its first try already.
    fn count(&mut self, engine: &Engine, arrival: usize, cost: f64) -> f64 {
        if !(engine.tally.first_counted..self.counted_costs.len()).contains(&arrival) {
            0.0
        } else {
            cost - std::mem::replace(&mut self.counted_costs[arrival], cost)
        }
    }

    /// Sets the cost of a request whose turn comes at `start`, or that is dropped.
    fn count_turn(&mut self, engine: &Engine, placed: Placed, start: Option<f64>) -> f64 {
        let [sending, running] = placed.energy;
        let cost = match start {
            Some(start) => self.cost(engine, placed.arrival, start + placed.response_less_start, sending + running),
            None => self.cost(engine, placed.arrival, f64::INFINITY, sending),
        };
        self.count(engine, placed.arrival, cost)
    }

    /// Refuses a request of the waiting round, and returns what that costs.
    pub fn refuse(&mut self, engine: &Engine, arrival: usize) -> f64 {
        self.count(engine, arrival, self.cost(engine, arrival, f64::INFINITY, 0.0))
    }

    /// Sends a request of the waiting round to `edge`. Returns what that adds to the costs of the requests after the
    /// warm-up, which by default are their response times.
    pub fn place(&mut self, engine: &Engine, arrival: usize, edge: usize) -> f64 {
        let request = &engine.tally.arrivals[arrival];
        let (source, destination, service, [input, output]) =
            (request.source, request.destination, request.service, request.sizes);
        let config = &engine.config;
        let offer = &engine.system.edges[edge].services[&*engine.system.services[service].0];
        let replicas = offer.replicas.get();
        let seconds = offer.compute.time(request.true_work()) * engine.noise(arrival);
        let assigned = engine.now + config.decision_time.unwrap_or(0.0) + config.latency;
        // Data that travels for no time still lands behind the requests that stay at their source.
        let sent = engine.landing(assigned, source, edge, input).max(assigned.next_up());
        let lands = if edge == source { assigned } else { sent };

        let queue = self.queues.entry([edge, service]).or_default();
        if queue.boot != engine.boot(edge) {
            *queue = Queue { boot: engine.boot(edge), ..Queue::default() };
        }
        let Queue { timeline, inbound, .. } = queue;
        while timeline.land(replicas, assigned).is_some() {
            inbound.pop_front();
        }

        timeline.drops = config.late == Late::Drop;

        let delivery = if edge == destination { 0.0 } else { engine.landing(0.0, edge, destination, output) };
        let arrived = engine.start + request.time;
        let needs = request.needs();
        let latest_start = arrived + needs.time_allowed() - offer.compute.time(request.work()) - delivery;
        let own = Inbound::new(lands, seconds).due(latest_start, needs.weight());
        let moved = |size: f64, is_here: bool| if is_here { 0.0 } else { engine.system.transfer_energy * size };
        let energy = [moved(input, edge == source), offer.power * seconds + moved(output, edge == destination)];
        let placed = Placed { arrival, response_less_start: seconds + delivery - arrived, energy };

        let unless_dropped = |request: &Inbound, start: f64| (!timeline.would_drop(request, start)).then_some(start);
        let mut turns = Vec::new();
        let overtaken = |place: usize, [_, start]: [f64; 2]| {
            turns.push((inbound[place], unless_dropped(&timeline.inbound[place], start)))
        };
        let start = timeline.meet(replicas, &own, overtaken).start;
        turns.push((placed, unless_dropped(&own, start)));
        inbound.insert(timeline.add_inbound(own), placed);
        turns.into_iter().map(|(placed, start)| self.count_turn(engine, placed, start)).sum()
    }

    /// What a whole episode has cost beyond the rewards so far: what outages have made of it, and the terms of the
    /// objective that are no sums over requests.
    pub fn unforeseen(&self, engine: &Engine, outcome: &Outcome, request_outcomes: &[RequestOutcome]) -> f64 {
        let requests = request_outcomes.len() - engine.tally.first_counted;
        self.prices.last_cost(&outcome.metrics(), requests) + self.after_outages(engine, request_outcomes, 0.0)
    }

    /// The true costs, less those counted so far. A request that failed or was lost costs at least `loss`.
    pub fn after_outages(&self, engine: &Engine, request_outcomes: &[RequestOutcome], loss: f64) -> f64 {
        let counted = (engine.tally.first_counted..self.counted_costs.len()).filter(|_| engine.config.has_failures());
        let correction = |arrival: usize| {
            let request_outcome = &request_outcomes[arrival];
            let is_lost = request_outcome.answered.is_none() || request_outcome.failure == Some(Failure::Failed);
            self.true_cost(engine, arrival, request_outcome).max(if is_lost { loss } else { 0.0 })
                - self.counted_costs[arrival]
        };
        counted.map(correction).sum()
    }

    /// The most that any counted request has cost, or was expected to cost.
    pub fn largest(&self, engine: &Engine, request_outcomes: &[RequestOutcome]) -> f64 {
        let counted = engine.tally.first_counted..self.counted_costs.len();
        counted
            .map(|it| self.true_cost(engine, it, &request_outcomes[it]).max(self.counted_costs[it]))
            .fold(0.0, f64::max)
    }

    fn true_cost(&self, engine: &Engine, arrival: usize, request_outcome: &RequestOutcome) -> f64 {
        self.cost(
            engine,
            arrival,
            request_outcome.response(engine.tally.arrivals[arrival].time),
            request_outcome.energy,
        )
    }
}
