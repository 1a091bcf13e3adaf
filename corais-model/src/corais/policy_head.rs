//! Policy generation: the clipped match of each request with each edge's context.

use burn::module::Module;
use burn::nn::Linear;
use burn::tensor::Tensor;

use super::config::CoraisConfig;
use crate::Parameters;

#[derive(Module, Debug)]
pub(super) struct PolicyHead {
    edge: Linear,
    request: Linear,
    clip: f64,
}

impl PolicyHead {
    pub fn new(config: &CoraisConfig, parameters: &mut Parameters) -> Self {
        Self {
            edge: parameters.projection("head.edge", config.width, config.width),
            request: parameters.projection("head.request", config.width, config.width),
            clip: config.clip,
        }
    }

    /// # Shapes
    /// - context: `[instances, edges, width]`
    /// - requests: `[instances, requests, width]`
    /// - output: `[instances, requests, edges]`
    pub fn forward(&self, context: Tensor<3>, requests: Tensor<3>) -> Tensor<3> {
        let width = context.dims()[2] as f64;
        let matches = self.request.forward(requests).matmul(self.edge.forward(context).swap_dims(1, 2));
        (matches / width.sqrt()).tanh() * self.clip
    }
}
