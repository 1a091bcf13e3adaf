//! A table's cells, and its division into panels that fit a page.

use std::collections::BTreeMap;

use corais_core::{TableStyle, Text};

use super::latex_text::joined;
use super::numbers::{duration, significant};

/// One cell. Its text is escaped when it is written.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cell {
    pub text: Text,
    /// Whether it is the best of its column, or cannot be told from the best.
    pub bold: bool,
    /// Whether the figure is the paper's.
    pub from_paper: bool,
    /// Whether it is shown after a ± sign.
    pub is_spread: bool,
    /// What CSV holds in place of the text, such as a time's milliseconds without a unit.
    pub number: Option<String>,
    /// The section of the report that it links to.
    pub section: Option<usize>,
}

impl From<Text> for Cell {
    fn from(text: Text) -> Self {
        Self { text, ..Self::default() }
    }
}

impl Cell {
    pub fn new(text: impl ToString) -> Self {
        Text::from(text.to_string()).into()
    }

    /// A time in seconds.
    pub fn time(seconds: f64) -> Self {
        Self { number: Some(significant(seconds * 1e3, 3)), ..Self::new(duration(seconds)) }
    }

    /// An interval, if there is one.
    pub fn interval(interval: Option<[f64; 2]>, show: impl Fn(f64) -> Self) -> Self {
        let Some([low, high]) = interval.map(|ends| ends.map(show)) else { return Self::default() };
        let number = low.number.zip(high.number).map(|(low, high)| format!("{low} to {high}"));
        Self { number, ..Self::new(format!("{} to {}", low.text, high.text)) }
    }

    pub fn bold_if(self, bold: bool) -> Self {
        Self { bold, ..self }
    }

    /// Marks it as the paper's.
    pub fn quoted(self) -> Self {
        Self { from_paper: true, ..self }
    }

    /// Adds the mark of a note.
    pub fn marked(self, mark: char) -> Self {
        let number = self.number.or(Some(self.text.plain.clone()));
        Self { number, text: format!("{}{mark}", self.text).into(), ..self }
    }

    /// What every format but CSV shows.
    pub(super) fn shown(&self) -> Text {
        joined([if self.is_spread && !self.is_empty() { "± " } else { "" }.into(), self.text.clone()])
    }

    pub(super) fn is_empty(&self) -> bool {
        self.text.plain.is_empty()
    }

    /// Whether a line may break inside it.
    pub(super) fn is_prose(&self) -> bool {
        self.text.plain.chars().count() > 12
    }
}

/// The top of one column.
#[derive(Clone, Debug)]
pub(crate) struct Heading {
    /// What stands above it and its neighbours, which may be empty.
    pub group: Text,
    pub title: Text,
    /// Its title unless the user gives another.
    pub usual: String,
    /// Whether the column is left out if it is empty.
    pub is_optional: bool,
    pub is_for_papers: bool,
    /// Whether its cells name the rows.
    pub is_name: bool,
    /// Whether it holds the spread of the column before it.
    pub is_attached: bool,
}

impl Heading {
    pub fn new(title: impl Into<Text>) -> Self {
        let title = title.into();
        let usual = title.plain.clone();
        Self {
            group: Text::default(),
            title,
            usual,
            is_optional: false,
            is_for_papers: true,
            is_name: false,
            is_attached: false,
        }
    }

    pub(super) fn in_full(&self) -> String {
        format!("{} {}", self.group, self.title).trim().to_owned()
    }
}

/// A table.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sheet {
    /// Names its files.
    pub name: String,
    /// What its run is about. It opens the caption wherever the table stands alone.
    pub subject: String,
    /// The rest of the caption, from a letter in lower case.
    pub contents: String,
    /// The user's caption, which replaces both.
    pub caption: Option<Text>,
    /// Its `\label`, if that is not made from its name.
    pub label: Option<String>,
    pub columns: Vec<Heading>,
    /// Each row has a cell for each column.
    pub rows: Vec<Vec<Cell>>,
    /// The rows that have a rule above them, each with a title that may be empty.
    pub breaks: BTreeMap<usize, Text>,
    /// Sentences that a reader of the table needs.
    pub notes: Vec<Text>,
    /// Hashes, paths and advice on flags, which LaTeX leaves out.
    pub asides: Vec<String>,
    /// Whether the report folds it away.
    pub folded: bool,
    /// If the run is not whole, how much of it there is.
    pub partial: Option<String>,
}

