//! The prototype's rows: one for each burst and method.

use std::collections::HashMap;

use corais_core::ModelId;
use serde::{Deserialize, Serialize};

use super::config::PrototypeConfig;
use crate::pipeline::{Over, Record, ResultRow, RunKind, columns, row_warnings};

/// One method on one burst. Times are at full scale.
#[derive(Clone, Serialize, Deserialize)]
pub struct BurstRow {
    /// Its table.
    pub distribution: String,
    /// The burst's size.
    pub requests: usize,
    /// Its place among the bursts of that size.
    pub repeat: Option<u64>,
    /// Its place among all bursts.
    #[serde(default)]
    pub item: usize,
    /// The method string.
    pub method: String,
    /// From the burst's start to its last result.
    pub live: f64,
    /// The same in the simulator.
    pub simulated: f64,
    /// What the method read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<ModelId>,
    /// The method's message, if it gave the simulator no answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback_reason: Option<String>,
    /// The back end that its network was timed on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backend: Option<String>,
    /// The share of the requests that a network placed in a way in which its weights could play no part.
    #[serde(default)]
    pub weights_unused: f64,
}

impl ResultRow for BurstRow {
    const OVER: Over = Over::Instances;

    fn cell(&self) -> [String; 3] {
        [self.distribution.clone(), self.requests.to_string(), self.method.clone()]
    }

    fn repeat(&self) -> u64 {
        self.repeat.unwrap_or_default()
    }

    fn item(&self) -> usize {
        self.item
    }

    fn identity(&self) -> String {
        self.repeat().to_string()
    }

    fn model(&self) -> Option<&ModelId> {
        self.model.as_ref()
    }

    fn backend(&self) -> Option<&str> {
        self.backend.as_deref()
    }

    fn set_backend(&mut self, backend: &str) {
        self.backend = Some(backend.to_owned());
    }

    fn weights_unused(&self) -> f64 {
        self.weights_unused
    }

    fn method_mut(&mut self) -> &mut String {
        &mut self.method
    }

    fn columns(rows: &[Self]) -> Vec<polars::prelude::Column> {
        columns! {
            for row in rows;
            distribution: &row.distribution[..],
            requests: row.requests as u64,
            repeat: row.repeat,
            method: &row.method[..],
            live: row.live,
            simulated: row.simulated,
            fallback_reason: row.fallback_reason.as_deref(),
            model: row.model.as_ref().map(|model| &model.sha256[..]),
        }
    }
}

impl RunKind for PrototypeConfig {
    type Row = BurstRow;
    const FILE: &str = "prototype.json";

    fn fill_in_old_rows(record: &mut Record<Self>) {
        let mut counts = HashMap::<_, u64>::new();
        for row in &mut record.rows {
            let count = counts.entry(row.cell()).or_default();
            row.repeat.get_or_insert(*count);
            *count += 1;
        }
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
        let failure = |row: &BurstRow| {
            let reason = row.fallback_reason.as_ref()?;
            Some(format!("`{}` failed, and requests ran at their sources, as under `local`: {reason}", row.method))
        };
        record.rows.iter().filter_map(failure).chain(row_warnings(record.rows.iter())).collect()
    }

    fn side_by_side(runs: &[(String, Record<Self>)]) -> Self {
        let about = "Prototypes side by side. The notes describe the first.".into();
        Self { about, ..runs[0].1.config.clone() }
    }
}
