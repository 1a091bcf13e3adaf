//! Sweeps: each setting under each seed, from the rows of the runs in their folders.

mod report;
mod rows;
mod stored;

pub use rows::{PointState, SweepResults};
pub(crate) use stored::StoredSweep;
