//! The report of a simulation.

use corais_core::Result;
use corais_edge::{Case, Simulation};

use super::metrics::{MEAN, P99};
use super::tables::Tables;
use crate::pipeline::{Record, Row, split_by_backend};
use crate::report::{Report, Section};
use crate::summary::{Judgement, Metric, OBJECTIVE, Paper, Pivot, verdict_section};

const TABLE: &str = "simulation";

impl Record<Simulation> {
    /// What its tables compare, unless the config's `metrics` say otherwise.
    pub(crate) fn main_metric(&self) -> Metric {
        if self.rows.iter().any(Row::has_objective) { OBJECTIVE } else { MEAN }
    }

    /// Its claims, its tables and its figures.
    pub fn report(&self) -> Result<Report> {
        let config = &self.config;
        let mut report = Report::new(&config.table.title_or("Simulation"), &config.about, &self.settings())?;
        if self.rows.is_empty() {
            return report.with_caveats(self.caveats());
        }
        let mut rows = self.rows.clone();
        split_by_backend(&mut rows);
        let pivot = &Pivot::of_methods(&rows, &config.table);
        let chosen = self.metrics(&config.metrics)?;
        let against = config.against.as_deref().and_then(|name| pivot.line(name));
        let main = self.main_metric();
        let tables = Tables { pivot, config, against, chosen: &chosen, main };
        let cases: Vec<String> = config.cases.iter().map(Case::heading).collect();
        let cases = if cases.is_empty() { vec![String::new()] } else { cases };

        let mut named = [&chosen[..], &[main, MEAN, P99]].concat();
        let mut figures = Vec::new();
        for figure in &config.figures {
            let axes = self.metrics(&Vec::from_iter(figure.axes().into_iter().flatten()))?;
            figures.extend(pivot.figures(TABLE, figure, &axes, &cases)?);
            named.extend(axes);
        }
        figures.extend(tables.usual_figures()?);
        let sheets = tables.sheets();
        named.extend(super::metrics::METRICS);
        report.warnings.extend(pivot.unused_style(&named, &sheets, &[]).into_iter().filter(|_| !self.is_partial()));
        if config.per_region && rows.iter().any(|row| row.value("regions").is_null()) {
            report.warnings.push(
                "`per_region` has no effect: some rows have no figures for regions; run them again with --resume"
                    .into(),
            );
        }
        let name = if config.verdicts.is_empty() { "" } else { TABLE }.to_owned();
        report.sections.push(Section {
            name,
            finding: pivot.finding(&named[0]),
            sheets,
            figures,
            ..Section::default()
        });

        let columns = Vec::from_iter(cases.iter().map(|case| pivot.column(case)));
        let mut judgements = Vec::new();
        for verdict in &config.verdicts {
            let metric = verdict.metric.map_or(Ok(main), |name| self.metric(name))?;
            let mut judgement = Judgement::new(verdict, metric, (pivot, &columns), &Paper::default(), |_| None);
            judgement.table = TABLE;
            judgement.is_withheld |= self.is_partial();
            judgements.push(judgement);
        }
        let figures = if main.name == MEAN.name { "mean response times in seconds" } else { "values of the objective" };
        let note = &format!(
            "Figures are {figures}, unless the test names another metric. Ahead means that the 95% interval, paired by seed, says so, or that only the other has requests without a result, a growing queue or fallbacks."
        );
        report.sections.splice(..0, verdict_section(&judgements, &report.sections, note));
        report.with_caveats(self.caveats())
    }
}
