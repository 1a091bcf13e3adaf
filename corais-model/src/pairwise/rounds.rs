//! The pairwise network's forward pass. Every matrix has a row for each pair or for each edge.

use std::ops::Range;

use super::PairwiseConfig;
use super::features::{EDGE_INPUTS, Features, PAIR_INPUTS};
use super::ops::Ops;
use crate::Problem;

const EDGE_SIGNALS: usize = 12;
const PAIR_SIGNALS: usize = 6;
/// Lets ordinary weights make a sharp policy.
const LOGIT_GAIN: f32 = 4.0;

/// Each linear layer's name, inputs and outputs.
pub(super) fn layers(config: &PairwiseConfig) -> Vec<(String, usize, usize)> {
    let (pair, edge) = (config.width, config.edge_width);
    let mut layers = vec![
        ("pairs.0".into(), PAIR_INPUTS, pair),
        ("pairs.1".into(), pair, pair),
        ("edges".into(), EDGE_INPUTS, edge),
    ];
    for step in (0..config.rounds).map(|round| format!("round{round}")).chain(["settle".into()]) {
        let parts = [
            ("edge_in", 2 * edge + EDGE_SIGNALS, edge),
            ("pool", 2 * edge, edge),
            ("edge_out", edge, edge),
            ("to_pairs", edge, pair),
            ("signals", PAIR_SIGNALS, pair),
            ("hidden", pair, pair),
            ("logit", pair, 1),
        ];
        layers.extend(parts.map(|(part, inputs, outputs)| (format!("{step}.{part}"), inputs, outputs)));
    }
    layers.extend((0..config.rounds).map(|round| (format!("round{round}.to_edges"), pair, edge)));
    layers
}

/// Local work, inbound work, arrival and delivery, a column each.
type Loads<O> = [<O as Ops>::Matrix; 4];

/// Some of the pairs.
struct Pairs<O: Ops> {
    embedding: O::Matrix,
    costs: Loads<O>,
    edges: O::Indices,
    logits: O::Matrix,
    shares: O::Matrix,
}

struct Pass<'a, O: Ops> {
    ops: &'a O,
    choices: usize,
    clip: Option<f32>,
    edges_each: usize,
    /// Makes a difference of one typical request about 1.
    fine: f32,
    edge_embedding: O::Matrix,
    local_return: O::Matrix,
    speed_shares: O::Matrix,
    edge_instances: O::Indices,
    /// Zeros with a row for each instance: one column, and one for each of an edge's features.
    zeros: [O::Matrix; 2],
}

