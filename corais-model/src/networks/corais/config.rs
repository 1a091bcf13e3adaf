//! The sizes of the paper's network.

use corais_core::network_inputs::ExtraInputs;
use corais_core::{Result, require};
use serde::{Deserialize, Serialize};

use crate::NormKind;

/// The defaults are the paper's.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CoraisConfig {
    /// Width of every embedding (d_h, d_r). The paper gives none; 256 comes nearest its size.
    pub width: usize,
    /// Attention heads (M).
    pub heads: usize,
    /// Hidden width of the fully connected sublayers.
    pub hidden: usize,
    /// Layers of the edge encoder (L).
    pub edge_layers: usize,
    /// Layers of the request encoder (K).
    pub request_layers: usize,
    /// Logits lie within plus and minus this (C).
    pub clip: f64,
    /// `batch`, `instance` or `layer` normalisation.
    pub norm: NormKind,
    /// Whether to add inputs that the paper does not have, such as each edge's share of the capacity.
    pub derived_features: bool,
    /// Whether the ablations' encoders without attention lose their skip connections too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub plain_layers: bool,
    /// Optional fields and attributes to add to the inputs, such as `[deadline, weight, power]`.
    #[serde(skip_serializing_if = "ExtraInputs::is_empty")]
    pub inputs: ExtraInputs,
}

impl Default for CoraisConfig {
    fn default() -> Self {
        Self {
            width: 256,
            heads: 8,
            hidden: 512,
            edge_layers: 5,
            request_layers: 3,
            clip: 10.0,
            norm: NormKind::Batch,
            derived_features: false,
            plain_layers: false,
            inputs: ExtraInputs::default(),
        }
    }
}

impl CoraisConfig {
    pub fn check(&self) -> Result<()> {
        let sizes = [
            ("width", self.width, 1, 4096),
            ("heads", self.heads, 1, 256),
            ("hidden", self.hidden, 1, 16_384),
            ("edge_layers", self.edge_layers, 0, 64),
            ("request_layers", self.request_layers, 0, 64),
        ];
        for (key, value, least, most) in sizes {
            require!((least..=most).contains(&value), "{key}: {value} is out of range; give {least} to {most}");
        }
        require!(
            self.width.is_multiple_of(self.heads),
            "heads: {} does not divide the width {}; change one of them",
            self.heads,
            self.width
        );
        require!(
            self.clip > 0.0 && self.clip <= 1000.0,
            "clip: {} is out of range; give more than 0 and at most 1000",
            self.clip
        );
        self.inputs.check()
    }
}
