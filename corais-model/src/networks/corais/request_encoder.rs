//! The request encoder. Its inputs are worked out in corais-core, in `network_inputs/paper.rs`.

use burn::module::Module;
use burn::tensor::Tensor;
use corais_core::network_inputs::{ExtraInputs, request_features, request_width};

use super::config::CoraisConfig;
use super::encoder::Encoder;
use crate::{Batch, Parameters};

#[derive(Module, Debug)]
pub(super) struct RequestEncoder {
    encoder: Encoder,
    derived: bool,
    #[module(skip)]
    extra: ExtraInputs,
}

impl RequestEncoder {
    pub fn new(config: &CoraisConfig, attends: bool, parameters: &mut Parameters) -> Self {
        let derived = config.derived_features;
        Self {
            encoder: Encoder::new(
                "requests",
                request_width(derived) + config.inputs.len(),
                config.request_layers,
                attends,
                config,
                parameters,
            ),
            derived,
            extra: config.inputs.clone(),
        }
    }

    /// # Shapes
    /// - output: `[instances, requests, width]`
    pub fn forward(&self, batch: &Batch) -> Tensor<3> {
        let [instances, requests, _] = batch.shape();
        let features = batch.tensor(
            request_features(batch.problems(), self.derived, &self.extra),
            [instances, requests, request_width(self.derived) + self.extra.len()],
        );
        self.encoder.forward(features, batch)
    }
}
