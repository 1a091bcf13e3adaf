//! The long table of results, with a row for each work item, and its two files.

use std::path::Path;

use corais_core::io::{csv_cell, write_atomic};
use corais_core::{Error, ModelId, Result};
use polars::prelude::*;
use polars_parquet::write as parquet;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::statistics::Over;

pub(crate) const RESULTS: &str = "results.csv";
pub(super) const PARQUET: &str = "results.parquet";

/// What one method did in one repeat of one case.
pub trait ResultRow: Clone + Serialize + DeserializeOwned {
    /// What the repeats of a case are.
    const OVER: Over;
    /// Columns that follow from the others, and that only the Parquet file has.
    const DERIVED: &[&str] = &[];

    /// Its table, its case and its method.
    fn cell(&self) -> [String; 3];

    /// Its instance, its seed or its burst. Rows of one case with the same number met the same requests.
    fn repeat(&self) -> u64;

    /// Its place among the work items, by which the rows of shards are merged.
    fn item(&self) -> usize {
        0
    }

    /// Repeats in which this is the same are one run.
    fn identity(&self) -> String;

    /// The model that its method read, if the row keeps that.
    fn model(&self) -> Option<&ModelId> {
        None
    }

    /// The back end that its network was timed on.
    fn backend(&self) -> Option<&str> {
        None
    }

    /// Names that back end.
    fn set_backend(&mut self, _backend: &str) {}

    /// The share of its choices in which a network's weights could play no part.
    fn weights_unused(&self) -> f64 {
        0.0
    }

    /// Its method, to rename it.
    fn method_mut(&mut self) -> &mut String;

    /// The rows, column by column.
    fn columns(rows: &[Self]) -> Vec<Column>;
}

/// The columns of `rows`, each from its name and its value in one row.
macro_rules! columns {
    (for $row:ident in $rows:expr; $($name:ident: $value:expr),* $(,)?) => {
        vec![$(
            <polars::prelude::Column>::new(
                stringify!($name).into(),
                $rows.iter().map(|$row| $value).collect::<Vec<_>>(),
            )
        ),*]
    };
}
pub(crate) use columns;

/// Writes `results.parquet`, and then `results.csv`, which marks a run as finished.
pub(crate) fn write_results<R: ResultRow>(folder: &Path, rows: &[R]) -> Result<()> {
    let mut columns = R::columns(rows);
    if columns.iter().all(|column| column.name() != "version") {
        columns.push(Column::new("version".into(), vec![1u32; rows.len()]));
    }
    // These stand only in the results of runs that have something to say in them.
    if rows.iter().any(|row| row.backend().is_some()) {
        columns.push(Column::new("backend".into(), rows.iter().map(R::backend).collect::<Vec<_>>()));
    }
    if rows.iter().any(|row| row.weights_unused() > 0.0) {
        columns.push(Column::new("weights_unused".into(), rows.iter().map(R::weights_unused).collect::<Vec<_>>()));
    }
    let frame = DataFrame::new(rows.len(), columns).map_err(Error::failed)?;
    write_parquet(&folder.join(PARQUET), &frame)?;
    let columns: Vec<&Column> = frame.columns().iter().filter(|it| !R::DERIVED.contains(&it.name().as_str())).collect();
    let header = columns.iter().map(|column| column.name().as_str().into()).collect();
    let line = |row| columns.iter().map(|column| csv_value(column.get(row).unwrap_or_default())).collect::<Vec<_>>();
    write_csv(&folder.join(RESULTS), [header].into_iter().chain((0..rows.len()).map(line)))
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
