//! The report of an evaluation. Nothing here runs a method.

use std::collections::HashMap;
use std::path::Path;

use corais_core::{FigureConfig, FigureKind, Result, TableStyle, Verdict, require, unknown_name};

use super::config::Experiment;
use super::datasets::Datasets;
use super::edge_loads;
use super::metrics::{GAP, TIME};
use super::ordering::Ordering;
use super::run::Run;
use super::tables::Comparison;
use crate::draw::{Curve, Figure, gap_curves, learning_curves};
use crate::pipeline::{Record, Row};
use crate::report::{Report, Section};
use crate::summary::{Group, Judgement, OBJECTIVE, Pivot, verdict_section};
use crate::sweep::{stored_pivot, stored_section};

/// Writes `report.html`, `tables/` and `figures/` for a run.
pub fn write_report(run: &Run, datasets: &Datasets, out: &Path) -> Result<()> {
    run.clone().into_record().report(datasets)?.write(out)
}

impl Record<Experiment> {
    /// The run's claims, and a section for each of its tables and stored sweeps.
    pub fn report(&self, datasets: &Datasets) -> Result<Report> {
        let config = &self.config;
        let mut report =
            Report::new(&config.table.title_or(&config.name), &config.about, &Experiment::of_record(self))?;
        let rows = self.rows_with_models();
        let parts = config.all_parts();
        let plain = TableStyle::default();
        let mut pivots = HashMap::new();
        for table in config.tables() {
            let pivot = Pivot::of_methods(rows.iter().filter(|row| row.table == table.name), &table.table);
            if !pivot.lines.is_empty() {
                let section = self.section(table, &pivot, datasets, &mut report.warnings)?;
                let is_alone = parts.len() == 1 && config.verdicts.is_empty();
                let (name, about) =
                    if is_alone { Default::default() } else { (table.name.clone(), table.about.clone()) };
                report.sections.push(Section { name, about, ..section });
            }
            pivots.insert(&table.name, pivot);
        }
        let shown = Vec::from_iter(parts.iter().flat_map(|part| &part.sweeps));
        for (name, rows) in datasets.sweeps.iter().filter(|(name, _)| !pivots.contains_key(name)).collect::<Vec<_>>() {
            let pivot = stored_pivot(rows, &plain);
            report.sections.extend(shown.contains(&name).then(|| stored_section(name, &pivot, &datasets.paper)));
            pivots.insert(name, pivot);
        }
        let mut curves: Vec<Curve> = Vec::new();
        for name in parts.iter().filter(|part| !part.draws_curves()).flat_map(|part| &part.curves) {
            curves
                .extend(datasets.curves.get(name).filter(|_| curves.iter().all(|known| known.name != *name)).cloned());
        }
        report.sections.extend(learning_curves(&curves)?);
        let none = Pivot::of_methods([], &plain);
        let mut judgements = Vec::new();
        for verdict in parts.iter().flat_map(|part| &part.verdicts) {
            judgements.push(self.judge(verdict, pivots.get(&verdict.table).unwrap_or(&none), datasets)?);
        }
        let note = "Figures are Gap-M, unless the test names another metric. Ahead means that the paired 95% interval says so, or that the other leaves an instance unsolved.";
        report.sections.splice(..0, verdict_section(&judgements, &report.sections, note));
        report.with_caveats(self.caveats())
    }

    fn section(
        &self,
        table: &Experiment,
        pivot: &Pivot,
        datasets: &Datasets,
        warnings: &mut Vec<String>,
    ) -> Result<Section> {
        let metrics = match table.objective.is_default() || table.metrics != Experiment::default().metrics {
            true => self.metrics(&table.metrics)?,
            false => [&[GAP], &self.metrics_of(std::slice::from_ref(&table.objective))?[..], &[TIME]].concat(),
        };
        let edge_rows: Vec<Row> = edge_loads::edge_rows(table, pivot);
        let mut sheets = vec![
            edge_loads::loads(table, &edge_rows, &datasets.paper),
            edge_loads::orderings(table, pivot, self.is_partial())?,
        ];
        sheets.retain(|sheet| !sheet.rows.is_empty());
        sheets.extend(Comparison { table, pivot, metrics: &metrics, paper: &datasets.paper }.sheets());
        let mut figures = edge_loads::figures(table, &edge_rows)?;
        let mut named = metrics.clone();
        for config in &table.figures {
            let axes = self.metrics(&Vec::from_iter(config.axes().into_iter().flatten()))?;
            figures.extend(match config.kind {
                FigureKind::Learning => learning(table, config, pivot, datasets)?,
                _ => pivot.figures(&table.name, config, &axes, &table.case_labels())?,
            });
            named.extend(axes);
        }
        warnings.extend(pivot.unused_style(&named, &sheets, &[]).into_iter().filter(|_| !self.is_partial()));
        // Where the best value is 0 there is no gap, and the finding must not call the values gaps.
        let has_no_gaps = pivot.rows().any(|row| row.flag("gap_is_value"));
        let main =
            metrics.first().map(|metric| if has_no_gaps && metric.name == GAP.name { &OBJECTIVE } else { metric });
        let finding = main.map(|metric| pivot.finding(metric)).unwrap_or_default();
        Ok(Section { finding, sheets, figures, ..Section::default() })
    }

