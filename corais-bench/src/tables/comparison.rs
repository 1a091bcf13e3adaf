//! Methods against cases, in the paper's layout, and the statistics behind that table.

use std::collections::BTreeSet;

use corais_core::io::without_private_paths;
use corais_core::{Method, chosen_model};

use super::sheet::{Cell, Sheet};
use crate::experiment::{Case, Metric, pacer};
use crate::models::ModelUse;
use crate::paper::Paper;
use crate::results::{Summaries, Summary, ratio};
use crate::run::base_method;
use crate::statistics::{duration, interval, mean, paired_interval, significant};
use crate::{Experiment, Row};

/// One case of one table.
struct Column<'a> {
    table: &'a Experiment,
    case: &'a Case,
    summaries: &'a Summaries<'a>,
    paper: &'a Paper,
    /// `None` for a run from before they were kept.
    uses: Option<&'a [ModelUse]>,
}

impl<'a> Column<'a> {
    fn summary(&self, method: &'a str) -> Option<&'a Summary<'a>> {
        self.summaries.get(&self.table.name, &self.case.label, method)
    }

    fn model(&self, method: &str) -> Option<String> {
        let Some(uses) = self.uses else {
            let models = self.table.models_of(self.case);
            let source = chosen_model(&models, Method::parse(method).name).filter(|_| pacer(method).is_none())?;
            return Some(format!("{} (no hash)", without_private_paths(source)));
        };
        let is_own = |used: &&ModelUse| {
            (&used.table, &used.case, &used.method[..]) == (&self.table.name, &self.case.label, method)
        };
        uses.iter().find(is_own).map(|used| used.model.to_string())
    }

    /// The rows of the method that has met the most instances.
    fn instances(&self) -> &'a [&'a Row] {
        let all = self.table.rows().into_iter().rev().filter_map(|method| self.summary(method));
        all.max_by_key(|summary| summary.rows.len()).map_or(&[], |summary| &summary.rows)
    }

    fn published(&self, method: &str, metric: &str) -> Option<&'a str> {
        self.table.published(self.paper, self.case, base_method(method), metric)
    }

    fn published_time(&self, method: &str, metric: &str) -> Cell {
        let seconds = self.published(method, metric).and_then(|text| text.parse().ok());
        Cell { from_paper: true, ..seconds.map(Cell::time).unwrap_or_default() }
    }

    /// A method's number of instances, if not all methods have the same.
    fn count(&self, method: &'a str) -> Cell {
        let count = |method: &'a str| self.summary(method).map(|summary| summary.rows.len());
        let is_even = self.table.rows().into_iter().filter_map(count).all(|count| count == self.instances().len());
        count(method).filter(|_| !is_even).map(Cell::new).unwrap_or_default()
    }

    /// Whether a method solved every one of the case's instances, so that it can be paired.
    fn is_complete(&self, summary: &Summary) -> bool {
        summary.all_solved()
            && summary.rows.iter().map(|row| &row.hash).eq(self.instances().iter().map(|row| &row.hash))
    }

    /// The method with the least mean gap.
    fn best(&self) -> Option<&'a Summary<'a>> {
        let complete = self
            .table
            .rows()
            .into_iter()
            .filter_map(|method| self.summary(method))
            .filter(|summary| self.is_complete(summary));
        complete.min_by(|a, b| mean(&a.gaps).total_cmp(&mean(&b.gaps)))
    }

    /// The interval of a method's gap less the best method's, on the same instances.
    fn behind_best(&self, summary: &Summary) -> Option<[f64; 2]> {
        self.best().filter(|_| self.is_complete(summary)).map(|best| paired_interval(&summary.gaps, &best.gaps))
    }

    fn gap_against(&self, summary: &Summary, other: &'a str) -> Option<f64> {
        let others = &self.summary(other)?.rows;
        let gap =
            |row: &&Row| Some(ratio(row.makespan?, others.iter().find(|other| other.hash == row.hash)?.makespan?));
        summary.rows.iter().map(gap).collect::<Option<Vec<f64>>>().map(|gaps| mean(&gaps))
    }

    /// Our cell and the paper's.
    fn cells(&self, method: &'a str, metric: Metric, against: Option<&'a str>) -> [Cell; 2] {
        let key = match (metric, against) {
            (Metric::Gap, None) => "gap".to_owned(),
            (Metric::Gap, Some(other)) => format!("gap against {other}"),
            (Metric::Cost, _) => "cost".to_owned(),
            (Metric::Time, _) => "time".to_owned(),
            // It is in the details.
            (Metric::TimeDeviation, _) => String::new(),
        };
        let solved =
            || self.published(method, "solved").filter(|_| metric == Metric::Gap).map(|share| format!("({share}%)"));
        let published = match metric {
            Metric::Time => self.published_time(method, &key),
            _ => Cell::paper(self.published(method, &key).map(str::to_owned).or_else(solved).as_deref()),
        };
        let ours = self.summary(method).map_or(Cell::new("n/a"), |summary| {
            let text = match metric {
                Metric::Time => return Cell::time(summary.time),
                Metric::TimeDeviation => return summary.time_deviation.map_or(Cell::new("n/a"), Cell::time),
                _ if !summary.all_solved() => Some(format!("({})", percent(summary.gaps.len(), summary.rows.len()))),
                Metric::Cost => summary.cost.map(|cost| significant(cost, 5)),
                Metric::Gap => against
                    .map_or(Some(mean(&summary.gaps)), |other| self.gap_against(summary, other))
                    .map(|gap| format!("{gap:.4}")),
            };
            let bold = metric == Metric::Gap && self.behind_best(summary).is_some_and(|[low, _]| low <= 1e-9);
            Cell { bold, ..Cell::new(text.unwrap_or("n/a".into())) }
        });
        [ours, published]
    }
}

