//! A network over (request, edge) pairs that sees the loads of its own plan.
//!
//! A few rounds revise the logits of all requests at once, each from the loads that the current
//! softmax would cause. Then the requests are settled in blocks, largest first, each block in view
//! of those before it and of the plan for those after. The result is still one matrix of logits, so
//! it trains and decodes like any other policy.

mod config;
mod features;
mod revision;
mod signals;

use std::ops::Range;

use burn::module::Module;
use burn::tensor::Tensor;
use corais_core::Result;
use corais_core::network_inputs::ExtraInputs;

use crate::layers::{Formula, Groups, Kernels, Pooling, Rows};
use crate::{Batch, Dense, Network, Parameters};
use config::PairwiseConfig;
use features::{EDGE_INPUTS, Features, PAIR_INPUTS};
use revision::{Edges, Members, Pairs, Revision};
use signals::Combined;

#[derive(Module, Debug)]
pub(crate) struct Pairwise {
    embed_pairs: [Dense; 2],
    embed_edges: Dense,
    rounds: Vec<Revision>,
    settle: Revision,
    /// For each round, what its pairs tell their edges.
    to_edges: Vec<Dense>,
    blocks: usize,
    #[module(skip)]
    extra: ExtraInputs,
    #[module(skip)]
    kernels: Kernels,
}

impl Network for Pairwise {
    type Config = PairwiseConfig;

    fn init(config: &PairwiseConfig, parameters: &mut Parameters) -> Self {
        let pair = config.width;
        let edge = config.edge_width;
        Self {
            embed_pairs: [
                parameters.dense("pairs.0", PAIR_INPUTS + config.inputs.len(), pair),
                parameters.dense("pairs.1", pair, pair),
            ],
            embed_edges: parameters.dense("edges", EDGE_INPUTS + config.inputs.len(), edge),
            rounds: (0..config.rounds)
                .map(|round| Revision::new(&format!("round{round}"), config, parameters))
                .collect(),
            settle: Revision::new("settle", config, parameters),
            to_edges: (0..config.rounds)
                .map(|round| parameters.dense(&format!("round{round}.to_edges"), pair, edge))
                .collect(),
            blocks: config.blocks,
            extra: config.inputs.clone(),
            kernels: parameters.kernels,
        }
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        let kernels = self.kernels;
        let [instances, _, choices] = batch.shape();
        let features = Features::new(batch.problems(), self.blocks, &self.extra);
        let matrix = |values: Vec<f32>, columns: usize| {
            let rows = values.len() / columns;
            batch.tensor(values, [rows, columns])
        };
        let count = features.fixed.len() / 2;
        let backlogs = matrix(features.backlogs, 4);
        let embedding = self.embed_edges.forward(matrix(features.edges, EDGE_INPUTS + self.extra.len()));
        let mut edges = Edges {
            state: embedding.zeros_like(),
            embedding,
            fixed: matrix(features.fixed, 2),
            instances: Groups::even(instances, count / instances),
            gain: batch.problems()[0].crowding().clamp(4.0, 64.0) as f32 / 2.0,
        };
        let logits = matrix(features.prior, 1);
        let mut pairs = Pairs {
            embedding: self.embed_pairs[1]
                .forward(self.embed_pairs[0].forward_relu(matrix(features.pairs, PAIR_INPUTS + self.extra.len()))),
            costs: matrix(features.costs, 4),
            probabilities: kernels.softmax(logits.clone(), choices),
            logits,
        };

        let all = Members::new(0..features.pair_edges.len(), features.pair_edges.clone(), &edges);
        for (round, to_edges) in self.rounds.iter().zip(&self.to_edges) {
            let planned = loads(&all.edges).apply(kernels, Rows::all(&pairs.costs), Some(&pairs.probabilities));
            let revised = round.forward(&edges, &pairs, &all, &backlogs, Rows::all(&planned));
            (pairs.probabilities, pairs.logits) = (kernels.softmax(revised.logits.clone(), choices), revised.logits);
            let sum =
                Pooling { groups: all.edges.clone(), sums: 0..revised.hidden.dims()[1], maxima: 0..0, scale: 1.0 };
            let message = sum.apply(kernels, Rows::all(&revised.hidden), Some(&pairs.probabilities));
            edges.state =
                revised.state + to_edges.forward(kernels.squash([Rows::all(&message)], [0.25 / edges.gain], 2.0));
        }
        let plan = Plan { edges, pairs, backlogs, blocks: features.blocks, pair_edges: features.pair_edges, choices };
        let places = Groups::new(features.places, all.rows.len());
        kernels.sum([Rows::of(&self.settled_logits(plan), &places)], [1.0]).reshape(batch.shape())
    }

