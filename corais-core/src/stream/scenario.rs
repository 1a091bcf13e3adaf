//! A whole stream, and what an assignment of it costs.

use crate::{Inbound, Instance, Late, Metrics, Objective, REFUSE, Timeline, Totals, p99_response};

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
    /// What the edges do with a request that can no longer be on time.
    late: Late,
}

/// What keeps a stream from going as a scheduler foresees. The names are those of a simulation's keys.
#[derive(Clone, Debug, Default)]
pub struct Disturbance {
    /// Each request's true computing time over the fitted one; empty without noise.
    pub noise: Vec<f64>,
    /// The work that really decides each request's computing time; empty if that is the work which methods see.
    pub true_work: Vec<f64>,
    /// The time that a message takes.
    pub latency: f64,
    /// How long requests gather before a round.
    pub gather: f64,
}

impl Scenario {
    /// Each request is placed as it arrives, and all goes as foreseen.
    pub fn new(instance: Instance, times: Vec<f64>) -> Self {
        Self { instance, decided: times.clone(), times, disturbance: Disturbance::default(), late: Late::Run }
    }

    /// The same with this objective.
    #[must_use]
    pub fn with_objective(self, objective: &Objective) -> Self {
        Self { instance: self.instance.with_objective(objective.clone()), ..self }
    }

