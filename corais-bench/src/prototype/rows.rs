//! The prototype's rows: one for each burst and method. Times are at full scale.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::config::PrototypeConfig;
use crate::pipeline::Type::{Count, Number, Text};
use crate::pipeline::{Layout, Record, Row, RunKind, relabel, row_warnings};
use crate::summary::{Best, Format, Metric, Over};

/// From the burst's start to its last result.
pub(super) const LIVE: Metric =
    Metric::new("live", "Live", "response time (s)", Format::Decimals(2)).with_best(Best::Lowest);
/// The same in the simulator.
pub(super) const SIMULATED: Metric = Metric::new("simulated", "Simulated", "", Format::Decimals(2));

impl RunKind for PrototypeConfig {
    const FILE: &str = "prototype.json";
    #[rustfmt::skip]
    const LAYOUT: Layout = Layout {
        over: Over::Instances,
        keys: ["distribution", "requests", "repeat"],
        required: &["live", "simulated"],
        columns: &[
            ("distribution", Text), ("requests", Count), ("repeat", Count), ("method", Text), ("live", Number),
            ("simulated", Number), ("fallback_reason", Text), ("model", Text), ("version", Count),
        ],
        metrics: &[LIVE, SIMULATED],
    };

    fn fill_in_old_rows(&self, rows: &mut [Map<String, Value>]) {
        let mut counts = HashMap::<_, u64>::new();
        for row in rows {
            let count =
                counts.entry(["distribution", "requests", "method"].map(|key| row.get(key).cloned())).or_default();
            row.entry("repeat").or_insert((*count).into());
            *count += 1;
        }
    }

    fn complete(record: &mut Record<Self>) {
        let config = &record.config;
        let sizes: Vec<String> = config.requests.iter().map(usize::to_string).collect();
        let cells = config.distributions.iter().flat_map(|it| sizes.iter().map(|size| [&*it.name, size]));
        relabel(&mut record.rows, cells.map(|cell| (cell, &config.methods[..])));
    }

    fn timed_backend(&self) -> Option<&str> {
        Some(&self.backend)
    }

    fn implied_rows(record: &Record<Self>) -> usize {
        let config = &record.config;
        let bursts: usize = config.requests.iter().map(|size| config.requests_a_cell.div_ceil((*size).max(1))).sum();
        bursts * config.distributions.len() * config.methods.len()
    }

    fn findings(record: &Record<Self>) -> Vec<String> {
        let failure = |row: &Row| {
            let reason = row.value("fallback_reason").as_str()?;
            Some(format!("`{}` failed, and requests ran at their sources, as under `local`: {reason}", row.title()))
        };
        record.rows.iter().filter_map(failure).chain(row_warnings(&record.rows)).collect()
    }

    fn side_by_side(runs: &[(String, Record<Self>)]) -> Self {
        let about = "Prototypes side by side. The notes describe the first.".into();
        Self { about, ..runs[0].1.config.clone() }
    }
}
