//! The multi-edge system around a scheduler: the paper's eight-step protocol, and two ways to run it.
//!
//! The logic of an edge and of a scheduler is written once, without I/O or clocks. [`Simulation`]
//! drives it with simulated events; [`EdgeConfig::serve`] and [`SchedulerConfig::serve`] drive it over HTTP.

mod live;
mod protocol;
mod simulator;

pub use live::{EdgeConfig, Listening, SchedulerConfig};
pub use simulator::{Outcome, Simulation};

// What the other corais crates use. It is not part of the promised interface.
#[doc(hidden)]
pub use {
    live::Client,
    protocol::checked_assignment,
    simulator::{Arrival, Case, DataFiles, Episodes, Execution, Failure, Fate, StateFormat, World},
};