/// A column of logits, in the order of instance, request and choice.
pub(super) fn logits<O: Ops>(config: &PairwiseConfig, ops: &O, problems: &[Problem]) -> O::Matrix {
    let features = Features::new(problems, config.blocks);
    let column = |values: &Vec<f32>| ops.constant(values, 1);
    let zeros = |rows: usize, columns: usize| ops.constant(&vec![0.0; rows * columns], columns);
    let [local, inbound, arrival, delivery, local_return] = features.backlogs.each_ref().map(column);
    let backlogs = [local, inbound, arrival, delivery];
    let edges = features.speed_shares.len();
    let pass = Pass {
        ops,
        choices: problems[0].choices(),
        clip: config.clip,
        edges_each: edges / problems.len(),
        fine: problems[0].crowding().clamp(4.0, 64.0) as f32 / 2.0,
        edge_embedding: ops.linear("edges", &ops.constant(&features.edges, EDGE_INPUTS)),
        local_return,
        speed_shares: column(&features.speed_shares),
        edge_instances: ops.indices(&features.edge_instances),
        zeros: [1, config.edge_width].map(|columns| zeros(problems.len(), columns)),
    };
    let prior = column(&features.prior);
    let mut all: Pairs<O> = Pairs {
        embedding: ops.linear("pairs.1", &ops.linear_relu("pairs.0", &ops.constant(&features.pairs, PAIR_INPUTS))),
        costs: features.costs.each_ref().map(column),
        edges: ops.indices(&features.pair_edges),
        shares: ops.softmax(&prior, pass.choices),
        logits: prior,
    };

    let (mut state, no_message) = (zeros(edges, config.edge_width), zeros(edges, config.width));
    for round in (0..config.rounds).map(|round| format!("round{round}")) {
        let expected = pass.loaded(&backlogs, &all);
        let hidden = pass.revise(&round, &mut all, &mut state, &backlogs, &expected);
        let message = ops.add_into(&no_message, &all.edges, &ops.weigh(&hidden, &all.shares));
        state = ops.add(&state, &ops.linear(&format!("{round}.to_edges"), &ops.tanh(&message, 0.25 / pass.fine, 2.0)));
    }

    let blocks: Vec<Pairs<O>> = features.blocks.iter().map(|rows| pass.narrow(&all, rows)).collect();
    let nothing = zeros(edges, 1);
    let mut planned: Vec<Loads<O>> = vec![std::array::from_fn(|_| nothing.clone())];
    for (index, block) in blocks.iter().rev().enumerate() {
        planned.push(pass.loaded(&planned[index], block));
    }
    let (mut settled, mut logits) = (backlogs, Vec::new());
    for (mut block, planned) in blocks.into_iter().zip(planned.iter().rev()) {
        pass.revise("settle", &mut block, &mut state.clone(), &settled, &pass.combined(&settled, planned));
        // Through a chain of sharp softmaxes the gradient explodes, so later blocks take these loads as given.
        block.shares = ops.detach(&block.shares);
        settled = pass.loaded(&settled, &block);
        logits.push(block.logits);
    }
    ops.select(&ops.stack(&logits.iter().collect::<Vec<_>>()), &ops.indices(&features.places))
}

