//! The two shapes of table that a pivot gives.

use std::collections::BTreeSet;

use corais_core::{Bold, Text};

use super::group::Group;
use super::metrics::{Best, Format, Metric};
use super::paper::Paper;
use super::pivot::Pivot;
use super::statistics::Over;
use crate::report::{Cell, Heading, Sheet, joined};

/// A heading, and what each group shows below it.
pub(crate) struct Column<'a> {
    pub heading: Heading,
    show: Box<dyn Fn(Group) -> Cell + 'a>,
}

impl<'a> Column<'a> {
    pub fn new(title: impl Into<Text>, show: impl Fn(Group) -> Cell + 'a) -> Self {
        Self { heading: Heading::new(title), show: Box::new(show) }
    }

    /// It is left out if it is empty.
    pub fn optional(mut self) -> Self {
        self.heading.is_optional = true;
        self
    }

    /// It is also left out of LaTeX.
    pub fn not_for_papers(mut self) -> Self {
        self.heading.is_for_papers = false;
        self.optional()
    }

    /// One whose cells name the rows.
    pub fn name(title: &str, show: impl Fn(Group) -> Text + 'a) -> Self {
        let mut column = Self::new(title, move |group| show(group).into());
        column.heading.is_name = true;
        column
    }

    /// The title of the group's line.
    pub fn line(title: &str) -> Self {
        Self::name(title, |group| group.pivot.lines[group.line].title.clone())
    }

    pub fn case() -> Self {
        Self::name("Case", |group| group.pivot.heading(&group.pivot.columns[group.column][0])).optional()
    }

    pub fn model() -> Self {
        let model = |group: Group| group.rows[0].model.as_ref().map(Cell::new).unwrap_or_default();
        Self::new("Model", model).not_for_papers()
    }

    /// The 95% interval of a metric's mean, over the repeats that have it.
    pub fn interval(title: &str, metric: Metric) -> Self {
        Self::new(title, move |group| {
            Cell::interval(group.sample(&metric).measured().interval(), |end| group.show(&metric, end))
        })
    }

    /// The standard deviation that follows a metric's mean, with the same digits.
    fn deviation(metric: Metric) -> Self {
        let mut column = Self::new("SD", move |group| {
            let sample = group.sample(&metric);
            let mean = group.show(&metric, sample.mean());
            let digits = mean.number.is_none().then(|| mean.text.plain.split_once('.').map_or(0, |it| it.1.len()));
            let shown = metric.show(sample.spread().and(sample.deviation()).unwrap_or(f64::NAN), digits);
            Cell { is_spread: true, ..shown }
        });
        column.heading.is_attached = true;
        column.optional()
    }

    /// The paper's figure, which its files call `key`.
    pub fn published(paper: &'a Paper, metric: Metric, key: String) -> Self {
        let show = move |group: Group| {
            let figure = |key: &str| paper.of(group.rows[0], key);
            let solved = figure("solved").filter(|_| metric.format == Format::Gap).map(|share| format!("({share}%)"));
            match figure(&key) {
                Some(seconds) if metric.is_time() => group.show(&metric, seconds.parse().unwrap_or(f64::NAN)),
                text => Cell::new(text.or(solved.as_deref()).unwrap_or_default()),
            }
            .quoted()
        };
        Self::new(format!("paper's {}", metric.heading), show).optional()
    }
}

