//! Methods against cases, in the paper's layout, and the statistics behind that table.

use std::collections::{BTreeSet, HashMap};

use corais_core::Text;

use super::config::Experiment;
use super::metrics::{COST, GAP, TIME, TIME_DEVIATION, objective_of, ratio};
use crate::pipeline::{Row, models_note};
use crate::report::{Cell, Sheet, joined, listed, percent};
use crate::summary::{Column, Group, Metric, Paper, Pivot, group_by, mean};

/// A heading, and whether it is true of a row's instance.
type Fact = (&'static str, fn(&Row) -> bool);
const FACTS: [Fact; 2] = [
    ("Reference proven optimal", |row| row.number("reference") <= row.number("lower_bound") * (1.0 + 1e-6)),
    ("Optimum is the worst backlog", |row| row.number("reference") <= row.number("worst_backlog") * (1.0 + 1e-9)),
];

fn share_with(rows: &[&Row], (_, holds): Fact) -> String {
    percent(rows.iter().filter(|row| holds(row)).count(), rows.len())
}

/// One table of an evaluation.
pub(super) struct Comparison<'a> {
    pub table: &'a Experiment,
    pub pivot: &'a Pivot<'a>,
    pub metrics: &'a [Metric],
    pub paper: &'a Paper,
}

impl Comparison<'_> {
    /// The main table, the same against another method if the experiment asks for it, and the details.
    pub fn sheets(&self) -> Vec<Sheet> {
        let against = self.table.also_against.as_deref().and_then(|name| self.pivot.line(name));
        let mut sheets = vec![self.main_sheet(None).styled(&self.table.table)];
        sheets.extend(against.map(|line| self.main_sheet(Some(line))));
        sheets.push(self.details());
        sheets
    }

    fn shows(&self, metric: Metric) -> bool {
        self.metrics.iter().any(|shown| shown.field == metric.field)
    }

    /// For each case, the rows of the method that has met the most instances.
    fn instances(&self) -> Vec<&[&Row]> {
        let fullest = |column| self.pivot.in_column(column).map(|group| group.rows).max_by_key(|rows| rows.len());
        (0..self.pivot.columns.len()).filter_map(fullest).collect()
    }

    fn has_objective(&self) -> bool {
        self.pivot.rows().any(Row::has_objective)
    }

    fn is_slow(&self, row: &Row) -> bool {
        row.flag("stored") || self.table.stored.contains(&row.entry.key())
    }

    /// `against` is the line that gaps refer to, if that is not the best known schedule.
    fn main_sheet(&self, against: Option<usize>) -> Sheet {
        let Self { table, pivot, paper, .. } = *self;
        let other = against.map(|line| &pivot.lines[line]);
        let mut columns = Vec::new();
        for &metric in self.metrics {
            match against.zip(other).filter(|_| metric.name == GAP.name) {
                Some((line, other)) => columns.extend([
                    Column::new(GAP.heading, move |group| gap_against(group, line).unwrap_or(group.cell(&GAP))),
                    Column::published(paper, GAP, format!("gap against {}", other.names.last().unwrap_or(&other.key))),
                ]),
                None if metric.is_mean() => {
                    columns.extend([pivot.column_of(metric), Column::published(paper, metric, metric.name.into())])
                }
                None => columns.push(pivot.column_of(metric)),
            }
        }
        let is_uneven = |group: Group| group.rivals().any(|rival| rival.rows.len() != group.rows.len());
        let count = move |group: Group| if is_uneven(group) { Cell::new(group.rows.len()) } else { Cell::default() };
        columns.push(Column::new("n", count).not_for_papers());
        let title = |group: Group| {
            let stored = if group.rows[0].flag("stored") { "stored, " } else { "" };
            let plain = format!(" ({stored}n={})", Pivot::repeats(group.pivot.in_line(group.line)));
            let mark = self.is_slow(group.rows[0]).then(|| Text { plain, latex: Some("$^\\dagger$".into()) });
            joined([group.pivot.lines[group.line].title.clone()].into_iter().chain(mark)).into()
        };
        let name = format!("{}{}", table.name, if against.is_some() { "-against-method" } else { "" });
        let contents = match other {
            Some(other) => format!("gaps against {}", other.title),
            None if self.shows(GAP) => "gaps against the best known schedules".into(),
            None => "means over the instances".into(),
        };
        let sheet = Sheet::new(name, if table.about.is_empty() { &table.name } else { &table.about }, contents);
        let mut sheet = pivot.wide(sheet, &[Column::new("Method", title)], &columns, &[Column::remark_on_objective()]);
        self.add_notes(&mut sheet, other.map(|other| &*other.title.plain));
        self.add_asides(&mut sheet, against.is_none() && self.shows(GAP));
        sheet.asides.extend(pivot.missing_metrics_aside(self.metrics));
        sheet
    }

    fn add_notes(&self, sheet: &mut Sheet, against: Option<&str>) {
        let Self { table, pivot, .. } = *self;
        let instances = self.instances();
        let mut counts = Vec::from_iter(instances.iter().map(|rows| rows.len().to_string()));
        if counts.iter().all(|count| *count == counts[0]) {
            counts.truncate(1);
        }
        let unit = if counts == ["1"] { "instance" } else { "instances" };
        let each = if counts.len() < instances.len() { " in each case" } else { "" };
        sheet.note(format!("Means over {} {unit}{each}.", listed(&counts)));
        sheet.notes.extend(pivot.objective_note());
        if self.shows(GAP) && self.has_objective() {
            let reference = against.unwrap_or("the best known schedule");
            sheet.note(joined([
                pivot.name_of(&GAP, GAP.heading),
                format!(" is the objective over that of {reference}.").into(),
            ]));
            let cases =
                BTreeSet::from_iter(pivot.rows().filter(|row| row.flag("gap_is_value")).map(|row| row.case.as_str()));
            if !cases.is_empty() {
                sheet.note(format!(
                    "In {} the best value is 0 for some instances, so that column shows the objective itself.",
                    listed(&Vec::from_iter(cases))
                ));
            }
        } else if self.shows(GAP) {
            let [proven, backlog] =
                FACTS.map(|fact| listed(&Vec::from_iter(instances.iter().map(|rows| share_with(rows, fact)))));
            let gap = pivot.name_of(&GAP, GAP.heading);
            sheet.note(joined([gap, match against {
                Some(other) => format!(" is the makespan over that of {other}."),
                None => format!(" is the makespan over that of the best known schedule, which is proven optimal in {proven} of them, and is just the worst backlog in {backlog}."),
            }.into()]));
        }
        sheet.notes.extend(pivot.marks_note(self.metrics));
        if self.shows(TIME) {
            sheet.note("Times are of one decision at a time, after a warm-up.");
        }
        if pivot.rows().any(|row| row.text("status") == "unsolved") {
            sheet.note("A share in brackets is the share solved; no mean is shown over part of the instances.");
        }
        if sheet.rows.iter().flatten().any(|cell| cell.from_paper && !cell.text.plain.is_empty()) {
            let reference = against.map_or("Gurobi (10 s)".to_owned(), |other| format!("its own {other}"));
            sheet.note(format!("Columns marked paper's are quoted from Hu et al., not measured here: its instances, its solver (Gurobi), its models, and gaps against {reference}. Its hardware is two Xeon Gold 5215 (40 threads) and two 2080 Ti GPUs."));
        }
        let paced = pivot.groups().filter_map(|group| Some((group.rows[0].entry.method.pacer()?, group.title())));
        for (pacer, rows) in group_by(&Vec::from_iter(BTreeSet::from_iter(paced)), |(pacer, _)| [pacer.to_string()]) {
            let pacer = pivot.line(&pacer[0]).map_or(&pacer[0], |line| &pivot.lines[line].title.plain);
            let titles = Vec::from_iter(rows.iter().map(|(_, title)| *title));
            let what = match titles[..] {
                [only] if only.starts_with("search@") => "is local search with",
                [_] => "has",
                _ => "have",
            };
            sheet.note(format!("{} {what} the time that {pacer} took on the same instance.", listed(&titles)));
        }
        let slow = || pivot.groups().filter(|group| self.is_slow(group.rows[0]));
        if slow().next().is_some() {
            let when = if slow().any(|group| group.rows[0].flag("stored")) { "were measured earlier," } else { "are" };
            let rest = format!(
                "{when} on the first {} instances, and are bold only if those are all.",
                Pivot::repeats(slow())
            );
            sheet.note(Text {
                plain: format!("Rows with n {rest}"),
                latex: Some(format!("$^\\dagger$These rows {rest}")),
            });
        }
        sheet.notes.extend(table.notes.iter().map(|note| note.as_str().into()));
    }

    fn add_asides(&self, sheet: &mut Sheet, uses_references: bool) {
        let Self { table, pivot, .. } = *self;
        let instances = self.instances().concat();
        let finders = Vec::from_iter(BTreeSet::from_iter(instances.iter().map(|row| row.text("reference_by"))));
        let origin = match instances.iter().filter(|row| !row.flag("reference_stored")).count() {
            0 => "All were stored.".to_owned(),
            fresh => format!(
                "{fresh} of {} instances matched no stored reference, and got one in this run.",
                instances.len()
            ),
        };
        let beaten = |line: usize| {
            let rows = pivot.in_line(line).flat_map(|group| group.rows);
            let count = rows
                .filter(|row| objective_of(row) < row.number("reference") - 1e-6 * row.number("reference").abs())
                .count();
            (count > 0).then(|| format!("{} on {count}", pivot.lines[line].title))
        };
        let beaters = Vec::from_iter((0..pivot.lines.len()).filter_map(beaten)).join("; ");
        let asides = [
            (uses_references, format!("The best known schedules are from {}. {origin}", listed(&finders))),
            (
                uses_references && !beaters.is_empty(),
                format!("Some rows beat those, on this many instances: {beaters}."),
            ),
            (
                !table.stored.is_empty() && !table.recompute,
                format!(
                    "The rows of {} stand only where they are stored. Add --recompute to run them.",
                    listed(&table.stored)
                ),
            ),
        ];
        sheet
            .asides
            .extend(asides.into_iter().filter(|aside| aside.0).map(|aside| aside.1).chain(models_note(pivot.rows())));
    }

    fn details(&self) -> Sheet {
        let of_solved = |title: &str, metric: Metric| {
            Column::new(title, move |group| group.show(&metric, group.sample(&metric).measured().mean())).optional()
        };
        let quantile = |title: &str, share: f64| {
            Column::new(title, move |group| group.show(&TIME, group.sample(&TIME).measured().quantile(share)))
                .optional()
        };
        let solved = |group: Group| Cell::new(percent(group.sample(&COST).measured().values.len(), group.rows.len()));
        let behind = |group: Group| {
            Cell::interval(group.behind_best(&GAP).and_then(|it| it.interval()), |end| group.show(&GAP, end))
        };
        let mut columns = vec![
            Column::line("Method"),
            Column::case(),
            Column::new("n", |group| Cell::new(group.rows.len())),
            Column::new("Solved", solved),
            of_solved("Gap-M of solved", GAP),
            Column::interval("Gap 95%", GAP),
            Column::new("Behind best 95%", behind),
            of_solved("Cost-M of solved", COST),
            Column::interval("Cost 95%", COST),
            self.pivot.column_of(TIME),
            Column::interval("Time 95%", TIME),
            self.pivot.column_of(TIME_DEVIATION),
            quantile("Median time", 0.5),
            quantile("99th pct. time", 0.99),
            Column::published(self.paper, TIME, "time".into()),
            Column::published(self.paper, TIME_DEVIATION, "time deviation".into()),
        ];
        for &metric in self.metrics.iter().filter(|metric| metric.is_own() || metric.gives_way) {
            columns.extend([self.pivot.column_of(metric), Column::interval(&format!("{} 95%", metric.name), metric)]);
        }
        let facts = FACTS.into_iter().filter(|_| !self.has_objective());
        columns.extend(facts.map(|fact| Column::new(fact.0, move |group| Cell::new(share_with(group.rows, fact)))));
        columns.push(Column::model());
        let mut sheet = Sheet::new(format!("{}-details", self.table.name), &self.table.name, "intervals and times");
        sheet.note("Intervals are percentile bootstraps of the mean, or Student's for under ten instances; one instance gives none. Behind best is the paired difference in gap. The paper's times are from its own hardware, with GPUs.");
        sheet.notes.extend(self.pivot.marks_note(&[TIME]));
        self.pivot.long(sheet.folded(), &columns)
    }
}

/// `None` if the group itself has no mean, or if its column shows values in place of ratios.
fn gap_against(group: Group, line: usize) -> Option<Cell> {
    let others = group.pivot.get(line, group.column).into_iter().flat_map(|other| other.rows);
    let others: HashMap<&str, f64> = others.map(|row| (row.text("hash"), objective_of(row))).collect();
    let gap = |row: &&Row| others.get(row.text("hash")).map_or(f64::NAN, |other| ratio(objective_of(row), *other));
    let gap = mean(&Vec::from_iter(group.rows.iter().map(gap)));
    let cell = if gap.is_nan() { Cell::new("n/a") } else { group.show(&GAP, gap).bold_if(group.is_bold(&GAP)) };
    (group.sample(&GAP).is_whole() && !group.rows[0].flag("gap_is_value")).then_some(cell)
}
