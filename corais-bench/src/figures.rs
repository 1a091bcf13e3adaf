//! The figures of an evaluation.

use corais_core::{Method, Result};

use crate::Experiment;
use crate::draw::{Axis, Chart, Figure, Series, Style};
use crate::experiment::{FigureConfig, FigureKind};
use crate::results::{Summaries, Summary};
use crate::run::base_method;
use crate::statistics::{interval, mean};

const GAP: &str = "gap to the best known";
const TIME: &str = "decision time (ms)";

pub(crate) fn figures(table: &Experiment, summaries: &Summaries) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for config in &table.figures {
        let wanted =
            |method: &&str| config.methods.is_empty() || config.methods.iter().any(|name| name == base_method(method));
        let methods: Vec<&str> = table.rows().into_iter().filter(wanted).collect();
        let charts = match config.kind {
            FigureKind::GapTime => cases(table, config)
                .into_iter()
                .map(|case| (format!("gap-time-{case}"), gap_against_time(table, case, &methods, summaries)))
                .collect(),
            FigureKind::GapScale => vec![("gap-scale".to_owned(), against_cases(table, config, &methods, summaries))],
            FigureKind::TimeScale => vec![("time-scale".to_owned(), against_cases(table, config, &methods, summaries))],
        };
        for (name, chart) in charts.into_iter().filter(|(_, chart)| !chart.series.is_empty()) {
            figures.push(chart.figure(&format!("{}-{name}", table.name))?);
        }
    }
    Ok(figures)
}

fn cases<'a>(table: &'a Experiment, config: &FigureConfig) -> Vec<&'a str> {
    table
        .cases
        .iter()
        .enumerate()
        .filter(|(index, _)| config.cases.is_empty() || config.cases.contains(index))
        .map(|(_, case)| &case.label[..])
        .collect()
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

fn gap_against_time<'a>(table: &Experiment, case: &str, methods: &[&'a str], summaries: &Summaries) -> Chart {
    let mut chart = Chart::new(format!("{}: {case}", table.name), Axis::Log(TIME.into()), Axis::Gap(GAP.into()));
    let solved =
        |method: &&'a str| Some((*method, summaries.get(&table.name, case, method).filter(|it| it.all_solved())?));
    let solved: Vec<(&str, &Summary)> = methods.iter().filter_map(solved).collect();
    let point = |summary: &Summary| (summary.time * 1e3, mean(&summary.gaps));
    for (index, (method, summary)) in solved.iter().enumerate() {
        let is_kin = |other: &&(&str, &Summary)| family(other.0) == family(method);
        if !solved[..index].iter().any(|other| is_kin(&other)) {
            let mut line: Vec<(f64, f64)> = solved.iter().filter(is_kin).map(|other| point(other.1)).collect();
            line.sort_by(|a, b| a.0.total_cmp(&b.0));
            chart.series.push(Series::new(method, Style::Curve, line));
        }
        let mut series = Series::new(method, Style::Points, vec![point(summary)]);
        series.intervals.push(interval(&summary.gaps));
        chart.series.push(series);
    }
    chart
}

fn against_cases(table: &Experiment, config: &FigureConfig, methods: &[&str], summaries: &Summaries) -> Chart {
    let (cases, gaps) = (cases(table, config), config.kind == FigureKind::GapScale);
    let x = Axis::Categories(
        if cases.iter().all(|case| case.ends_with(')')) {
            "(edges in all, edges of the region, requests)"
        } else {
            "case"
        }
        .into(),
        cases.iter().map(|case| (*case).to_owned()).collect(),
    );
    let mut chart =
        Chart::new(table.name.clone(), x, if gaps { Axis::Gap(GAP.into()) } else { Axis::Log(TIME.into()) });
    for method in methods {
        let mut series = Series::new(method, Style::Points, Vec::new());
        for (index, case) in cases.iter().enumerate() {
            if let Some(summary) = summaries.get(&table.name, case, method).filter(|summary| summary.all_solved()) {
                let values = if gaps {
                    summary.gaps.clone()
                } else {
                    summary.rows.iter().map(|row| row.seconds * 1e3).collect()
                };
                series.points.push((index as f64, mean(&values)));
                series.intervals.push(interval(&values));
            }
        }
        chart.series.push(series);
    }
    chart
}
