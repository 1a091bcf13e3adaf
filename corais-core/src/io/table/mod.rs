//! The one reader of tables: CSV, JSON Lines, Parquet and the Standard Workload Format.

mod cells;
mod numbers;
mod stray_rows;
mod times;

/// A new format is a file here, and an ending in [`Table::read_only`].
mod formats {
    pub mod csv;
    pub mod json_lines;
    pub mod parquet;
}

use std::path::Path;

pub use cells::Wanted;

use self::cells::{Cells, Sheet, normalise};
use self::formats::{csv, json_lines, parquet};
use self::numbers::number;
use crate::io::file::read::ending;
use crate::io::file::text::Text;
use crate::limits::check_amount;
use crate::spelling::nearest;
use crate::{Error, Result, require};

/// A file's header and rows, with cells trimmed and empty rows dropped.
#[derive(Debug)]
pub struct Table {
    origin: String,
    sheet: Sheet,
    /// What was left out, or may have been misread.
    pub warnings: Vec<String>,
}

impl Table {
    /// Reads every column of a file that has the `required` ones.
    pub fn read(path: &Path, required: &[&str]) -> Result<Self> {
        Self::read_only(path, &Wanted { required, all: true, ..Wanted::default() })
    }

    /// Reads the wanted columns of a file, by its ending.
    pub fn read_only(path: &Path, wanted: &Wanted) -> Result<Self> {
        let sheet = match &*ending(path) {
            "parquet" | "pq" => parquet::read(path, wanted),
            "jsonl" | "ndjson" | "json" => json_lines::read_json(Text::open(path)?, wanted),
            "swf" => json_lines::read_swf(Text::open(path)?, wanted),
            _ => csv::read(Text::open(path)?, wanted),
        };
        let mut table = Self::new(path.display().to_string(), sheet, wanted.required)?;
        if !wanted.header.is_empty() && table.sheet.spreadsheet.is_none() {
            table
                .warnings
                .push(format!("{} names its own columns, so the given `columns` have no effect", path.display()));
        }
        Ok(table)
    }

    /// Reads CSV text; `origin` names it in errors.
    pub fn parse(origin: &str, text: &str, required: &[&str]) -> Result<Self> {
        let wanted = Wanted { required, all: true, ..Wanted::default() };
        Self::new(origin.to_owned(), csv::read(Text::of(text.to_owned()), &wanted), required)
    }

    pub(crate) fn read_grid(path: &Path) -> Result<Self> {
        Self::new(path.display().to_string(), csv::read_grid(Text::open(path)?), &[])
    }

    fn new(origin: String, sheet: Result<Sheet>, required: &[&str]) -> Result<Self> {
        let sheet = sheet.map_err(|error| match error.to_string() {
            text if text.starts_with("line ") => Error::input(format!("{origin}, {text}")),
            _ => error.at(&origin),
        })?;
        require!(!sheet.header.is_empty(), "{origin}: the file is empty; it needs the columns {}", required.join(", "));
        let warnings = sheet.notes.iter().map(|(line, note)| format!("{origin}, line {line}: {note}")).collect();
        let table = Self { origin, sheet, warnings };
        required.iter().try_for_each(|name| table.column(name).map(drop))?;
        Ok(table)
    }

    /// The number of data rows.
    pub fn rows(&self) -> usize {
        self.sheet.lines.len()
    }

    /// The number of columns in the file.
    pub fn width(&self) -> usize {
        self.sheet.header.len()
    }

    /// The file and line of a row.
    pub fn place(&self, row: usize) -> String {
        format!("{}, {} {}", self.origin, if self.sheet.is_binary { "row" } else { "line" }, self.sheet.lines[row])
    }

    /// Those that were kept.
    pub(crate) fn columns(&self) -> impl Iterator<Item = Column<'_>> {
        let columns = self.sheet.columns.iter().enumerate();
        columns.filter_map(|(index, cells)| Some(Column { table: self, index, cells: cells.as_ref()? }))
    }

    /// The column with this header.
    pub fn column(&self, name: &str) -> Result<Column<'_>> {
        let key = normalise(name);
        let mut matches = self.columns().filter(|column| normalise(column.name()) == key);
        let column = matches.next().ok_or_else(|| {
            let known: Vec<&str> =
                self.sheet.header.iter().map(String::as_str).filter(|name| !name.is_empty()).take(30).collect();
            let hint = nearest(name, &known).map_or(String::new(), |near| format!(" Is it `{near}`?"));
            Error::input(format!(
                "{}: the column `{name}` is missing; add it, or rename one of: {}.{hint}",
                self.origin,
                known.join(", ")
            ))
        })?;
        require!(matches.next().is_none(), "{}: two columns are named `{name}`; rename one", self.origin);
        Ok(column)
    }

    /// Refuses a header that looks like a misspelt optional column, which would be read as absent.
    pub fn refuse_near_misses(&self, optional: &[&str]) -> Result<()> {
        for name in optional {
            let key = normalise(name);
            if self.sheet.header.iter().any(|header| normalise(header) == key) {
                self.column(name)?;
            } else if let Some(header) =
                self.sheet.header.iter().find(|header| strsim::damerau_levenshtein(&normalise(header), &key) <= 2)
            {
                return Err(Error::input(format!(
                    "{}: unknown column `{header}`. Did you mean `{name}`?",
                    self.origin
                )));
            }
        }
        Ok(())
    }

    /// Non-negative numbers, with `None` for an empty cell or a missing column.
    pub fn optional_amounts(&self, name: &str) -> Result<Vec<Option<f64>>> {
        let Ok(column) = self.column(name) else { return Ok(vec![None; self.rows()]) };
        let values = column.optional_numbers()?;
        for (row, value) in values.iter().enumerate() {
            check_amount(value.unwrap_or(0.0)).map_err(|error| column.error(row, error))?;
        }
        Ok(values)
    }
}