impl<O: Ops> Pass<'_, O> {
    fn narrow(&self, pairs: &Pairs<O>, rows: &Range<usize>) -> Pairs<O> {
        let part = |matrix| self.ops.narrow(matrix, rows.clone());
        Pairs {
            embedding: part(&pairs.embedding),
            costs: pairs.costs.each_ref().map(part),
            edges: self.ops.narrow_indices(&pairs.edges, rows.clone()),
            logits: part(&pairs.logits),
            shares: part(&pairs.shares),
        }
    }

    /// The edges' loads with each pair counted at its probability.
    fn loaded(&self, loads: &Loads<O>, pairs: &Pairs<O>) -> Loads<O> {
        std::array::from_fn(|term| {
            let part = self.ops.weigh(&pairs.costs[term], &pairs.shares);
            if term < 2 {
                self.ops.add_into(&loads[term], &pairs.edges, &part)
            } else {
                self.ops.max_into(&loads[term], &pairs.edges, &part)
            }
        })
    }

    fn combined(&self, a: &Loads<O>, b: &Loads<O>) -> Loads<O> {
        std::array::from_fn(
            |term| if term < 2 { self.ops.add(&a[term], &b[term]) } else { self.ops.max(&a[term], &b[term]) },
        )
    }

    fn finish(&self, [local, inbound, arrival, delivery]: &Loads<O>, local_return: &O::Matrix) -> O::Matrix {
        let ops = self.ops;
        ops.add(&ops.max(local, arrival), &ops.max(&ops.add(inbound, delivery), local_return))
    }

    /// Updates the edges' state and the pairs' logits, and returns the pairs' hidden vectors.
    /// `expected` is `settled` and the current plan for all other requests, these pairs' included.
    fn revise(
        &self,
        step: &str,
        pairs: &mut Pairs<O>,
        state: &mut O::Matrix,
        settled: &Loads<O>,
        expected: &Loads<O>,
    ) -> O::Matrix {
        let (ops, layer) = (self.ops, |part: &str| [step, part].join("."));
        let for_edges = |of_instances: O::Matrix| ops.select(&of_instances, &self.edge_instances);
        let gap = |a: &O::Matrix, b: &O::Matrix, gain: f32| ops.tanh(&ops.sub(a, b), gain / 2.0, 2.0);
        let (settled_finish, finish) =
            (self.finish(settled, &self.local_return), self.finish(expected, &self.local_return));
        let latest = for_edges(ops.max_into(&self.zeros[0], &self.edge_instances, &finish));
        let level =
            for_edges(ops.add_into(&self.zeros[0], &self.edge_instances, &ops.weigh(&finish, &self.speed_shares)));

        let times = ops.concat(&[
            &settled[0],
            &settled[2],
            &settled_finish,
            &expected[0],
            &expected[1],
            &expected[2],
            &finish,
            &latest,
        ]);
        let gaps = [
            gap(&finish, &latest, self.fine),
            gap(&finish, &level, self.fine),
            gap(&expected[0], &expected[2], 5.0),
            ops.tanh(&expected[3], 10.0, 2.0),
        ];
        let inputs =
            [&self.edge_embedding, &*state, &ops.tanh(&times, 0.7, 3.0), &gaps[0], &gaps[1], &gaps[2], &gaps[3]];
        let edges = ops.linear_relu(&layer("edge_in"), &ops.concat(&inputs));
        let mean = ops.scale(&ops.add_into(&self.zeros[1], &self.edge_instances, &edges), 1.0 / self.edges_each as f32);
        let pooled = ops
            .linear(&layer("pool"), &ops.concat(&[&mean, &ops.max_into(&self.zeros[1], &self.edge_instances, &edges)]));
        let update = ops.linear(&layer("edge_out"), &ops.relu_of_sum(&edges, &for_edges(pooled)));
        *state = ops.tanh(&ops.add(state, &update), 1.0 / 3.0, 3.0);

        // When each pair's edge would finish if the request surely went there.
        let for_pairs = |of_edges: &O::Matrix| ops.select(of_edges, &pairs.edges);
        let local_return = for_pairs(&self.local_return);
        let rest = |term: usize| ops.sub(&pairs.costs[term], &ops.weigh(&pairs.costs[term], &pairs.shares));
        let missing = [rest(0), rest(1), pairs.costs[2].clone(), pairs.costs[3].clone()];
        let in_plan = self.finish(&self.combined(&expected.each_ref().map(for_pairs), &missing), &local_return);
        let right_now = self.finish(&self.combined(&settled.each_ref().map(for_pairs), &pairs.costs), &local_return);
        let (latest, level) = (for_pairs(&latest), for_pairs(&level));
        let signals = [
            gap(&in_plan, &latest, self.fine),
            gap(&in_plan, &level, self.fine),
            gap(&in_plan, &ops.add(&for_pairs(&finish), &ops.add(&missing[0], &missing[1])), 2.0 * self.fine),
            gap(&right_now, &latest, self.fine),
            gap(
                &right_now,
                &ops.add(&for_pairs(&settled_finish), &ops.add(&pairs.costs[0], &pairs.costs[1])),
                self.fine,
            ),
            ops.scale(&pairs.shares, 2.0),
        ];
        let news = ops.add(
            &ops.linear(&layer("signals"), &ops.concat(&signals.each_ref())),
            &for_pairs(&ops.linear(&layer("to_pairs"), state)),
        );
        let hidden = ops.linear_relu(&layer("hidden"), &ops.relu_of_sum(&pairs.embedding, &news));
        pairs.logits = ops.add(&pairs.logits, &ops.scale(&ops.linear(&layer("logit"), &hidden), LOGIT_GAIN));
        if let Some(clip) = self.clip {
            pairs.logits = ops.tanh(&pairs.logits, clip.recip(), clip);
        }
        pairs.shares = ops.softmax(&pairs.logits, self.choices);
        hidden
    }
}
