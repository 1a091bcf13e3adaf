//! Rows, sorted into the lines and the columns of a table.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};

use corais_core::{Bold, TableStyle, Text};

use super::group::Group;
use super::grouping::group_by;
use super::metrics::Metric;
use crate::pipeline::Row;
use crate::report::{Sheet, joined};

/// One line of a table: usually a method, and in a sweep a setting.
#[derive(Clone, Default)]
pub(crate) struct Line {
    /// Lines with the same key stand together, and differ in their `variant`.
    pub key: String,
    pub variant: String,
    pub title: Text,
    /// What a config may call it.
    pub names: Vec<String>,
    /// Whether it stands below the others, and takes no part in their ranking.
    pub is_baseline: bool,
}

impl Line {
    /// Rows with one title are one line, even if each case gives that title to another method or model.
    pub fn of_method(row: &Row) -> Self {
        Self { variant: row.variant.clone(), names: row.entry.names(), ..Self::titled(row.entry.title()) }
    }

    pub fn titled(title: Text) -> Self {
        Self { key: title.plain.clone(), names: vec![title.plain.clone()], title, ..Self::default() }
    }

    /// Its place in a list of names, or a place after all.
    pub fn place_in(&self, list: &[String]) -> usize {
        list.iter().position(|name| self.names.contains(name)).unwrap_or(usize::MAX)
    }

    /// The first of the user's groups that has it, with its place among them.
    pub fn group<'a>(&self, style: &'a TableStyle) -> Option<(usize, (&'a String, &'a Vec<String>))> {
        style.groups.iter().enumerate().find(|(_, (_, names))| self.place_in(names) < usize::MAX)
    }
}

/// Every table, figure and verdict is read off one of these.
pub(crate) struct Pivot<'a> {
    pub lines: Vec<Line>,
    /// Each is a case, and which part of it, if it has several.
    pub columns: Vec<[String; 2]>,
    cells: HashMap<[usize; 2], Vec<&'a Row>>,
    pub style: &'a TableStyle,
    /// Whether it compares trainings as is usual: with standard deviations, and with only the best mean in bold.
    pub is_ablation: bool,
    /// The best line for each column and metric that has been asked about.
    pub(super) bests: RefCell<HashMap<(usize, &'static str), Option<usize>>>,
}

impl<'a> Pivot<'a> {
    /// Lines and columns are in the order of their first rows, unless `style` says otherwise.
    pub fn new(
        rows: impl IntoIterator<Item = &'a Row>,
        style: &'a TableStyle,
        line_of: impl Fn(&Row) -> Line,
        column_of: impl Fn(&Row) -> [String; 2],
    ) -> Self {
        let groups = group_by(rows, |row| {
            let (Line { key, variant, .. }, [case, part]) = (line_of(row), column_of(row));
            [key, variant, case, part]
        });
        let mut lines = Vec::new();
        for (_, namesakes) in group_by(&groups, |(key, _)| [key[0].clone()]) {
            let variants = group_by(namesakes, |(key, _)| [key[1].clone()]);
            lines.extend(variants.into_iter().map(|(_, members)| (line_of(members[0].1[0]), members)));
        }
        lines.sort_by_cached_key(|(line, _)| {
            let (group, names) = line.group(style).map_or((usize::MAX, &[][..]), |(place, group)| (place, group.1));
            (line.is_baseline, group, line.place_in(&style.order), line.place_in(names))
        });
        let columns = group_by(&groups, |(key, _)| [key[2].clone(), key[3].clone()]);
        let cases = group_by(&columns, |(key, _)| [key[0].clone()]);
        let columns: Vec<[String; 2]> = cases.iter().flat_map(|(_, parts)| parts).map(|it| it.0.clone()).collect();
        let places: HashMap<&[String], usize> = columns.iter().map(|column| &column[..]).zip(0..).collect();
        let mut cells = HashMap::new();
        for (place, (line, members)) in lines.iter_mut().enumerate() {
            line.title = joined([style.heading(&line.names, line.title.clone()), line.variant.as_str().into()]);
            cells.extend(members.iter().map(|(key, rows)| ([place, places[&key[2..]]], rows.clone())));
        }
        cells.values_mut().for_each(|rows: &mut Vec<&Row>| rows.sort_by_key(|row| row.repeat));
        let lines = lines.into_iter().map(|(line, _)| line).collect();
        Self { lines, columns, cells, style, is_ablation: false, bests: RefCell::default() }
    }

