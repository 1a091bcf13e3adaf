//! Reports from stored runs.

use std::path::PathBuf;

use corais_bench::Run;
use corais_bench::parts::Report;
use corais_core::Result;
use corais_core::io::without_private_paths;
use corais_train::read_metrics;

use crate::shipped::Shipped;
use crate::system::{prototype, simulation};
use crate::{curves, evaluation, sweep};

/// One folder's report, or several evaluations, simulations and trainings side by side.
pub fn redraw(shipped: &Shipped, folders: &[PathBuf]) -> Result<Report> {
    match folders {
        [only] if sweep::is_sweep(only) => return Ok(sweep::report(only)?.0),
        [only] if only.join(prototype::FILE).exists() => return prototype::redraw(shipped, only),
        _ => {}
    }
    let (trainings, others): (Vec<_>, Vec<_>) = folders.iter().partition(|folder| folder.join("metrics.csv").exists());
    let (simulations, evaluations): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|folder| folder.join(simulation::FILE).exists());
    let simulated = (!simulations.is_empty()).then(|| simulation::redraw(&simulations)).transpose()?;
    let evaluated = Run::combine(evaluations.into_iter().map(|folder| Run::load(folder)).collect::<Result<_>>()?);
    let mut reports = evaluated.map(|run| evaluation::report(shipped, &run)).transpose()?.into_iter().chain(simulated);
    let mut report = reports.next().map_or_else(|| Report::new("training", &folders), Ok)?;
    report.sections.extend(reports.flat_map(|other| other.sections));
    if !trainings.is_empty() {
        let run = |folder: &PathBuf| {
            Ok((without_private_paths(&folder.to_string_lossy()), read_metrics(&folder.join("metrics.csv"))?))
        };
        report.sections.push(curves::section(&trainings.into_iter().map(run).collect::<Result<Vec<_>>>()?)?);
    }
    Ok(report)
}