impl Pivot<'_> {
    /// The column of a metric's mean.
    pub fn column_of(&self, metric: Metric) -> Column<'static> {
        let has_new_unit = metric.is_time() && metric.format != Format::Milliseconds && self.digits(&metric).is_some();
        let usual = format!("{}{}", metric.heading, if has_new_unit { " (ms)" } else { "" });
        Column::new(self.name_of(&metric, usual), move |group| group.cell(&metric))
    }

    /// The same, and then its standard deviation over the seeds.
    pub fn columns_with_spread(&self, metric: Metric) -> [Column<'static>; 2] {
        [self.column_of(metric), Column::deviation(metric)]
    }

    fn headings(&self, columns: &[Column]) -> impl Iterator<Item = Heading> {
        let renamed = |Heading { title, .. }: &Heading| self.style.heading(&[&title.plain], title.clone());
        columns.iter().map(move |column| Heading { title: renamed(&column.heading), ..column.heading.clone() })
    }

    /// A row for each group.
    pub fn long(&self, mut sheet: Sheet, columns: &[Column]) -> Sheet {
        sheet.columns.extend(self.headings(columns));
        sheet.rows.extend(self.groups().map(|group| columns.iter().map(|column| (column.show)(group)).collect()));
        sheet.without_empty_columns()
    }

    /// A row for each line: the columns `before`, then `columns` once for each case, and the columns `after`.
    pub fn wide(&self, mut sheet: Sheet, before: &[Column], columns: &[Column], after: &[Column]) -> Sheet {
        sheet.columns.extend(self.headings(before));
        let is_mean = |heading: &Heading| !heading.is_optional;
        let has_one_mean = columns.iter().filter(|column| is_mean(&column.heading)).count() == 1;
        for [case, part] in &self.columns {
            sheet.columns.extend(self.headings(columns).map(|heading| {
                let title = match &part[..] {
                    _ if part.is_empty() || heading.is_attached => heading.title.clone(),
                    _ if has_one_mean && is_mean(&heading) => self.heading(part),
                    _ => joined([self.heading(part), " ".into(), heading.title.clone()]),
                };
                Heading { group: self.heading(case), title, ..heading }
            }));
        }
        sheet.columns.extend(self.headings(after));
        let missing =
            |column: &Column| Cell::new(if is_mean(&column.heading) && !self.is_ablation { "n/a" } else { "" });
        let mut above = None;
        for (place, line) in self.lines.iter().enumerate() {
            let Some(first) = self.in_line(place).next() else { continue };
            let block = (line.is_baseline, line.group(self.style).map(|(_, (title, _))| title));
            if above.replace(block).map_or(block.1.is_some(), |above| above != block) {
                sheet.breaks.insert(place, block.1.map(|title| self.heading(title)).unwrap_or_default());
            }
            let mut row: Vec<Cell> = before.iter().map(|column| (column.show)(first)).collect();
            for group in (0..self.columns.len()).map(|column| self.get(place, column)) {
                row.extend(columns.iter().map(|column| group.map_or_else(|| missing(column), &column.show)));
            }
            row.extend(after.iter().map(|column| (column.show)(first)));
            sheet.rows.push(row);
        }
        sheet.without_empty_columns()
    }

    /// How many repeats the groups have, as in `3` or `2 to 3`.
    pub fn repeats<'g>(groups: impl Iterator<Item = Group<'g>>) -> String {
        let counts: BTreeSet<usize> = groups.map(|group| group.rows.len()).collect();
        match (counts.first().unwrap_or(&0), counts.last().unwrap_or(&0)) {
            (least, most) if least == most => most.to_string(),
            (least, most) => format!("{least} to {most}"),
        }
    }

    /// Explains the bold figures and the marked times in a table of these metrics.
    pub fn marks_note(&self, metrics: &[Metric]) -> Vec<Text> {
        let most = self.groups().map(|group| group.rows.len()).max().unwrap_or(0);
        let is_bootstrap = most >= 10 && self.rows().any(|row| row.over == Over::Instances);
        let bold = match self.bold() {
            Bold::Best if self.is_ablation => "Bold is the best setting in its column.",
            Bold::Ties if is_bootstrap => {
                "Bold is the best, and any that a paired bootstrap at 95% cannot tell from it."
            }
            Bold::Ties if most > 1 => "Bold is the best, and any that a paired 95% interval cannot tell from it.",
            _ => "Bold is the best in its column.",
        };
        let has_bold = metrics.iter().any(|metric| metric.best != Best::Unmarked);
        let has_pipe = metrics.iter().any(Metric::is_time) && self.rows().any(|row| row.is_external());
        let pipe = "‡ This method is a separate program, and its time includes the pipe to it and back.";
        let has_bare_times = metrics.iter().any(|metric| metric.is_time() && self.digits(metric).is_some());
        let notes = [(has_bold, bold), (has_bare_times, "Times are in milliseconds."), (has_pipe, pipe)];
        notes.into_iter().filter(|note| note.0).map(|note| note.1.into()).collect()
    }

    pub fn missing_metrics_aside(&self, metrics: &[Metric]) -> Option<String> {
        let is_missing = self.groups().any(|group| metrics.iter().any(|metric| group.lacks(metric)));
        is_missing.then(|| "n/a marks rows that were never scored by your metric. Stored rows and those of early releases keep no assignment, so only a new run can score them.".into())
    }
}
