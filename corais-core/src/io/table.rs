//! The one reader of CSV files, as people and spreadsheets save them.

use std::path::Path;

use super::numbers::{any_number, number};
use super::{read_text, stray_rows};
use crate::instance::check_amount;
use crate::suggest::nearest;
use crate::{Error, Result, require};

/// A CSV file's header and rows, with cells trimmed and empty rows dropped.
#[derive(Debug)]
pub struct Table {
    origin: String,
    delimiter: u8,
    header: Vec<String>,
    /// Each row with its line in the file.
    rows: Vec<stray_rows::Row>,
    /// What was left out, or may have been misread.
    pub warnings: Vec<String>,
}

/// Letter case, spaces, hyphens and underscores do not tell headers apart.
fn normalise(header: &str) -> String {
    header
        .chars()
        .filter(|letter| !letter.is_whitespace() && !"_-\u{feff}\u{200b}".contains(*letter))
        .flat_map(char::to_lowercase)
        .collect()
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (u64, csv::StringRecord)> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    // Text in memory, read with flexible lengths, has no way to fail.
    let rows = reader.into_records().flatten().filter(|record| record.iter().any(|cell| !cell.is_empty()));
    rows.map(|record| {
        // A record's position is where the reader started to look for it, before any blank lines.
        let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte() as usize));
        (line + text.bytes().skip(byte).take_while(|byte| *byte == b'\n').count() as u64, record)
    })
}

impl Table {
    /// Reads a file. Its header is the first line that has the `wanted` columns.
    pub fn read(path: &Path, wanted: &[&str]) -> Result<Self> {
        Self::parse(&path.display().to_string(), &read_text(path)?, wanted)
    }

    /// The same from text; `origin` names it in errors.
    pub fn parse(origin: &str, text: &str, wanted: &[&str]) -> Result<Self> {
        const LINES_ABOVE_HEADER: usize = 50;
        let wanted_keys: Vec<String> = wanted.iter().map(|name| normalise(name)).collect();
        let fit = |record: &csv::StringRecord| {
            wanted_keys.iter().filter(|key| record.iter().any(|cell| normalise(cell) == **key)).count()
        };
        let candidates = b",;\t|".iter().flat_map(|&delimiter| {
            records(text, delimiter)
                .take(LINES_ABOVE_HEADER)
                .enumerate()
                .map(move |(index, (_, record))| (delimiter, index, record))
        });
        let width = |record: &csv::StringRecord| record.iter().filter(|cell| !cell.is_empty()).count();
        let best = candidates.min_by_key(|(_, index, record)| {
            (wanted.len() - fit(record), width(record) < 2, *index, usize::MAX - width(record))
        });
        let (delimiter, index, header) = best.ok_or_else(|| {
            Error::input(format!("{origin}: the file is empty; it needs the columns {}", wanted.join(", ")))
        })?;

        let mut all = records(text, delimiter);
        let (above, line) = (all.by_ref().take(index).last(), all.next().map_or(0, |row| row.0));
        // Files that were joined end to end repeat their header.
        let mut rows: Vec<_> = all.filter(|(_, record)| !record.iter().eq(&header)).collect();
        let mut notes = stray_rows::remove(&mut rows);
        let mut header: Vec<String> = header.iter().map(str::to_owned).collect();
        // R, and pandas with `index_label=False`, give their column of row numbers no header at all.
        let is_numbered = |first: usize| {
            let fits = |(row, (_, cells)): (usize, &stray_rows::Row)| {
                cells.len() == header.len() + 1 && cells[0].parse() == Ok(row + first)
            };
            rows.len() > 1
                && rows.iter().enumerate().all(fits)
                && rows.iter().any(|row| !row.1[header.len()].is_empty())
        };
        if is_numbered(0) || is_numbered(1) {
            notes.push((
                line,
                "the rows have one more cell than the header, so their first is taken as a row number".into(),
            ));
            header.insert(0, String::new());
        }
        let numbers: Vec<f64> = header.iter().filter_map(|cell| any_number(cell)).collect();
        let is_complete = wanted_keys.iter().all(|key| header.iter().any(|cell| normalise(cell) == *key));
        if !numbers.is_empty() && (!is_complete || wanted.iter().any(|name| any_number(name).is_some())) {
            let follows_data = above.is_some_and(|(_, cells)| {
                cells.len() == header.len() && cells.iter().any(|cell| any_number(cell).is_some())
            });
            require!(
                is_complete && !follows_data || !is_complete && 2 * numbers.len() < header.len(),
                "{origin}: the file has no header, and a row of data cannot name the columns; add a first line with their names"
            );
            notes.push((
                line,
                "these numbers are taken as the header; if they are data, add a line of names above".into(),
            ));
        }
        let warnings = notes.into_iter().map(|(line, note)| format!("{origin}, line {line}: {note}")).collect();
        let table = Self { origin: origin.to_owned(), delimiter, header, rows, warnings };
        for name in wanted {
            table.column(name)?;
        }
        let header = &table.header;
        for (row, (_, record)) in table.rows.iter().enumerate() {
            require!(
                record.iter().skip(header.len()).all(str::is_empty),
                "{}: {} cells under {} headers; quote any cell that holds the separator, such as a decimal comma",
                table.place(row),
                record.len(),
                header.len()
            );
        }
        Ok(table)
    }

