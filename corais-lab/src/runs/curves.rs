//! The metrics of trainings, as curves to draw.

use std::path::Path;

use corais_bench::parts::{Curve, Validation};
use corais_core::Result;
use corais_train::{MetricsRow, read_metrics};

pub(crate) fn curve(name: &str, rows: &[MetricsRow]) -> Curve {
    let point = |row: &MetricsRow| Validation {
        instances: row.instances,
        seconds: row.seconds,
        costs: [row.greedy, row.sampled].map(|cost| cost / row.earliest),
    };
    Curve { name: name.to_owned(), points: rows.iter().map(point).collect() }
}

pub(super) fn of_folder(name: &str, folder: &Path) -> Result<Curve> {
    Ok(curve(name, &read_metrics(&folder.join("metrics.csv"))?))
}