impl Sheet {
    pub fn new(name: impl ToString, subject: &str, contents: impl ToString) -> Self {
        let subject = subject.trim_end_matches('.').to_owned();
        Self { name: name.to_string(), subject, contents: contents.to_string(), ..Self::default() }
    }

    pub fn folded(self) -> Self {
        Self { folded: true, ..self }
    }

    pub fn note(&mut self, note: impl Into<Text>) {
        self.notes.push(note.into());
    }

    /// Gives a finished table the user's caption and label.
    pub fn styled(mut self, style: &TableStyle) -> Self {
        if style.notes == Some(false) {
            self.asides.splice(..0, self.notes.drain(..).map(|note| note.plain));
        }
        Self { caption: style.caption.clone(), label: style.label.clone().map(|label| label.0), ..self }
    }

    /// Adds columns that are left out if they stay empty.
    pub fn add_columns(&mut self, titles: impl IntoIterator<Item = impl Into<Text>>) {
        self.columns.extend(titles.into_iter().map(|title| Heading { is_optional: true, ..Heading::new(title) }));
    }

    /// Its whole caption. A page that already gives the subject leaves that out.
    pub(super) fn title(&self, with_subject: bool) -> Text {
        let partial = self.partial.as_ref().map(|extent| format!("Partial run, {extent}: ")).unwrap_or_default();
        let mut usual = self.contents.clone();
        match usual.get_mut(..1) {
            Some(first) if !with_subject || self.subject.is_empty() => first.make_ascii_uppercase(),
            _ => usual = format!("{}: {usual}", self.subject),
        }
        joined([partial.into(), self.caption.clone().unwrap_or(usual.into())])
    }

    pub(super) fn all_notes(&self) -> impl Iterator<Item = &String> {
        self.notes.iter().map(|note| &note.plain).chain(&self.asides)
    }

    /// Each group with its number of columns, if any column has a group.
    pub(super) fn groups(&self) -> Vec<(&Text, usize)> {
        let runs = self.columns.chunk_by(|a, b| a.group == b.group).map(|run| (&run[0].group, run.len()));
        if self.columns.iter().all(|column| column.group.plain.is_empty()) { Vec::new() } else { runs.collect() }
    }

    /// Whether a column holds names or words, which stand to its left.
    pub(super) fn is_text(&self, column: usize) -> bool {
        let is_words = |Cell { text: Text { plain, .. }, .. }: &Cell| {
            (plain.starts_with(char::is_alphabetic) && plain != "n/a") || plain.split(' ').count() > 5
        };
        column == 0 || self.columns[column].is_name || self.rows.iter().any(|row| is_words(&row[column]))
    }

    /// The same table in parts that fit `room`. Each repeats the columns that name a row, and no group is split.
    pub(super) fn panels(&self, room: usize, width: impl Fn(usize) -> usize) -> Vec<Self> {
        let is_key = |column: &usize| self.columns[*column].group.plain.is_empty() && self.is_text(*column);
        let keys: Vec<usize> = (0..self.columns.len().min(2)).take_while(is_key).collect();
        let rest: Vec<usize> = (keys.len()..self.columns.len()).collect();
        let belong_together = |left: &usize, right: &usize| {
            let [left, right] = [left, right].map(|column| &self.columns[*column]);
            right.is_attached || (!left.group.plain.is_empty() && left.group == right.group)
        };
        let mut panels = vec![keys.clone()];
        for group in rest.chunk_by(belong_together) {
            let last = panels.len() - 1;
            let joined: usize = panels[last].iter().chain(group).map(|column| width(*column)).sum();
            match joined > room && panels[last].len() > keys.len() {
                true => panels.push([&keys[..], group].concat()),
                false => panels[last].extend(group),
            }
        }
        panels.iter().map(|columns| self.cells_in(columns)).collect()
    }

    /// Only its headings, its cells and its breaks, in these columns.
    pub(super) fn cells_in(&self, columns: &[usize]) -> Self {
        Self {
            columns: columns.iter().map(|column| self.columns[*column].clone()).collect(),
            rows: self.rows.iter().map(|row| columns.iter().map(|column| row[*column].clone()).collect()).collect(),
            breaks: self.breaks.clone(),
            ..Self::default()
        }
    }

    /// Drops the optional columns in which no row has anything.
    pub fn without_empty_columns(self) -> Self {
        let stays = |at: &usize| !self.columns[*at].is_optional || self.rows.iter().any(|row| !row[*at].is_empty());
        let Self { columns, rows, .. } = self.cells_in(&Vec::from_iter((0..self.columns.len()).filter(stays)));
        Self { columns, rows, ..self }
    }
}
