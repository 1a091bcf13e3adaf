//! The stack of layers that both encoders use.

use burn::module::Module;
use burn::tensor::Tensor;

use super::config::CoraisConfig;
use crate::{Attention, Batch, Dense, Norm, Parameters};

#[derive(Module, Debug)]
pub(super) struct Encoder {
    embed: Dense,
    layers: Vec<Layer>,
}

/// An aligning sublayer and a fully connected one, each with a skip connection and a norm.
#[derive(Module, Debug)]
struct Layer {
    /// Queries, keys and values in one product or, in the ablations, a perceptron's hidden layer.
    /// At twice the width, the perceptron has exactly as many weights as the attention.
    align_in: Dense,
    attention: Option<Attention>,
    align_out: Dense,
    align_norm: Norm,
    hidden_in: Dense,
    hidden_out: Dense,
    hidden_norm: Norm,
    skips: bool,
}

impl Encoder {
    pub fn new(
        name: &str,
        inputs: usize,
        layers: usize,
        attends: bool,
        config: &CoraisConfig,
        parameters: &mut Parameters,
    ) -> Self {
        let width = config.width;
        let (spread, gathered) = if attends { (3 * width, width) } else { (2 * width, 2 * width) };
        let embed = parameters.dense(&format!("{name}.embed"), inputs, width);
        let layer = |index| Layer {
            align_in: parameters.dense_projection(&format!("{name}.{index}.align_in"), width, spread),
            align_out: parameters.dense_projection(&format!("{name}.{index}.align_out"), gathered, width),
            align_norm: parameters.norm(&format!("{name}.{index}.align_norm"), width, config.norm),
            hidden_in: parameters.dense(&format!("{name}.{index}.hidden_in"), width, config.hidden),
            hidden_out: parameters.dense(&format!("{name}.{index}.hidden_out"), config.hidden, width),
            hidden_norm: parameters.norm(&format!("{name}.{index}.hidden_norm"), width, config.norm),
            attention: attends.then(|| parameters.attention(config.heads)),
            skips: attends || !config.plain_layers,
        };
        Self { embed, layers: (0..layers).map(layer).collect() }
    }

    /// # Shapes
    /// - features: `[instances, items, inputs]`
    /// - output: `[instances, items, width]`
    pub fn forward(&self, features: Tensor<3>, batch: &Batch) -> Tensor<3> {
        let mut items = self.embed.forward(features.clone());
        for (index, layer) in self.layers.iter().enumerate() {
            let gathered = match &layer.attention {
                Some(attention) if index == 0 => {
                    attention.among(layer.align_in.forward_after(&self.embed, features.clone(), items.clone()))
                }
                Some(attention) => attention.among(layer.align_in.forward(items.clone())),
                None => layer.align_in.forward_relu(items.clone()),
            };
            items = layer.finish(items, gathered, batch);
        }
        items
    }
}

impl Layer {
    /// All that follows the attention, or the perceptron's hidden layer in its place.
    fn finish(&self, items: Tensor<3>, gathered: Tensor<3>, batch: &Batch) -> Tensor<3> {
        let skip = |items: Tensor<3>| if self.skips { items } else { items * 0.0 };
        let items = self.align_norm.forward_sum(self.align_out.forward(gathered), skip(items), batch);
        let hidden = self.hidden_out.forward(self.hidden_in.forward_relu(items.clone()));
        self.hidden_norm.forward_sum(hidden, skip(items), batch)
    }
}
