//! The stack of layers that both encoders use.

use burn::module::Module;
use burn::nn::Linear;
use burn::tensor::Tensor;
use burn::tensor::activation::relu;

use super::attention::attend;
use super::config::CoraisConfig;
use crate::{Batch, Norm, Parameters};

#[derive(Module, Debug)]
pub(super) struct Encoder {
    embed: Linear,
    layers: Vec<Layer>,
}

/// An aligning sublayer and a fully connected one, each with a skip connection and a norm.
#[derive(Module, Debug)]
struct Layer {
    /// Queries, keys and values in one product or, in the ablations, a perceptron's hidden layer.
    /// At twice the width, the perceptron has exactly as many weights as the attention.
    align_in: Linear,
    align_out: Linear,
    align_norm: Norm,
    hidden_in: Linear,
    hidden_out: Linear,
    hidden_norm: Norm,
    heads: usize,
    attends: bool,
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
        let embed = parameters.linear(&format!("{name}.embed"), inputs, width);
        let layer = |index| Layer {
            align_in: parameters.projection(&format!("{name}.{index}.align_in"), width, spread),
            align_out: parameters.projection(&format!("{name}.{index}.align_out"), gathered, width),
            align_norm: parameters.norm(&format!("{name}.{index}.align_norm"), width, config.norm),
            hidden_in: parameters.linear(&format!("{name}.{index}.hidden_in"), width, config.hidden),
            hidden_out: parameters.linear(&format!("{name}.{index}.hidden_out"), config.hidden, width),
            hidden_norm: parameters.norm(&format!("{name}.{index}.hidden_norm"), width, config.norm),
            heads: config.heads,
            attends,
        };
        Self { embed, layers: (0..layers).map(layer).collect() }
    }

    /// # Shapes
    /// - features: `[instances, items, inputs]`
    /// - output: `[instances, items, width]`
    pub fn forward(&self, features: Tensor<3>, batch: &Batch) -> Tensor<3> {
        self.layers.iter().fold(self.embed.forward(features), |items, layer| layer.forward(items, batch))
    }
}

impl Layer {
    fn forward(&self, items: Tensor<3>, batch: &Batch) -> Tensor<3> {
        let width = items.dims()[2];
        let spread = self.align_in.forward(items.clone());
        let gathered = match self.attends {
            true => attend(spread.clone().narrow(2, 0, width), spread.narrow(2, width, 2 * width), self.heads),
            false => relu(spread),
        };
        let items = self.align_norm.forward(items + self.align_out.forward(gathered), batch);
        let hidden = relu(self.hidden_in.forward(items.clone()));
        self.hidden_norm.forward(items + self.hidden_out.forward(hidden), batch)
    }
}
