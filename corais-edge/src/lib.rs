//! The multi-edge system around a scheduler: the paper's eight-step protocol, and two ways to run it.
//!
//! The logic of an edge and of a scheduler is written once, without I/O or clocks. [`Simulation`]
//! drives it with simulated events; [`EdgeConfig::serve`] and [`SchedulerConfig::serve`] drive it over HTTP.

// Parts of the protocol serve only the live servers.
#![cfg_attr(not(feature = "live"), allow(dead_code, unused_imports))]

#[cfg(feature = "live")]
mod live;
mod protocol;
mod simulator;

#[cfg(feature = "live")]
pub use live::{EdgeConfig, Listening, SchedulerConfig};
pub use simulator::{Outcome, Simulation};

// What the other corais crates use. It is not part of the promised interface.
#[cfg(feature = "live")]
#[doc(hidden)]
pub use live::Client;
#[doc(hidden)]
pub use {
    protocol::checked_assignment,
    simulator::{
        Arrival, Case, DataFiles, Episodes, Execution, Failure, RequestOutcome, StateFormat, StreamEnvironment, World,
    },
};
