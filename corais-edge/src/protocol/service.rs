//! One service at one edge: its queues, its replicas and its measured times.

use std::collections::{BTreeMap, VecDeque};

use corais_core::{Edge, Inbound, Late, Map, Queues, Timeline, fit_compute};

use super::message::{Brief, Payload, RequestId};

const HISTORY: usize = 256;
const REFIT_EVERY: usize = 16;

/// A request of the inbound queue.
pub(super) struct Announced {
    pub at: f64,
    pub lands: f64,
    pub work: f64,
    pub weight: f64,
    /// If its run ends after this, its result is late.
    pub latest_end: f64,
}

/// A request of the local queue that has no replica yet.
pub(super) struct Ready {
    pub brief: Brief,
    pub payload: Payload,
    /// If its run ends after this, its result is late.
    pub latest_end: f64,
}

/// What becomes of the first request in the local queue when a replica is free.
pub(super) enum Turn {
    Run(Brief, Payload),
    Drop(Brief),
}

pub(super) struct Service {
    pub queues: Queues<RequestId>,
    /// False where the edge only passes this service's requests on.
    pub offered: bool,
    pub announced: BTreeMap<RequestId, Announced>,
    /// The local queue's requests that have no replica yet, first come first.
    pub ready: VecDeque<Ready>,
    /// When each of the others started, and its work.
    pub running: BTreeMap<RequestId, (f64, f64)>,
    late: Late,
    degree: usize,
    history: VecDeque<(f64, f64)>,
    measured: usize,
}

impl Service {
    pub fn new(edge: Edge, map: &Map, offered: bool, late: Late) -> Self {
        Self {
            late,
            degree: edge.compute.coefficients().len() - 1,
            queues: Queues::on_map(edge, map),
            offered,
            announced: BTreeMap::new(),
            ready: VecDeque::new(),
            running: BTreeMap::new(),
            history: VecDeque::new(),
            measured: 0,
        }
    }

    /// The next request, if a replica is free for it.
    pub fn next_turn(&mut self, now: f64) -> Option<Turn> {
        let edge = self.queues.edge();
        let has_room = self.running.len() < edge.replicas as usize;
        let Ready { brief, payload, latest_end } = self.ready.pop_front_if(|_| has_room)?;
        if self.late == Late::Drop && now > latest_end - edge.compute.time(brief.work()) {
            self.queues.forget(&brief.id);
            return Some(Turn::Drop(brief));
        }
        self.running.insert(brief.id.clone(), (now, brief.work()));
        Some(Turn::Run(brief, payload))
    }

    /// What its compute function foresees from `state`, and until when that holds if nothing happens. The requests
    /// that will be dropped are taken out of the state's computing times.
    pub fn timeline(&self, now: f64, state: &mut Edge) -> (Timeline, f64) {
        let mut timeline = Timeline::default();
        timeline.drops = self.late == Late::Drop;
        // Further back in a queue the work is spread evenly, so that a report stays quick.
        let placed_one_by_one = if timeline.drops { 4096 } else { 256 };
        let mut holds_until = f64::INFINITY;
        let replicas = state.replicas;
        let workload = &mut state.workload;
        let mut unplaced = workload.local_compute * f64::from(replicas);
        for (started, work) in self.running.values() {
            let seconds = state.compute.time(*work);
            timeline.hold(replicas, now, (started + seconds - now).max(0.0));
            holds_until = holds_until.min(started + seconds);
            unplaced -= seconds;
        }
        for Ready { brief, latest_end, .. } in self.ready.iter().take(placed_one_by_one) {
            let seconds = state.compute.time(brief.work());
            let request = Inbound::new(now, seconds).due(latest_end - seconds, brief.needs.weight());
            let start = timeline.take(replicas, &request);
            if timeline.would_drop(&request, start) {
                workload.local_compute = (workload.local_compute - seconds / f64::from(replicas)).max(0.0);
            }
            unplaced -= seconds;
        }
        if self.ready.len() > placed_one_by_one {
            timeline.shift(unplaced.max(0.0) / f64::from(replicas));
            timeline.held += self.ready.len() - placed_one_by_one;
        }
        let mut inbound: Vec<&Announced> = self.announced.values().collect();
        inbound.sort_by(|a, b| a.lands.total_cmp(&b.lands));
        for request in inbound {
            let seconds = state.compute.time(request.work);
            timeline.add_inbound(
                Inbound::new(request.lands.max(now), seconds).due(request.latest_end - seconds, request.weight),
            );
            holds_until = holds_until.min(request.lands);
        }
        if timeline.drops {
            workload.inbound_compute = 0.0;
            timeline.each_to_run(replicas, |request| workload.inbound_compute += request.seconds / f64::from(replicas));
        }
        timeline.shift(-now);
        (timeline, holds_until)
    }

    /// Notes a run's time, and now and then refits the compute function to the latest runs.
    pub fn measure(&mut self, size: f64, seconds: f64) {
        if self.history.len() == HISTORY {
            self.history.pop_front();
        }
        self.history.push_back((size, seconds));
        self.measured += 1;
        if self.measured.is_multiple_of(REFIT_EVERY) {
            // Too few different sizes for the degree still give a lower one.
            let points = self.history.make_contiguous();
            if let Some(fit) = (0..=self.degree).rev().find_map(|degree| fit_compute(points, degree).ok()) {
                self.queues.set_compute(fit.compute);
            }
        }
    }
}
