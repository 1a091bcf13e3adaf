//! A network over (request, edge) pairs that sees the loads of its own plan.
//!
//! A few rounds revise the logits of all requests at once, each from the loads that the current
//! softmax would cause. Then the requests are settled in blocks, largest first, each block in view
//! of those before it and of the plan for those after. The result is still one matrix of logits, so
//! it trains and decodes like any other policy.

mod features;
mod ops;
mod rounds;

use std::collections::HashMap;

use burn::nn::Linear;
use burn::tensor::Tensor;
use corais_core::{Result, require};
use serde::{Deserialize, Serialize};

use crate::cpu::{Tape, Value};
use crate::{Batch, Network, Parameters, Problem};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PairwiseConfig {
    /// Width of each pair's hidden vector.
    pub width: usize,
    /// Width of each edge's hidden vector.
    pub edge_width: usize,
    /// Rounds that revise all requests at once.
    pub rounds: usize,
    /// Blocks in which the requests are then settled.
    pub blocks: usize,
    /// With more edges than this, each request chooses among this many.
    pub candidates: usize,
    /// If set, logits stay within plus and minus this, so that no choice becomes certain.
    pub clip: Option<f32>,
}

impl Default for PairwiseConfig {
    fn default() -> Self {
        Self { width: 16, edge_width: 32, rounds: 2, blocks: 24, candidates: 8, clip: None }
    }
}

pub(crate) struct Pairwise {
    config: PairwiseConfig,
    layers: HashMap<String, Linear>,
}

impl Network for Pairwise {
    type Config = PairwiseConfig;

    fn init(config: &PairwiseConfig, parameters: &mut Parameters) -> Self {
        let layers = rounds::layers(config).into_iter().map(|(name, inputs, outputs)| {
            let layer = parameters.linear(&name, inputs, outputs);
            (name, layer)
        });
        Self { config: config.clone(), layers: layers.collect() }
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        rounds::logits(&self.config, &ops::OnBurn { layers: &self.layers, batch }, batch.problems())
            .reshape(batch.shape())
    }

    fn check(config: &PairwiseConfig) -> Result<()> {
        let sizes = [
            ("width", config.width, 1024),
            ("edge_width", config.edge_width, 1024),
            ("rounds", config.rounds, 64),
            ("blocks", config.blocks, 1024),
            ("candidates", config.candidates, 1024),
        ];
        for (key, value, most) in sizes {
            require!((1..=most).contains(&value), "{key}: {value} is out of range; give 1 to {most}");
        }
        require!(
            config.clip.is_none_or(|clip| clip > 0.0 && clip <= 1000.0),
            "clip: give more than 0 and at most 1000, or null"
        );
        Ok(())
    }

    fn most_choices(config: &PairwiseConfig) -> usize {
        config.candidates
    }

    const FUSED: Option<fn(&PairwiseConfig, &Tape, &[Problem]) -> Value> =
        Some(|config, tape, problems| rounds::logits(config, tape, problems));
}
