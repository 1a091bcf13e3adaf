//! One service at one edge: its queues, its replicas and its measured times.

use std::collections::{BTreeMap, VecDeque};

use corais_core::{Edge, Map, Queues, Timeline, fit_compute};

use super::message::{Brief, Payload, RequestId};

const HISTORY: usize = 256;
const REFIT_EVERY: usize = 16;

/// A request of the inbound queue.
pub(super) struct Announced {
    pub at: f64,
    pub lands: f64,
    pub input: f64,
}

pub(super) struct Service {
    pub queues: Queues<RequestId>,
    /// False where the edge only passes this service's requests on.
    pub offered: bool,
    pub announced: BTreeMap<RequestId, Announced>,
    /// The local queue's requests that have no replica yet, first come first.
    pub ready: VecDeque<(Brief, Payload)>,
    /// When each of the others started, and its input's size.
    pub running: BTreeMap<RequestId, (f64, f64)>,
    degree: usize,
    history: VecDeque<(f64, f64)>,
    measured: usize,
}

impl Service {
    pub fn new(edge: Edge, map: &Map, offered: bool) -> Self {
        Self {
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
    pub fn start_next(&mut self, now: f64) -> Option<(Brief, Payload)> {
        let has_room = self.running.len() < self.queues.edge().replicas as usize;
        let (brief, payload) = self.ready.pop_front_if(|_| has_room)?;
        self.running.insert(brief.id.clone(), (now, brief.input));
        Some((brief, payload))
    }

    /// What its compute function foresees from `state`, and until when that holds if nothing happens.
    pub fn timeline(&self, now: f64, state: &Edge) -> (Timeline, f64) {
        // Further back in a queue the work is spread evenly, so that a report stays quick.
        const PLACED_ONE_BY_ONE: usize = 256;
        let mut timeline = Timeline::default();
        let mut holds_until = f64::INFINITY;
        let replicas = state.replicas;
        let mut unplaced = state.workload.local_compute * f64::from(replicas);
        for (started, input) in self.running.values() {
            let seconds = state.compute.time(*input);
            timeline.hold(replicas, now, (started + seconds - now).max(0.0));
            holds_until = holds_until.min(started + seconds);
            unplaced -= seconds;
        }
        for (brief, _) in self.ready.iter().take(PLACED_ONE_BY_ONE) {
            timeline.hold(replicas, now, state.compute.time(brief.input));
            unplaced -= state.compute.time(brief.input);
        }
        if self.ready.len() > PLACED_ONE_BY_ONE {
            timeline.shift(unplaced.max(0.0) / f64::from(replicas));
            timeline.held = self.running.len() + self.ready.len();
        }
        let mut inbound: Vec<&Announced> = self.announced.values().collect();
        inbound.sort_by(|a, b| a.lands.total_cmp(&b.lands));
        for request in inbound {
            timeline.expect(request.lands.max(now), state.compute.time(request.input));
            holds_until = holds_until.min(request.lands);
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
