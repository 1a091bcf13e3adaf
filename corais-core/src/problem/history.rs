//! What a region remembers of its last requests, one by one.

use std::collections::VecDeque;

use crate::{Instance, Request};

/// About how many requests are remembered.
const MEMORY: usize = 256;
/// So many are remembered by their work and weight alone, once there are deadlines.
const LONG_MEMORY: usize = 1024;

/// A region's last requests, and where they came from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    /// Each with the time at which it was placed.
    pub(crate) requests: VecDeque<(f64, Request)>,
    /// Each edge's running mean distance from the sources.
    pub(crate) distances: Vec<f64>,
    sources: usize,
    /// The work and the weight of each of the last requests. One without a deadline has an infinite weight here,
    /// since it cannot be refused.
    demands: VecDeque<[f64; 2]>,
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
        if request.deadline().is_some() || !self.demands.is_empty() {
            if self.demands.len() == LONG_MEMORY {
                self.demands.pop_front();
            }
            self.demands.push_back([request.work(), request.deadline().map_or(f64::INFINITY, |_| request.weight())]);
        }
    }

    /// Among the remembered requests, those with at least as much weight for their work as this one: their share of
    /// the requests, and their work for each remembered request. `None` if nothing is remembered.
    pub(crate) fn worthier_than(&self, request: &Request) -> Option<[f64; 2]> {
        // Requests that differ by rounding alone are equals, in any units.
        let (work, weight) = (request.work(), request.weight() * (1.0 - 1e-9));
        // Several sums side by side can use vector instructions.
        let mut lanes = [[0.0; 4]; 2];
        let mut add = |lane: usize, [other_work, other_weight]: [f64; 2]| {
            let is_worthier = other_weight * work >= weight * other_work;
            lanes[0][lane] += if is_worthier { 1.0 } else { 0.0 };
            lanes[1][lane] += if is_worthier { other_work } else { 0.0 };
        };
        for part in <[_; 2]>::from(self.demands.as_slices()) {
            let (groups, rest) = part.as_chunks::<4>();
            groups.iter().for_each(|group| (0..4).for_each(|lane| add(lane, group[lane])));
            rest.iter().for_each(|demand| add(0, *demand));
        }
        (!self.demands.is_empty()).then(|| lanes.map(|sums| sums.iter().sum::<f64>() / self.demands.len() as f64))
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
