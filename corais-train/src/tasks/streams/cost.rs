//! Which figure of a stream's response times is lowered.

use corais_core::{Result, unknown_name};

pub(super) trait StreamCost: Send + Sync {
    /// The figure that is reported.
    fn figure(&self, responses: &[f64]) -> f64;

    /// What each request is charged in training.
    fn charges(&self, responses: &[f64]) -> Vec<f64>;

    /// The figure of some responses over that of others.
    fn ratio(&self, responses: &[f64], others: &[f64]) -> f64 {
        self.figure(responses).max(f64::MIN_POSITIVE) / self.figure(others).max(f64::MIN_POSITIVE)
    }
}

pub(super) fn named(reward: &str) -> Result<Box<dyn StreamCost>> {
    match reward {
        // The key's default means nothing for a stream.
        "mean-response" | "makespan" => Ok(Box::new(Mean)),
        "tail-response" => Ok(Box::new(Tail)),
        _ => {
            Err(unknown_name("reward for the dispatcher", reward, ["mean-response", "tail-response"])
                .at("train.reward"))
        }
    }
}

struct Mean;

impl StreamCost for Mean {
    fn figure(&self, responses: &[f64]) -> f64 {
        responses.iter().sum::<f64>() / responses.len() as f64
    }

    fn charges(&self, responses: &[f64]) -> Vec<f64> {
        responses.to_vec()
    }
}

struct Tail;

impl StreamCost for Tail {
    fn figure(&self, responses: &[f64]) -> f64 {
        quantile(responses, 0.99)
    }

    /// Mostly the excess over a high quantile, whose mean is the conditional value at risk. The 99th percentile
    /// alone would rest on too few requests.
    fn charges(&self, responses: &[f64]) -> Vec<f64> {
        let high = quantile(responses, 0.97);
        responses.iter().map(|response| 0.1 * response + 10.0 * (response - high).max(0.0)).collect()
    }
}

fn quantile(values: &[f64], share: f64) -> f64 {
    *values.to_vec().select_nth_unstable_by(((values.len() - 1) as f64 * share) as usize, f64::total_cmp).1
}
