//! The dispatcher: it scores each edge for one request of a stream.
//!
//! Its output corrects the `soonest` rule, so training starts near that rule. Each pair has a hidden vector,
//! and sees the mean and the maximum of the others', so any number of edges will do.

mod features;

use burn::module::Module;
use burn::tensor::Tensor;
use corais_core::io::from_value;
use corais_core::{Board, Result, require};
use serde::{Deserialize, Serialize};

use crate::definition::network::{STREAMS, StreamNetwork};
use crate::layers::{Groups, Kernels, Pooling, Rows};
use crate::{Architecture, Dense, Parameters};
use features::{INPUTS, features};

/// Lets ordinary weights make a sharp policy.
const LOGIT_GAIN: f32 = 4.0;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct DispatcherConfig {
    /// Width of each pair's hidden vectors.
    width: usize,
    /// Whether a pair sees the others.
    context: bool,
}

impl Default for DispatcherConfig {
    fn default() -> Self {
        Self { width: 32, context: true }
    }
}

pub(super) fn architecture(name: &str, keys: &serde_json::Value) -> Result<Architecture> {
    let config: DispatcherConfig = from_value(keys)?;
    require!((1..=1024).contains(&config.width), "width: {} is out of range; give 1 to 1024", config.width);
    Architecture::record(name, STREAMS, &config, move |parameters| -> Box<dyn StreamNetwork> {
        Box::new(Dispatcher::new(&config, parameters))
    })
}

#[derive(Module, Debug)]
struct Dispatcher {
    embed: Dense,
    context: Option<Dense>,
    hidden: Dense,
    score: Dense,
    #[module(skip)]
    kernels: Kernels,
}

impl Dispatcher {
    fn new(&DispatcherConfig { width, context }: &DispatcherConfig, parameters: &mut Parameters) -> Self {
        Self {
            embed: parameters.dense("embed", INPUTS, width),
            context: context.then(|| parameters.dense_projection("context", 2 * width, width)),
            hidden: parameters.dense("hidden", width, width),
            score: parameters.dense_projection("score", width, 1),
            kernels: parameters.kernels,
        }
    }
}

impl StreamNetwork for Dispatcher {
    fn features(&self, board: &Board, request: usize, rows: &mut Vec<f32>) {
        features(board, request, rows);
    }

    fn inputs(&self) -> usize {
        INPUTS
    }

    fn logits(&self, features: Tensor<2>, edges: usize) -> Tensor<2> {
        let lateness = features.clone().narrow(1, 0, 1);
        let pairs = self.embed.forward_relu(features);
        let hidden = match &self.context {
            None => self.hidden.forward_relu(pairs),
            Some(context) => {
                let [rows, width] = pairs.dims();
                let own = self.hidden.forward(pairs.clone());
                let decisions = Groups::even(rows / edges, edges);
                let others = context.forward(Pooling::mean_and_max(&decisions, width).apply(
                    self.kernels,
                    Rows::all(&pairs),
                    None,
                ));
                self.kernels.relu_of_sum([Rows::all(&own), Rows::of(&others, &decisions)])
            }
        };
        self.kernels.sum([Rows::all(&self.score.forward(hidden)), Rows::all(&lateness)], [LOGIT_GAIN, -LOGIT_GAIN])
    }
}
