//! The dispatcher: it scores each edge for one request of a stream.
//!
//! Its output corrects a rule, so training starts near that rule. Each pair has a hidden vector,
//! and sees the mean and the maximum of the others', so any number of edges will do.

mod deadline_features;
mod features;

use burn::module::Module;
use burn::tensor::Tensor;
use corais_core::{Result, Situation, require};
use serde::{Deserialize, Serialize};

use crate::layers::{Groups, Kernels, Pooling, Rows};
use crate::{Dense, Parameters, StreamNetwork};
use features::{features, row_length};

/// Lets ordinary weights make a sharp policy.
const LOGIT_GAIN: f32 = 4.0;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct DispatcherConfig {
    /// Width of each pair's hidden vectors.
    width: usize,
    /// Whether a pair sees the others.
    context: bool,
    /// Whether it sees what a request does to others, and corrects `marginal` in place of `soonest`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    marginal: bool,
    /// Whether it sees deadlines, weights and energy in place of those inputs, corrects `admission`, and may refuse.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    deadlines: bool,
}

impl Default for DispatcherConfig {
    fn default() -> Self {
        Self { width: 32, context: true, marginal: false, deadlines: false }
    }
}

#[derive(Module, Debug)]
pub(super) struct Dispatcher {
    embed: Dense,
    context: Option<Dense>,
    hidden: Dense,
    score: Dense,
    #[module(skip)]
    kernels: Kernels,
    #[module(skip)]
    is_marginal: bool,
    #[module(skip)]
    sees_deadlines: bool,
}

impl StreamNetwork for Dispatcher {
    type Config = DispatcherConfig;

    fn init(config: &DispatcherConfig, parameters: &mut Parameters) -> Self {
        let DispatcherConfig { width, context, marginal, deadlines } = *config;
        let inputs = if deadlines { deadline_features::ROW_LENGTH } else { row_length(marginal) };
        Self {
            embed: parameters.dense("embed", inputs, width),
            context: context.then(|| parameters.dense_projection("context", 2 * width, width)),
            hidden: parameters.dense("hidden", width, width),
            score: parameters.dense_projection("score", width, 1),
            kernels: parameters.kernels,
            is_marginal: marginal,
            sees_deadlines: deadlines,
        }
    }

    fn check(config: &DispatcherConfig) -> Result<()> {
        require!((1..=1024).contains(&config.width), "width: {} is out of range; give 1 to 1024", config.width);
        require!(
            !(config.marginal && config.deadlines),
            "`marginal` and `deadlines` each choose the inputs; turn one off"
        );
        Ok(())
    }

    fn inputs(&self, situation: &Situation, rows: &mut Vec<f32>) {
        match self.sees_deadlines {
            true => deadline_features::features(situation, rows),
            false => features(situation, self.is_marginal, rows),
        }
    }

    fn refuses(&self) -> bool {
        self.sees_deadlines
    }

    fn logits(&self, inputs: Tensor<3>) -> Tensor<2> {
        let [decisions, edges, length] = inputs.dims();
        let inputs = inputs.reshape([decisions * edges, length]);
        let regret = inputs.clone().narrow(1, 0, 1);
        let pairs = self.embed.forward_relu(inputs);
        let hidden = match &self.context {
            None => self.hidden.forward_relu(pairs),
            Some(context) => {
                let groups = Groups::even(decisions, edges);
                let own = self.hidden.forward(pairs.clone());
                let pooled =
                    Pooling::mean_and_max(&groups, pairs.dims()[1]).apply(self.kernels, Rows::all(&pairs), None);
                self.kernels.relu_of_sum([Rows::all(&own), Rows::of(&context.forward(pooled), &groups)])
            }
        };
        let scores = self.score.forward(hidden);
        self.kernels
            .sum([Rows::all(&scores), Rows::all(&regret)], [LOGIT_GAIN, -LOGIT_GAIN])
            .reshape([decisions, edges])
    }
}
