//! Whole jobs from their settings: the layer that joins networks, experiments and the edge system.
//!
//! It serves the `corais` command line, and nothing in it is part of the promised interface.
#![doc(hidden)]
#![allow(missing_docs)]

mod catalogue;
mod curves;
mod evaluation;
mod external;
mod monitor;
mod program;
mod provenance;
mod redraw;
mod schema;
mod settings;
mod shipped;
pub mod sweep;
pub mod system;
mod training;

pub use catalogue::Catalogue;
pub use evaluation::evaluate;
pub use external::External;
pub use monitor::Monitor;
pub use redraw::redraw;
pub use schema::schema;
pub use settings::{Kind, Settings};
pub use shipped::{Files, Shipped};
pub use training::train;
