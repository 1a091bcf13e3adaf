//! A network of matrix products alone. On `flex` they are our kernel's, and on `flex:stock` the `gemm` crate's.

use corais::burn::module::Module;
use corais::burn::tensor::Tensor;
use corais::{Batch, Dense, Network, Parameters, burn};

#[derive(Default, serde::Serialize, serde::Deserialize)]
pub struct Config {
    width: usize,
}

#[derive(Module, Debug)]
pub struct Products {
    layers: Vec<Dense>,
}

impl Network for Products {
    type Config = Config;

    fn init(&Config { width }: &Config, parameters: &mut Parameters) -> Self {
        Self { layers: (0..16).map(|index| parameters.dense_projection(&index.to_string(), width, width)).collect() }
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        let [instances, requests, edges] = batch.shape();
        let width = self.layers[0].weight().dims()[0];
        let ones = batch.tensor(vec![1.0; instances * requests * width], [instances, requests, width]);
        self.layers.iter().fold(ones, |rows, layer| layer.forward(rows)).narrow(2, 0, edges)
    }
}
