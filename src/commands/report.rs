//! `corais report`.

use std::path::{Path, PathBuf};

use clap::Args;
use corais_bench::parts::Report;
use corais_bench::{Datasets, Run};
use corais_core::io::FolderLock;
use corais_core::{Result, require};
use corais_train::read_metrics;

use crate::console::{note, show};
use crate::{assets, curves, sweep, system};

#[derive(Args)]
pub(crate) struct Redraw {
    /// Folders of evaluations, their shards or trainings; or one of a sweep, a simulation or a prototype run
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write [default: the folder itself; for several, runs/comparison]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Redraw {
    pub fn execute(self) -> Result<()> {
        let (out, report) = match &self.folders[..] {
            [only] if sweep::is_sweep(only) => (only.clone(), sweep::report(only)?.0),
            [only] => (only.clone(), system::redraw(only).unwrap_or_else(|| compare(&self.folders))?),
            _ => ("runs/comparison".into(), compare(&self.folders)?),
        };
        let out = self.out.unwrap_or(out);
        let is_own = matches!(&self.folders[..], [only] if only.canonicalize().ok() == out.canonicalize().ok());
        require!(
            is_own || !out.join("config.yaml").exists(),
            "{} holds a run of its own; choose another --out",
            out.display()
        );
        let _lock = FolderLock::acquire(&out)?;
        report.write(&out)?;
        note(format!("report: {}", out.join("report.html").display()));
        show(report.to_markdown())
    }
}

fn compare(folders: &[PathBuf]) -> Result<Report> {
    let metrics = |folder: &Path| folder.join("metrics.csv");
    let (trainings, evaluations): (Vec<_>, Vec<_>) = folders.iter().partition(|folder| metrics(folder).exists());
    let mut report = match Run::combine(evaluations.into_iter().map(|folder| Run::load(folder)).collect::<Result<_>>()?)
    {
        Some(run) => evaluation_report(&run, &assets::datasets()?)?,
        None => Report::new("training", &folders)?,
    };
    if !trainings.is_empty() {
        let runs = trainings.iter().map(|folder| Ok((folder.display().to_string(), read_metrics(&metrics(folder))?)));
        report.sections.push(curves::section(&runs.collect::<Result<Vec<_>>>()?)?);
    }
    Ok(report)
}

pub(super) fn evaluation_report(run: &Run, datasets: &Datasets) -> Result<Report> {
    let mut report = Report::of_run(run, datasets)?;
    if !run.experiment.curves.is_empty() {
        report.sections.push(curves::section(&curves::shipped(&run.experiment.curves)?)?);
    }
    Ok(report)
}
