//! One revision of some pairs' logits, in view of the loads on their edges.

use std::ops::Range;

use burn::module::Module;
use burn::tensor::Tensor;

use super::config::PairwiseConfig;
use super::signals::{EDGE_SIGNALS, EdgeSignals, Expected, PAIR_SIGNALS, PairSignals};
use crate::layers::{Formula, Groups, Kernels, Pooling, Rows};
use crate::{Dense, Parameters};

/// Lets ordinary weights make a sharp policy.
const LOGIT_GAIN: f32 = 4.0;

/// A row for each edge of the batch.
pub(super) struct Edges {
    pub embedding: Tensor<2>,
    pub state: Tensor<2>,
    /// Its local return, and its share of its instance's speed.
    pub fixed: Tensor<2>,
    pub instances: Groups,
    /// Makes a difference of one typical request about 1.
    pub gain: f32,
}

impl Edges {
    pub fn constant(&self) -> Self {
        let [embedding, state, fixed] =
            [&self.embedding, &self.state, &self.fixed].map(|it| it.clone().without_autodiff());
        Self { embedding, state, fixed, instances: self.instances.clone(), gain: self.gain }
    }

    /// The batch several times over, each copy with instances of its own.
    pub fn copies(&self, copies: usize, kernels: Kernels) -> Self {
        let count = self.instances.of_row().len();
        let instances = self.instances.count();
        let originals = Groups::new((0..count as u32).cycle().take(copies * count).collect(), count);
        let [embedding, state, fixed] =
            [&self.embedding, &self.state, &self.fixed].map(|it| kernels.sum([Rows::of(it, &originals)], [1.0]));
        Self {
            embedding,
            state,
            fixed,
            instances: Groups::even(copies * instances, count / instances),
            gain: self.gain,
        }
    }
}

/// A row for each (request, choice) of the batch.
pub(super) struct Pairs {
    pub embedding: Tensor<2>,
    /// Local work, inbound work, arrival and delivery.
    pub costs: Tensor<2>,
    pub logits: Tensor<2>,
    pub probabilities: Tensor<2>,
}

impl Pairs {
    pub fn constant(&self) -> Self {
        let [embedding, costs, logits, probabilities] =
            [&self.embedding, &self.costs, &self.logits, &self.probabilities].map(|it| it.clone().without_autodiff());
        Self { embedding, costs, logits, probabilities }
    }
}

/// The pairs that are revised, with each one's edge and instance.
pub(super) struct Members {
    pub rows: Range<usize>,
    pub edges: Groups,
    instances: Groups,
}

impl Members {
    pub fn new(rows: Range<usize>, pair_edges: Vec<u32>, edges: &Edges) -> Self {
        let of_edge = edges.instances.of_row();
        let instances =
            Groups::new(pair_edges.iter().map(|edge| of_edge[*edge as usize]).collect(), edges.instances.count());
        Self { rows, edges: Groups::new(pair_edges, of_edge.len()), instances }
    }
}

pub(super) struct Revised {
    pub state: Tensor<2>,
    pub hidden: Tensor<2>,
    pub logits: Tensor<2>,
}

#[derive(Module, Debug)]
pub(super) struct Revision {
    edge_in: Dense,
    pool: Dense,
    edge_out: Dense,
    to_pairs: Dense,
    signals: Dense,
    hidden: Dense,
    logit: Dense,
    edge_width: usize,
    #[module(skip)]
    clip: Option<f32>,
    #[module(skip)]
    kernels: Kernels,
}

impl Revision {
    pub fn new(name: &str, config: &PairwiseConfig, parameters: &mut Parameters) -> Self {
        let pair = config.width;
        let edge = config.edge_width;
        let kernels = parameters.kernels;
        let mut dense = |part: &str, inputs, outputs| parameters.dense(&format!("{name}.{part}"), inputs, outputs);
        Self {
            edge_in: dense("edge_in", 2 * edge + EDGE_SIGNALS, edge),
            pool: dense("pool", 2 * edge, edge),
            edge_out: dense("edge_out", edge, edge),
            to_pairs: dense("to_pairs", edge, pair),
            signals: dense("signals", PAIR_SIGNALS, pair),
            hidden: dense("hidden", pair, pair),
            logit: dense("logit", pair, 1),
            edge_width: edge,
            clip: config.clip,
            kernels,
        }
    }

    /// `settled` is each edge's load so far, and `planned` what the current plan adds to it, these pairs included.
    pub fn forward(
        &self,
        edges: &Edges,
        pairs: &Pairs,
        members: &Members,
        settled: &Tensor<2>,
        planned: Rows,
    ) -> Revised {
        let kernels = self.kernels;
        let all = Rows::all;
        let expected = Expected.on(kernels, [all(settled), planned, all(&edges.fixed)]);
        let level_and_latest = Pooling { groups: edges.instances.clone(), sums: 4..5, maxima: 5..6, scale: 1.0 }.apply(
            kernels,
            all(&expected),
            None,
        );

        let parts = [all(settled), all(&expected), all(&edges.fixed), Rows::of(&level_and_latest, &edges.instances)];
        let inputs =
            kernels.side_by_side([&edges.embedding, &edges.state, &EdgeSignals(edges.gain).on(kernels, parts)]);
        let own = self.edge_in.forward_relu(inputs);
        let pooled =
            self.pool.forward(Pooling::mean_and_max(&edges.instances, self.edge_width).apply(kernels, all(&own), None));
        let update = self.edge_out.forward(kernels.relu_of_sum([all(&own), Rows::of(&pooled, &edges.instances)]));
        let state = kernels.squash([all(&edges.state), all(&update)], [1.0 / 3.0; 2], 3.0);

        let of_edge = |matrix| Rows::of(matrix, &members.edges);
        let of_pair = |matrix| Rows::stretch(matrix, &members.rows);
        let parts = [
            of_edge(settled),
            of_edge(&expected),
            of_edge(&edges.fixed),
            Rows::of(&level_and_latest, &members.instances),
            of_pair(&pairs.costs),
            of_pair(&pairs.probabilities),
        ];
        let signals = self.signals.forward(PairSignals(edges.gain).on(kernels, parts));
        let news = self.to_pairs.forward(state.clone());
        let hidden =
            self.hidden.forward_relu(kernels.relu_of_sum([all(&signals), of_edge(&news), of_pair(&pairs.embedding)]));
        let change = self.logit.forward(hidden.clone());
        let terms = [of_pair(&pairs.logits), all(&change)];
        let logits = match self.clip {
            Some(clip) => kernels.squash(terms, [1.0 / clip, LOGIT_GAIN / clip], clip),
            None => kernels.sum(terms, [1.0, LOGIT_GAIN]),
        };
        Revised { state, hidden, logits }
    }
}
