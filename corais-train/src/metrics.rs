//! `metrics.csv`: a row for each validation.

use std::path::Path;

use corais_core::io::{check_version, read_text, write_atomic};
use corais_core::{Error, Result};
use serde::{Deserialize, Serialize};

pub(crate) const VERSION: u32 = 1;

/// What a step measured, as means over its instances.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Measures {
    /// The cost of the sampled schedules.
    pub cost: f64,
    /// The entropy of one request's choice.
    pub entropy: f64,
    /// The gradient's norm before clipping.
    pub gradient_norm: f64,
}

impl Measures {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            cost: self.cost + other.cost,
            entropy: self.entropy + other.entropy,
            gradient_norm: self.gradient_norm + other.gradient_norm,
        }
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
    /// Mean greedy cost on the validation instances. For the dispatcher, the geometric mean over that of `soonest`.
    pub greedy: f64,
    /// Their mean cost with the best of `validation.samples`.
    pub sampled: f64,
    /// Their mean cost under the earliest-finish rule. For the dispatcher the rule is `soonest`, and this is 1.
    pub earliest: f64,
    /// The format's version.
    pub version: u32,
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
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.serialize(row)).map_err(Error::failed)?;
    write_atomic(path, writer.into_inner().map_err(Error::failed)?)
}

/// Reads a run's `metrics.csv`.
pub fn read_metrics(path: &Path) -> Result<Vec<MetricsRow>> {
    parse_metrics(&read_text(path)?).map_err(|error| error.at(path.display()))
}

/// The same from text.
pub fn parse_metrics(text: &str) -> Result<Vec<MetricsRow>> {
    let check = |row: csv::Result<MetricsRow>| {
        let row =
            row.map_err(|error| Error::input(format!("{error}; `corais train --resume` writes the file again")))?;
        check_version(row.version, VERSION).map(|()| row)
    };
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(check).collect()
}