    /// The same with edges that treat late requests in this way.
    #[must_use]
    pub fn with_late(self, late: Late) -> Self {
        Self { late, ..self }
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
    #[must_use]
    pub fn stretch(&self, first: usize, length: usize) -> Self {
        let places = first..first + length;
        let instance = self.instance.with_only(places.clone());
        let times = self.times[places.clone()].iter().map(|time| time - self.times[first]).collect();
        let [noise, true_work] = [&self.disturbance.noise, &self.disturbance.true_work]
            .map(|values| values.get(places.clone()).unwrap_or_default().to_vec());
        let disturbance = Disturbance { noise, true_work, ..self.disturbance };
        Self { late: self.late, ..Self::new(instance, times).disturbed(disturbance) }
    }

    /// Whether true computing times differ from the fitted ones.
    pub(super) fn is_noisy(&self) -> bool {
        !self.disturbance.noise.is_empty() || !self.disturbance.true_work.is_empty()
    }

    pub(super) fn idle_timeline(&self) -> Timeline {
        Timeline { drops: self.late == Late::Drop, ..Timeline::default() }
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
        let cost = self.instance.cost(request, edge);
        // An edge decides whether to drop it by the fitted time.
        let to_result = self.instance.time(request, edge) + cost.delivery + self.return_latency(request, edge);
        let latest_start = self.times[request] + own.needs.time_allowed() - to_result;
        Inbound::new(sent + cost.arrival, self.true_time(request, edge)).due(latest_start, own.weight())
    }

    fn true_time(&self, request: usize, edge: usize) -> f64 {
        let work = self.disturbance.true_work.get(request).copied();
        let work = work.unwrap_or_else(|| self.instance.requests()[request].work());
        self.disturbance.noise.get(request).unwrap_or(&1.0) * self.instance.edges()[edge].compute.time(work)
    }

    fn return_latency(&self, request: usize, edge: usize) -> f64 {
        if self.instance.requests()[request].destination == edge { 0.0 } else { self.disturbance.latency }
    }

    /// The response time of a request whose turn comes at `start`. It is infinite if the edge then drops it.
    fn response(&self, request: usize, edge: usize, inbound: &Inbound, start: f64) -> f64 {
        if self.late == Late::Drop && start > inbound.latest_start {
            return f64::INFINITY;
        }
        let end = start + inbound.seconds;
        end + self.instance.cost(request, edge).delivery + self.return_latency(request, edge) - self.times[request]
    }

    /// Each request's response time, which is infinite if it is refused or dropped. Data that lands later waits
    /// behind it, whichever was sent first.
    pub fn responses(&self, assignment: &[usize]) -> Vec<f64> {
        let placed = assignment.iter().enumerate().filter(|(_, edge)| **edge != REFUSE);
        let mut order: Vec<(Inbound, usize)> =
            placed.map(|(request, edge)| (self.inbound(request, *edge), request)).collect();
        order.sort_by(|a, b| a.0.lands.total_cmp(&b.0.lands));
        let edges = self.instance.edges();
        let mut timelines = vec![self.idle_timeline(); edges.len()];
        let mut responses = vec![f64::INFINITY; assignment.len()];
        for (inbound, request) in order {
            let edge = assignment[request];
            let start = timelines[edge].take(edges[edge].replicas, &inbound);
            responses[request] = self.response(request, edge, &inbound, start);
        }
        responses
    }

    /// The energy that a request has used, if it was sent to this edge and had this response time.
    pub fn energy(&self, request: usize, edge: usize, response: f64) -> f64 {
        if edge == REFUSE {
            return 0.0;
        }
        let seconds = if response.is_finite() { self.true_time(request, edge) } else { 0.0 };
        self.instance.energy_of_run(request, edge, seconds, response.is_finite())
    }

    /// The metrics of an assignment.
    pub fn metrics(&self, assignment: &[usize]) -> Metrics {
        let responses = self.responses(assignment);
        let mut totals = Totals::default();
        let mut makespan: f64 = 0.0;
        for (request, (&edge, &response)) in assignment.iter().zip(&responses).enumerate() {
            totals.count(&self.instance.requests()[request].needs, response, self.energy(request, edge, response));
            if response.is_finite() {
                makespan = makespan.max(self.times[request] + response - self.times[0]);
            }
        }
        Metrics { makespan, p99_response: p99_response(&responses), ..totals.means() }
    }

    /// Each decision's true marginal cost, where `cost_of` gives a request's cost from its index and its response
    /// time. They add up to the costs of all requests.
    pub fn marginal_costs(&self, assignment: &[usize], cost_of: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let mut queues = vec![TrueQueue::default(); self.instance.edges().len()];
        let cost = |(request, &edge): (usize, &usize)| {
            let mut cost = 0.0;
            let response = self.join(&mut queues, request, edge, |other, [before, after]| {
                cost += cost_of(other, after) - cost_of(other, before);
            });
            cost_of(request, response) + cost
        };
        assignment.iter().enumerate().map(cost).collect()
    }

    /// Adds the next request to its edge's queue, and returns its response time as things now stand. `changed` gets
    /// each earlier request that it overtakes, with that one's response time before and after.
    pub fn join(
        &self,
        queues: &mut [TrueQueue],
        request: usize,
        edge: usize,
        mut changed: impl FnMut(usize, [f64; 2]),
    ) -> f64 {
        let Some(TrueQueue { timeline, coming }) = queues.get_mut(edge) else { return f64::INFINITY };
        timeline.drops = self.late == Late::Drop;
        let replicas = self.instance.edges()[edge].replicas;
        while timeline.land(replicas, self.decided[request]).is_some() {
            coming.remove(0);
        }
        let inbound = self.inbound(request, edge);
        let turn = timeline.meet(replicas, &inbound, |place, [without, with]| {
            let (other, before) = coming[place];
            let is_served = before.is_finite() && !timeline.would_drop(&timeline.inbound[place], with);
            let after = if is_served {
                before + (with - without)
            } else {
                self.response(other, edge, &timeline.inbound[place], with)
            };
            changed(other, [before, after]);
            coming[place].1 = after;
        });
        let response = self.response(request, edge, &inbound, turn.start);
        coming.insert(timeline.add_inbound(inbound), (request, response));
        response
    }
}

/// An edge's queue by true computing times, as [`Scenario::join`] builds it up.
#[derive(Clone, Default)]
pub struct TrueQueue {
    timeline: Timeline,
    /// Each request on its way, with its response time as it now stands.
    coming: Vec<(usize, f64)>,
}
