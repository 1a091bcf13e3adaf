//! The marginal cost of each choice, by what the simulator will do and not by what its scheduler expects.
//!
//! A scheduler's picture leaves out noise and the messages' delays, evens out long queues, and moves a source that
//! lacks the service. Costs that were taken from it would not add up to the response times.

use std::collections::VecDeque;

use foldhash::HashMap;

use corais_core::Timeline;

use crate::simulator::arrivals::Arrival;
use crate::simulator::engine::Engine;
use crate::simulator::outcome::Outcome;

/// One service at one edge, until that edge stops or starts.
#[derive(Default)]
struct Queue {
    boot: Option<u64>,
    timeline: Timeline,
    /// Each inbound request's place among the arrivals.
    inbound: VecDeque<usize>,
}

pub(super) struct Costs {
    /// By edge and service.
    queues: HashMap<[usize; 2], Queue>,
    /// Each arrival's response time, as far as it has been charged.
    charged: Vec<f64>,
}

impl Costs {
    pub fn new(engine: &Engine) -> Self {
        Self { queues: HashMap::default(), charged: vec![0.0; engine.tally.arrivals.len()] }
    }

    /// Sends a request of the waiting round to `edge`. Returns what that adds to the sum of the response times
    /// after the warm-up.
    pub fn place(&mut self, engine: &Engine, arrival: usize, edge: usize) -> f64 {
        let Arrival { time, source, destination, service, sizes: [input, output] } = engine.tally.arrivals[arrival];
        let config = &engine.config;
        let offer = &engine.system.edges[edge].services[&*engine.system.services[service].0];
        let replicas = offer.replicas.get();
        let seconds = offer.compute.time(input) * engine.noise(arrival);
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

        let mut cost = 0.0;
        // A request that is placed again has paid for its first try.
        let before = self.charged[arrival];
        let mut charge = |arrival: usize, seconds: f64| {
            if arrival >= engine.tally.first_counted {
                self.charged[arrival] += seconds;
                cost += seconds;
            }
        };
        let ends =
            timeline.meet(replicas, lands, seconds, |place, delay| charge(inbound[place], delay)).start + seconds;
        let answered = if edge == destination { ends } else { engine.landing(ends, edge, destination, output) };
        charge(arrival, answered - (engine.start + time) - before);

        inbound.insert(timeline.inbound.partition_point(|other| other.lands <= lands), arrival);
        timeline.expect(lands, seconds);
        cost
    }

    /// What outages have made of the response times beyond all that was charged. No choice could foresee it.
    pub fn unforeseen(&self, engine: &Engine, outcome: &Outcome) -> f64 {
        let total = if outcome.completed > 0 { outcome.mean_response * outcome.completed as f64 } else { 0.0 };
        if engine.config.has_failures() { total - self.charged.iter().sum::<f64>() } else { 0.0 }
    }
}
