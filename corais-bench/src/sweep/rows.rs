//! A sweep's rows: one for each setting, seed, case and method.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;

use corais_core::{ModelId, Result};
use corais_edge::{Outcome, Response, Simulation};
use serde::{Deserialize, Serialize};

use crate::evaluation::{Datasets, Run};
use crate::pipeline::{Groups, Over, Record, ResultRow, Sample, columns, split_by_backend, write_results};
use crate::simulation::SimulationRow;

/// Names the model that a point has trained.
pub(super) const OWN: &str = "the point's own";

/// One setting with one seed.
pub struct PointState {
    /// Shared by the seeds of one setting.
    pub label: String,
    /// The sweep's seed.
    pub seed: u64,
    /// Inside the sweep's.
    pub folder: String,
    /// Whether it is done, or why it failed.
    pub state: String,
    /// Whether all of its tasks are done.
    pub is_done: bool,
    /// The SHA-256 of the model that it trained.
    pub model: Option<String>,
}

/// The mean of one seed's runs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct SweepRow {
    pub table: String,
    pub setting: String,
    pub seed: u64,
    pub case: String,
    pub method: String,
    pub model: String,
    pub value: f64,
    /// The paper's figure, if the evaluation asks for it.
    pub published: Option<String>,
    /// A simulation's requests without a result, as a mean over its runs, or an evaluation's unsolved instances.
    pub no_result: f64,
    /// A simulation's runs.
    pub outcomes: Vec<Outcome>,
    pub identity: String,
}

impl ResultRow for SweepRow {
    const OVER: Over = Over::Seeds;

    fn cell(&self) -> [String; 3] {
        [&self.table, &self.case, &self.method].map(String::clone)
    }

    fn repeat(&self) -> u64 {
        self.seed
    }

    fn identity(&self) -> String {
        if self.identity.is_empty() { self.value.to_string() } else { self.identity.clone() }
    }

    fn method_mut(&mut self) -> &mut String {
        &mut self.method
    }

    fn columns(rows: &[Self]) -> Vec<polars::prelude::Column> {
        columns! {
            for row in rows;
            table: &row.table[..],
            setting: &row.setting[..],
            seed: row.seed,
            case: &row.case[..],
            method: &row.method[..],
            model: &row.model[..],
            value: Some(row.value).filter(|value| !value.is_nan()),
            no_result: row.no_result,
            fallbacks: row.outcomes.iter().map(|outcome| outcome.fallbacks).sum::<u64>(),
            growing_queue: row.outcomes.iter().find_map(|outcome| outcome.growing_queue.as_deref()),
        }
    }
}

impl PointState {
    fn row(&self, table: &str, case: String, method: &str, model: Option<&ModelId>) -> SweepRow {
        let is_own = model.is_some_and(|model| Some(&model.sha256) == self.model.as_ref());
        SweepRow {
            table: table.into(),
            setting: self.label.clone(),
            seed: self.seed,
            case,
            method: method.into(),
            model: if is_own { OWN.into() } else { model.map(ToString::to_string).unwrap_or_default() },
            // The seed is then the training's, and every other method meets the same requests under each.
            identity: if self.model.is_some() && !is_own { "untouched by the seed".into() } else { String::new() },
            ..SweepRow::default()
        }
    }
}

/// What the points have measured.
#[derive(Default)]
pub struct SweepResults {
    pub(super) rows: Vec<SweepRow>,
    /// Those of the points' own reports, each with the settings that it is about.
    pub(super) warnings: BTreeMap<String, BTreeSet<String>>,
}

impl SweepResults {
    fn add_warnings(&mut self, point: &PointState, warnings: Vec<String>) {
        for warning in warnings {
            self.warnings.entry(warning).or_default().insert(point.label.clone());
        }
    }

    /// Adds the validation costs of a point's model, greedy and sampled.
    pub fn add_training(&mut self, point: &PointState, costs: [f64; 2]) {
        for (decoding, value) in ["greedy", "sampled"].into_iter().zip(costs) {
            let row = point.row("training", "validation".into(), decoding, None);
            self.rows.push(SweepRow { model: OWN.into(), value, identity: String::new(), ..row });
        }
    }

    /// Adds a point's evaluation.
    pub fn add_evaluation(&mut self, point: &PointState, run: &Run, datasets: &Datasets) -> Result<()> {
        self.add_warnings(point, run.warnings());
        let uses = run.experiment.model_uses().unwrap_or_default();
        let parts = run.experiment.tables();
        for ([table, case, method], rows) in Groups::new(&run.rows)?.iter() {
            let used = uses.iter().find(|used| [&used.table, &used.case, &used.method] == [table, case, method]);
            let published = parts.iter().filter(|part| part.name == *table).find_map(|part| {
                let case = part.cases.iter().find(|it| it.label == *case)?;
                part.published(&datasets.paper, case, method, "gap")
            });
            self.rows.push(SweepRow {
                published: published.map(str::to_owned),
                value: Sample::of(rows, |row| row.gap().unwrap_or(f64::NAN)).mean(),
                no_result: rows.iter().filter(|row| row.makespan.is_none()).count() as f64,
                ..point.row("evaluation", format!("{table} {case}"), method, used.map(|used| &used.model))
            });
        }
        Ok(())
    }

    /// Adds the simulations of one setting's points. Where two of them share a run, each of the simulation's own
    /// seeds counts once, in place of the sweep's.
    pub fn add_simulations(&mut self, points: &mut [(&PointState, Record<Simulation>)]) -> Result<()> {
        points.iter().for_each(|(point, record)| self.add_warnings(point, record.warnings()));
        split_by_backend(points.iter_mut().flat_map(|(_, record)| &mut record.rows));
        let all: Vec<(&PointState, &SimulationRow)> =
            points.iter().flat_map(|(point, record)| record.rows.iter().map(move |row| (*point, row))).collect();
        for (_, runs) in Groups::by(&all, |(_, row)| row.cell())?.iter() {
            let mut seeds = HashSet::new();
            let distinct: Vec<_> = runs.iter().copied().filter(|(_, row)| seeds.insert(row.seed)).collect();
            if distinct.len() < runs.len() && runs[0].0.model.is_none() {
                distinct.iter().for_each(|(point, row)| self.add_runs(point, row.repeat(), &[row]));
                continue;
            }
            for own in runs.chunk_by(|a, b| a.0.seed == b.0.seed) {
                self.add_runs(own[0].0, own[0].0.seed, &own.iter().map(|run| run.1).collect::<Vec<_>>());
            }
        }
        Ok(())
    }

    fn add_runs(&mut self, point: &PointState, seed: u64, runs: &[&SimulationRow]) {
        for (table, figure) in [("simulation", Response::Mean), ("tail", Response::P99)] {
            let mut row = SweepRow {
                seed,
                value: Sample::of(runs, |run| run.response(figure)).mean(),
                no_result: Sample::of(runs, SimulationRow::unanswered).mean(),
                outcomes: runs.iter().map(|run| run.outcome.clone()).collect(),
                ..point.row(table, runs[0].case.clone(), &runs[0].method, runs[0].model.as_ref())
            };
            if row.identity.is_empty() {
                row.identity = runs.iter().map(|run| run.identity()).collect();
            }
            self.rows.push(row);
        }
    }

    /// Writes `results.csv` and `results.parquet`.
    pub fn write(&self, out: &Path) -> Result<()> {
        write_results(out, &self.rows)
    }
}