fn percent(part: usize, whole: usize) -> String {
    let share = 100.0 * part as f64 / whole.max(1) as f64;
    // A share that is not whole must not round to 0% or 100%.
    if part > 0 && part < whole && !(1.0..=99.0).contains(&share) {
        format!("{share:.3}%")
    } else {
        format!("{share:.0}%")
    }
}

/// The main table, the same against another method if the experiment asks for it, and the details.
pub(crate) fn comparison_sheets(
    table: &Experiment,
    summaries: &Summaries,
    paper: &Paper,
    uses: Option<&[ModelUse]>,
) -> Vec<Sheet> {
    let columns: Vec<Column> = table.cases.iter().map(|case| Column { table, case, summaries, paper, uses }).collect();
    let mut sheets = vec![main_sheet(table, &columns, None)];
    sheets.extend(table.also_against.as_deref().map(|other| main_sheet(table, &columns, Some(other))));
    sheets.push(details(table, &columns));
    sheets
}

fn main_sheet<'a>(table: &'a Experiment, columns: &[Column<'a>], against: Option<&'a str>) -> Sheet {
    let name = format!("{}{}", table.name, if against.is_some() { "-against-method" } else { "" });
    let title = format!("{}: gaps against {}", table.name, against.unwrap_or("the best known schedules"));
    let mut sheet = Sheet::new(name, title, &["Method"]);
    for column in columns {
        for metric in &table.metrics {
            let heading = match metric {
                Metric::Gap => "Gap-M",
                Metric::Cost => "Cost-M",
                Metric::Time => "Time-M",
                Metric::TimeDeviation => "Time-S",
            };
            sheet.columns.extend(
                [heading.to_owned(), format!("paper's {heading}")].map(|heading| (column.case.label.clone(), heading)),
            );
        }
        sheet.columns.push((column.case.label.clone(), "n".into()));
    }
    for method in table.rows() {
        let summaries = || columns.iter().filter_map(|column| column.summary(method));
        let counts: BTreeSet<usize> = summaries().map(|summary| summary.rows.len()).collect();
        let count = match (counts.first().unwrap_or(&0), counts.last().unwrap_or(&0)) {
            (least, most) if least == most => most.to_string(),
            (least, most) => format!("{least} to {most}"),
        };
        let label = match (
            summaries().any(|summary| summary.rows[0].stored),
            table.stored.iter().any(|stored| stored == method),
        ) {
            (true, _) => format!("{method} (stored, n={count})"),
            (false, true) => format!("{method} (n={count})"),
            (false, false) => method.to_owned(),
        };
        let cells = columns.iter().flat_map(|column| {
            let figures = table.metrics.iter().flat_map(move |metric| column.cells(method, *metric, against));
            figures.chain([column.count(method)])
        });
        sheet.rows.push([Cell::new(label)].into_iter().chain(cells).collect());
    }
    type Fact = fn(&Row) -> bool;
    let facts: [(&str, Fact); 3] = [
        ("Instances", |_| true),
        ("Reference proven optimal", |row| row.reference <= row.lower_bound * (1.0 + 1e-6)),
        ("Optimum is the worst backlog", |row| row.reference <= row.worst_backlog * (1.0 + 1e-9)),
    ];
    for (index, (label, holds)) in facts.into_iter().enumerate().filter(|_| !table.metrics.is_empty()) {
        let mut row = vec![Cell::default(); sheet.columns.len()];
        row[0] = Cell::new(label);
        for (place, column) in columns.iter().enumerate() {
            let (count, all) = (column.instances().iter().filter(|row| holds(row)).count(), column.instances().len());
            row[1 + (2 * table.metrics.len() + 1) * place] =
                if index == 0 { Cell::new(all) } else { Cell::new(percent(count, all)) };
        }
        sheet.rows.push(row);
    }
    let mut sheet = sheet.without_empty_columns();
    sheet.notes = notes(table, columns, against, &sheet);
    sheet
}

