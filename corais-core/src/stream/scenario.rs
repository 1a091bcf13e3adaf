//! A whole stream, and what an assignment of it costs.

use crate::{Inbound, Instance, Result, Timeline};

/// Idle edges, and requests that arrive one by one.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The edges, and the requests in order of time.
    pub instance: Instance,
    /// When each request arrives.
    pub times: Vec<f64>,
    /// When each is placed.
    pub(super) decided: Vec<f64>,
    pub(super) disturbance: Disturbance,
}

/// What keeps a stream from going as a scheduler foresees. The names are those of a simulation's keys.
#[derive(Clone, Debug, Default)]
pub struct Disturbance {
    /// Each request's true computing time over the fitted one; empty without noise.
    pub noise: Vec<f64>,
    /// The time that a message takes.
    pub latency: f64,
    /// How long requests gather before a round.
    pub gather: f64,
}

impl Scenario {
    /// Each request is placed as it arrives, and all goes as foreseen.
    pub fn new(instance: Instance, times: Vec<f64>) -> Self {
        Self { instance, decided: times.clone(), times, disturbance: Disturbance::default() }
    }

    /// Groups the requests in rounds, as the protocol does: a wake-up, the gathering, a poll and its answers.
    #[must_use]
    pub fn disturbed(self, disturbance: Disturbance) -> Self {
        let Disturbance { latency, gather, .. } = disturbance;
        let mut polled = f64::NEG_INFINITY;
        let decision_time = |time: &f64| {
            if *time > polled {
                polled = time + 2.0 * latency + gather;
            }
            polled + latency
        };
        Self { decided: self.times.iter().map(decision_time).collect(), disturbance, ..self }
    }

    /// So many of its requests from `first` on, on a clock that starts with them.
    pub fn stretch(&self, first: usize, length: usize) -> Result<Self> {
        let places = first..first + length;
        let requests = self.instance.requests()[places.clone()].to_vec();
        let instance = self.instance.clone().with_requests(self.instance.outside().to_vec(), requests)?;
        let times = self.times[places.clone()].iter().map(|time| time - self.times[first]).collect();
        let noise = self.disturbance.noise.get(places).unwrap_or_default().to_vec();
        Ok(Self::new(instance, times).disturbed(Disturbance { noise, ..self.disturbance }))
    }

    /// Whether a request is placed in one round with the one before.
    pub(super) fn joins_round(&self, request: usize) -> bool {
        self.disturbance.latency + self.disturbance.gather > 0.0 && self.decided[request] == self.decided[request - 1]
    }

    /// When a request's data truly lands at an edge, and how long it truly takes there.
    pub(super) fn inbound(&self, request: usize, edge: usize) -> Inbound {
        let own = &self.instance.requests()[request];
        let messages = if own.source == edge { 1.0 } else { 2.0 };
        let sent = self.decided[request] + messages * self.disturbance.latency;
        let factor = self.disturbance.noise.get(request).unwrap_or(&1.0);
        Inbound {
            lands: sent + self.instance.cost(request, edge).arrival,
            seconds: factor * self.instance.edges()[edge].compute.time(own.input),
        }
    }

    fn response(&self, request: usize, edge: usize, end: f64) -> f64 {
        let is_there = self.instance.requests()[request].destination == edge;
        let latency = if is_there { 0.0 } else { self.disturbance.latency };
        end + self.instance.cost(request, edge).delivery + latency - self.times[request]
    }

    /// Each request's response time. Data that lands later waits behind it, whichever was sent first.
    pub fn responses(&self, assignment: &[usize]) -> Vec<f64> {
        let mut order: Vec<(Inbound, usize)> =
            assignment.iter().enumerate().map(|(request, edge)| (self.inbound(request, *edge), request)).collect();
        order.sort_by(|a, b| a.0.lands.total_cmp(&b.0.lands));
        let edges = self.instance.edges();
        let mut timelines = vec![Timeline::default(); edges.len()];
        let mut responses = vec![0.0; order.len()];
        for (Inbound { lands, seconds }, request) in order {
            let edge = assignment[request];
            let start = timelines[edge].hold(edges[edge].replicas, lands, seconds);
            responses[request] = self.response(request, edge, start + seconds);
        }
        responses
    }

    /// Each decision's true marginal cost, where `charge` gives a request's cost from its index and its response
    /// time. They add up to the charges of all requests.
    pub fn marginal_costs(&self, assignment: &[usize], charge: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let edges = self.instance.edges();
        let mut timelines = vec![Timeline::default(); edges.len()];
        // The requests on their way to each edge, with their response times as they now stand.
        let mut on_their_way: Vec<Vec<(usize, f64)>> = vec![Vec::new(); edges.len()];
        let cost = |(request, &edge): (usize, &usize)| {
            let timeline = &mut timelines[edge];
            let coming = &mut on_their_way[edge];
            let replicas = edges[edge].replicas;
            while timeline.land(replicas, self.decided[request]).is_some() {
                coming.remove(0);
            }
            let Inbound { lands, seconds } = self.inbound(request, edge);
            let mut to_others = 0.0;
            let turn = timeline.meet(replicas, lands, seconds, |place, delay| {
                let (other, response) = coming[place];
                to_others += charge(other, response + delay) - charge(other, response);
                coming[place].1 += delay;
            });
            let response = self.response(request, edge, turn.start + seconds);
            coming.insert(timeline.inbound.partition_point(|other| other.lands <= lands), (request, response));
            timeline.expect(lands, seconds);
            charge(request, response) + to_others
        };
        assignment.iter().enumerate().map(cost).collect()
    }
}
