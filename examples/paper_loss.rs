//! The paper's loss as an algorithm of your own. It learns what the built-in `reinforce` does with the same weights.
//!
//! `cargo run --release --example paper_loss -- train examples/paper_loss.yaml --out runs/paper-loss`

use corais::burn::tensor::Tensor;
use corais::{Algorithm, App, Parameters, Result, Schedules, Shard};

/// C₁ Σₛ log p(πₛ) A(πₛ) − C₂ H, over S sampled schedules π. Its fields are the keys under `train.options`.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PaperLoss {
    c1: f64,
    c2: f64,
}

impl Default for PaperLoss {
    fn default() -> Self {
        Self { c1: 10.0, c2: 0.5 }
    }
}

impl Algorithm for PaperLoss {
    type Config = Self;
    type Experience = Schedules;

    fn init(config: &Self, _: &mut Parameters) -> Self {
        *config
    }

    fn collect(&self, shard: &Shard) -> Result<Schedules> {
        shard.sample()
    }

    fn loss(&self, shard: &Shard, schedules: &Schedules) -> Result<Tensor<1>> {
        let policy = shard.evaluate(schedules)?;
        // These three are [instances, samples].
        let log_probability = policy.log_probabilities.sum_dim(2).squeeze_dim::<2>(2);
        let cost = shard.costs(schedules);
        let advantage = cost.clone() - cost.mean_dim(1);

        let policy_term = (log_probability * advantage).sum_dim(1).mean();
        let entropy = policy.entropies.sum_dim(2).mean();
        shard.log("policy_term", &policy_term)?;
        Ok(policy_term * self.c1 - entropy * self.c2)
    }
}

fn main() -> std::process::ExitCode {
    App::new().algorithm::<PaperLoss>("paper", "the paper's loss, written with autodiff").main()
}
