//! Simulations: each method under each seed of each case.

mod figures;
mod findings;
mod remarks;
mod report;
mod requests;
mod results;
mod rows;
mod tables;

pub use findings::TUNED_ON_TRACE;
pub(crate) use remarks::{REMARKS, Remark, remarks_note};
pub use requests::write_requests;
pub use rows::SimulationRow;
