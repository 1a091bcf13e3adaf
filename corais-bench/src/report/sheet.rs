//! A table's cells, and its division into panels that fit a page.

use super::numbers::{duration, significant};

/// One cell. Its text is escaped when it is written.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cell {
    pub text: String,
    /// Whether it is the best of its column, or cannot be told from the best.
    pub bold: bool,
    /// Whether the figure is the paper's.
    pub from_paper: bool,
    /// What CSV holds in place of the text: a time's milliseconds, without a unit.
    pub number: Option<String>,
    /// The section of the report that it links to.
    pub section: Option<usize>,
}

impl Cell {
    pub fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), ..Self::default() }
    }

    /// A figure of the paper's, if it has one.
    pub fn paper(text: Option<&str>) -> Self {
        Self { from_paper: true, ..Self::new(text.unwrap_or_default()) }
    }

    /// A time in seconds, or nothing if it has no value.
    pub fn time(seconds: f64) -> Self {
        if seconds.is_nan() {
            return Self::default();
        }
        Self { number: Some(significant(seconds * 1e3, 3)), ..Self::new(duration(seconds)) }
    }

    /// Whether a line may break inside it.
    pub(super) fn is_prose(&self) -> bool {
        self.text.chars().count() > 12
    }

    /// A figure, or nothing if it has no value.
    pub fn figure(value: f64, show: impl Fn(f64) -> String) -> Self {
        if value.is_nan() { Self::default() } else { Self::new(show(value)) }
    }

    /// A figure to this many significant digits.
    pub fn digits(value: f64, digits: i32) -> Self {
        Self::figure(value, |value| significant(value, digits))
    }

    /// A count, or a mean of counts.
    pub fn count(value: f64) -> Self {
        if value.fract() == 0.0 { Self::new(value) } else { Self::digits(value, 3) }
    }

    /// An interval, if there is one.
    pub fn interval(interval: Option<[f64; 2]>, show: impl Fn(f64) -> String) -> Self {
        interval.map(|[low, high]| Self::new(format!("{} to {}", show(low), show(high)))).unwrap_or_default()
    }

    pub fn bold_if(self, bold: bool) -> Self {
        Self { bold, ..self }
    }
}

/// A table.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sheet {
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
    /// If the run is not whole, how much of it there is. CSV has no caption, so there this is a column.
    pub partial: Option<String>,
}

impl Sheet {
    /// An empty table whose columns have no groups.
    pub fn new(name: impl ToString, title: impl ToString, headings: &[&str]) -> Self {
        let columns = headings.iter().map(|heading| (String::new(), (*heading).to_owned())).collect();
        Self { name: name.to_string(), title: title.to_string(), columns, ..Self::default() }
    }

    /// Each group with its number of columns, if any column has a group.
    pub(super) fn groups(&self) -> Vec<(&str, usize)> {
        let runs = self.columns.chunk_by(|a, b| a.0 == b.0).map(|run| (&run[0].0[..], run.len()));
        if self.columns.iter().all(|column| column.0.is_empty()) { Vec::new() } else { runs.collect() }
    }

    /// The letters that a column needs when its lines break wherever they may, with its margins.
    pub(super) fn least_width(&self, column: usize) -> usize {
        let word = |text: &str| text.split(' ').map(|word| word.chars().count().min(16)).max().unwrap_or(0);
        let cell = |cell: &Cell| if cell.is_prose() { word(&cell.text) } else { cell.text.chars().count() };
        1 + self.rows.iter().map(|row| cell(&row[column])).fold(word(&self.columns[column].1), usize::max)
    }

    /// The same table in parts of about `room` letters. Each repeats the columns that name a row, and no group is split.
    pub(super) fn panels(&self, room: usize, width: impl Fn(usize) -> usize) -> Vec<Self> {
        let is_figure = |cell: &Cell| cell.text.starts_with(|letter: char| letter.is_ascii_digit());
        let is_key = |column: &usize| {
            self.columns[*column].0.is_empty()
                && (*column == 0 || !self.rows.iter().any(|row| is_figure(&row[*column])))
        };
        let keys: Vec<usize> = (0..self.columns.len().min(2)).take_while(is_key).collect();
        let rest: Vec<usize> = (keys.len()..self.columns.len()).collect();
        let mut panels = vec![keys.clone()];
        for group in rest.chunk_by(|a, b| !self.columns[*a].0.is_empty() && self.columns[*a].0 == self.columns[*b].0) {
            let last = panels.len() - 1;
            let joined: usize = panels[last].iter().chain(group).map(|column| width(*column)).sum();
            match joined > room && panels[last].len() > keys.len() {
                true => panels.push([&keys[..], group].concat()),
                false => panels[last].extend(group),
            }
        }
        let panel = |columns: Vec<usize>| Self {
            columns: columns.iter().map(|column| self.columns[*column].clone()).collect(),
            rows: self.rows.iter().map(|row| columns.iter().map(|column| row[*column].clone()).collect()).collect(),
            ..Self::default()
        };
        panels.into_iter().map(panel).collect()
    }

    /// Adds columns under one heading.
    pub fn add_group(&mut self, group: &str, headings: impl IntoIterator<Item = impl ToString>) {
        self.columns.extend(headings.into_iter().map(|heading| (group.to_owned(), heading.to_string())));
    }

    /// Drops the columns in which no row has anything.
    pub fn without_empty_columns(self) -> Self {
        self.without_empty(|_| true)
    }

    /// The same for the headings that `may_go`.
    pub fn without_empty(mut self, may_go: impl Fn(&str) -> bool) -> Self {
        let is_empty = |column: usize| self.rows.iter().all(|row| row[column].text.is_empty());
        let stays: Vec<bool> =
            self.columns.iter().enumerate().map(|(at, it)| !may_go(&it.1) || !is_empty(at)).collect();
        fn keep<T>(items: &mut Vec<T>, stays: &[bool]) {
            let mut stays = stays.iter();
            items.retain(|_| stays.next() == Some(&true));
        }
        keep(&mut self.columns, &stays);
        self.rows.iter_mut().for_each(|row| keep(row, &stays));
        self
    }
}
