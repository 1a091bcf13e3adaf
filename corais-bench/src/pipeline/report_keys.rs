//! The keys of a config that shape only its report. No decision depends on them, so they may change after a run.

use std::collections::HashMap;

use corais_core::io::{Document, differences, from_value, without_private_paths};
use corais_core::{FigureConfig, MethodEntry, MetricName, Objective, Registry, Result, Verdict, require, unknown_name};
use serde_json::{Value, json};

use super::record::{Record, RunKind};
use super::row::Row;
use crate::summary::{Best, Metric, OBJECTIVE, Over};

const REPORT_KEYS: [&str; 11] = [
    "about",
    "notes",
    "metrics",
    "figures",
    "table",
    "verdicts",
    "paper",
    "curves",
    "against",
    "also_against",
    "per_region",
];
/// In a run's provenance: for each of the user's metrics, whether higher is better.
const OWN_METRICS: &str = "higher_is_better";

/// The user's metrics that a run measures, by name.
pub type OwnMetrics = Vec<(String, corais_core::Metric)>;

/// The keys of one table that name metrics.
pub struct ReportKeys<'a> {
    pub(crate) table: &'a str,
    pub(crate) metrics: &'a [MetricName],
    pub(crate) figures: &'a [FigureConfig],
    pub(crate) verdicts: &'a [Verdict],
    /// The objectives of the table or of its cases. Unlike the other keys, they decide the rows.
    pub(crate) objectives: Vec<Objective>,
}

impl ReportKeys<'_> {
    /// Each metric with the key that names it.
    fn named(&self) -> Vec<(String, MetricName)> {
        let mut named = Vec::from_iter(self.metrics.iter().map(|name| ("metrics".to_owned(), *name)));
        for (index, figure) in self.figures.iter().enumerate() {
            named.extend(figure.axes().into_iter().flatten().map(|name| (format!("figures[{index}]"), name)));
        }
        for (index, verdict) in self.verdicts.iter().enumerate() {
            named.extend(verdict.metric.map(|name| (format!("verdicts[{index}]"), name)));
        }
        named
    }

    fn check(&self, find: impl Fn(MetricName) -> Result<Metric>) -> Result<()> {
        for (key, name) in self.named() {
            let is_mean = find(name).map_err(|error| error.at(&key))?.is_mean();
            require!(is_mean || key == "metrics", "{key}: `{}` can only be a column; give `time`", name.0);
        }
        for (index, figure) in self.figures.iter().enumerate() {
            require!(figure.axes()[0].is_some(), "figures[{index}]: there is nothing to draw; give `y` or `kind`");
            require!(
                figure.axes()[1].is_some() || !figure.across_cases,
                "figures[{index}]: `across_cases` needs `x`; give it"
            );
        }
        for (index, verdict) in self.verdicts.iter().enumerate() {
            require!(
                verdict.has_test(),
                "verdicts[{index}]: there is nothing to test; give `at_most`, `at_least` or `ahead_of`"
            );
        }
        Ok(())
    }
}

impl<Kind: RunKind> Record<Kind> {
    /// A built-in metric, or one of the user's that the run has measured.
    pub(crate) fn metric(&self, name: MetricName) -> Result<Metric> {
        let built_in = Kind::LAYOUT.metrics.iter();
        let own = &self.provenance[OWN_METRICS];
        let best = own[name.0].as_bool().map(|is_higher| if is_higher { Best::Highest } else { Best::Lowest });
        let found = built_in.clone().find(|metric| metric.is_called(name.0)).copied();
        best.map(|best| Metric::own(name, best)).or(found).ok_or_else(|| {
            let own = own.as_object().into_iter().flatten().map(|(name, _)| name.as_str());
            unknown_name("metric", name.0, built_in.map(|metric| metric.name).chain(own))
        })
    }

    /// The objective, and the metrics that it weighs if there are several.
    pub(crate) fn metrics_of(&self, objectives: &[Objective]) -> Result<Vec<Metric>> {
        let mut names: Vec<&str> = objectives.iter().flat_map(Objective::names).collect();
        let mut seen = std::collections::HashSet::new();
        names.retain(|name| seen.insert(*name));
        let terms = names.iter().filter(|_| names.len() > 1).map(|name| self.metric(MetricName::new(name)));
        [Ok(OBJECTIVE)].into_iter().chain(terms).collect()
    }

    /// Whether the run has measured a metric of the user's that has this name.
    pub(crate) fn has_own_metric(&self, name: &str) -> bool {
        !self.provenance[OWN_METRICS][name].is_null()
    }

