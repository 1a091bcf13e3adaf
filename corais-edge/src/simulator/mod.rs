//! A seeded discrete-event simulator that drives the protocol.

mod arrival;
mod arrivals;
mod capacity;
mod case_methods;
mod cases;
mod column_formula;
mod config;
mod data_files;
mod draws;
mod engine;
mod episodes;
mod events;
mod growth;
mod outcome;
mod scenarios;
mod system;
mod tally;
mod trace;
mod warnings;
mod world;

pub use arrival::Arrival;
pub use config::{Case, Simulation};
pub use data_files::DataFiles;
pub use episodes::{Episodes, StateFormat, StreamEnvironment};
pub use outcome::{Execution, Failure, Outcome, RequestOutcome};
pub use world::World;
