//! How each kind of run spells its rows in files: as JSON, as CSV and as Parquet.

use std::collections::BTreeSet;
use std::path::Path;

use corais_core::io::{csv_cell, from_value, write_atomic};
use corais_core::{Error, Method, MethodEntry, Result, require};
use polars::prelude::*;
use polars_parquet::write as parquet;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::row::Row;
use crate::summary::{Metric, Over};

pub(crate) const RESULTS: &str = "results.csv";
pub(super) const PARQUET: &str = "results.parquet";

/// The type of a column.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Type {
    Text,
    Count,
    Number,
    Flag,
    /// A number that follows from the others, and that only the Parquet file has.
    Derived,
}

/// These columns stand only in the results of runs that have something to say in them.
const OPTIONAL: [(&str, Type); 7] = [
    ("backend", Type::Text),
    ("weights_unused", Type::Number),
    ("label", Type::Text),
    ("own_model", Type::Text),
    ("assignment", Type::Text),
    ("objective_terms", Type::Text),
    ("ignores_objective", Type::Flag),
];

/// The names that one kind of run has in its files.
#[derive(Clone, Copy)]
pub struct Layout {
    pub(crate) over: Over,
    /// What it calls a row's table, case and repeat. It has no key whose name is empty.
    pub(crate) keys: [&'static str; 3],
    /// The numbers without which a stored row is damaged.
    pub(crate) required: &'static [&'static str],
    /// The columns that its results files always have.
    pub(crate) columns: &'static [(&'static str, Type)],
    pub(crate) metrics: &'static [Metric],
}

impl Layout {
    /// The name of each built-in metric, and what it is.
    pub fn metric_list(&self) -> Vec<(String, String)> {
        self.metrics.iter().map(|metric| (metric.name.to_owned(), metric.words.to_owned())).collect()
    }

    /// Whether its results files have, or may have, a column of this name.
    pub(crate) fn has_column(&self, name: &str) -> bool {
        self.columns.iter().chain(&OPTIONAL).any(|column| column.0 == name)
    }

    /// A row as a journal and a run's JSON file have it.
    pub(crate) fn json_of(&self, row: &Row) -> Value {
        let keys = self.keys.into_iter().zip([json!(row.table), json!(row.case), json!(row.repeat)]);
        let others = [
            ("method", json!(row.entry.method.text)),
            ("own_model", json!(row.entry.model)),
            ("label", json!(row.entry.label)),
            ("model", json!(row.model)),
            ("metrics", json!((!row.own_metrics.is_empty()).then_some(&row.own_metrics))),
            ("assignment", json!((!row.assignment.is_empty()).then_some(&row.assignment))),
        ];
        let named = keys.chain(others).filter(|(name, value)| !name.is_empty() && !value.is_null());
        named.map(|(name, value)| (name.to_owned(), value)).chain(row.values.clone()).collect()
    }

    /// Reads what `json_of` wrote.
    pub(crate) fn row_of(&self, mut values: Map<String, Value>) -> Result<Row> {
        for name in self.required.iter().chain(&[self.keys[2]]) {
            let is_number = values.get(*name).is_some_and(|value| value.is_number() || value.is_null());
            require!(is_number, "a row has no number for `{name}`; use the file as corais wrote it");
        }
        // The prototype's cases are numbers, which also stay among the values.
        let [table, case] = [0, 1].map(|part| match values.get(self.keys[part]).cloned() {
            Some(Value::Number(number)) => number.to_string(),
            _ => from_value(&values.shift_remove(self.keys[part]).unwrap_or_default()).unwrap_or_default(),
        });
        let mut take = |name: &str| values.shift_remove(name).unwrap_or_default();
        let method = Method::parse(&from_value::<String>(&take("method"))?);
        let entry = MethodEntry { method, model: from_value(&take("own_model"))?, label: from_value(&take("label"))? };
        let mut row = Row::new(&table, &case, self.over, from_value(&take(self.keys[2]))?, &entry);
        row.model = from_value(&take("model"))?;
        row.own_metrics = from_value::<Option<_>>(&take("metrics"))?.unwrap_or_default();
        row.assignment = from_value::<Option<_>>(&take("assignment"))?.unwrap_or_default();
        Ok(Row { values, ..row })
    }

    /// One cell of the results files. A list is its numbers with spaces between.
    fn cell(&self, row: &Row, name: &str) -> Value {
        match (row.values.get(name), name) {
            (Some(Value::Array(items)), _) => spaced(items.iter().filter_map(Value::as_f64)).into(),
            (Some(value), _) => value.clone(),
            (_, "method") => json!(row.entry.method.text.clone() + &row.variant),
            (_, "own_model") => json!(row.entry.model),
            (_, "label") => json!(row.entry.label.as_ref().map(|label| &label.plain)),
            (_, "setting") => json!(row.setting.key),
            (_, "setting_label") => json!(row.setting.title().plain),
            (_, "model") => json!(row.model.as_ref().map(|model| &model.sha256)),
            (_, "assignment") => spaced(row.assignment.iter()).into(),
            (_, "version") => json!(1),
            _ if name == self.keys[0] => json!(row.table),
            _ if name == self.keys[1] => json!(row.case),
            _ if name == self.keys[2] => json!(row.repeat),
            _ => Value::Null,
        }
    }

