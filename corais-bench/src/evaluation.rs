//! The report of an evaluation. Nothing here runs a method.

use std::path::Path;

use corais_core::Result;

use crate::figures::figures;
use crate::report::{Report, Section};
use crate::results::Summaries;
use crate::tables::{comparison_sheets, edge_parts, sweep_sheet, verdict_sheet};
use crate::{Datasets, Run};

/// Writes `report.html`, `tables/` and `figures/` for a run.
pub fn write_report(run: &Run, datasets: &Datasets, out: &Path) -> Result<()> {
    Report::of_run(run, datasets)?.write(out)
}

impl Report {
    /// The run's claims, and a section for each of its tables and stored sweeps.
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
        let parts = run.experiment.all_parts();
        // A caller's own datasets may hold no sweeps.
        for (name, rows) in
            parts.iter().flat_map(|part| &part.sweeps).filter_map(|name| datasets.sweeps.get_key_value(name))
        {
            let sheets = vec![sweep_sheet(name, rows, &datasets.paper)];
            report.sections.push(Section { title: name.clone(), sheets, ..Section::default() });
        }
        if parts.iter().any(|part| !part.verdicts.is_empty()) {
            report.sections.insert(0, Section { title: "claims".into(), ..Section::default() });
            let titles: Vec<&str> = report.sections.iter().map(|section| &section.title[..]).collect();
            let sheet = verdict_sheet(&run.experiment, &summaries, datasets, &titles);
            report.sections[0].sheets.push(sheet);
        }
        Ok(report)
    }
}
