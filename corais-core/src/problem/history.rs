//! What a region remembers of its last requests, one by one.

use std::collections::VecDeque;

use crate::{Instance, Request};

/// About how many requests are remembered.
const MEMORY: usize = 256;

/// A region's last requests, and where they came from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    /// Each with the time at which it was placed.
    pub(crate) requests: VecDeque<(f64, Request)>,
    /// Each edge's running mean distance from the sources.
    pub(crate) distances: Vec<f64>,
    sources: usize,
}

impl History {
    /// Notes a request that starts at one of the instance's edges.
    pub fn observe(&mut self, time: f64, request: Request, instance: &Instance) {
        if self.requests.len() == MEMORY {
            self.requests.pop_front();
        }
        // Indices beyond the region's edges last for one round, so its source stands in for those.
        let is_inside = request.destination < instance.edges().len();
        let destination = if is_inside { request.destination } else { request.source };
        self.requests.push_back((time, Request { destination, ..request }));
        self.observe_source(request.source, instance);
    }

    pub(crate) fn observe_source(&mut self, source: usize, instance: &Instance) {
        // A large region takes a sample, so that a request costs this many distances on average.
        const DISTANCES: usize = 32;
        let edges = instance.edges().len();
        let stride = edges.div_ceil(DISTANCES);
        if self.sources.is_multiple_of(stride) {
            let weight = 1.0 / (self.sources / stride + 1).min(MEMORY) as f64;
            self.distances.resize(edges, 0.0);
            for (edge, mean) in self.distances.iter_mut().enumerate() {
                *mean += weight * (instance.distance(source, edge) - *mean);
            }
        }
        self.sources += 1;
    }
}
