//! The sizes of the pairwise network.

use corais_core::network_inputs::ExtraInputs;
use corais_core::{Result, require};
use serde::{Deserialize, Serialize};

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
    /// Optional fields and attributes to add to the inputs, such as `[deadline, weight, power]`.
    #[serde(skip_serializing_if = "ExtraInputs::is_empty")]
    pub inputs: ExtraInputs,
}

impl Default for PairwiseConfig {
    fn default() -> Self {
        Self {
            width: 16,
            edge_width: 32,
            rounds: 2,
            blocks: 24,
            candidates: 8,
            clip: None,
            inputs: ExtraInputs::default(),
        }
    }
}

impl PairwiseConfig {
    pub fn check(&self) -> Result<()> {
        let sizes = [
            ("width", self.width, 1024),
            ("edge_width", self.edge_width, 1024),
            ("rounds", self.rounds, 64),
            ("blocks", self.blocks, 1024),
            ("candidates", self.candidates, 1024),
        ];
        for (key, value, most) in sizes {
            require!((1..=most).contains(&value), "{key}: {value} is out of range; give 1 to {most}");
        }
        require!(
            self.clip.is_none_or(|clip| clip > 0.0 && clip <= 1000.0),
            "clip: give more than 0 and at most 1000, or null"
        );
        self.inputs.check()
    }
}
