//! A batch's response times: each edge's requests, played as one burst at time 0.

use crate::{Cost, Inbound, Instance, Load, Totals};

/// A request on one edge.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub request: usize,
    pub cost: Cost,
    /// Its time on one replica.
    seconds: f64,
    energy: f64,
}

impl Visit {
    #[inline]
    pub fn new(instance: &Instance, request: usize, edge: usize) -> Self {
        let seconds = instance.time(request, edge);
        let energy = instance.energy_of_run(request, edge, seconds, true);
        Self { request, cost: instance.cost(request, edge), seconds, energy }
    }

    /// An edge serves requests as their data lands, and those that land together in the order of the instance.
    #[inline]
    pub fn order(&self) -> (u64, usize) {
        // The bits of numbers that are not negative sort as the numbers do.
        (self.cost.arrival.abs().to_bits(), self.request)
    }
}

/// An edge before the burst. Times count from the decision.
pub(super) struct EdgeStart {
    backlog: Load,
    replicas: usize,
    /// No replica is free before this.
    ready: f64,
    /// When each busy replica is free, soonest first.
    free: Vec<f64>,
    inbound: Vec<Inbound>,
    drops: bool,
}

/// What one edge adds to the metrics.
#[derive(Clone, Copy, Default)]
pub(super) struct EdgeResult {
    /// The paper's T_q.
    pub finish: f64,
    pub totals: Totals,
}

impl EdgeStart {
    pub fn new(instance: &Instance, edge: usize) -> Self {
        let server = &instance.edges()[edge];
        let backlog = Load::backlog(server);
        let replicas = server.replicas as usize;
        let Some(stream) = instance.stream() else {
            let ready = backlog.through();
            return Self { backlog, replicas, ready, free: Vec::new(), inbound: Vec::new(), drops: false };
        };
        let mut timeline = stream.timelines[edge].clone();
        timeline.shift(-stream.now);
        timeline.free.retain(|free| *free > 0.0);
        Self { backlog, replicas, ready: 0.0, free: timeline.free, inbound: timeline.inbound, drops: timeline.drops }
    }

    /// Serves the visits, which are in their order, and notes each one's response time in `responses`.
    /// `replicas` is room to work in.
    #[inline]
    pub fn play(
        &self,
        instance: &Instance,
        edge: usize,
        visits: &[Visit],
        replicas: &mut Vec<f64>,
        responses: &mut [f64],
    ) -> EdgeResult {
        // More idle replicas than requests would never be used.
        let idle = self.replicas.saturating_sub(self.free.len()).min(visits.len() + self.inbound.len());
        replicas.clear();
        replicas.resize(idle, self.ready);
        replicas.extend(&self.free);

        let mut load = self.backlog;
        let mut totals = Totals::default();
        let mut earlier = self.inbound.iter().peekable();
        for visit in visits {
            let lands = visit.cost.arrival;
            while let Some(other) = earlier.next_if(|other| other.lands <= lands) {
                let start = replicas[0].max(other.lands);
                if !(self.drops && start > other.latest_start) {
                    occupy_first(replicas, start + other.seconds);
                }
            }
            let needs = &instance.requests()[visit.request].needs;
            let end = replicas[0].max(lands) + visit.seconds;
            let mut response = end + visit.cost.delivery;
            let mut energy = visit.energy;
            if self.drops && response > needs.time_allowed() {
                response = f64::INFINITY;
                energy = instance.energy_of_run(visit.request, edge, 0.0, false);
            } else {
                occupy_first(replicas, end);
            }
            load = load.with(&visit.cost);
            totals.count(needs, response, energy);
            responses[visit.request] = response;
        }
        EdgeResult { finish: load.finish(), totals }
    }
}

/// Keeps the first free replica busy until `end`. `replicas` is a binary heap with the soonest time first.
#[inline]
fn occupy_first(replicas: &mut [f64], end: f64) {
    let mut place = 0;
    loop {
        let mut child = 2 * place + 1;
        if child + 1 < replicas.len() && replicas[child + 1] < replicas[child] {
            child += 1;
        }
        if child >= replicas.len() || end <= replicas[child] {
            break;
        }
        replicas[place] = replicas[child];
        place = child;
    }
    replicas[place] = end;
}

impl Instance {
    /// The energy of running a request on an edge: the edge's power for its computing time, and its transfers.
    pub fn energy(&self, request: usize, edge: usize) -> f64 {
        self.energy_of_run(request, edge, self.time(request, edge), true)
    }

    /// The same for a run of so many seconds. A request that is dropped sends no result.
    #[doc(hidden)]
    #[inline]
    pub fn energy_of_run(&self, request: usize, edge: usize, seconds: f64, has_result: bool) -> f64 {
        let request = &self.requests()[request];
        let input = if request.source == edge { 0.0 } else { request.input };
        let output = if request.destination == edge || !has_result { 0.0 } else { request.output };
        self.edges()[edge].power * seconds + self.transfer_energy() * (input + output)
    }
}
