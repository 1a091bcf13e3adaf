//! Training a scheduling network by REINFORCE.
//!
//! [`Trainer::run`] is the loop, and `reinforce.rs` the algorithm. Every random stream is split from
//! the seed by step and instance, so a checkpoint needs no generator state to resume exactly.

mod agreement;
mod baseline;
mod checkpoint;
mod config;
mod counterfactual;
mod data;
mod learner;
mod metrics;
mod reinforce;
mod reward;
mod tensorboard;
mod trainer;
mod validation;

pub use burn::train::Interrupter;
pub use config::TrainConfig;
pub use metrics::{MetricsRow, read_metrics};
pub use reward::{Reward, Rewards};
pub use trainer::{Event, Outcome, Start, Trainer};

// For the benchmarks and the back-end check. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    agreement::{Agreement, compare_backends},
    learner::Learner,
    metrics::parse_metrics,
};
