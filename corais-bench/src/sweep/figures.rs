//! A sweep's figures. Bands and bars reach one standard deviation over the seeds.

use corais_core::{Result, TableStyle};

use super::ablation::setting_line;
use super::arrangement::column_of;
use crate::draw::{Axis, Figure, Style};
use crate::pipeline::Row;
use crate::report::joined;
use crate::summary::{Format, Group, Line, Metric, Pivot, group_by};

const SPREAD: &str = "as the mean and the standard deviation over the seeds";

/// A figure for each decoding, with a curve for each setting.
pub(super) fn learning_curves(rows: &[Row], style: &TableStyle) -> Result<Vec<Figure>> {
    let pivot = Pivot::new(rows, style, setting_line, |row| [row.case.clone(), String::new()]).into_ablation();
    let draw = |decoding: &&'static str| {
        let cost = Metric::new(decoding, "", "validation cost / the rule's", Format::Ratio);
        let caption =
            format!("Learning curves, {decoding}, {SPREAD}. The rule is earliest, or soonest for a dispatcher");
        let x = Axis::Linear("training instances (thousands)".into());
        let chart = pivot.chart(caption, x, &cost, Style::Line, |group| Some(group.rows[0].number("instances") / 1e3));
        chart.figure(&format!("learning-{decoding}"))
    };
    ["greedy", "sampled"].iter().filter(|_| !rows.is_empty()).map(draw).collect()
}

/// The ablation table as a figure.
pub(super) fn settings_figure(name: &str, pivot: &Pivot, metric: &Metric) -> Result<Figure> {
    let [lines, columns] = [pivot.lines.len(), pivot.columns.len()].map(|count| Vec::from_iter(0..count));
    let mut chart = pivot.against_columns(&lines, &columns, metric);
    chart.caption += &format!(", {SPREAD}");
    chart.note = pivot.remarks_in(&columns);
    chart.figure(name)
}

/// Each metric against each key of the grid that has several numbers. The rows are those of the ablation.
pub(super) fn against_keys(rows: &[Row], style: &TableStyle, metrics: &[Metric]) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    let numbers = rows.iter().flat_map(|row| &row.setting.numbers);
    for ([key], values) in group_by(numbers, |(key, _)| [key.clone()]) {
        let [low, high] = [f64::min, f64::max].map(|pick| values.iter().map(|it| it.1).reduce(pick).unwrap_or(0.0));
        let title = style.heading(&[&key], key.as_str()).plain;
        let axis = if low > 0.0 && high >= 10.0 * low { Axis::Log(title.clone()) } else { Axis::Linear(title.clone()) };
        let x = |row: &Row| row.setting.number(&key);
        let drawn = || rows.iter().filter(|row| low < high && x(row).is_some());
        let mut cases = group_by(drawn(), |row| [column_of(row)[0].clone()]);
        // A key such as the number of requests gives each of its values a case of its own.
        if cases.len() > 1 && cases.iter().all(|(_, rows)| rows.iter().all(|row| x(row) == x(rows[0]))) {
            cases = vec![([String::new()], drawn().collect())];
        }
        for ([case], rows) in cases {
            let pivot =
                Pivot::new(rows, style, |row| line_without(row, &key), |row| [format!("{:?}", x(row)), String::new()])
                    .into_ablation();
            for metric in metrics {
                let place = if case.is_empty() { String::new() } else { format!(": {}", pivot.heading(&case)) };
                let caption = format!("The {} against {title}, {SPREAD}{place}", pivot.name_of(metric, metric.words));
                let mut chart =
                    pivot.chart(caption, axis.clone(), metric, Style::Marked, |group: &Group| x(group.rows[0]));
                chart.note = pivot.remarks_in(&Vec::from_iter(0..pivot.columns.len()));
                figures.push(chart.figure(&format!("{}-{key}-{case}", metric.name))?);
            }
        }
    }
    Ok(figures)
}

/// The rows of one series differ only in this key of the grid.
fn line_without(row: &Row, key: &str) -> Line {
    let (others, method) = (row.setting.title_without(Some(key)), row.text("method_name"));
    if row.flag("is_baseline") {
        return Line { is_baseline: true, ..Line::of_method(row) };
    }
    Line::titled(match (others.plain.is_empty(), column_of(row)[1].is_empty()) {
        (true, _) => method.into(),
        (false, true) => others,
        (false, false) => joined([others, format!(", {method}").into()]),
    })
}
