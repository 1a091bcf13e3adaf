//! The paper's network, and its three ablations.

mod config;
mod context_decoder;
mod edge_encoder;
mod encoder;
mod policy_head;
mod request_encoder;

use burn::module::Module;
use burn::tensor::Tensor;
use corais_core::Result;

use crate::{Batch, Network, Parameters};
use config::CoraisConfig;
use context_decoder::ContextDecoder;
use edge_encoder::EdgeEncoder;
use policy_head::PolicyHead;
use request_encoder::RequestEncoder;

/// CoRaiS when both encoders attend; FC1, FC2 or FC3 when one or neither does.
#[derive(Module, Debug)]
pub(crate) struct Variant<const EDGES_ATTEND: bool, const REQUESTS_ATTEND: bool> {
    edge_encoder: EdgeEncoder,
    request_encoder: RequestEncoder,
    context_decoder: ContextDecoder,
    policy_head: PolicyHead,
}

impl<const EDGES_ATTEND: bool, const REQUESTS_ATTEND: bool> Network for Variant<EDGES_ATTEND, REQUESTS_ATTEND> {
    type Config = CoraisConfig;

    fn init(config: &CoraisConfig, parameters: &mut Parameters) -> Self {
        Self {
            edge_encoder: EdgeEncoder::new(config, EDGES_ATTEND, parameters),
            request_encoder: RequestEncoder::new(config, REQUESTS_ATTEND, parameters),
            context_decoder: ContextDecoder::new(config, parameters),
            policy_head: PolicyHead::new(config, parameters),
        }
    }

    fn logits(&self, batch: &Batch) -> Tensor<3> {
        let requests = self.request_encoder.forward(batch);
        let context = self.context_decoder.forward(self.edge_encoder.forward(batch), requests.clone());
        self.policy_head.forward(context, requests)
    }

    fn check(config: &CoraisConfig) -> Result<()> {
        config.check()
    }
}
