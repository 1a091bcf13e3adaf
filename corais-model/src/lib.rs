//! Scheduling networks on Burn: the paper's, its ablations, a pairwise one, and a dispatcher for streams.
//!
//! A [`Network`] maps a batch of instances to logits. A [`Model`] is a network's weights with its
//! config, as stored in one file. A [`Predictor`] runs a model on a [`Backend`], and a [`Decoding`]
//! turns the resulting [`Policy`] into a schedule.

mod architecture;
mod aware;
mod backend;
mod batch;
mod corais;
mod cpu;
mod decoding;
mod dispatcher;
mod experience;
mod gradient;
mod layers;
mod layout;
mod model;
mod network;
mod networks;
mod pairwise;
mod parameters;
mod policy;
mod predictor;
mod problem;
mod tensor_file;
mod twins;

pub use architecture::Architecture;
pub use backend::Backend;
pub use batch::Batch;
pub use burn;
pub use decoding::Decoding;
pub use layers::{Attention, Dense, Norm, NormKind};
pub use model::Model;
pub use network::Network;
pub use networks::Networks;
pub use parameters::Parameters;
pub use policy::Policy;
pub use predictor::{NetworkScheduler, Predictor};
pub use problem::Problem;
pub use tensor_file::Precision;

// What the other corais crates share. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    cpu::matmul::peak_gflops,
    cpu::vector::softmax_rows,
    dispatcher::features as dispatch_features,
    experience::Experience,
    gradient::{ShardGradient, StepWeights},
    policy::Sampler,
    tensor_file::TensorFile,
};
