//! The context decoder: each edge, with the pooled system, attends over the requests.

use burn::module::Module;
use burn::nn::Linear;
use burn::tensor::Tensor;

use super::attention::attend;
use super::config::CoraisConfig;
use crate::Parameters;

#[derive(Module, Debug)]
pub(super) struct ContextDecoder {
    query: Linear,
    key_value: Linear,
    combine: Linear,
    heads: usize,
}

impl ContextDecoder {
    pub fn new(config: &CoraisConfig, parameters: &mut Parameters) -> Self {
        let width = config.width;
        Self {
            query: parameters.projection("context.query", 3 * width, width),
            key_value: parameters.projection("context.key_value", width, 2 * width),
            combine: parameters.projection("context.combine", width, width),
            heads: config.heads,
        }
    }

    /// # Shapes
    /// - edges, output: `[instances, edges, width]`
    /// - requests: `[instances, requests, width]`
    pub fn forward(&self, edges: Tensor<3>, requests: Tensor<3>) -> Tensor<3> {
        let shape = edges.dims();
        let pooled = |items: &Tensor<3>| items.clone().max_dim(1).expand(shape);
        let context = Tensor::cat(vec![pooled(&edges), pooled(&requests), edges], 2);
        self.combine.forward(attend(self.query.forward(context), self.key_value.forward(requests), self.heads))
    }
}
