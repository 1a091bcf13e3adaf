//! Experiments on the whole edge system: simulations, and live runs.

mod cluster;
pub mod prototype;
mod record;
pub mod simulation;
