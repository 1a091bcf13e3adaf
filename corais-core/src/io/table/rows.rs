//! A table's rows. Only the used columns are kept, packed so that long files fit in memory.

use std::fmt::Display;

use crate::{Result, limits};

/// Letter case, spaces, hyphens and underscores do not tell headers apart.
pub(crate) fn normalise(header: &str) -> String {
    header
        .chars()
        .filter(|letter| !letter.is_whitespace() && !"_-\u{feff}\u{200b}".contains(*letter))
        .flat_map(char::to_lowercase)
        .collect()
}

/// The columns that a reader uses.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    /// These must be there.
    pub required: &'a [&'a str],
    /// These are kept too.
    pub optional: &'a [&'a str],
    /// The names of all columns, for a file without a header.
    pub header: &'a [String],
    /// Keeps all the others too.
    pub all: bool,
}

impl Wanted<'_> {
    pub(super) fn requires(&self, header: &str) -> bool {
        self.required.iter().any(|name| normalise(name) == normalise(header))
    }

    pub(super) fn keeps(&self, header: &str) -> bool {
        self.all || self.requires(header) || self.optional.iter().any(|name| normalise(name) == normalise(header))
    }
}

#[derive(Debug, Default)]
pub(crate) struct Cells {
    text: String,
    ends: Vec<u32>,
    /// The format says that its times are seconds, so nothing is guessed from their size.
    pub are_seconds: bool,
}

impl Cells {
    pub fn push(&mut self, cell: &str) -> Result<()> {
        self.text.push_str(cell);
        self.ends.push(self.text.len() as u32);
        limits::check_count(self.ends.len(), limits::ROWS, "rows", "split the file")?;
        limits::check_count(self.text.len(), limits::FILE_BYTES as usize, "bytes in a column", "split the file")
    }

    /// Gives empty cells to the rows before `row` that have none.
    pub fn pad(&mut self, row: usize) {
        self.ends.resize(row, self.text.len() as u32);
    }

    pub fn get(&self, row: usize) -> &str {
        let start = row.checked_sub(1).and_then(|above| self.ends.get(above)).map_or(0, |end| *end as usize);
        self.ends.get(row).map_or("", |end| &self.text[start..*end as usize])
    }
}

/// A file's header and rows, with cells trimmed and empty rows dropped.
#[derive(Debug, Default)]
pub struct Table {
    pub(super) origin: String,
    pub(super) header: Vec<String>,
    /// `None` for a column that is not used.
    pub(super) columns: Vec<Option<Cells>>,
    /// Each row's line in the file or, if rows have no lines of their own, its number.
    pub(super) lines: Vec<u32>,
    pub(super) has_lines: bool,
    /// Set where the decimal mark is in doubt: the delimiter, and the first rows whole.
    pub(super) spreadsheet: Option<(u8, Vec<csv::StringRecord>)>,
    /// What was left out, or may have been misread.
    pub warnings: Vec<String>,
}

impl Table {
    pub(super) fn named(origin: impl Display) -> Self {
        Self { origin: origin.to_string(), has_lines: true, ..Self::default() }
    }

    pub(super) fn set_header(&mut self, header: Vec<String>, wanted: &Wanted) {
        self.columns = header.iter().map(|name| wanted.keeps(name).then(Cells::default)).collect();
        self.header = header;
    }

    pub(super) fn push<'a>(&mut self, line: u64, cells: impl Iterator<Item = &'a str>) -> Result<()> {
        self.lines.push(line as u32);
        let mut cells = self.columns.iter_mut().zip(cells.chain(std::iter::repeat("")));
        cells.try_for_each(|(column, cell)| column.as_mut().map_or(Ok(()), |column| column.push(cell)))
    }

    pub(super) fn is_kept(&self, column: usize) -> bool {
        self.columns.get(column).is_some_and(Option::is_some)
    }

    /// Warns about the whole file.
    pub(crate) fn warn(&mut self, message: impl Display) {
        self.warnings.push(format!("{}: {message}", self.origin));
    }

    /// Warns about one line.
    pub(super) fn note(&mut self, line: u64, message: impl Display) {
        self.warnings.push(format!("{}, line {line}: {message}", self.origin));
    }

    /// The file, as errors name it.
    pub(crate) fn origin(&self) -> &str {
        &self.origin
    }

    /// The number of data rows.
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The number of columns in the file.
    pub fn width(&self) -> usize {
        self.header.len()
    }

    /// The file and line of a row.
    pub fn place(&self, row: usize) -> String {
        format!("{}, {} {}", self.origin, if self.has_lines { "line" } else { "row" }, self.lines[row])
    }
}
