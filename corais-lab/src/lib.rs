//! Whole jobs from their settings: the layer that joins networks, experiments and the edge system.
//!
//! It serves the `corais` command line, and nothing in it is part of the promised interface.
#![doc(hidden)]
#![allow(missing_docs)]

mod methods;
mod monitor;
pub mod runs;
mod settings;
pub mod sweep;

pub use methods::{Catalogue, External};
pub use monitor::Monitor;
pub use settings::{Kind, Settings, Shipped, schema};
