//! The one long table of results: a row for each instance and method.

use std::collections::HashMap;
use std::path::Path;

use corais_core::io::{check_version, csv_cell, csv_uncell, read_text, write_atomic};
use corais_core::{Error, Result, Status};
use polars::prelude::*;
use polars_parquet::write as parquet;
use serde::{Deserialize, Serialize};

pub(crate) const VERSION: u32 = 1;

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
}

impl Row {
    /// The makespan over the reference, unless unsolved.
    pub fn gap(&self) -> Option<f64> {
        self.makespan.map(|makespan| ratio(makespan, self.reference))
    }

    fn map_text(mut self, change: impl Fn(&str) -> String) -> Self {
        for text in [&mut self.table, &mut self.case, &mut self.method, &mut self.reference_by] {
            *text = change(text);
        }
        self
    }
}

/// A makespan over its reference; 1 when both are 0.
pub(crate) fn ratio(makespan: f64, reference: f64) -> f64 {
    if makespan == reference { 1.0 } else { makespan / reference }
}

pub(crate) fn write_csv(path: &Path, rows: &[Row]) -> Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.serialize(row.clone().map_text(csv_cell))).map_err(Error::failed)?;
    write_atomic(path, writer.into_inner().map_err(Error::failed)?)
}

pub(crate) fn read_csv(path: &Path) -> Result<Vec<Row>> {
    let text = read_text(path)?;
    let check = |row: csv::Result<Row>| {
        let row = row.map_err(|error| Error::input(format!("{error}; use the file as `corais run` wrote it")))?;
        check_version(row.version, VERSION).map(|()| row.map_text(|text| csv_uncell(text).to_owned()))
    };
    csv::Reader::from_reader(text.as_bytes())
        .deserialize()
        .map(check)
        .collect::<Result<_>>()
        .map_err(|error| error.at(path.display()))
}

fn frame(rows: &[Row]) -> PolarsResult<DataFrame> {
    macro_rules! columns {
        ($($name:ident: |$row:ident| $value:expr),* $(,)?) => {
            vec![$(Column::new(stringify!($name).into(), rows.iter().map(|$row| $value).collect::<Vec<_>>())),*]
        };
    }
    let columns = columns![
        table: |row| &row.table[..], case: |row| &row.case[..], instance: |row| row.instance, hash: |row| &row.hash[..],
        method: |row| &row.method[..], status: |row| row.status.name(), makespan: |row| row.makespan, seconds: |row| row.seconds,
        reference: |row| row.reference, lower_bound: |row| row.lower_bound, worst_backlog: |row| row.worst_backlog,
        reference_by: |row| &row.reference_by[..], reference_stored: |row| row.reference_stored, stored: |row| row.stored,
        edge_requests: |row| &row.edge_requests[..], edge_times: |row| &row.edge_times[..], version: |row| row.version,
        gap: |row| row.gap(),
    ];
    DataFrame::new(rows.len(), columns)
}

pub(crate) fn write_parquet(path: &Path, rows: &[Row]) -> Result<()> {
    let encode = || -> PolarsResult<Vec<u8>> {
        let frame = frame(rows)?;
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
            writer.write(rows.len() as u64, group?)?;
        }
        writer.end(None)?;
        Ok(writer.into_inner())
    };
    write_atomic(path, encode().map_err(Error::failed)?)
}

/// One method on one case.
pub(crate) struct Summary<'a> {
    /// By instance.
    pub rows: Vec<&'a Row>,
    /// Of the solved instances only, as is `cost`.
    pub gaps: Vec<f64>,
    pub cost: Option<f64>,
    pub time: f64,
    pub time_deviation: Option<f64>,
    pub time_median: f64,
    pub time_99: f64,
}

impl Summary<'_> {
    pub fn all_solved(&self) -> bool {
        self.gaps.len() == self.rows.len()
    }
}

/// Summaries by table, case and method.
pub(crate) struct Summaries<'a>(HashMap<[&'a str; 3], Summary<'a>>);

impl<'a> Summaries<'a> {
    pub fn new(rows: &'a [Row]) -> Result<Self> {
        let summarise = || -> PolarsResult<_> {
            let frame = frame(rows)?;
            let numbers = frame.select(["gap", "makespan", "seconds"])?;
            let mut summaries = HashMap::new();
            for group in frame.group_by_stable(["table", "case", "method"])?.get_groups().iter() {
                let mut members: Vec<IdxSize> = match group {
                    GroupsIndicator::Idx((_, members)) => members.to_vec(),
                    GroupsIndicator::Slice([first, count]) => (first..first + count).collect(),
                };
                members.sort_by_key(|member| rows[*member as usize].instance);
                let part = numbers.take(&IdxCa::from_slice("members".into(), &members))?;
                let seconds = part.column("seconds")?.f64()?;
                let quantile =
                    |share: f64| seconds.quantile(share, QuantileMethod::Linear).map(|time| time.unwrap_or(f64::NAN));
                let summary = Summary {
                    rows: members.iter().map(|member| &rows[*member as usize]).collect(),
                    gaps: part.column("gap")?.f64()?.iter().flatten().collect(),
                    cost: part.column("makespan")?.f64()?.mean(),
                    time: seconds.mean().unwrap_or(f64::NAN),
                    time_deviation: seconds.std(1),
                    time_median: quantile(0.5)?,
                    time_99: quantile(0.99)?,
                };
                let first = summary.rows[0];
                summaries.insert([&first.table[..], &first.case[..], &first.method[..]], summary);
            }
            Ok(summaries)
        };
        summarise().map(Self).map_err(Error::failed)
    }

    pub fn get<'b>(&'b self, table: &'b str, case: &'b str, method: &'b str) -> Option<&'b Summary<'b>> {
        let summaries: &'b HashMap<[&'b str; 3], Summary<'b>> = &self.0;
        summaries.get(&[table, case, method])
    }
}