    /// The number of data rows.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The file and line of a row.
    pub fn place(&self, row: usize) -> String {
        format!("{}, line {}", self.origin, self.rows[row].0)
    }

    /// The column with this header.
    pub fn column(&self, name: &str) -> Result<Column<'_>> {
        let key = normalise(name);
        let mut matches = (0..self.header.len()).filter(|index| normalise(&self.header[*index]) == key);
        let index = matches.next().ok_or_else(|| {
            let known: Vec<&str> =
                self.header.iter().map(String::as_str).filter(|name| !name.is_empty()).take(30).collect();
            let hint = nearest(name, &known).map_or(String::new(), |near| format!(" Is it `{near}`?"));
            Error::input(format!(
                "{}: the column `{name}` is missing; add it, or rename one of: {}.{hint}",
                self.origin,
                known.join(", ")
            ))
        })?;
        require!(matches.next().is_none(), "{}: two columns are named `{name}`; rename one", self.origin);
        Ok(Column { table: self, index })
    }

    /// Refuses a header that looks like a misspelt optional column, which would be read as absent.
    pub fn refuse_near_misses(&self, optional: &[&str]) -> Result<()> {
        for name in optional {
            let key = normalise(name);
            if self.header.iter().any(|header| normalise(header) == key) {
                self.column(name)?;
            } else if let Some(header) =
                self.header.iter().find(|header| strsim::damerau_levenshtein(&normalise(header), &key) <= 2)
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
}

impl<'a> Column<'a> {
    /// A cell's text.
    pub fn text(&self, row: usize) -> &'a str {
        self.table.rows[row].1.get(self.index).unwrap_or_default()
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &'a str> {
        (0..self.table.rows()).map(|row| self.text(row))
    }

    /// Its header.
    pub fn name(&self) -> &'a str {
        &self.table.header[self.index]
    }

    /// An error about one cell.
    pub fn error(&self, row: usize, message: impl std::fmt::Display) -> Error {
        Error::input(format!("{}, column `{}`: {message}", self.table.place(row), self.table.header[self.index]))
    }

    /// A finite number from every row.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        let values = self.optional_numbers()?.into_iter().enumerate();
        values
            .map(|(row, value)| value.ok_or_else(|| self.error(row, "the cell is empty; fill it in or remove the row")))
            .collect()
    }

    /// A non-negative number from every row.
    pub fn amounts(&self) -> Result<Vec<f64>> {
        let values = self.numbers()?.into_iter().enumerate();
        values.map(|(row, value)| check_amount(value).map(|()| value).map_err(|error| self.error(row, error))).collect()
    }

    /// Finite numbers, with `None` for an empty cell. The whole column shares one decimal mark.
    pub fn optional_numbers(&self) -> Result<Vec<Option<f64>>> {
        let fits = |mark: char| self.cells().all(|cell| cell.is_empty() || number(cell, mark).is_some());
        let mark = match (fits('.'), fits(',')) {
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
        let parse = |(row, cell): (usize, &str)| match number(cell, mark) {
            None if !cell.is_empty() => Err(self.error(
                row,
                format!(
                    "`{cell}` is not a finite number with `{mark}` as its decimal mark; write one such as 1234{mark}5"
                ),
            )),
            value => Ok(value),
        };
        self.cells().enumerate().map(parse).collect()
    }

    /// The decimal mark of a column whose cells, like `1,234`, can all be read both ways.
    fn settle_mark(&self) -> Result<char> {
        let Some(row) = self.cells().position(|cell| cell.contains([',', '.'])) else { return Ok('.') };
        let only = |mark: char, other: char| {
            self.table
                .rows
                .iter()
                .flat_map(|(_, record)| record)
                .any(|cell| number(cell, mark).is_some() && number(cell, other).is_none())
        };
        match (only('.', ','), only(',', '.')) {
            (true, false) => Ok('.'),
            (false, true) => Ok(','),
            (_, false) if self.text(row).contains('.') && self.table.delimiter != b';' => Ok('.'),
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