    fn column(&self, rows: &[Row], (name, kind): (&str, Type)) -> Column {
        let cells = rows.iter().map(|row| self.cell(row, name));
        match kind {
            Type::Text => Column::new(name.into(), Vec::from_iter(cells.map(|it| it.as_str().map(str::to_owned)))),
            Type::Count => Column::new(name.into(), Vec::from_iter(cells.map(|it| it.as_u64()))),
            Type::Flag => Column::new(name.into(), Vec::from_iter(cells.map(|it| it.as_bool()))),
            Type::Number | Type::Derived => Column::new(name.into(), Vec::from_iter(cells.map(|it| it.as_f64()))),
        }
    }

    fn frame(&self, rows: &[Row]) -> PolarsResult<DataFrame> {
        let is_filled = |name: &str| {
            rows.iter().map(|row| self.cell(row, name)).any(|cell| !cell.is_null() && cell != "" && cell != 0.0)
        };
        let metrics: BTreeSet<&str> = self.metrics.iter().map(|metric| metric.field).collect();
        let unlisted = metrics.into_iter().filter(|name| !self.has_column(name)).map(|name| (name, Type::Number));
        let optional = unlisted.chain(OPTIONAL).filter(|column| is_filled(column.0));
        let own: BTreeSet<&String> = rows.iter().flat_map(|row| row.own_metrics.keys()).collect();
        let built_in =
            self.columns.iter().copied().chain(optional).filter(|(name, _)| own.iter().all(|own| own != name));
        let built_in = Vec::from_iter(built_in.map(|column| self.column(rows, column))).into_iter();
        let own_column = |name: &String| {
            Column::new(name.into(), Vec::from_iter(rows.iter().map(|row| *row.own_metrics.get(name)?)))
        };
        DataFrame::new(rows.len(), built_in.chain(own.into_iter().map(own_column)).collect())
    }

    /// Writes `results.parquet`, and then `results.csv`, which marks a run as finished.
    pub(crate) fn write_results(&self, folder: &Path, rows: &[Row]) -> Result<()> {
        let frame = self.frame(rows).map_err(Error::failed)?;
        write_parquet(&folder.join(PARQUET), &frame)?;
        let is_stored = |column: &&Column| !self.columns.contains(&(column.name().as_str(), Type::Derived));
        let columns: Vec<&Column> = frame.columns().iter().filter(is_stored).collect();
        let header = columns.iter().map(|column| column.name().as_str().into()).collect();
        let line =
            |row| columns.iter().map(|column| csv_value(column.get(row).unwrap_or_default())).collect::<Vec<_>>();
        write_csv(&folder.join(RESULTS), [header].into_iter().chain((0..rows.len()).map(line)))
    }
}

pub(crate) fn spaced(numbers: impl Iterator<Item = impl ToString>) -> String {
    numbers.map(|number| number.to_string()).collect::<Vec<_>>().join(" ")
}

fn csv_value(value: AnyValue) -> Value {
    match value {
        AnyValue::String(text) => csv_cell(text).into(),
        AnyValue::Boolean(value) => value.into(),
        AnyValue::Float64(value) => value.into(),
        count => count.extract::<u64>().into(),
    }
}

pub(crate) fn write_csv(path: &Path, lines: impl IntoIterator<Item = impl Serialize>) -> Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    lines.into_iter().try_for_each(|line| writer.serialize(line)).map_err(Error::failed)?;
    write_atomic(path, writer.into_inner().map_err(Error::failed)?)
}

fn write_parquet(path: &Path, frame: &DataFrame) -> Result<()> {
    let encode = || -> PolarsResult<Vec<u8>> {
        let schema = frame.schema().to_arrow(CompatLevel::newest());
        let options = parquet::WriteOptions {
            statistics: parquet::StatisticsOptions::empty(),
            version: parquet::Version::V1,
            compression: parquet::CompressionOptions::Uncompressed,
            data_page_size: None,
        };
        let encodings = (0..schema.len()).map(|_| vec![parquet::Encoding::Plain]).collect();
        let groups = parquet::RowGroupIterator::try_new(
            frame.iter_chunks(CompatLevel::newest(), false).map(Ok),
            &schema,
            options,
            encodings,
        )?;
        let mut writer = parquet::FileWriter::try_new(Vec::new(), schema, options)?;
        for group in groups {
            writer.write(frame.height() as u64, group?)?;
        }
        writer.end(None)?;
        Ok(writer.into_inner())
    };
    write_atomic(path, encode().map_err(Error::failed)?)
}