    fn judge<'a>(&self, verdict: &'a Verdict, pivot: &Pivot, datasets: &Datasets) -> Result<Judgement<'a>> {
        let table = self.config.tables().into_iter().find(|table| table.name == verdict.table);
        let columns: Vec<Option<usize>> = match table {
            Some(table) => table.cases.iter().map(|case| pivot.column(&case.label)).collect(),
            None => (0..pivot.columns.len()).map(Some).collect(),
        };
        let orderings = |group: &Group| {
            let case = table?.cases.iter().find(|case| case.label == group.rows[0].case && !case.claims.is_empty())?;
            let failures = |text: &String| Ordering::parse(text, &case.edges).ok()?.failures(group.rows, &case.edges);
            Some([case.claims.iter().filter_map(failures).filter(Vec::is_empty).count(), case.claims.len()])
        };
        let metric = verdict.metric.map_or(Ok(GAP), |name| self.metric(name))?;
        let mut judgement = Judgement::new(verdict, metric, (pivot, &columns), &datasets.paper, orderings);
        judgement.is_withheld |= self.is_partial();
        Ok(judgement)
    }
}

/// The table's `curves` as gaps. There are none without rows of the rule that validation compares with.
fn learning(table: &Experiment, config: &FigureConfig, pivot: &Pivot, datasets: &Datasets) -> Result<Vec<Figure>> {
    let case = table.cases.get(config.cases.iter().copied().min().unwrap_or(0));
    let rule = case.and_then(|case| pivot.get(pivot.line("earliest")?, pivot.column(&case.label)?));
    let Some(rule) = rule else { return Ok(Vec::new()) };
    let level = |method: &str| {
        let gap = datasets.paper.get(rule.rows[0].text("scale"), method, "gap").filter(|_| table.paper)?;
        Some((format!("the paper's {method}, {gap}"), gap.parse().ok()?))
    };
    let curves: Vec<_> = table.curves.iter().filter_map(|name| datasets.curves.get(name)).collect();
    let charts = gap_curves(&curves, rule.mean(&GAP), ["corais:greedy", "corais:1000"].map(level));
    charts.iter().map(|(name, chart)| chart.figure(&format!("{}-{name}", table.name))).collect()
}

impl Experiment {
    /// Refuses a verdict on a table, a case or a row that the report will not have.
    #[doc(hidden)]
    pub fn check_verdicts(&self, datasets: &Datasets) -> Result<()> {
        let parts = self.all_parts();
        let tables = self.tables();
        let check = |verdict: &Verdict| {
            if let Some(table) = tables.iter().find(|table| table.name == verdict.table) {
                return verdict
                    .check(&Vec::from_iter(table.case_labels().into_iter().map(|it| (it, table.row_names()))));
            }
            let sweeps = || parts.iter().flat_map(|part| &part.sweeps).map(String::as_str);
            match datasets.sweeps.get(&verdict.table) {
                Some(rows) => {
                    require!(verdict.metric.is_none_or(|name| name.0 == GAP.name), "metric: a sweep has only `gap`");
                    let style = TableStyle::default();
                    let pivot = stored_pivot(rows, &style);
                    let names =
                        |column| pivot.in_column(column).flat_map(|it| pivot.lines[it.line].names.clone()).collect();
                    verdict
                        .check(&Vec::from_iter(pivot.columns.iter().zip(0..).map(|(it, at)| (it.join(" "), names(at)))))
                }
                // A caller's own datasets may hold no sweeps.
                None if sweeps().any(|name| name == verdict.table) => Ok(()),
                None => Err(unknown_name("table", &verdict.table, tables.iter().map(|it| &*it.name).chain(sweeps()))),
            }
        };
        for part in &parts {
            for (index, verdict) in part.verdicts.iter().enumerate() {
                check(verdict).map_err(|error| error.at(format!("{}: verdicts[{index}]", part.name)))?;
            }
        }
        Ok(())
    }
}
