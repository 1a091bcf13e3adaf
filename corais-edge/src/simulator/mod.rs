//! A seeded discrete-event simulator that drives the protocol.

mod arrivals;
mod capacity;
mod config;
mod engine;
mod outcome;
mod system;
mod warnings;
mod world;

pub use arrivals::Arrival;
pub use config::{Case, Simulation};
pub use outcome::Outcome;
pub use world::World;
