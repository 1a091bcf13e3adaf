//! Reports from stored runs.

use std::path::PathBuf;

use corais_bench::Run;
use corais_bench::parts::{PrototypeConfig, Record, Report, RunKind, label_of, learning_curves};
use corais_core::Result;
use corais_edge::Simulation;

use super::{curves, evaluation};
use crate::settings::Shipped;

/// The report of any folders but a sweep's. Runs of one kind are joined, or stand side by side.
pub fn redraw(shipped: &Shipped, folders: &[PathBuf]) -> Result<Report> {
    let mut others = folders.to_vec();
    let mut holding = |file: &str| others.extract_if(.., |folder| folder.join(file).exists()).collect::<Vec<_>>();
    let trainings = holding("metrics.csv");
    let simulation = combined::<Simulation>(&holding(Simulation::FILE))?;
    let prototype = combined::<PrototypeConfig>(&holding(PrototypeConfig::FILE))?;
    let evaluation = Run::combine(others.iter().map(|folder| Run::load(folder)).collect::<Result<_>>()?);
    let reports = [
        evaluation.map(|run| evaluation::report(shipped, &run)).transpose()?,
        simulation.map(|record| record.report()).transpose()?,
        prototype.map(|record| record.report(&shipped.datasets()?)).transpose()?,
    ];
    let mut report =
        reports.into_iter().flatten().reduce(Report::then).map_or_else(|| Report::new("training", &folders), Ok)?;
    let curves = trainings.iter().map(|folder| curves::of_folder(&label_of(folder), folder));
    report.sections.extend(learning_curves(&curves.collect::<Result<Vec<_>>>()?)?);
    Ok(report)
}

pub(crate) fn combined<Kind: RunKind>(folders: &[PathBuf]) -> Result<Option<Record<Kind>>> {
    let runs = folders.iter().map(|folder| Ok((label_of(folder), Record::load(folder)?)));
    Ok(Record::combine(runs.collect::<Result<_>>()?).map(|(_, record)| record))
}
