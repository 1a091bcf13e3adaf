//! What the pairwise network is told about a batch. Times are in each instance's own unit.
//!
//! Stored models depend on these inputs: new ones need a new config key.

use std::ops::Range;

use corais_core::network_inputs::feature;
use corais_core::network_inputs::{ExtraInputs, Scaled};
use corais_core::{Load, largest_first};

use crate::Problem;

pub(super) const PAIR_INPUTS: usize = 10;
pub(super) const EDGE_INPUTS: usize = 7;
const FORBIDDEN_LOGIT: f32 = -60.0;

/// Pairs are ordered by block, then instance, then request, then choice.
#[derive(Default)]
pub(super) struct Features {
    pub pairs: Vec<f32>,
    /// Each pair's local work, inbound work, arrival and delivery.
    pub costs: Vec<f32>,
    /// The logits to start from: in proportion to each edge's capacity.
    pub prior: Vec<f32>,
    /// Each pair's edge, counted through the batch.
    pub pair_edges: Vec<u32>,
    pub blocks: Vec<Range<usize>>,
    /// Where each pair of the usual order stands in this one.
    pub places: Vec<u32>,
    pub edges: Vec<f32>,
    /// Each edge's local work, inbound work, arrival and delivery.
    pub backlogs: Vec<f32>,
    /// Each edge's local return, and its share of its instance's speed.
    pub fixed: Vec<f32>,
}

/// A time that is hopeless already stays small enough for sums in single precision.
fn time(value: f64, problem: &Problem) -> f32 {
    (value / problem.time_unit()).min(100.0) as f32
}

impl Features {
    pub fn new(problems: &[Problem], blocks: usize, extra: &ExtraInputs) -> Self {
        let mut features = Self::default();
        let extras: Vec<Scaled> = problems.iter().map(|problem| extra.of(problem)).collect();
        problems.iter().zip(&extras).for_each(|(problem, extra)| features.add_edges(problem, extra));
        let (requests, choices) = (problems[0].instance().requests().len(), problems[0].choices());
        features.places = vec![0; problems.len() * requests * choices];
        let orders: Vec<Vec<usize>> = problems.iter().map(|problem| largest_first(problem.instance())).collect();
        let blocks = blocks.min(requests);
        for block in 0..blocks {
            let start = features.prior.len();
            for (index, problem) in problems.iter().enumerate() {
                let ranks = block * requests / blocks..(block + 1) * requests / blocks;
                for (&request, rank) in orders[index][ranks.clone()].iter().zip(ranks) {
                    features.add_pairs(index, problem, &extras[index], request, rank);
                }
            }
            features.blocks.push(start..features.prior.len());
        }
        features
    }

    fn add_edges(&mut self, problem: &Problem, extra: &Scaled) {
        let unit = problem.time_unit();
        let own_work = problem.own_work();
        let speed: f64 = problem.mean_work.iter().map(|work| work.recip()).sum();
        for (index, edge) in problem.instance().edges().iter().enumerate() {
            let load = Load::backlog(edge);
            let work = problem.mean_work[index];
            self.backlogs
                .extend([load.local, load.inbound, load.arrival, load.delivery].map(|value| time(value, problem)));
            let inputs = [
                (work * problem.crowding() / unit).ln() + 0.5,
                problem.fill(index).sqrt() * 2.0 - 1.7,
                load.finish() / unit * 4.0 - 1.7,
                (own_work[index] / unit + 0.02).ln() + 0.5,
                edge.work(0.0) / work * 4.0 - 1.0,
                problem.level / unit * 4.0 - 3.0,
                problem.crowding().clamp(1.0, 64.0).ln() - 2.5,
            ];
            self.edges.extend(inputs.map(feature));
            extra.add_edge(index, &mut self.edges);
            self.fixed.extend([time(load.local_return, problem), (1.0 / (work * speed)) as f32]);
        }
    }

    fn add_pairs(&mut self, index: usize, problem: &Problem, extra: &Scaled, request: usize, rank: usize) {
        let instance = problem.instance();
        let unit = problem.time_unit();
        let (requests, size) = (instance.requests().len(), instance.requests()[request].input / problem.size_unit());
        let first = self.pairs.len();
        let allowed =
            (0..problem.choices()).filter(|choice| instance.allows(request, problem.edge(request, *choice))).count();
        // How well the request suits an edge: its work there against that edge's mean.
        let mut suits = 0.0;
        for choice in 0..problem.choices() {
            let edge = problem.edge(request, choice);
            let cost = instance.cost(request, edge);
            let backlog = Load::backlog(&instance.edges()[edge]);
            let batch_edge = index * instance.edges().len() + edge;
            let relative = (cost.work() / problem.mean_work[edge] + 0.01).ln();
            let is_allowed = instance.allows(request, edge);
            suits += if is_allowed { relative / allowed as f64 } else { 0.0 };
            let inputs = [
                relative,
                relative,
                cost.work() / unit * 10.0,
                if instance.requests()[request].source == edge { 1.5 } else { -0.5 },
                cost.arrival / unit * 5.0 - 1.0,
                cost.delivery / unit * 40.0 - 1.0,
                (cost.arrival - backlog.arrival.max(backlog.local)) / unit * 4.0,
                backlog.with(&cost).finish() / unit * 3.0 - 1.5,
                size * 3.0 - 1.5,
                rank as f64 / requests as f64 * 3.0 - 1.5,
            ];
            self.pairs.extend(inputs.map(feature));
            extra.add_pair(request, edge, &mut self.pairs);
            self.costs
                .extend([cost.local, cost.inbound, cost.arrival, cost.delivery].map(|value| time(value, problem)));
            self.places[(index * requests + request) * problem.choices() + choice] = self.prior.len() as u32;
            // The network's own plan must not count on a forbidden edge.
            self.prior.push(if is_allowed { feature((problem.fill(edge) + 0.02).ln()) } else { FORBIDDEN_LOGIT });
            self.pair_edges.push(batch_edge as u32);
        }
        let length = (self.pairs.len() - first) / problem.choices();
        for pair in self.pairs[first..].chunks_exact_mut(length) {
            pair[0] = feature((f64::from(pair[0]) - suits) * 5.0);
        }
    }
}