/// One column of a [`Table`].
pub struct Column<'a> {
    table: &'a Table,
    index: usize,
    cells: &'a Cells,
}

impl<'a> Column<'a> {
    /// A cell's text.
    pub fn text(&self, row: usize) -> &'a str {
        self.cells.get(row)
    }

    pub(crate) fn is_first(&self) -> bool {
        self.index == 0
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &'a str> {
        (0..self.table.rows()).map(|row| self.text(row))
    }

    /// Its header.
    pub fn name(&self) -> &'a str {
        &self.table.sheet.header[self.index]
    }

    /// An error about one cell.
    pub fn error(&self, row: usize, message: impl std::fmt::Display) -> Error {
        Error::input(format!("{}, column `{}`: {message}", self.table.place(row), self.table.sheet.header[self.index]))
    }

    /// A finite number from every row.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        let empty = |row| self.error(row, "the cell is empty; fill it in or remove the row");
        let mut values = Vec::with_capacity(self.table.rows());
        for (row, value) in self.parsed()?.enumerate() {
            values.push(value?.ok_or_else(|| empty(row))?);
        }
        Ok(values)
    }

    /// A non-negative number from every row.
    pub fn amounts(&self) -> Result<Vec<f64>> {
        let values = self.numbers()?.into_iter().enumerate();
        values.map(|(row, value)| check_amount(value).map(|()| value).map_err(|error| self.error(row, error))).collect()
    }

    /// Finite numbers, with `None` for an empty cell. The whole column shares one decimal mark.
    pub fn optional_numbers(&self) -> Result<Vec<Option<f64>>> {
        self.parsed()?.collect()
    }

    fn parsed(&self) -> Result<impl Iterator<Item = Result<Option<f64>>>> {
        let fits = |mark: char| self.cells().all(|cell| cell.is_empty() || number(cell, mark).is_some());
        let mark = match self.table.sheet.spreadsheet.as_ref().map_or((true, false), |_| (fits('.'), fits(','))) {
            (true, true) => self.settle_mark()?,
            (false, true) => ',',
            (true, false) => '.',
            (false, false)
                if self.cells().any(|cell| number(cell, '.').is_none() && number(cell, ',').is_some())
                    && !self.cells().any(|cell| cell.contains('.')) =>
            {
                ','
            }
            (false, false) => '.',
        };
        let parse = move |(row, cell): (usize, &str)| match number(cell, mark) {
            None if !cell.is_empty() => Err(self.error(
                row,
                format!(
                    "`{cell}` is not a finite number with `{mark}` as its decimal mark; write one such as 1234{mark}5"
                ),
            )),
            value => Ok(value),
        };
        Ok(self.cells().enumerate().map(parse))
    }

    /// The decimal mark of a column whose cells, like `1,234`, can all be read both ways.
    fn settle_mark(&self) -> Result<char> {
        let Some(row) = self.cells().position(|cell| cell.contains([',', '.'])) else { return Ok('.') };
        let Some((delimiter, rows)) = &self.table.sheet.spreadsheet else { return Ok('.') };
        let only = |mark: char, other: char| {
            rows.iter().flatten().any(|cell| number(cell, mark).is_some() && number(cell, other).is_none())
        };
        match (only('.', ','), only(',', '.')) {
            (true, false) => Ok('.'),
            (false, true) => Ok(','),
            (_, false) if self.text(row).contains('.') && *delimiter != b';' => Ok('.'),
            _ => Err(self.error(row, format!("the mark in `{}` could be decimal or group thousands; save the file without thousands separators and with decimal points and commas between cells", self.text(row)))),
        }
    }
}

const FORMULA_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

/// Text for a CSV cell that a spreadsheet will not run as a formula.
pub fn csv_cell(text: &str) -> String {
    if text.trim_start_matches(' ').starts_with(FORMULA_STARTS) { format!("'{text}") } else { text.to_owned() }
}

/// The inverse of [`csv_cell`].
pub fn csv_uncell(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}
