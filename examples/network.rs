//! A network of our fast layers, trained on a metric of your own:
//!
//! `cargo run --release --example network -- train examples/network.yaml --out runs/mine`
//!
//! `cargo run --release --example network -- run --set 'methods=[mine:100, untrained-mine:100]' --set models.mine=runs/mine`

use corais::burn::tensor::Tensor;
use corais::{App, Batch, Dense, Instance, Load, Metric, Network, Parameters, edge_times};

/// The keys under `model:` in YAML.
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Config {
    width: usize,
}

/// The untrained control has these sizes.
impl Default for Config {
    fn default() -> Self {
        Self { width: 16 }
    }
}

/// Scores each (request, edge) pair on its own.
struct Perceptron {
    hidden: Dense,
    score: Dense,
}

const INPUTS: usize = 4;

impl Network for Perceptron {
    type Config = Config;

    fn init(config: &Config, parameters: &mut Parameters) -> Self {
        Self {
            hidden: parameters.dense("hidden", INPUTS, config.width),
            score: parameters.dense("score", config.width, 1),
        }
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        let mut inputs = Vec::new();
        for problem in batch.problems() {
            let instance = problem.instance();
            for request in 0..instance.requests().len() {
                for (index, edge) in instance.edges().iter().enumerate() {
                    let cost = instance.cost(request, index);
                    let times = [10.0 * cost.local, 10.0 * cost.inbound, cost.arrival, Load::backlog(edge).finish()];
                    inputs.extend(times.map(|time| (time / problem.time_unit()) as f32));
                }
            }
        }
        let pairs = batch.tensor(inputs, [batch.shape().iter().product(), INPUTS]);
        self.score.forward(self.hidden.forward_relu(pairs)).reshape(batch.shape())
    }
}

/// The makespan, and a penalty for each request that leaves its source.
fn frugal(instance: &Instance, assignment: &[usize]) -> f64 {
    let moved = instance.requests().iter().zip(assignment).filter(|(request, edge)| request.source != **edge).count();
    edge_times(instance, assignment).unwrap_or_default().into_iter().fold(0.0, f64::max) + 0.01 * moved as f64
}

fn main() -> std::process::ExitCode {
    App::new()
        .network::<Perceptron>("mine", "a perceptron over pairs")
        .metric("frugal", Metric::of_schedule(frugal))
        .main()
}
