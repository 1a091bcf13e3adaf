//! The report of an evaluation. Nothing here runs a method.

use std::path::Path;

use corais_core::{Result, Verdict, require, unknown_name};

use super::comparison::{Models, comparison_sheets};
use super::config::{Experiment, Metric};
use super::datasets::Datasets;
use super::edge_loads;
use super::figures::figures;
use super::ordering::Ordering;
use super::rows::Row;
use super::run::Run;
use crate::draw::{Curve, learning_curves};
use crate::pipeline::{Evidence, Groups, Judgement, Record, verdict_section};
use crate::report::{Report, Section, duration, significant};

/// Writes `report.html`, `tables/` and `figures/` for a run.
pub fn write_report(run: &Run, datasets: &Datasets, out: &Path) -> Result<()> {
    Report::of_run(run, datasets)?.write(out)
}

impl Report {
    /// The run's claims, and a section for each of its tables and stored sweeps.
    pub fn of_run(run: &Run, datasets: &Datasets) -> Result<Self> {
        let mut report = Self::new(&run.experiment.name, &run.experiment)?;
        let caveats = run.clone().into_record().caveats();
        let is_partial = caveats.partial.is_some();
        if run.rows.is_empty() {
            return report.with_caveats(caveats);
        }
        let groups = Groups::new(&run.rows)?;
        let uses = run.experiment.model_uses();
        // Of a program and the model that it was given, the first is shown.
        let uses: Option<Models> = uses
            .as_ref()
            .map(|uses| uses.iter().rev().map(|it| ([&*it.table, &it.case, &it.method], &it.model)).collect());
        for table in run.experiment.tables() {
            let mut sheets = vec![
                edge_loads::loads(table, &groups, &datasets.paper),
                edge_loads::orderings(table, &groups, is_partial)?,
            ];
            sheets.retain(|sheet| !sheet.rows.is_empty());
            sheets.extend(comparison_sheets(table, &groups, &datasets.paper, uses.as_ref()));
            let mut drawn = edge_loads::figures(table, &groups)?;
            drawn.extend(figures(table, &groups, datasets)?);
            report.sections.push(Section::new(&table.name, "", sheets, drawn));
        }
        let parts = run.experiment.all_parts();
        // A caller's own datasets may hold no sweeps.
        for sweep in parts.iter().flat_map(|part| &part.sweeps).filter_map(|name| datasets.sweeps.get(name)) {
            report.sections.push(sweep.section(&datasets.paper));
        }
        let mut curves: Vec<Curve> = Vec::new();
        for name in parts.iter().filter(|part| !part.draws_curves()).flat_map(|part| &part.curves) {
            curves
                .extend(datasets.curves.get(name).filter(|_| curves.iter().all(|known| known.name != *name)).cloned());
        }
        report.sections.extend(learning_curves(&curves)?);
        let verdicts = parts.iter().flat_map(|part| &part.verdicts);
        let mut judgements: Vec<_> = verdicts.map(|it| judge(it, &run.experiment, &groups, datasets)).collect();
        judgements.iter_mut().for_each(|judgement| judgement.is_withheld |= is_partial);
        let note = "Figures are Gap-M, unless the test names a cost or a time. Ahead means that the paired 95% interval says so, or that the other leaves an instance unsolved. The tests are ours, and the paper's figures are quoted from Hu et al.";
        report.sections.splice(..0, verdict_section(&judgements, &report.sections, note));
        report.with_caveats(caveats)
    }
}

impl Record<Experiment> {
    /// The same from a folder's record.
    pub fn report(&self, datasets: &Datasets) -> Result<Report> {
        Report::of_run(&Run::of_record(String::new(), self.clone()), datasets)
    }
}

impl Experiment {
    /// Refuses a verdict on a table, a case or a row that the report will not have.
    #[doc(hidden)]
    pub fn check_verdicts(&self, datasets: &Datasets) -> Result<()> {
        let parts = self.all_parts();
        let tables = self.tables();
        let check = |verdict: &Verdict<Metric>| {
            if let Some(table) = tables.iter().find(|table| table.name == verdict.table) {
                return verdict.check(&table.cases.iter().map(|it| (&*it.label, table.rows())).collect::<Vec<_>>());
            }
            let sweeps = || parts.iter().flat_map(|part| &part.sweeps).map(String::as_str);
            match datasets.sweeps.get(&verdict.table) {
                Some(sweep) => {
                    require!(verdict.metric.is_none_or(|it| it == Metric::Gap), "metric: a sweep has only `gap`");
                    verdict.check(&sweep.cases())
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

fn judge<'a>(
    verdict: &'a Verdict<Metric>,
    experiment: &Experiment,
    groups: &Groups<Row>,
    datasets: &Datasets,
) -> Judgement<'a, Metric> {
    let metric = verdict.metric.unwrap_or(Metric::Gap);
    let Some(table) = experiment.tables().into_iter().find(|table| table.name == verdict.table) else {
        let sweep = datasets.sweeps.get(&verdict.table).filter(|_| metric == Metric::Gap);
        let cases = sweep.map_or(0, |sweep| sweep.columns.len());
        return Judgement::new(verdict, cases, |case, setting| sweep?.evidence(setting, case, &datasets.paper));
    };
    let can_pool = std::cell::Cell::new(true);
    let mut judgement = Judgement::new(verdict, table.cases.len(), |case, method| {
        let case = table.cases.get(case)?;
        let rows = Some(groups.get([&table.name, &case.label, method])).filter(|rows| !rows.is_empty())?;
        can_pool.set(can_pool.get() && metric.can_pool(rows));
        let published = |key: &str| table.published(&datasets.paper, case, method, key)?.parse().ok();
        let orderings = case.claims.iter().filter_map(|text| Ordering::parse(text, &case.edges).ok());
        let held =
            orderings.filter(|it| it.failures(rows, &case.edges).is_some_and(|failed| failed.is_empty())).count();
        Some(Evidence {
            published: published(metric.key()),
            published_solved: published("solved"),
            orderings: (!case.claims.is_empty()).then_some([held, case.claims.len()]),
            ..Evidence::new(metric.sample(rows))
        })
    });
    if !can_pool.get() {
        judgement = Judgement::new(verdict, 0, |_, _| None);
        judgement.is_withheld = true;
    }
    match metric {
        Metric::Gap => {}
        Metric::Cost => {
            judgement.show = |cost| significant(cost, 3);
            judgement.metric = " in cost";
        }
        Metric::Time | Metric::TimeDeviation => judgement.show = duration,
    }
    judgement
}
