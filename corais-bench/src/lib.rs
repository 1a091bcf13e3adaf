//! Experiments: from a config to one long table of results, and from that to tables, figures and a report.
//!
//! [`Experiment::run`] measures; [`Run::load`] and [`write_report`] only read what it stored.

// The stages that every kind of run goes through.
mod draw;
mod pipeline;
mod report;
mod summary;

// Each kind of run: its rows, its tables and its figures.
mod evaluation;
mod prototype;
mod simulation;
mod sweep;

pub use evaluation::{Datasets, EvaluationRow as Row, Experiment, Run, write_report};
pub use pipeline::{Progress, RunOptions};

/// What the command line builds its other runs from. It is not part of the promised interface.
#[doc(hidden)]
#[allow(missing_docs)]
pub mod parts {
    pub use crate::draw::{Curve, Figure, Validation, fit_figure, learning_curve, learning_curves, schedule_figure};
    pub use crate::evaluation::build_datasets;
    pub use crate::pipeline::{
        Journal, MANIFEST, ModelUse, OwnMetrics, Record, Row, RunKind, deciding_keys, holds_run, is_sweep,
        is_unfinished, label_of, model_read, programs_of, remove_file, remove_results,
    };
    pub use crate::prototype::PrototypeConfig;
    pub use crate::report::{Caveats, Report, Section, joined, significant};
    pub use crate::simulation::{measure_run, tuned_on_trace, write_requests};
    pub use crate::summary::Over;
    pub use crate::sweep::{PointState, Setting, SweepResults};
}
