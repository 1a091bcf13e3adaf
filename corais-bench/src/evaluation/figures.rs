//! The figures of an evaluation.

use corais_core::{Method, Result};

use super::config::{Experiment, FigureKind, Metric};
use super::datasets::Datasets;
use super::rows::Row;
use crate::draw::{Axis, Chart, Figure, Series, Style, gap_curves};
use crate::pipeline::{Groups, Sample, base_method};

const GAP: &str = "gap to the best known";
const TIME: &str = "decision time (ms)";

pub(super) fn figures(table: &Experiment, groups: &Groups<Row>, datasets: &Datasets) -> Result<Vec<Figure>> {
    let mut charts = Vec::new();
    for config in &table.figures {
        let mut methods = table.rows();
        methods.retain(|it| config.methods.is_empty() || config.methods.iter().any(|name| name == base_method(it)));
        let is_chosen = |index: &usize| config.cases.is_empty() || config.cases.contains(index);
        let cases = (0..table.cases.len()).filter(is_chosen).map(|index| &table.cases[index].label[..]).collect();
        let chosen = Chosen { table: &table.name, cases, methods, groups };
        match config.kind {
            FigureKind::GapTime => charts
                .extend(chosen.cases.iter().map(|case| (format!("gap-time-{case}"), chosen.gap_against_time(case)))),
            FigureKind::GapScale => {
                charts.push(("gap-scale".into(), chosen.against_cases(Axis::Gap(GAP.into()), gaps)))
            }
            FigureKind::TimeScale => {
                charts.push(("time-scale".into(), chosen.against_cases(Axis::Log(TIME.into()), milliseconds)))
            }
            FigureKind::Learning => charts.extend(chosen.learning(table, datasets).into_iter().flatten()),
        }
    }
    charts.retain(|(_, chart)| !chart.is_empty());
    charts.iter().map(|(name, chart)| chart.figure(&format!("{}-{name}", table.name))).collect()
}

fn gaps(rows: &[&Row]) -> Sample {
    Metric::Gap.sample(rows)
}

fn milliseconds(rows: &[&Row]) -> Sample {
    let can_pool = Metric::Time.can_pool(rows);
    Sample::of(rows, |row| if can_pool { row.seconds * 1e3 } else { f64::NAN })
}

/// Methods that differ only in their last budget share a line.
fn family(method: &str) -> String {
    let base = base_method(method);
    let mut stem = Method::parse(base);
    match stem.later.last_mut() {
        _ if stem.is_paced_search => stem = Method::parse("search"),
        Some(last) => last.1 = None,
        None => stem.argument = stem.argument.filter(|argument| *argument == "aware"),
    }
    format!("{stem}{}", &method[base.len()..])
}

/// The cases and the methods of one figure.
struct Chosen<'a> {
    table: &'a str,
    cases: Vec<&'a str>,
    methods: Vec<&'a str>,
    groups: &'a Groups<'a, Row>,
}

impl Chosen<'_> {
    /// A method's rows, if it solved them all.
    fn solved(&self, case: &str, method: &str) -> Option<&[&Row]> {
        Some(self.groups.get([self.table, case, method])).filter(|rows| gaps(rows).is_whole())
    }

    fn gap_against_time(&self, case: &str) -> Chart {
        let mut solved: Vec<_> =
            self.methods.iter().filter_map(|method| Some((*method, self.solved(case, method)?))).collect();
        solved.retain(|(_, rows)| Metric::Time.can_pool(rows));
        let mut series = Vec::new();
        for (method, rows) in &solved {
            let kin: Vec<_> = solved.iter().filter(|other| family(other.0) == family(method)).collect();
            if kin[0].0 == *method {
                let mut line: Vec<_> =
                    kin.iter().map(|(_, rows)| (milliseconds(rows).mean(), gaps(rows).mean())).collect();
                line.sort_by(|a, b| a.0.total_cmp(&b.0));
                series.push(Series::new(method, Style::Curve, line));
            }
            series.push(Series::of_means(method, Style::Points, [(milliseconds(rows).mean(), gaps(rows))]));
        }
        Chart::new(format!("{}: {case}", self.table), Axis::Log(TIME.into()), Axis::Gap(GAP.into()), series)
    }

    /// `None` without rows of the rule that validation compares with.
    fn learning(&self, table: &Experiment, datasets: &Datasets) -> Option<Vec<(String, Chart)>> {
        let case = table.cases.iter().find(|case| self.cases.contains(&&case.label[..]))?;
        let rule_gap = gaps(self.solved(&case.label, "earliest")?).mean();
        let level = |method: &str| {
            let gap = table.published(&datasets.paper, case, method, "gap")?;
            Some((format!("the paper's {method}, {gap}"), gap.parse().ok()?))
        };
        let curves: Vec<_> = table.curves.iter().filter_map(|name| datasets.curves.get(name)).collect();
        Some(gap_curves(&curves, rule_gap, ["corais:greedy", "corais:1000"].map(level)))
    }

    fn against_cases(&self, y: Axis, sample: fn(&[&Row]) -> Sample) -> Chart {
        let are_scales = self.cases.iter().all(|case| case.ends_with(')'));
        let title = if are_scales { "(edges in all, edges of the region, requests)" } else { "case" };
        let x = Axis::Categories(title.into(), self.cases.iter().map(|case| (*case).to_owned()).collect());
        let series = |method: &&str| {
            let point = |(index, case): (usize, &&str)| Some((index as f64, sample(self.solved(case, method)?)));
            Series::of_means(method, Style::Points, self.cases.iter().enumerate().filter_map(point))
        };
        Chart::new(self.table.to_owned(), x, y, self.methods.iter().map(series))
    }
}
