//! Experiments: from a config to one long table of results, and from that to tables, figures and a report.
//!
//! [`Experiment::run`] measures; [`Run::load`] and [`write_report`] only read what it stored.

mod claim;
mod datasets;
mod draw;
mod evaluation;
mod experiment;
mod figures;
mod models;
mod paper;
mod progress;
mod references;
mod report;
mod results;
mod run;
mod runner;
mod statistics;
mod sweep_rows;
mod tables;
mod unused;

pub use datasets::Datasets;
pub use evaluation::write_report;
pub use experiment::Experiment;
pub use progress::Progress;
pub use results::Row;
pub use run::Run;
pub use runner::RunOptions;

/// What the command line builds its other reports from. It is not part of the promised interface.
#[doc(hidden)]
pub mod parts {
    pub use crate::draw::{Axis, Chart, Figure, Series, Style, plan_figure};
    pub use crate::models::{ModelUse, model_read};
    pub use crate::paper::Paper;
    pub use crate::references::build_datasets;
    pub use crate::report::{Report, Section};
    pub use crate::statistics::{interval, mean, significant, t_interval};
    pub use crate::tables::{Cell, Sheet};
}