    fn check(config: &PairwiseConfig) -> Result<()> {
        config.check()
    }

    fn most_choices(config: &PairwiseConfig) -> usize {
        config.candidates
    }
}

/// What the rounds have left.
struct Plan {
    edges: Edges,
    pairs: Pairs,
    backlogs: Tensor<2>,
    blocks: Vec<Range<usize>>,
    pair_edges: Vec<u32>,
    choices: usize,
}

/// Work adds up, and of transfers the longest counts.
fn loads(groups: &Groups) -> Pooling {
    Pooling { groups: groups.clone(), sums: 0..2, maxima: 2..4, scale: 1.0 }
}

impl Pairwise {
    /// Through a chain of sharp softmaxes the gradient explodes, so a block takes the loads of those before it as
    /// given. Training therefore walks the chain without gradients, and then revises all blocks at once with them.
    fn settled_logits(&self, plan: Plan) -> Tensor<2> {
        let blocks = plan.blocks.len();
        let count = plan.edges.instances.of_row().len();
        // A copy of the edges for each block, the last block's first.
        let copy_of = |block: usize| (blocks - 1 - block) * count;
        let copied = plan.blocks.iter().enumerate().flat_map(|(block, rows)| {
            plan.pair_edges[rows.clone()].iter().map(move |edge| copy_of(block) as u32 + edge)
        });
        let copied = Groups::new(copied.collect(), blocks * count);
        let each = loads(&copied)
            .apply(self.kernels, Rows::all(&plan.pairs.costs), Some(&plan.pairs.probabilities))
            .reshape([blocks, count, 4]);
        let still_to_come = Tensor::cat(
            vec![each.clone().narrow(2, 0, 2).cumsum(0), self.kernels.running_max(each.narrow(2, 2, 2))],
            2,
        )
        .reshape([blocks * count, 4]);

        let is_training = still_to_come.is_autodiff();
        let valid = is_training.then(|| self.settle.valid());
        let settle = valid.as_ref().unwrap_or(&self.settle);
        let edges = plan.edges.constant();
        let pairs = plan.pairs.constant();
        let planned = still_to_come.clone().without_autodiff();
        let mut settled = vec![plan.backlogs.without_autodiff()];
        let mut logits = Vec::new();
        for (block, rows) in plan.blocks.iter().enumerate() {
            let members = Members::new(rows.clone(), plan.pair_edges[rows.clone()].to_vec(), &edges);
            let to_come = Rows::stretch(&planned, &(copy_of(block)..copy_of(block) + count));
            logits.push(settle.forward(&edges, &pairs, &members, &settled[block], to_come).logits);
            if block + 1 < blocks {
                let probabilities = self.kernels.softmax(logits[block].clone(), plan.choices);
                let added =
                    loads(&members.edges).apply(self.kernels, Rows::stretch(&pairs.costs, rows), Some(&probabilities));
                settled.push(Combined.on(self.kernels, [Rows::all(&settled[block]), Rows::all(&added)]));
            }
        }
        if !is_training {
            return Tensor::cat(logits, 0);
        }
        settled.reverse();
        let copies = plan.edges.copies(blocks, self.kernels);
        let members = Members::new(0..plan.pair_edges.len(), copied.of_row().to_vec(), &copies);
        self.settle
            .forward(&copies, &plan.pairs, &members, &Tensor::cat(settled, 0).autodiff(), Rows::all(&still_to_come))
            .logits
    }
}
