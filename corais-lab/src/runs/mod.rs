//! Each kind of run, from its settings to its folder. corais-bench has the stages that they share.

pub(crate) mod case_methods;
mod cluster;
pub(crate) mod curves;
pub(crate) mod evaluation;
mod missing_program;
mod prototype;
mod provenance;
mod redraw;
pub(crate) mod simulation;
pub(crate) mod training;
mod training_data;

use std::path::Path;

use corais_bench::RunOptions;
use corais_bench::parts::Report;
use corais_core::Result;

pub use provenance::provenance;
pub use redraw::StoredRuns;
pub(crate) use redraw::{combined, steps_of_partial_training};
pub use training::train;

use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::{Kind, Settings};

/// Runs an evaluation, a simulation or the prototype into `out`. Its report is for the caller to write.
pub fn run(
    catalogue: &Catalogue,
    settings: &Settings,
    out: &Path,
    options: &RunOptions,
    monitor: &mut dyn Monitor,
) -> Result<Report> {
    run_of_kind(catalogue, settings, out, options, monitor).map_err(|error| missing_program::explained(error, settings))
}

fn run_of_kind(
    catalogue: &Catalogue,
    settings: &Settings,
    out: &Path,
    options: &RunOptions,
    monitor: &mut dyn Monitor,
) -> Result<Report> {
    match settings.kind {
        Some(Kind::Prototype) => prototype::run(catalogue, settings, out, options, monitor),
        Some(Kind::Simulation) => {
            let config = settings.typed(Kind::Simulation)?;
            let plan = simulation::Plan::new(catalogue, &config, &config.backend, monitor);
            settings.replaced_by_cases(&config).iter().for_each(|replaced| monitor.warn(&replaced.to_string()));
            plan.map_err(|error| error.at(settings.document.origin()))?.run(catalogue, out, options, monitor)
        }
        _ => evaluation::run(catalogue, settings.evaluation()?, out, options, monitor),
    }
}
