//! The paper's prototype: each burst under each method, on live processes and in the simulator.

mod config;
mod report;
mod rows;

pub use config::PrototypeConfig;
