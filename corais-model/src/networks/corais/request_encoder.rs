//! The request encoder and its inputs.

use burn::module::Module;
use burn::tensor::Tensor;

use super::config::CoraisConfig;
use super::edge_encoder::{SUMMARY, coordinates, summaries};
use super::encoder::Encoder;
use crate::definition::extra_inputs::ExtraInputs;
use crate::definition::problem::feature;
use crate::{Batch, Parameters, Problem};

#[derive(Module, Debug)]
pub(super) struct RequestEncoder {
    encoder: Encoder,
    derived: bool,
    #[module(skip)]
    extra: ExtraInputs,
}

impl RequestEncoder {
    pub fn new(config: &CoraisConfig, attends: bool, parameters: &mut Parameters) -> Self {
        let derived = config.derived_features;
        Self {
            encoder: Encoder::new(
                "requests",
                inputs(derived) + config.inputs.len(),
                config.request_layers,
                attends,
                config,
                parameters,
            ),
            derived,
            extra: config.inputs.clone(),
        }
    }

    /// # Shapes
    /// - output: `[instances, requests, width]`
    pub fn forward(&self, batch: &Batch) -> Tensor<3> {
        let [instances, requests, _] = batch.shape();
        let features = batch.tensor(
            features(batch.problems(), self.derived, &self.extra),
            [instances, requests, inputs(self.derived) + self.extra.len()],
        );
        self.encoder.forward(features, batch)
    }
}

pub(super) fn inputs(derived: bool) -> usize {
    if derived { 6 + SUMMARY + 6 } else { 6 }
}

/// The paper's inputs: the source's coordinates, the input size, the destination's, the output size.
pub(super) fn features(problems: &[Problem], derived: bool, extra: &ExtraInputs) -> Vec<f32> {
    let mut features = Vec::new();
    for problem in problems {
        let map = coordinates(problem);
        let extra = extra.of(problem);
        let summaries = if derived { summaries(problem) } else { Vec::new() };
        for (index, request) in problem.instance().requests().iter().enumerate() {
            let ([x, y], [to_x, to_y]) = (map[request.source], map[request.destination]);
            let input = request.input / problem.size_unit();
            let output = request.output / problem.size_unit();
            features.extend([x, y, input * 3.5 - 1.75, to_x, to_y, output * 35.0 - 1.75].map(feature));
            if let Some(summary) = summaries.get(request.source) {
                // A squared transfer time is linear in these, so one dot product can find it.
                let square = input * input;
                let products = [
                    square * x * 2.0,
                    square * y * 2.0,
                    square * (x * x + y * y) - 0.6,
                    square * 3.0 - 1.0,
                    output * to_x * 15.0,
                    output * to_y * 15.0,
                ];
                features.extend(summary.iter().copied().chain(products).map(feature));
            }
            extra.add_request(index, &mut features);
        }
    }
    features
}
