//! A sweep's rows: one for each setting, seed, case and method, with the means of that point's own rows.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;
use std::sync::Arc;

use corais_core::io::sha256;
use corais_core::{MethodEntry, ModelChoice, ModelId, Result};
use corais_edge::Simulation;
use serde_json::json;

use super::setting::Setting;
use crate::draw::Curve;
use crate::evaluation::Experiment;
use crate::pipeline::Type::{Count, Number, Text};
use crate::pipeline::{Layout, Record, Row, RunKind, deciding_keys, split_by_backend};
use crate::simulation::P99;
use crate::summary::{Metric, Over, Sample, group_by};

/// In the column `model`, it names the model that a point has trained.
const OWN: &str = "the point's own";

#[rustfmt::skip]
const LAYOUT: Layout = Layout {
    over: Over::Seeds,
    keys: ["table", "case", "seed"],
    required: &[],
    columns: &[
        ("table", Text), ("setting", Text), ("seed", Count), ("case", Text), ("method", Text), ("model", Text),
        ("value", Number), ("no_result", Number), ("fallbacks", Count), ("growing_queue", Text), ("version", Count),
        ("setting_label", Text), ("scale", Text),
    ],
    metrics: &[],
};

/// One setting with one seed.
pub struct PointState {
    /// Shared by the points of all seeds.
    pub setting: Arc<Setting>,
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

impl PointState {
    fn row(&self, table: &str, case: &str, entry: &MethodEntry) -> Row {
        Row { setting: self.setting.clone(), ..Row::new(table, case, Over::Seeds, self.seed, entry) }
    }

    /// One row for those of one method in one case. `config` has whatever else decided them.
    fn mean_of(&self, table: &str, rows: &[&Row], metrics: &[Metric], models: &ModelChoice, config: &str) -> Row {
        let first = rows[0];
        let mut row = self.row(table, format!("{} {}", first.table, first.case).trim_start(), &first.entry);
        (row.variant, row.model) = (first.variant.clone(), first.model.clone());
        let mean = |figure: &dyn Fn(&Row) -> f64| Sample::of(rows, figure).mean();
        for metric in metrics.iter().filter(|metric| metric.is_mean()) {
            let can_pool = !metric.is_time() || rows.iter().all(|row| row.value("backend") == first.value("backend"));
            row.set(metric.field, can_pool.then(|| mean(&|row| metric.of(row))));
        }
        for name in first.own_metrics.keys() {
            let value = mean(&|row| row.own_metrics.get(name).copied().flatten().unwrap_or(f64::NAN));
            row.own_metrics.insert(name.clone(), value.is_finite().then_some(value));
        }
        for name in ["growing_queue", "fallback_reason", "scale", "backend"] {
            row.set(name, rows.iter().find_map(|row| row.value(name).as_str()));
        }
        for name in ["objective_terms", "weighs_missed", "ignores_objective", "gap_is_value"] {
            row.values.extend(first.values.get_key_value(name).map(|(name, value)| (name.clone(), value.clone())));
        }
        // A control, or a row with a model of its own, may read the very file that a training began with and kept.
        let is_given = models.contains_key(&first.entry.method.name) && first.entry.model.is_none();
        let is_own = is_given && first.model.as_ref().is_some_and(|model| Some(&model.sha256) == self.model.as_ref());
        let all =
            |text: &dyn Fn(&Row) -> String| sha256(rows.iter().map(|row| text(row)).collect::<String>().as_bytes());
        let inputs = all(&|row| ["hash", "reference_by", "backend"].map(|name| row.text(name)).concat());
        let unsolved = rows.iter().filter(|row| row.text("status") == "unsolved").count();
        row.with(json!({
            "own_table": first.table,
            "own_case": first.case,
            "model": if is_own { OWN.into() } else { first.model.as_ref().map(ModelId::to_string).unwrap_or_default() },
            "reads_trained_model": is_own,
            "quotes_paper": first.flag("quotes_paper"),
            "conditions": sha256(format!("{config} {inputs} {:?}", first.model.as_ref().map(|it| &it.sha256)).as_bytes()),
            // With a training the seed is the training's, and every other method meets the same requests under each.
            "fingerprint": if self.model.is_some() && !is_own && !first.entry.method.is_paced_search { "untouched by the seed".into() } else { all(&Row::identity) },
            "value": mean(&|row| metrics[0].of(row)),
            "unsolved": unsolved,
            "no_result": unsolved as f64 + mean(&|row| row.count("no_result")),
            "fallbacks": rows.iter().map(|row| row.count("fallbacks") as u64).sum::<u64>(),
            "weights_unused": mean(&|row| row.count("weights_unused")),
        }))
    }
}

/// What the points have measured.
#[derive(Default)]
pub struct SweepResults {
    /// The scores of an evaluation or a simulation, and the validation costs of the models.
    pub(super) rows: Vec<Row>,
    /// A row for each validation of each training.
    pub(super) curves: Vec<Row>,
    /// The metrics that the scores' table shows.
    pub(super) metrics: Vec<Metric>,
    /// The built-in ones that the scores have.
    built_in: &'static [Metric],
    /// Those of the points' own reports, each with the settings that it is about.
    pub(super) warnings: BTreeMap<String, BTreeSet<String>>,
}

impl SweepResults {
    fn add_record<Kind: RunKind>(&mut self, point: &PointState, record: &Record<Kind>, mut shown: Vec<Metric>) {
        record.warnings().into_iter().for_each(|warning| self.warn(point, warning));
        self.built_in = Kind::LAYOUT.metrics;
        shown.retain(Metric::is_mean);
        shown.extend(self.built_in.first().filter(|_| shown.is_empty()));
        shown.retain(|metric| self.metrics.iter().all(|known| known.name != metric.name));
        self.metrics.extend(shown);
    }

