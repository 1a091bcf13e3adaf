//! Sweeps: each setting under each seed, from the rows of the runs in their folders.

mod ablation;
mod arrangement;
mod details;
mod figures;
mod report;
mod rows;
mod setting;
mod stored;

pub use rows::{PointState, SweepResults};
pub use setting::Setting;
pub(crate) use stored::{read_stored, stored_pivot, stored_section};
