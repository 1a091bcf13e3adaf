//! A network that places a stream's requests one by one, and a cost of your own:
//!
//! `cargo run --release --example stream -- train examples/stream.yaml --out runs/mine`
//!
//! `cargo run --release --example stream -- simulate --set 'methods=[mine, untrained-mine, soonest]' --set models.mine=runs/mine`

use corais::burn::tensor::Tensor;
use corais::{App, Dense, Metric, Parameters, Prospect, Served, Situation, StreamNetwork};

/// The keys under `model:` in YAML.
#[derive(serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    width: usize,
}

/// The untrained control has these sizes.
impl Default for Config {
    fn default() -> Self {
        Self { width: 16 }
    }
}

/// Scores each edge on its own.
pub struct Perceptron {
    hidden: Dense,
    score: Dense,
}

const INPUTS: usize = 5;

impl StreamNetwork for Perceptron {
    type Config = Config;

    fn init(config: &Config, parameters: &mut Parameters) -> Self {
        Self {
            hidden: parameters.dense("hidden", INPUTS, config.width),
            score: parameters.dense("score", config.width, 1),
        }
    }

    fn inputs(&self, situation: &Situation, rows: &mut Vec<f32>) {
        let (typical, level) = situation.typical_time_and_level();
        let prospects: Vec<Prospect> = (0..situation.edges()).map(|edge| situation.prospect(edge)).collect();
        let least = prospects.iter().map(Prospect::marginal_cost).fold(f64::INFINITY, f64::min);
        for (edge, prospect) in prospects.iter().enumerate() {
            let times: [f64; INPUTS] = [
                prospect.marginal_cost() - least,
                prospect.service,
                prospect.arrival,
                situation.remaining_work(edge),
                level,
            ];
            // As ratios, so that units do not matter.
            rows.extend(times.map(|time| 3.0 * (time / typical).ln_1p() as f32));
        }
    }

    fn logits(&self, inputs: Tensor<3>) -> Tensor<2> {
        self.score.forward(self.hidden.forward_relu(inputs)).squeeze_dim(2) * 4.0
    }
}

/// The response time, and a penalty for a request that leaves its source.
pub fn frugal(served: &Served) -> f64 {
    served.response + if served.edge == served.request.source { 0.0 } else { 0.02 }
}

fn main() -> std::process::ExitCode {
    App::new()
        .stream_network::<Perceptron>("mine", "a perceptron over edges")
        .metric("frugal", Metric::of_request(frugal))
        .main()
}
