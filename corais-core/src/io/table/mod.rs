//! The one reader of tables: traces, timings, sites and matrices.

mod column;
mod moments;
mod numbers;
mod rows;
mod stray_rows;
mod times;

/// A new format is a file here, and an ending in [`Table::of_file`].
mod formats {
    pub mod csv;
    pub mod json_lines;
    #[cfg(feature = "parquet")]
    pub mod parquet;
    pub mod swf;
}

use std::path::Path;

pub use column::Column;
pub use formats::csv::{csv_cell, csv_uncell};
pub(super) use numbers::any_number;
pub use rows::{Table, Wanted};
pub(super) use stray_rows::is_summary;

use self::formats::{csv, json_lines, swf};
use super::file::read::{DataFile, ending};
use super::file::text::Text;
use crate::{Result, invalid, require};
#[cfg(feature = "parquet")]
use formats::parquet::read as read_parquet;

/// The format's mark, and the first byte of a page's header.
const PARQUET_START: &[u8] = b"PAR1\x15";

#[cfg(not(feature = "parquet"))]
fn read_parquet(_: &mut Table, _: &DataFile, _: &Wanted) -> Result<()> {
    Err(invalid!("this build does not read Parquet; save the file as CSV, or build with the feature `parquet`"))
}

impl Table {
    /// Reads every column of a file that has the `required` ones.
    pub fn read(path: &Path, required: &[&str]) -> Result<Self> {
        Self::read_only(path, &Wanted { required, all: true, ..Wanted::default() })
    }

    /// Reads the wanted columns of a file.
    pub fn read_only(path: &Path, wanted: &Wanted) -> Result<Self> {
        Self::of_file(&DataFile::new(path)?, wanted)
    }

    /// The same. The format is told by the file's ending or, as for a pipe, by its look.
    pub fn of_file(file: &DataFile, wanted: &Wanted) -> Result<Self> {
        let mut table = Self::named(file.path().display());
        let outcome = match &*ending(file.path()) {
            "parquet" | "parq" | "pq" => read_parquet(&mut table, file, wanted),
            "jsonl" | "ndjson" | "json" => json_lines::read(&mut table, Text::open(file)?, wanted),
            "swf" => swf::read(&mut table, [Text::open(file)?, Text::open(file)?], wanted),
            _ if file.starts_with(PARQUET_START) => read_parquet(&mut table, file, wanted),
            _ => match Text::open(file)? {
                text if json_lines::is_json(&text) => {
                    if !file.is_pipe() {
                        table.warn("it looks like JSON, and is read as that; end its name in .jsonl or .json");
                    }
                    json_lines::read(&mut table, text, wanted)
                }
                text => csv::read(&mut table, text, wanted),
            },
        };
        if !wanted.header.is_empty() && table.spreadsheet.is_none() {
            table.warn("it names its own columns, so the given `columns` have no effect");
        }
        table.checked(outcome, wanted.required)
    }

    /// Reads CSV text; `origin` names it in errors.
    pub fn parse(origin: &str, text: &str, required: &[&str]) -> Result<Self> {
        let mut table = Self::named(origin);
        let wanted = Wanted { required, all: true, ..Wanted::default() };
        let outcome = csv::read(&mut table, Text::of(text.replace("\r\n", "\n").replace('\r', "\n")), &wanted);
        table.checked(outcome, required)
    }

    pub(super) fn read_grid(file: &DataFile, blanks: &[&str]) -> Result<Self> {
        let mut table = Self::named(file.path().display());
        let text = Text::open(file)?;
        require!(
            !json_lines::is_json(&text),
            "{}: this is JSON; give a matrix as CSV, or write its numbers in the instance or the config itself",
            table.origin
        );
        let outcome = csv::read_grid(&mut table, text, blanks);
        table.checked(outcome, &[])
    }

    fn checked(self, outcome: Result<()>, required: &[&str]) -> Result<Self> {
        let origin = &self.origin;
        outcome.map_err(|error| match error.to_string() {
            text if text.starts_with("line ") => invalid!("{origin}, {text}"),
            _ => error.at(origin),
        })?;
        require!(!self.header.is_empty(), "{origin}: the file is empty; it needs the columns {}", required.join(", "));
        required.iter().try_for_each(|name| self.column(name).map(drop))?;
        Ok(self)
    }
}
