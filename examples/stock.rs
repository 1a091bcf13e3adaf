//! A network of Burn's own layers, with a batch norm and dropout:
//!
//! `cargo run --release --example stock -- train examples/stock.yaml --out runs/stock`
//!
//! `cargo run --release --example stock -- run --set 'methods=[stock:100, untrained-stock:100]' --set models.stock=runs/stock`

use corais::burn;
use corais::burn::module::Module;
use corais::burn::nn::{BatchNorm, BatchNormConfig, Dropout, DropoutConfig, Linear, LinearConfig};
use corais::burn::tensor::Tensor;
use corais::burn::tensor::activation::relu;
use corais::{App, Batch, Load, Network, Parameters, Problem};

#[derive(serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Config {
    width: usize,
    dropout: f64,
}

impl Default for Config {
    fn default() -> Self {
        Self { width: 16, dropout: 0.1 }
    }
}

#[derive(Module, Debug)]
struct Stock {
    hidden: Linear,
    norm: BatchNorm,
    dropout: Dropout,
    score: Linear,
}

const INPUTS: usize = 3;

/// For each (request, edge): the request's work and transfer there, and the edge's backlog.
fn inputs(problem: &Problem) -> impl Iterator<Item = f32> {
    let instance = problem.instance();
    let pairs =
        (0..instance.requests().len()).flat_map(|request| (0..instance.edges().len()).map(move |edge| (request, edge)));
    pairs.flat_map(|(request, edge)| {
        let cost = instance.cost(request, edge);
        let backlog = Load::backlog(&instance.edges()[edge]);
        [10.0 * cost.work(), cost.arrival, backlog.finish()].map(|time| (time / problem.time_unit()) as f32)
    })
}

impl Network for Stock {
    type Config = Config;

    fn init(config: &Config, parameters: &mut Parameters) -> Self {
        // Whatever is built in here is seeded, trained, saved and loaded.
        parameters.module("stock", |device| Self {
            hidden: LinearConfig::new(INPUTS, config.width).init(device),
            norm: BatchNormConfig::new(config.width).init(device),
            dropout: DropoutConfig::new(config.dropout).init(),
            score: LinearConfig::new(config.width, 1).init(device),
        })
    }

    fn check(config: &Config) -> corais::Result<()> {
        let is_valid = config.width > 0 && (0.0..1.0).contains(&config.dropout);
        if is_valid {
            Ok(())
        } else {
            Err(corais::Error::input("give a width from 1, and a dropout from 0 to under 1"))
        }
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        let pairs =
            batch.tensor(batch.problems().iter().flat_map(inputs).collect(), [batch.shape().iter().product(), INPUTS]);
        let hidden = self.dropout.forward(relu(self.norm.forward(self.hidden.forward(pairs))));
        self.score.forward(hidden).reshape(batch.shape())
    }
}

fn main() -> std::process::ExitCode {
    App::new().network::<Stock>("stock", "a perceptron of Burn's own layers").main()
}
