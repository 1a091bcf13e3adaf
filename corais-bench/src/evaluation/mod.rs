//! Evaluations: each method on each instance of each case, against the best schedule known.

mod config;
mod datasets;
mod edge_loads;
mod metrics;
mod ordering;
mod public_row;
mod references;
mod report;
mod run;
mod runner;
mod tables;
mod warnings;

pub use config::Experiment;
pub(crate) use config::no_repeats;
pub use datasets::Datasets;
pub(crate) use metrics::GAP;
pub use public_row::EvaluationRow;
pub use references::build_datasets;
pub use report::write_report;
pub use run::Run;
