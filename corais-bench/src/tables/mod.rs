//! Tables: what goes in them, and the formats that they are written in.

mod comparison;
mod edges;
mod formats;

pub(crate) use comparison::comparison_sheets;
pub(crate) use edges::edge_parts;
pub(crate) use formats::escape_html;

/// One cell. Its text is escaped when it is written.
#[derive(Clone, Debug, Default)]
pub struct Cell {
    /// What it shows.
    pub text: String,
    /// Whether it is the best of its column, or cannot be told from the best.
    pub bold: bool,
    /// Whether the figure is the paper's.
    pub from_paper: bool,
}

impl Cell {
    /// A plain cell.
    pub fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), ..Self::default() }
    }

    /// A figure of the paper's, if it has one.
    pub fn paper(text: Option<&str>) -> Self {
        Self { from_paper: true, ..Self::new(text.unwrap_or_default()) }
    }

    /// An interval.
    pub fn interval([low, high]: [f64; 2]) -> Self {
        Self::new(format!("{low:.4} to {high:.4}"))
    }
}

/// A table.
#[derive(Clone, Debug, Default)]
pub struct Sheet {
    /// Names its files.
    pub name: String,
    /// Its caption.
    pub title: String,
    /// Each column's group, which may be empty, and its heading.
    pub columns: Vec<(String, String)>,
    /// Each row has a cell for each column.
    pub rows: Vec<Vec<Cell>>,
    /// Sentences below it.
    pub notes: Vec<String>,
    /// Whether the report folds it away.
    pub folded: bool,
}

impl Sheet {
    /// An empty table whose columns have no groups.
    pub fn new(name: impl ToString, title: impl ToString, headings: &[&str]) -> Self {
        let columns = headings.iter().map(|heading| (String::new(), (*heading).to_owned())).collect();
        Self { name: name.to_string(), title: title.to_string(), columns, ..Self::default() }
    }

    /// Drops the columns in which no row has anything.
    pub(crate) fn without_empty_columns(mut self) -> Self {
        for column in (0..self.columns.len()).rev() {
            if self.rows.iter().all(|row| row[column].text.is_empty()) {
                self.columns.remove(column);
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }
}
