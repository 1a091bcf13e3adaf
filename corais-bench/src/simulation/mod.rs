//! Simulations: each method under each seed of each case.

mod figures;
mod findings;
mod metrics;
mod report;
mod requests;
mod rows;
mod tables;

pub use findings::tuned_on_trace;
pub use metrics::measure_run;
pub(crate) use metrics::{NO_RESULT, P99};
pub use requests::write_requests;
