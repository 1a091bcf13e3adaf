//! Training a scheduling network, by REINFORCE or by an [`Algorithm`] of your own.
//!
//! [`Trainer::run`] is the loop, and `learner.rs` is one step of it. Both are handed a task, which draws the data,
//! takes a gradient and validates; `tasks/` has one for batches and one for streams. Every random stream is split
//! from the seed by step and instance, so a checkpoint needs no generator state to resume exactly.

mod agreement;
mod algorithms;
mod config;
mod folder;
mod ignored_keys;
mod learner;
mod metrics;
mod settings;
mod task;
mod tasks;
mod trainer;

pub use algorithms::{Algorithm, Algorithms, Evaluation, Schedules, Shard};
pub use burn::train::Interrupter;
pub use config::TrainConfig;
pub use corais_core::Served;
pub use folder::Start;
pub use metrics::{MetricsRow, read_metrics};
pub use tasks::batches::reward::{Reward, Rewards};
pub use tasks::streams::cost::StreamCost;
pub use trainer::{Event, Outcome, Trainer};

// For the benchmarks and the back-end check. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    agreement::{Agreement, compare_backends},
    config::Streams,
    learner::Learner,
    metrics::parse_metrics,
    tasks::streams::worlds::generated_worlds,
};