fn notes(table: &Experiment, columns: &[Column], against: Option<&str>, sheet: &Sheet) -> Vec<String> {
    let instances: Vec<&Row> = columns.iter().flat_map(Column::instances).copied().collect();
    let finders = instances
        .iter()
        .map(|row| &row.reference_by[..])
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect::<Vec<_>>()
        .join(", ");
    let fresh = instances.iter().filter(|row| !row.reference_stored).count();
    let mut notes = vec![match against {
        Some(other) => format!("Gap-M is the mean of the makespan over that of {other}."),
        None if fresh == 0 => format!(
            "Gap-M is the mean of the makespan over the reference: the best known schedule, stored, from {finders}."
        ),
        None => format!(
            "Gap-M is the mean of the makespan over the reference: the best known schedule, from {finders}. {fresh} of {} instances matched no stored reference, and got one in this run.",
            instances.len()
        ),
    }];
    notes.push("Bold is the least gap and any that a paired bootstrap at 95% cannot tell from it. Times are of one decision at a time, after a warm-up.".into());
    let shows = |test: fn(&Cell) -> bool| sheet.rows.iter().flatten().any(test);
    if shows(|cell| cell.text.ends_with("%)")) {
        notes.push("A share in brackets is the share solved; no mean is shown over part of the instances.".into());
    }
    if shows(|cell| cell.from_paper && !cell.text.is_empty()) {
        let reference = against.map_or("Gurobi (10 s)".to_owned(), |other| format!("its own {other}"));
        notes.push(format!("Columns marked paper's are quoted from Hu et al., not measured here: its instances, its solver (Gurobi), its models, and gaps against {reference}. Its hardware is two Xeon Gold 5215 (40 threads) and two 2080 Ti GPUs."));
    }
    if let Some(method) = table.methods.iter().find(|method| pacer(method).is_some()) {
        notes.push(format!(
            "{method} is local search with the time that {} took on the same instance.",
            pacer(method).unwrap_or_default()
        ));
    }
    if !table.stored.is_empty() && !table.recompute {
        notes.push("Stored rows were measured earlier, on the first n instances, and are bold only if those are all; n/a means that none is stored. Add --recompute to run them.".into());
    }
    let beaters: Vec<String> = table
        .rows()
        .into_iter()
        .filter(|_| against.is_none())
        .filter_map(|method| {
            let gaps = columns.iter().filter_map(|column| column.summary(method)).flat_map(|summary| &summary.gaps);
            Some(gaps.filter(|gap| **gap < 1.0 - 1e-6).count())
                .filter(|count| *count > 0)
                .map(|count| format!("{method} on {count}"))
        })
        .collect();
    if !beaters.is_empty() {
        notes.push(format!("The reference was beaten, on this many instances: {}.", beaters.join("; ")));
    }
    let name =
        |method: &str| format!("{}{}", Method::parse(base_method(method)).name, &method[base_method(method).len()..]);
    let of_row = |column: &Column, method: &str| Some(format!("{}: {}", name(method), column.model(method)?));
    let models: BTreeSet<String> = columns
        .iter()
        .flat_map(|column| table.rows().into_iter().filter_map(|method| of_row(column, method)))
        .collect();
    match models.len() {
        0 => {}
        1..=6 => {
            notes.push(format!("Models, with the start of each file's SHA-256. {}.", Vec::from_iter(models).join("; ")))
        }
        _ => notes.push("The table's details name the model behind each row.".into()),
    }
    notes.extend(table.notes.iter().cloned());
    notes
}

