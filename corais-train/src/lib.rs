//! Training a scheduling network by REINFORCE.
//!
//! [`Trainer::run`] is the loop, `reinforce.rs` the algorithm for batches, and `episodes.rs` that for streams.
//! Every random stream is split from
//! the seed by step and instance, so a checkpoint needs no generator state to resume exactly.

mod agreement;
mod baseline;
mod checkpoint;
mod config;
mod counterfactual;
mod data;
mod episodes;
mod folder;
mod learner;
mod metrics;
mod reinforce;
mod reward;
mod tensorboard;
mod trainer;
mod unused;
mod validation;
mod worlds;

pub use burn::train::Interrupter;
pub use config::TrainConfig;
pub use folder::Start;
pub use metrics::{MetricsRow, read_metrics};
pub use reward::{Reward, Rewards};
pub use trainer::{Event, Outcome, Trainer};

// For the benchmarks and the back-end check. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    agreement::{Agreement, compare_backends, worst_tensor},
    config::Streams,
    learner::Learner,
    metrics::parse_metrics,
    worlds::generated_worlds,
};
