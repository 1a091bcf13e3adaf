//! Policy generation: the clipped match of each request with each edge's context.

use burn::module::Module;
use burn::tensor::Tensor;

use super::config::CoraisConfig;
use crate::layers::{Kernels, Rows};
use crate::{Dense, Parameters};

#[derive(Module, Debug)]
pub(super) struct PolicyHead {
    edge: Dense,
    request: Dense,
    clip: f32,
    #[module(skip)]
    kernels: Kernels,
}

impl PolicyHead {
    pub fn new(config: &CoraisConfig, parameters: &mut Parameters) -> Self {
        Self {
            edge: parameters.dense_projection("head.edge", config.width, config.width),
            request: parameters.dense_projection("head.request", config.width, config.width),
            clip: config.clip as f32,
            kernels: parameters.kernels,
        }
    }

    /// # Shapes
    /// - context: `[instances, edges, width]`
    /// - requests: `[instances, requests, width]`
    /// - output: `[instances, requests, edges]`
    pub fn forward(&self, context: Tensor<3>, requests: Tensor<3>) -> Tensor<3> {
        let [instances, edges, width] = context.dims();
        let count = requests.dims()[1];
        // The requests' projection moves to the other side of the dot product, where there are fewer rows.
        let keys = self.request.forward_transposed(self.edge.forward(context).reshape([instances * edges, width]));
        let matches = requests
            .matmul(keys.reshape([instances, edges, width]).swap_dims(1, 2))
            .reshape([instances * count, edges]);
        self.kernels
            .squash([Rows::all(&matches)], [(width as f32).sqrt().recip()], self.clip)
            .reshape([instances, count, edges])
    }
}
