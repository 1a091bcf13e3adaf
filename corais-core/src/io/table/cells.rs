//! The cells of a table's used columns, packed so that long files fit in memory.

use crate::{Result, limits, require};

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
    pub(crate) fn keeps(&self, header: &str) -> bool {
        self.all || self.required.iter().chain(self.optional).any(|name| normalise(name) == normalise(header))
    }
}

#[derive(Debug, Default)]
pub(crate) struct Cells {
    text: String,
    ends: Vec<u32>,
}

impl Cells {
    pub fn push(&mut self, cell: &str) -> Result<()> {
        self.text.push_str(cell);
        self.ends.push(self.text.len() as u32);
        require!(
            self.text.len() as u64 <= limits::FILE_BYTES && self.ends.len() <= limits::ROWS,
            "it is over the limit of {} rows, or of {} bytes in a column; split it",
            limits::ROWS,
            limits::FILE_BYTES
        );
        Ok(())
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

/// What a format's reader makes of a file.
#[derive(Debug, Default)]
pub(crate) struct Sheet {
    pub header: Vec<String>,
    /// `None` for a column that is not used.
    pub columns: Vec<Option<Cells>>,
    /// Each row's line in the file, or its number in a binary one.
    pub lines: Vec<u32>,
    pub is_binary: bool,
    /// Set where the decimal mark is in doubt: the delimiter, and the first rows whole.
    pub spreadsheet: Option<(u8, Vec<csv::StringRecord>)>,
    /// What was left out, by line.
    pub notes: Vec<(u64, String)>,
}

impl Sheet {
    pub fn new(header: Vec<String>, wanted: &Wanted) -> Self {
        let columns = header.iter().map(|name| wanted.keeps(name).then(Cells::default)).collect();
        Self { header, columns, ..Self::default() }
    }

    pub fn push<'a>(&mut self, line: u64, cells: impl Iterator<Item = &'a str>) -> Result<()> {
        self.lines.push(line as u32);
        let cells = self.columns.iter_mut().zip(cells.chain(std::iter::repeat("")));
        cells
            .filter_map(|(column, cell)| Some((column.as_mut()?, cell)))
            .try_for_each(|(column, cell)| column.push(cell))
    }
}