    pub(crate) fn metrics(&self, names: &[MetricName]) -> Result<Vec<Metric>> {
        names.iter().map(|name| self.metric(*name)).collect()
    }

    /// Whether the config names this metric anywhere.
    pub fn names_metric(&self, name: &str) -> bool {
        let keys = self.config.report_keys();
        let is_weighed = keys.iter().flat_map(|keys| &keys.objectives).flat_map(Objective::names).any(|it| it == name);
        is_weighed || keys.iter().flat_map(ReportKeys::named).any(|(_, named)| named.0 == name)
    }

    /// Notes the user's metrics for this kind of run and returns them. Refuses a config that names any other.
    pub fn adopt_metrics(&mut self, registry: &Registry) -> Result<OwnMetrics> {
        let layout = Kind::LAYOUT;
        let mut adopted = registry.metrics().to_vec();
        let is_taken = |name: &str| {
            layout.metrics.iter().find(|it| it.is_called(name)).map_or(layout.has_column(name), |it| !it.gives_way)
        };
        adopted.retain(|(name, metric)| {
            let is_wanted = !metric.is_optional || (self.names_metric(name) && !is_taken(name));
            is_wanted && metric.is_for_batches() == (layout.over == Over::Instances)
        });
        for (name, metric) in &adopted {
            let is_plain = name.chars().all(|it| it.is_alphanumeric() || "-_".contains(it));
            require!(
                is_plain && name.starts_with(char::is_alphabetic) && !is_taken(name),
                "the metric `{name}` needs another name: one of letters, digits, `-` and `_` that no built-in metric or column of results.csv has"
            );
            self.provenance[OWN_METRICS][name] = metric.is_higher_better.into();
        }
        for keys in self.config.report_keys() {
            keys.check(|name| self.metric(name)).map_err(|error| error.at(keys.table))?;
        }
        Ok(adopted)
    }

    pub(super) fn adopt_metrics_of(&mut self, other: &Self) {
        for (name, is_higher) in other.provenance[OWN_METRICS].as_object().into_iter().flatten() {
            self.provenance[OWN_METRICS][name] = is_higher.clone();
        }
    }

    /// Applies each `key=value` of `--set` to a stored run.
    pub fn with_report_keys(mut self, assignments: &[String]) -> Result<Self> {
        if assignments.is_empty() {
            return Ok(self);
        }
        let mut document = Document::parse("--set", &json!(self.config).to_string())?;
        assignments.iter().try_for_each(|assignment| document.apply(assignment))?;
        let config: Kind = document.typed()?;
        let [before, after] = [&self.config, &config].map(|config| deciding_keys(json!(config), false));
        let changes = differences(&before, &after).join("; ");
        require!(
            changes.is_empty() && config.timed_backend() == self.config.timed_backend(),
            "--set: {changes:.300}. A report can change only labels and {}; other keys need a new run",
            REPORT_KEYS.join(", ")
        );
        self.config = config;
        Kind::complete(&mut self);
        Ok(self)
    }
}

/// Gives rows the labels that their entries now have. Each list of entries comes with its table and its case.
pub(crate) fn relabel<'a>(rows: &mut [Row], lists: impl Iterator<Item = ([&'a str; 2], &'a [String])>) {
    let mut labels = HashMap::new();
    for ([table, case], methods) in lists {
        let entries = MethodEntry::parse_all(methods).into_iter();
        labels.extend(entries.map(|entry| ([table.to_owned(), case.to_owned(), entry.key()], entry.label)));
    }
    rows.iter_mut().for_each(|row| row.entry.label = labels.get(&row.cell()).cloned().flatten());
}

/// A config without what may differ between pieces of one run. Where models have hashes, their paths may.
pub fn deciding_keys(mut config: Value, has_hashes: bool) -> Value {
    for (key, value) in config.as_object_mut().into_iter().flatten() {
        match (&key[..], value) {
            ("models", Value::Object(models)) => {
                for source in models.values_mut() {
                    *source = source.as_str().filter(|_| !has_hashes).map(without_private_paths).into();
                }
            }
            ("methods", Value::Array(items)) => {
                items.iter_mut().for_each(|item| *item = from_value(item).as_ref().map(MethodEntry::key).ok().into())
            }
            ("parts" | "cases", Value::Array(items)) => {
                items.iter_mut().for_each(|item| *item = deciding_keys(item.take(), has_hashes))
            }
            ("set", changes) => *changes = deciding_keys(changes.take(), has_hashes),
            ("backend" | "provenance", value) => *value = Value::Null,
            (key, value) if REPORT_KEYS.contains(&key) => *value = Value::Null,
            _ => {}
        }
    }
    config
}