    /// Adds a warning about a point's setting.
    pub fn warn(&mut self, point: &PointState, warning: String) {
        self.warnings.entry(warning).or_default().insert(point.setting.title().plain);
    }

    /// Adds a point's learning curve, and the validation costs of its model, greedy and sampled. Those can be
    /// compared only between points with the same `yardstick`.
    pub fn add_training(&mut self, point: &PointState, curve: &Curve, costs: [f64; 2], yardstick: &str) {
        for (decoding, value) in ["greedy", "sampled"].into_iter().zip(costs) {
            let values = json!({"value": value, "yardstick": yardstick, "model": OWN, "reads_trained_model": true, "no_result": 0.0, "fallbacks": 0});
            self.rows.push(point.row("training", "validation", &MethodEntry::parse(decoding)).with(values));
        }
        for validation in &curve.points {
            let [greedy, sampled] = validation.costs;
            let values =
                json!({"instances": validation.instances, "greedy": greedy, "sampled": sampled, "value": greedy});
            self.curves
                .push(point.row("curve", &validation.instances.to_string(), &MethodEntry::default()).with(values));
        }
    }

    /// Adds a point's evaluation.
    pub fn add_evaluation(&mut self, point: &PointState, record: &Record<Experiment>) -> Result<()> {
        // The default metrics, for each decoding and each case, would make too wide a table.
        let chosen = record.config.tables().into_iter().filter(|table| table.metrics != Experiment::default().metrics);
        self.add_record(point, record, record.metrics(&Vec::from_iter(chosen.flat_map(|it| it.metrics.clone())))?);
        for (_, rows) in group_by(&record.rows_with_models(), Row::cell) {
            self.rows.push(point.mean_of("evaluation", &rows, self.built_in, &record.config.models, ""));
        }
        Ok(())
    }

    /// Adds the simulations of one setting's points. Where two of them share a run, each of the simulation's own
    /// seeds counts once, in place of the sweep's.
    pub fn add_simulations(&mut self, points: &mut [(&PointState, Record<Simulation>)]) -> Result<()> {
        let mut configs = BTreeMap::new();
        for (point, record) in points.iter() {
            let chosen = record.metrics(&record.config.metrics)?;
            self.add_record(point, record, if chosen.is_empty() { vec![record.main_metric()] } else { chosen });
            let mut config = deciding_keys(json!(record.config), true);
            (config["methods"], config["models"]) = Default::default();
            configs.insert(point.seed, (record.config.models.clone(), config.to_string()));
        }
        split_by_backend(points.iter_mut().flat_map(|(_, record)| &mut record.rows));
        let all: Vec<(&PointState, &Row)> =
            points.iter().flat_map(|(point, record)| record.rows.iter().map(move |row| (*point, row))).collect();
        for (_, runs) in group_by(&all, |(_, row)| row.cell()) {
            let mut seeds = HashSet::new();
            let distinct: Vec<_> = runs.iter().copied().filter(|(_, row)| seeds.insert(row.repeat)).collect();
            let are_shared = distinct.len() < runs.len() && runs[0].0.model.is_none();
            let units = if are_shared {
                Vec::from_iter(distinct.chunks(1))
            } else {
                runs.chunk_by(|a, b| a.0.seed == b.0.seed).collect()
            };
            for unit in units {
                let (point, first) = unit[0];
                let rows = Vec::from_iter(unit.iter().map(|(_, row)| *row));
                let (models, config) = &configs[&point.seed];
                let mut row = point.mean_of("simulation", &rows, self.built_in, models, config);
                row.repeat = if are_shared { first.repeat } else { point.seed };
                let tail = Row { table: "tail".into(), ..row.clone() }.with(json!({"value": P99.of(&row)}));
                self.rows.extend([row, tail]);
            }
        }
        Ok(())
    }

    /// Writes `results.csv` and `results.parquet`.
    pub fn write(&self, out: &Path) -> Result<()> {
        Layout { metrics: self.built_in, ..LAYOUT }.write_results(out, &self.rows)
    }
}
