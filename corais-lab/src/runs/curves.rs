//! The metrics of trainings, as curves to draw.

use std::path::Path;

use corais_bench::Experiment;
use corais_bench::parts::Curve;
use corais_core::{Result, unknown_name};
use corais_train::{MetricsRow, parse_metrics, read_metrics};

use crate::settings::Shipped;

fn curve(name: &str, rows: &[MetricsRow]) -> Curve {
    let point = |row: &MetricsRow| (row.instances, [row.greedy, row.sampled].map(|cost| cost / row.earliest));
    Curve { name: name.to_owned(), points: rows.iter().map(point).collect() }
}

pub(super) fn of_folder(name: &str, folder: &Path) -> Result<Curve> {
    Ok(curve(name, &read_metrics(&folder.join("metrics.csv"))?))
}

/// Those of the shipped models that an experiment names.
pub(super) fn shipped(shipped: &Shipped, experiment: &Experiment) -> Result<Vec<Curve>> {
    let mut curves: Vec<Curve> = Vec::new();
    for name in experiment.all_parts().iter().flat_map(|part| &part.curves) {
        let bytes =
            shipped.curves.get(name).ok_or_else(|| unknown_name("curve", name, shipped.curves.names()).at("curves"))?;
        if curves.iter().all(|known| known.name != *name) {
            curves.push(curve(name, &parse_metrics(&String::from_utf8_lossy(bytes))?));
        }
    }
    Ok(curves)
}
