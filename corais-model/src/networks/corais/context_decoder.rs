//! The context decoder: each edge, with the pooled system, attends over the requests.

use burn::module::Module;
use burn::tensor::Tensor;

use super::config::CoraisConfig;
use crate::layers::Kernels;
use crate::{Attention, Dense, Parameters};

#[derive(Module, Debug)]
pub(super) struct ContextDecoder {
    query: Dense,
    key_value: Dense,
    combine: Dense,
    attention: Attention,
    #[module(skip)]
    kernels: Kernels,
}

impl ContextDecoder {
    pub fn new(config: &CoraisConfig, parameters: &mut Parameters) -> Self {
        let width = config.width;
        Self {
            query: parameters.dense_projection("context.query", 3 * width, width),
            key_value: parameters.dense_projection("context.key_value", width, 2 * width),
            combine: parameters.dense_projection("context.combine", width, width),
            attention: parameters.attention(config.heads),
            kernels: parameters.kernels,
        }
    }

    /// # Shapes
    /// - edges, output: `[instances, edges, width]`
    /// - requests: `[instances, requests, width]`
    pub fn forward(&self, edges: Tensor<3>, requests: Tensor<3>) -> Tensor<3> {
        let shape = edges.dims();
        let pooled = |items: &Tensor<3>| self.kernels.max_over_items(items.clone()).expand(shape);
        let context = Tensor::cat(vec![pooled(&edges), pooled(&requests), edges], 2);
        self.combine.forward(self.attention.over(self.query.forward(context), self.key_value.forward(requests)))
    }
}
