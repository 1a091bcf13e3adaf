//! The edge encoder. Its inputs are worked out in corais-core, in `network_inputs/paper.rs`.

use burn::module::Module;
use burn::tensor::Tensor;
use corais_core::network_inputs::{ExtraInputs, edge_features, edge_width};

use super::config::CoraisConfig;
use super::encoder::Encoder;
use crate::{Batch, Parameters};

#[derive(Module, Debug)]
pub(super) struct EdgeEncoder {
    encoder: Encoder,
    derived: bool,
    #[module(skip)]
    extra: ExtraInputs,
}

impl EdgeEncoder {
    pub fn new(config: &CoraisConfig, attends: bool, parameters: &mut Parameters) -> Self {
        let derived = config.derived_features;
        Self {
            encoder: Encoder::new(
                "edges",
                edge_width(derived) + config.inputs.len(),
                config.edge_layers,
                attends,
                config,
                parameters,
            ),
            derived,
            extra: config.inputs.clone(),
        }
    }

    /// # Shapes
    /// - output: `[instances, edges, width]`
    pub fn forward(&self, batch: &Batch) -> Tensor<3> {
        let [instances, _, edges] = batch.shape();
        let features = batch.tensor(
            edge_features(batch.problems(), self.derived, &self.extra),
            [instances, edges, edge_width(self.derived) + self.extra.len()],
        );
        self.encoder.forward(features, batch)
    }
}
