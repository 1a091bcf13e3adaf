//! The metrics of a batch: the built-in ones, and the user's, which are worked out from stored assignments.

use corais_core::{Error, Formula, Instance, Metrics, Registry, Result};

use super::config::Experiment;
use crate::pipeline::{OwnMetrics, Record, Row};
use crate::summary::{Best, Format, Metric};

pub(crate) const GAP: Metric =
    Metric::new("gap", "Gap-M", "gap to the best known", Format::Gap).with_best(Best::Lowest);
pub(super) const COST: Metric =
    Metric { name: "cost", ..Metric::new("makespan", "Cost-M", "makespan", Format::Significant(5)) }
        .with_best(Best::Lowest);
pub(super) const TIME: Metric =
    Metric { name: "time", ..Metric::new("seconds", "Time-M", "decision time", Format::Time) };
pub(super) const TIME_DEVIATION: Metric = Metric {
    name: "time-deviation",
    heading: "Time-S",
    words: "standard deviation of the decision time",
    format: Format::TimeDeviation,
    ..TIME
};

pub(super) const MEAN_RESPONSE: Metric = Metric::weighable("mean_response", "Response", "mean response time");
pub(super) const P99_RESPONSE: Metric = Metric::weighable("p99_response", "P99", "99th percentile of response time");

/// What a row's gap refers to.
pub(super) fn objective_of(row: &Row) -> f64 {
    row.number(if row.has_objective() { "objective" } else { "makespan" })
}

pub(super) fn add_built_in(row: &mut Row, metrics: Metrics) {
    metrics.named().for_each(|(name, value)| row.set(name, value));
}

/// A value over its reference; 1 when both are 0.
pub(super) fn ratio(value: f64, reference: f64) -> f64 {
    if value == reference { 1.0 } else { value / reference }
}

/// Whether a row is of the instance that now has its place in its case.
pub(super) fn is_of(row: &Row, hashes: &[String]) -> bool {
    hashes.get(row.repeat as usize).is_some_and(|hash| hash == row.text("hash"))
}

/// Gives a row with an assignment the user's metrics, and any built-in ones that an earlier release did not measure.
pub(super) fn score(row: &mut Row, instance: &Instance, metrics: &OwnMetrics) -> Result<()> {
    let is_early = row.value("missed").is_null();
    if (metrics.is_empty() && !is_early) || row.value("makespan").is_null() {
        return Ok(());
    }
    let assignment: Vec<usize> = row.assignment.iter().map(|edge| *edge as usize).collect();
    let fits =
        assignment.len() == instance.requests().len() && assignment.iter().all(|it| *it < instance.edges().len());
    if let Some(score) = (is_early && fits).then(|| corais_core::score(instance, &assignment).ok()).flatten() {
        add_built_in(row, score.metrics);
    }
    for (name, metric) in metrics.iter().filter(|_| fits) {
        let Formula::Schedule(formula) = &metric.formula else { continue };
        let value = Error::catching(|| Ok(formula(instance, &assignment)));
        let value = value.map_err(|error| error.at(format!("the metric `{name}`")))?;
        row.own_metrics.insert(name.clone(), value.is_finite().then_some(value));
    }
    Ok(())
}

impl Record<Experiment> {
    /// Scores its rows by the user's metrics as they now are. Where an instance's file has gone or changed, a row
    /// keeps the values that it has.
    pub fn rescore(&mut self, registry: &Registry) -> Result<()> {
        let metrics = self.adopt_metrics(registry)?;
        let has_instances = |file: &std::path::PathBuf| file.is_file();
        let lacks_some = !metrics.is_empty()
            || self.rows.iter().any(|row| !row.assignment.is_empty() && row.value("missed").is_null());
        for (table, case) in self.config.all_cases().filter(|it| lacks_some && it.1.file.iter().all(has_instances)) {
            let instances = table.instances_of(case).unwrap_or_default();
            let hashes: Vec<String> = instances.iter().map(Instance::hash).collect();
            for row in self.rows.iter_mut().filter(|row| row.table == table.name && row.case == case.label) {
                if is_of(row, &hashes) {
                    score(row, &instances[row.repeat as usize], &metrics)?;
                }
            }
        }
        Ok(())
    }
}