    /// Methods down and cases across.
    pub fn of_methods(rows: impl IntoIterator<Item = &'a Row>, style: &'a TableStyle) -> Self {
        Self::new(rows, style, Line::of_method, |row| [row.case.clone(), String::new()])
    }

    pub fn into_ablation(self) -> Self {
        Self { is_ablation: true, ..self }
    }

    pub fn get(&self, line: usize, column: usize) -> Option<Group<'_>> {
        self.cells.get(&[line, column]).map(|rows| Group { pivot: self, line, column, rows })
    }

    pub fn in_line(&self, line: usize) -> impl Iterator<Item = Group<'_>> + Clone {
        (0..self.columns.len()).filter_map(move |column| self.get(line, column))
    }

    pub fn in_column(&self, column: usize) -> impl Iterator<Item = Group<'_>> + Clone {
        (0..self.lines.len()).filter_map(move |line| self.get(line, column))
    }

    /// Column by column.
    pub fn groups(&self) -> impl Iterator<Item = Group<'_>> + Clone {
        (0..self.columns.len()).flat_map(|column| self.in_column(column))
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> + Clone {
        self.groups().flat_map(|group| group.rows.iter().copied())
    }

    /// The line of this name, if there is just one.
    pub fn line(&self, name: &str) -> Option<usize> {
        let mut called = (0..self.lines.len()).filter(|line| self.lines[*line].names.iter().any(|it| it == name));
        called.next().filter(|_| called.next().is_none())
    }

    pub fn column(&self, case: &str) -> Option<usize> {
        self.columns.iter().position(|column| column[0] == case)
    }

    pub fn bold(&self) -> Bold {
        self.style.bold.unwrap_or(if self.is_ablation { Bold::Best } else { Bold::Ties })
    }

    /// The user's text for a case or any other heading.
    pub fn heading(&self, usual: &str) -> Text {
        self.style.heading(&[usual], usual)
    }

    pub fn column_name(&self, column: usize) -> String {
        self.columns[column].each_ref().map(|part| self.heading(part).plain).join(" ").trim().to_owned()
    }

    /// The user's text for a metric, or else `usual`.
    pub fn name_of(&self, metric: &Metric, usual: impl Into<Text>) -> Text {
        self.style.heading(&[metric.name, metric.field, metric.heading], usual)
    }

    /// The digits after the point that the user wants for a metric.
    pub fn digits(&self, metric: &Metric) -> Option<usize> {
        let digits = &self.style.digits;
        digits.get(metric.name).or(digits.get(metric.field)).map(|digits| usize::from(*digits))
    }

    /// A warning for each name in the user's `table` that is no row, no case, none of `metrics`, and no heading
    /// of the `sheets` or among `others`.
    pub fn unused_style(&self, metrics: &[Metric], sheets: &[Sheet], others: &[&str]) -> Vec<String> {
        let TableStyle { order, groups, digits, headings, .. } = self.style;
        let rows = BTreeSet::from_iter(self.lines.iter().flat_map(|line| &line.names).map(String::as_str));
        let metric_names = BTreeSet::from_iter(metrics.iter().flat_map(|metric| [metric.name, metric.field]));
        let mut all = &rows | &metric_names;
        all.extend(self.columns.iter().flatten().chain(groups.keys()).map(String::as_str));
        all.extend(metrics.iter().map(|metric| metric.heading).chain(["case"]).chain(others.iter().copied()));
        all.extend(sheets.iter().flat_map(|sheet| &sheet.columns).map(|column| column.usual.as_str()));
        let unknown = |key: &str, names: Vec<&String>, known: &BTreeSet<&str>| {
            let strangers = names.into_iter().filter(|name| !known.contains(name.as_str()));
            let reason =
                |name: &str| corais_core::unknown_name("name", name, known.iter().copied().filter(|it| !it.is_empty()));
            Vec::from_iter(strangers.map(|name| format!("an entry of `table.{key}` has no effect: {}", reason(name))))
        };
        [
            unknown("order", order.iter().collect(), &rows),
            unknown("groups", groups.values().flatten().collect(), &rows),
            unknown("digits", digits.keys().collect(), &metric_names),
            unknown("headings", headings.keys().collect(), &all),
        ]
        .concat()
    }
}
