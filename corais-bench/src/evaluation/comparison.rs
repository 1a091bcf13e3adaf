//! Methods against cases, in the paper's layout, and the statistics behind that table.

use std::collections::{BTreeSet, HashMap};

use corais_core::io::without_private_paths;
use corais_core::{Method, ModelId, chosen_model};

use super::config::{Case, Experiment, Metric, pacer};
use super::paper::Paper;
use super::rows::{Row, ratio};
use crate::pipeline::{Groups, Sample, base_method, mean, models_note};
use crate::report::{Cell, Sheet, duration, significant};

/// The model behind each table, case and method.
pub(super) type Models<'a> = HashMap<[&'a str; 3], &'a ModelId>;

/// One case of one table.
struct Column<'a> {
    table: &'a Experiment,
    case: &'a Case,
    groups: &'a Groups<'a, Row>,
    paper: &'a Paper,
    /// `None` for a run from before they were kept.
    uses: Option<&'a Models<'a>>,
}

impl<'a> Column<'a> {
    fn rows(&self, method: &str) -> &'a [&'a Row] {
        self.groups.get([&self.table.name, &self.case.label, method])
    }

    fn of_each_method(&self) -> impl DoubleEndedIterator<Item = &'a [&'a Row]> {
        self.table.rows().into_iter().map(|method| self.rows(method)).filter(|rows| !rows.is_empty())
    }

    fn model(&self, method: &str) -> Option<String> {
        let Some(uses) = self.uses else {
            let models = self.table.models_of(self.case);
            let source = chosen_model(&models, Method::parse(method).name).filter(|_| pacer(method).is_none())?;
            return Some(format!("{} (no hash)", without_private_paths(source)));
        };
        uses.get(&[&*self.table.name, &self.case.label, method]).map(ToString::to_string)
    }

    /// The rows of the method that has met the most instances.
    fn instances(&self) -> &'a [&'a Row] {
        self.of_each_method().rev().max_by_key(|rows| rows.len()).unwrap_or_default()
    }

    /// A method's number of instances, if not all methods have the same.
    fn count(&self, method: &str) -> Cell {
        let is_even = self.of_each_method().all(|rows| rows.len() == self.instances().len());
        Some(self.rows(method).len()).filter(|count| !is_even && *count > 0).map(Cell::new).unwrap_or_default()
    }

    /// The gaps, if a method solved every one of the case's instances, so that it can be paired.
    fn complete(&self, rows: &[&Row]) -> Option<Sample> {
        let has_all = rows.iter().map(|row| &row.hash).eq(self.instances().iter().map(|row| &row.hash));
        Some(Metric::Gap.sample(rows)).filter(|gaps| has_all && gaps.is_whole())
    }

    /// A method's gaps less those of the method with the least mean gap.
    fn behind_best(&self, rows: &[&Row]) -> Option<Sample> {
        let complete = self.of_each_method().filter_map(|rows| self.complete(rows));
        let best = complete.min_by(|a, b| a.mean().total_cmp(&b.mean()))?;
        Some(self.complete(rows)?.paired(&best, |own, best| own - best))
    }

    fn gap_against(&self, rows: &[&Row], other: &str) -> Option<f64> {
        let others = self.rows(other);
        let gap =
            |row: &&Row| Some(ratio(row.makespan?, others.iter().find(|other| other.hash == row.hash)?.makespan?));
        rows.iter().map(gap).collect::<Option<Vec<f64>>>().map(|gaps| mean(&gaps))
    }

    fn ours(&self, method: &str, metric: Metric, against: Option<&str>) -> Option<Cell> {
        let rows = Some(self.rows(method)).filter(|rows| !rows.is_empty())?;
        let sample = metric.sample(rows);
        Some(match metric {
            _ if !metric.can_pool(rows) => return None,
            Metric::Time => Cell::time(sample.mean()),
            Metric::TimeDeviation => Cell::time(sample.deviation()?),
            _ if !sample.is_whole() => Cell::new(format!("({})", percent(sample.measured().values.len(), rows.len()))),
            Metric::Cost => Cell::digits(sample.mean(), 5),
            Metric::Gap => {
                let gap = against.map_or(Some(sample.mean()), |other| self.gap_against(rows, other))?;
                let least = |behind: Sample| behind.interval().map_or(behind.mean(), |[low, _]| low);
                Cell::new(four_places(gap)).bold_if(self.behind_best(rows).is_some_and(|behind| least(behind) <= 1e-9))
            }
        })
    }

    fn published(&self, method: &str, metric: Metric, against: Option<&str>) -> Cell {
        let figure = |key: &str| self.table.published(self.paper, self.case, base_method(method), key);
        match metric {
            Metric::Cost => Cell::paper(figure(metric.key())),
            Metric::Gap => {
                let key = against.map_or("gap".to_owned(), |other| format!("gap against {other}"));
                Cell::paper(figure(&key).or(figure("solved").map(|share| format!("({share}%)")).as_deref()))
            }
            Metric::Time | Metric::TimeDeviation => {
                let seconds = figure(metric.key()).and_then(|text| text.parse().ok());
                Cell { from_paper: true, ..seconds.map(Cell::time).unwrap_or_default() }
            }
        }
    }

    /// Our cell and the paper's, whose Time-S is in the details.
    fn cells(&self, method: &str, metric: Metric, against: Option<&str>) -> [Cell; 2] {
        let published = (metric != Metric::TimeDeviation).then(|| self.published(method, metric, against));
        [self.ours(method, metric, against).unwrap_or(Cell::new("n/a")), published.unwrap_or_default()]
    }
}

