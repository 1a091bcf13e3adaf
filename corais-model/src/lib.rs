//! Scheduling networks on Burn: the paper's, its ablations, and a pairwise one.
//!
//! A [`Network`] maps a batch of instances to logits. A [`Model`] is a network's weights with its
//! config, as stored in one file. A [`Predictor`] runs a model on a [`Backend`], and a [`Decoding`]
//! turns the resulting [`Policy`] into a schedule.

mod architecture;
mod aware;
mod backend;
mod corais;
mod cpu;
mod decoding;
mod gradient;
mod model;
mod network;
mod norm;
mod pairwise;
mod parameters;
mod policy;
mod predictor;
mod problem;
mod tensor_file;

pub use architecture::{Architecture, Networks};
pub use backend::Backend;
pub use burn;
pub use decoding::Decoding;
pub use model::{Model, Precision};
pub use network::{Batch, Network};
pub use norm::{Norm, NormKind};
pub use parameters::Parameters;
pub use policy::Policy;
pub use predictor::{NetworkScheduler, Predictor};
pub use problem::Problem;

// What the other corais crates share. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    cpu::peak_gflops,
    gradient::{ShardGradient, StepWeights},
    policy::Sampler,
    tensor_file::TensorFile,
};
