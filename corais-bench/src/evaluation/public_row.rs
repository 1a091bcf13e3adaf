//! An evaluation's row with a field for each column, as programs get it and as `results.csv` is read.

use std::path::Path;

use corais_core::io::{check_version, csv_uncell, from_value, read_text};
use corais_core::{Error, MethodEntry, Result, Status};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::config::Experiment;
use super::metrics::ratio;
use crate::pipeline::{Row, RunKind, spaced};

/// One method's decision on one instance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EvaluationRow {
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
    /// The best known makespan; under another objective, the best known value of that.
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
    #[serde(skip)]
    rest: Rest,
}

/// What has no field of its own. It takes no part in comparing two rows.
#[derive(Clone, Debug, Default)]
struct Rest(Row);

impl PartialEq for Rest {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl EvaluationRow {
    /// The makespan over the reference, unless unsolved. Under another objective it is the gap that tables show.
    pub fn gap(&self) -> Option<f64> {
        let row = &self.rest.0;
        self.makespan
            .map(|makespan| if row.has_objective() { row.number("gap") } else { ratio(makespan, self.reference) })
    }

    /// Its value of a metric, built in or added by your program, if it has one.
    pub fn metric(&self, name: &str) -> Option<f64> {
        let row = &self.rest.0;
        row.own_metrics.get(name).copied().unwrap_or_else(|| row.value(name).as_f64())
    }

    pub(super) fn of(row: Row) -> Self {
        let text = |name: &str| row.text(name).to_owned();
        let list = |name: &str| spaced(row.list(name).iter().filter_map(Value::as_f64));
        Self {
            table: row.table.clone(),
            case: row.case.clone(),
            instance: row.repeat,
            hash: text("hash"),
            method: row.entry.method.text.clone() + &row.variant,
            status: from_value(row.value("status")).unwrap_or(Status::Unsolved),
            makespan: row.value("makespan").as_f64(),
            seconds: row.number("seconds"),
            reference: row.number("reference"),
            lower_bound: row.number("lower_bound"),
            worst_backlog: row.number("worst_backlog"),
            reference_by: text("reference_by"),
            reference_stored: row.flag("reference_stored"),
            stored: row.flag("stored"),
            edge_requests: list("edge_requests"),
            edge_times: list("edge_times"),
            version: 1,
            rest: Rest(row),
        }
    }

    pub(super) fn into_row(mut self) -> Row {
        let mut row = std::mem::take(&mut self.rest.0).with(json!(self));
        row.values.retain(|name, _| name != "method" && !Experiment::LAYOUT.keys.contains(&name.as_str()));
        if row.entry.method.text.clone() + &row.variant != self.method {
            (row.entry.method, row.variant) = (MethodEntry::parse(&self.method).method, String::new());
        }
        Row { table: self.table, case: self.case, repeat: self.instance, ..row }
    }
}

fn read_row(header: &csv::StringRecord, line: csv::Result<csv::StringRecord>) -> Result<Row> {
    let damaged =
        |error: &dyn std::fmt::Display| Error::input(format!("{error}; use the file as `corais run` wrote it"));
    let line = line.map_err(|error| damaged(&error))?;
    let number = line.position().map_or(0, csv::Position::line);
    let in_cell =
        |name: &str, error: &dyn std::fmt::Display| damaged(&format!("line {number}, column `{name}`: {error}"));
    let mut row: EvaluationRow = line.deserialize(Some(header)).map_err(|error| match error.kind() {
        csv::ErrorKind::Deserialize { err, .. } => match err.field().and_then(|field| header.get(field as usize)) {
            Some(name) => in_cell(name, err.kind()),
            None => damaged(&format!("line {number}: {}", err.kind())),
        },
        _ => damaged(&error),
    })?;
    check_version(row.version, 1)?;
    for text in [&mut row.table, &mut row.case, &mut row.method, &mut row.reference_by] {
        *text = csv_uncell(text).to_owned();
    }
    let mut row = row.into_row();
    for (name, cell) in header.iter().zip(&line).filter(|(_, cell)| !cell.is_empty()) {
        let at = |error: &dyn std::fmt::Display| in_cell(name, error);
        match name {
            "backend" => row.set(name, cell),
            "objective_terms" => row.set(name, csv_uncell(cell)),
            "ignores_objective" => row.set(name, cell.eq_ignore_ascii_case("true")),
            "weights_unused" | "objective" | "mean_response" | "p99_response" | "missed" | "energy" => {
                row.set(name, cell.parse::<f64>().map_err(|error| at(&error))?)
            }
            "own_model" => row.entry.model = Some(csv_uncell(cell).to_owned()),
            "assignment" => {
                row.assignment =
                    cell.split(' ').map(str::parse).collect::<Result<_, _>>().map_err(|error| at(&error))?
            }
            _ if Experiment::LAYOUT.has_column(name) => {}
            _ => row.own_metrics.extend(cell.parse().ok().map(|value| (name.to_owned(), Some(value)))),
        }
    }
    Ok(row)
}

pub(super) fn read_csv(path: &Path) -> Result<Vec<Row>> {
    let text = read_text(path)?;
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().cloned().unwrap_or_default();
    let rows: Result<_> = reader.records().map(|line| read_row(&header, line)).collect();
    rows.map_err(|error| error.at(path.display()))
}