fn four_places(value: f64) -> String {
    format!("{value:.4}")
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
pub(super) fn comparison_sheets(
    table: &Experiment,
    groups: &Groups<Row>,
    paper: &Paper,
    uses: Option<&Models>,
) -> Vec<Sheet> {
    let columns: Vec<Column> = table.cases.iter().map(|case| Column { table, case, groups, paper, uses }).collect();
    let mut sheets = vec![main_sheet(table, &columns, None)];
    sheets.extend(table.also_against.as_deref().map(|other| main_sheet(table, &columns, Some(other))));
    sheets.push(details(table, &columns));
    sheets
}

fn main_sheet(table: &Experiment, columns: &[Column], against: Option<&str>) -> Sheet {
    let name = format!("{}{}", table.name, if against.is_some() { "-against-method" } else { "" });
    let subject = if table.about.is_empty() { &table.name } else { table.about.trim_end_matches('.') };
    let title = format!("{subject}: gaps against {}", against.unwrap_or("the best known schedules"));
    let mut sheet = Sheet::new(name, title, &["Method"]);
    for column in columns {
        for metric in &table.metrics {
            let heading = match metric {
                Metric::Gap => "Gap-M",
                Metric::Cost => "Cost-M",
                Metric::Time => "Time-M",
                Metric::TimeDeviation => "Time-S",
            };
            sheet.add_group(&column.case.label, [heading, &format!("paper's {heading}")]);
        }
        sheet.add_group(&column.case.label, ["n"]);
    }
    for method in table.rows() {
        let of_cases = || columns.iter().map(|column| column.rows(method)).filter(|rows| !rows.is_empty());
        let counts: BTreeSet<usize> = of_cases().map(<[_]>::len).collect();
        let count = match (counts.first().unwrap_or(&0), counts.last().unwrap_or(&0)) {
            (least, most) if least == most => most.to_string(),
            (least, most) => format!("{least} to {most}"),
        };
        let label = if of_cases().any(|rows| rows[0].stored) {
            format!("{method} (stored, n={count})")
        } else if table.stored.iter().any(|stored| stored == method) {
            format!("{method} (n={count})")
        } else {
            method.to_owned()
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
            let count = column.instances().iter().filter(|row| holds(row)).count();
            let all = column.instances().len();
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
    let finders = Vec::from_iter(instances.iter().map(|row| &row.reference_by[..]).collect::<BTreeSet<_>>()).join(", ");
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
    let bold = match columns.iter().map(|column| column.instances().len()).max() {
        Some(..=1) => ", which says little of one instance",
        Some(..10) => " and any that a paired 95% interval cannot tell from it",
        _ => " and any that a paired bootstrap at 95% cannot tell from it",
    };
    notes.push(format!("Bold is the least gap{bold}. Times are of one decision at a time, after a warm-up."));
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
    let beaten = |method: &str| {
        let rows = columns.iter().flat_map(|column| column.rows(method));
        let count = rows.filter(|row| row.gap().is_some_and(|gap| gap < 1.0 - 1e-6)).count();
        (count > 0 && against.is_none()).then(|| format!("{method} on {count}"))
    };
    let beaters: Vec<String> = table.rows().into_iter().filter_map(beaten).collect();
    if !beaters.is_empty() {
        notes.push(format!("The reference was beaten, on this many instances: {}.", beaters.join("; ")));
    }
    let name =
        |method: &str| format!("{}{}", Method::parse(base_method(method)).name, &method[base_method(method).len()..]);
    let models: BTreeSet<(String, String)> = columns
        .iter()
        .flat_map(|column| table.rows().into_iter().filter_map(|method| Some((name(method), column.model(method)?))))
        .collect();
    match models.len() {
        0..=6 => notes.extend(models_note(models.into_iter())),
        _ => notes.push("The table's details name the model behind each row.".into()),
    }
    notes.extend(table.notes.iter().cloned());
    notes
}

fn details(table: &Experiment, columns: &[Column]) -> Sheet {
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
    for (column, method) in columns.iter().flat_map(|column| table.rows().into_iter().map(move |it| (column, it))) {
        let rows = column.rows(method);
        if rows.is_empty() {
            continue;
        }
        let [gaps, costs, times] =
            [Metric::Gap, Metric::Cost, Metric::Time].map(|metric| metric.sample(rows).measured());
        let milliseconds = times.interval().map(|ends| Cell::interval(Some(ends), |it| significant(it * 1e3, 3)).text);
        sheet.rows.push(vec![
            Cell::new(method),
            Cell::new(&column.case.label),
            Cell::new(rows.len()),
            Cell::new(percent(costs.values.len(), rows.len())),
            Cell::figure(gaps.mean(), four_places),
            Cell::interval(gaps.interval(), four_places),
            Cell::interval(column.behind_best(rows).and_then(|behind| behind.interval()), four_places),
            Cell::digits(costs.mean(), 5),
            Cell::interval(costs.interval(), |cost| significant(cost, 4)),
            Cell::time(times.mean()),
            Cell { number: milliseconds, ..Cell::interval(times.interval(), duration) },
            times.deviation().map(Cell::time).unwrap_or_default(),
            Cell::time(times.quantile(0.5)),
            Cell::time(times.quantile(0.99)),
            column.published(method, Metric::Time, None),
            column.published(method, Metric::TimeDeviation, None),
            Cell::new(column.model(method).unwrap_or_default()),
        ]);
    }
    sheet.notes.push("Intervals are percentile bootstraps of the mean, or Student's for under ten instances; one instance gives none. Behind best is the paired difference in gap. The paper's times are from its own hardware, with GPUs.".into());
    Sheet { folded: true, ..sheet.without_empty(|heading| !heading.ends_with("95%")) }
}
