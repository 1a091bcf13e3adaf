//! An evaluation's rows: one for each instance and method.

use std::collections::HashMap;
use std::path::Path;

use corais_core::io::{check_version, csv_uncell, read_text};
use corais_core::{Error, Result, Status};
use serde::{Deserialize, Serialize};

use super::config::Metric;
use crate::pipeline::{Over, ResultRow, Sample, columns, mixes_backends};

pub(super) const VERSION: u32 = 1;

/// One method's decision on one instance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    /// The experiment's name.
    pub table: String,
    /// The case's label.
    pub case: String,
    /// The instance's place in its case, from 0.
    pub instance: u64,
    /// The instance's hash.
    pub hash: String,
    /// The method string.
    pub method: String,
    /// How far the method got.
    pub status: Status,
    /// Its makespan, unless unsolved.
    pub makespan: Option<f64>,
    /// Its decision time.
    pub seconds: f64,
    /// The best known makespan.
    pub reference: f64,
    /// The best known lower bound.
    pub lower_bound: f64,
    /// The makespan with no new request.
    pub worst_backlog: f64,
    /// The method behind the reference.
    pub reference_by: String,
    /// Whether the reference came from the datasets, rather than from this run.
    pub reference_stored: bool,
    /// Whether the decision itself did.
    pub stored: bool,
    /// For a case with fixed edges: each edge's requests, with spaces between.
    pub edge_requests: String,
    /// Likewise each edge's finishing time.
    pub edge_times: String,
    /// The format's version.
    pub version: u32,
    /// The back end that its network was timed on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backend: Option<String>,
    /// 1 if a network's weights could play no part in the decision, and else 0.
    #[serde(default)]
    pub weights_unused: f64,
}

impl Row {
    /// The makespan over the reference, unless unsolved.
    pub fn gap(&self) -> Option<f64> {
        self.makespan.map(|makespan| ratio(makespan, self.reference))
    }

    /// NaN if it is unsolved, and the metric is not a time.
    pub(super) fn figure(&self, metric: Metric) -> f64 {
        match metric {
            Metric::Gap => self.gap().unwrap_or(f64::NAN),
            Metric::Cost => self.makespan.unwrap_or(f64::NAN),
            Metric::Time | Metric::TimeDeviation => self.seconds,
        }
    }
}

impl Metric {
    /// Whether these rows' figures may share a mean.
    pub(super) fn can_pool(self, rows: &[&Row]) -> bool {
        !matches!(self, Self::Time | Self::TimeDeviation) || !mixes_backends(rows)
    }

    /// It has no figures if they may not.
    pub(super) fn sample(self, rows: &[&Row]) -> Sample {
        let can_pool = self.can_pool(rows);
        Sample::of(rows, |row| if can_pool { row.figure(self) } else { f64::NAN })
    }

    /// What the paper's figures call it.
    pub(super) fn key(self) -> &'static str {
        match self {
            Self::Gap => "gap",
            Self::Cost => "cost",
            Self::Time => "time",
            Self::TimeDeviation => "time deviation",
        }
    }
}

/// A makespan over its reference; 1 when both are 0.
pub(super) fn ratio(makespan: f64, reference: f64) -> f64 {
    if makespan == reference { 1.0 } else { makespan / reference }
}

impl ResultRow for Row {
    const OVER: Over = Over::Instances;
    const DERIVED: &[&str] = &["gap"];

    fn cell(&self) -> [String; 3] {
        [&self.table, &self.case, &self.method].map(String::clone)
    }

    fn repeat(&self) -> u64 {
        self.instance
    }

    fn identity(&self) -> String {
        format!("{} {:?}", self.hash, self.makespan)
    }

    fn backend(&self) -> Option<&str> {
        self.backend.as_deref()
    }

    fn set_backend(&mut self, backend: &str) {
        // A stored row was timed elsewhere.
        self.backend = (!self.stored).then(|| backend.to_owned());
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
            table: &row.table[..], case: &row.case[..], instance: row.instance, hash: &row.hash[..],
            method: &row.method[..], status: row.status.name(), makespan: row.makespan, seconds: row.seconds,
            reference: row.reference, lower_bound: row.lower_bound, worst_backlog: row.worst_backlog,
            reference_by: &row.reference_by[..], reference_stored: row.reference_stored, stored: row.stored,
            edge_requests: &row.edge_requests[..], edge_times: &row.edge_times[..], version: row.version,
            gap: row.gap(),
        }
    }
}

/// The rows of each table and case.
pub(super) fn by_case(rows: &[Row]) -> HashMap<[&str; 2], Vec<&Row>> {
    let mut cases = HashMap::<_, Vec<_>>::new();
    rows.iter().for_each(|row| cases.entry([&*row.table, &row.case]).or_default().push(row));
    cases
}

pub(super) fn read_csv(path: &Path) -> Result<Vec<Row>> {
    let text = read_text(path)?;
    let check = |row: csv::Result<Row>| {
        let mut row = row.map_err(|error| Error::input(format!("{error}; use the file as `corais run` wrote it")))?;
        for text in [&mut row.table, &mut row.case, &mut row.method, &mut row.reference_by] {
            *text = csv_uncell(text).to_owned();
        }
        check_version(row.version, VERSION).map(|()| row)
    };
    let rows = csv::Reader::from_reader(text.as_bytes()).deserialize().map(check).collect::<Result<_>>();
    rows.map_err(|error| error.at(path.display()))
}