fn details<'a>(table: &'a Experiment, columns: &[Column<'a>]) -> Sheet {
    let headings = [
        "Method",
        "Case",
        "n",
        "Solved",
        "Gap-M of solved",
        "Gap 95%",
        "Behind best 95%",
        "Cost-M of solved",
        "Cost 95%",
        "Time-M",
        "Time 95%",
        "Time-S",
        "Median time",
        "99th pct. time",
        "paper's Time-M",
        "paper's Time-S",
        "Model",
    ];
    let mut sheet =
        Sheet::new(format!("{}-details", table.name), format!("{}: intervals and times", table.name), &headings);
    let span = |[low, high]: [f64; 2], unit: f64, digits: i32| {
        Cell::new(format!("{} to {}", significant(low * unit, digits), significant(high * unit, digits)))
    };
    let times = |[low, high]: [f64; 2]| Cell {
        number: Some(span([low, high], 1e3, 3).text),
        ..Cell::new(format!("{} to {}", duration(low), duration(high)))
    };
    for (column, method) in
        columns.iter().flat_map(|column| table.rows().into_iter().map(move |method| (column, method)))
    {
        let Some(summary) = column.summary(method) else { continue };
        let costs: Vec<f64> = summary.rows.iter().filter_map(|row| row.makespan).collect();
        let if_solved = |cell: &dyn Fn() -> Cell| if costs.is_empty() { Cell::default() } else { cell() };
        sheet.rows.push(vec![
            Cell::new(method),
            Cell::new(&column.case.label),
            Cell::new(summary.rows.len()),
            Cell::new(percent(costs.len(), summary.rows.len())),
            if_solved(&|| Cell::new(format!("{:.4}", mean(&summary.gaps)))),
            if_solved(&|| Cell::interval(interval(&summary.gaps))),
            column.behind_best(summary).map(Cell::interval).unwrap_or_default(),
            if_solved(&|| Cell::new(significant(mean(&costs), 5))),
            if_solved(&|| span(interval(&costs), 1.0, 4)),
            Cell::time(summary.time),
            times(interval(&summary.rows.iter().map(|row| row.seconds).collect::<Vec<_>>())),
            summary.time_deviation.map(Cell::time).unwrap_or_default(),
            Cell::time(summary.time_median),
            Cell::time(summary.time_99),
            column.published_time(method, "time"),
            column.published_time(method, "time deviation"),
            Cell::new(column.model(method).unwrap_or_default()),
        ]);
    }
    sheet.notes.push("Intervals are percentile bootstraps of the mean; with only a few instances they are too narrow. Behind best is the paired difference in gap. The paper's times are from its own hardware, with GPUs.".into());
    Sheet { folded: true, ..sheet.without_empty_columns() }
}
