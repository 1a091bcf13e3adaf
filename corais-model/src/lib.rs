//! Scheduling networks on Burn: the paper's, its ablations, a pairwise one, and a dispatcher for streams.
//!
//! A [`Network`] maps a batch of instances to logits. A [`Model`] is a network's weights with its
//! config, as stored in one file. A [`Predictor`] runs a model on a [`Backend`], and a [`Decoding`]
//! turns the resulting [`Policy`] into a schedule.
//!
//! A new network goes in `networks/`, a new layer in `layers/`, and a new way to decode in `decoding/`.

mod backend;
mod cpu;
mod decoding;
mod definition;
mod files;
#[cfg(feature = "gpu")]
mod gpu;
mod layers;
mod networks;
mod passes;

pub use backend::Backend;
pub use burn;
pub use corais_core::Problem;
pub use decoding::Decoding;
pub use decoding::policy::Policy;
pub use definition::architecture::Architecture;
pub use definition::autoregressive::{AutoregressiveNetwork, DecodingState, DecodingStates};
pub use definition::batch::Batch;
pub use definition::network::{Network, StreamNetwork};
pub use definition::parameters::Parameters;
pub use files::model::Model;
pub use files::tensor_file::Precision;
pub use layers::{Attention, Dense, Norm, NormKind};
pub use networks::Networks;
pub use passes::inference::Predictor;
pub use passes::scheduler::NetworkScheduler;

// What the other corais crates share. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    backend::BURN_VERSION,
    cpu::matmul::peak_gflops,
    cpu::vector::softmax_rows,
    decoding::policy::{Sampler, draw, first_largest},
    definition::network::{BATCHES, STREAMS},
    files::tensor_file::TensorFile,
    files::training_range::TrainingRange,
    passes::gradient::{ForwardPass, ShardGradient, StepWeights},
    passes::inference::differ,
    passes::loss::LossPass,
};
