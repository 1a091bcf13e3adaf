//! A seeded discrete-event simulator that drives the protocol.

mod arrivals;
mod config;
mod engine;
mod outcome;
mod system;
mod unused;
mod world;

pub use arrivals::Arrival;
pub use config::{Case, Simulation};
pub use outcome::Outcome;
pub use world::World;
