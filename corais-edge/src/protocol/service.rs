//! One service at one edge: its queues, its replicas and its measured times.

use std::collections::VecDeque;

use corais_core::{Edge, Queues, fit_compute};

use super::{Brief, Payload, RequestId};

const HISTORY: usize = 256;
const REFIT_EVERY: usize = 16;

pub(super) struct Service {
    pub queues: Queues<RequestId>,
    /// False where the edge only passes this service's requests on.
    pub offered: bool,
    /// The local queue's requests that have no replica yet, first come first.
    pub ready: VecDeque<(Brief, Payload)>,
    pub free_replicas: u32,
    degree: usize,
    history: VecDeque<(f64, f64)>,
    measured: usize,
}

impl Service {
    pub fn new(edge: Edge, offered: bool) -> Self {
        let (free_replicas, degree) = (edge.replicas, edge.compute.coefficients().len() - 1);
        Self {
            queues: Queues::new(edge),
            offered,
            ready: VecDeque::new(),
            free_replicas,
            degree,
            history: VecDeque::new(),
            measured: 0,
        }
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
