//! The report of an evaluation. Nothing here runs a method.

use std::path::Path;

use corais_core::Result;

use crate::figures::figures;
use crate::report::{Report, Section};
use crate::results::Summaries;
use crate::tables::{comparison_sheets, edge_parts};
use crate::{Datasets, Run};

/// Writes `report.html`, `tables/` and `figures/` for a run.
pub fn write_report(run: &Run, datasets: &Datasets, out: &Path) -> Result<()> {
    Report::of_run(run, datasets)?.write(out)
}

impl Report {
    /// A section for each of the run's tables.
    pub fn of_run(run: &Run, datasets: &Datasets) -> Result<Self> {
        let mut report = Self::new(&run.experiment.name, &run.experiment)?;
        if run.rows.is_empty() {
            return Ok(report);
        }
        let summaries = Summaries::new(&run.rows)?;
        let uses = run.experiment.model_uses();
        for table in run.experiment.tables() {
            let (mut sheets, mut drawn) = edge_parts(table, &summaries, &datasets.paper)?;
            sheets.extend(comparison_sheets(table, &summaries, &datasets.paper, uses.as_deref()));
            drawn.extend(figures(table, &summaries)?);
            report.sections.push(Section {
                title: table.name.clone(),
                about: table.about.clone(),
                sheets,
                figures: drawn,
            });
        }
        Ok(report)
    }
}
