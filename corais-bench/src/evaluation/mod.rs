//! Evaluations: each method on each instance of each case, against the best schedule known.

mod comparison;
mod config;
mod datasets;
mod edge_loads;
mod figures;
mod ordering;
mod paper;
mod references;
mod report;
mod rows;
mod run;
mod runner;
mod warnings;

pub use config::Experiment;
pub(crate) use config::no_repeats;
pub use datasets::Datasets;
pub(crate) use paper::Paper;
pub use references::build_datasets;
pub use report::write_report;
pub use rows::Row;
pub use run::Run;
