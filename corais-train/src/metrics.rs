//! `metrics.csv`: a row for each validation.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use corais_core::io::{check_version, read_text, write_atomic};
use corais_core::{Error, Result};
use serde::{Deserialize, Serialize};

pub(crate) const VERSION: u32 = 1;

/// What a step measured, as means over its instances.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Measures {
    /// The cost of the sampled schedules.
    pub cost: f64,
    /// The entropy of one request's choice.
    pub entropy: f64,
    /// The gradient's norm before clipping.
    pub gradient_norm: f64,
    /// The figures that the algorithm has logged: for each name, a weighted sum and the sum of its weights.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) logged: BTreeMap<String, [f64; 2]>,
}

impl Measures {
    pub(crate) fn plus(mut self, other: Self) -> Self {
        self.cost += other.cost;
        self.entropy += other.entropy;
        self.gradient_norm += other.gradient_norm;
        for (name, [sum, weight]) in other.logged {
            self.add_logged(name, sum, weight);
        }
        self
    }

    pub(crate) fn add_logged(&mut self, name: String, sum: f64, weight: f64) {
        let total = self.logged.entry(name).or_default();
        *total = [total[0] + sum, total[1] + weight];
    }

    pub(crate) fn logged_means(&self) -> BTreeMap<String, f64> {
        self.logged.iter().map(|(name, [sum, weight])| (name.clone(), sum / weight)).collect()
    }
}

/// One validation. The training columns are means since the row before, and empty at step 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MetricsRow {
    /// Steps taken.
    pub step: u64,
    /// Training instances seen.
    pub instances: u64,
    /// Wall-clock time so far, over all pieces of the run.
    pub seconds: f64,
    /// Mean cost of the sampled training schedules.
    pub train_cost: Option<f64>,
    /// Mean entropy of one request's choice.
    pub entropy: Option<f64>,
    /// Mean norm of the gradient before clipping.
    pub gradient_norm: Option<f64>,
    /// The rate of the last step.
    pub learning_rate: f64,
    /// Mean greedy cost on the validation instances. For a stream network it is the geometric mean of the cost
    /// divided by that of a rule.
    pub greedy: f64,
    /// Their mean cost with the best of `validation.samples`.
    pub sampled: f64,
    /// Their mean cost under the earliest-finish rule. For a stream network this is 1.
    pub earliest: f64,
    /// The format's version.
    pub version: u32,
    /// The mean of each figure that the algorithm logs. A name starts with the algorithm's, as in `ppo.clipped`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub logged: BTreeMap<String, f64>,
}

impl MetricsRow {
    /// The row whose model a run keeps.
    #[doc(hidden)]
    pub fn best(rows: &[Self]) -> Option<&Self> {
        rows.iter().min_by(|a, b| a.score().total_cmp(&b.score()))
    }

    pub(crate) fn score(&self) -> f64 {
        (self.greedy + self.sampled) / 2.0
    }
}

/// A warning, if the last row is the first of a stretch that is far worse than the best one.
pub(crate) fn collapse_warning(rows: &[MetricsRow]) -> Option<String> {
    // Healthy runs of the shipped recipes wander less than this.
    const TOLERANCE: f64 = 0.03;
    let best = MetricsRow::best(rows)?;
    let loss = |row: &MetricsRow| row.score() / best.score() - 1.0;
    let [.., previous, last] = rows else { return None };
    (loss(last) > TOLERANCE && loss(previous) <= TOLERANCE).then(|| {
        format!(
            "step {}: the validation cost is {:.0}% above that of step {}, whose model is kept. If it stays there, \
             lower train.learning_rate or set train.clip; if it jumps about, raise validation.instances",
            last.step,
            100.0 * loss(last),
            best.step
        )
    })
}

pub(crate) fn write_metrics(path: &Path, rows: &[MetricsRow]) -> Result<()> {
    let names: BTreeSet<&String> = rows.iter().flat_map(|row| row.logged.keys()).collect();
    let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
    for (index, row) in rows.iter().enumerate() {
        let built_in = MetricsRow { logged: BTreeMap::new(), ..row.clone() };
        if index == 0 {
            let fields = serde_json::json!(built_in);
            let header = fields.as_object().into_iter().flat_map(|it| it.keys()).chain(names.iter().copied());
            writer.write_record(header).map_err(Error::failed)?;
        }
        let logged: Vec<Option<&f64>> = names.iter().map(|name| row.logged.get(*name)).collect();
        writer.serialize((built_in, logged)).map_err(Error::failed)?;
    }
    write_atomic(path, writer.into_inner().map_err(Error::failed)?)
}

/// Reads a run's `metrics.csv`.
pub fn read_metrics(path: &Path) -> Result<Vec<MetricsRow>> {
    parse_metrics(&read_text(path)?).map_err(|error| error.at(path.display()))
}

/// The same from text.
pub fn parse_metrics(text: &str) -> Result<Vec<MetricsRow>> {
    let damaged = |error: csv::Error| Error::input(format!("{error}; `corais train --resume` writes the file again"));
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().map_err(damaged)?.clone();
    let parse = |record: csv::Result<csv::StringRecord>| {
        let record = record.map_err(damaged)?;
        let mut row: MetricsRow = record.deserialize(Some(&header)).map_err(damaged)?;
        let logged = header.iter().zip(&record).filter(|(name, _)| name.contains('.'));
        row.logged = logged.filter_map(|(name, cell)| Some((name.to_owned(), cell.parse().ok()?))).collect();
        check_version(row.version, VERSION).map(|()| row)
    };
    reader.records().map(parse).collect()
}
