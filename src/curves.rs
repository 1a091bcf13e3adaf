//! Learning curves.

use corais_bench::parts::{Axis, Chart, Figure, Section, Series, Style};
use corais_core::{Result, unknown_name};
use corais_train::{MetricsRow, parse_metrics};

use crate::assets;

fn line(label: &str, rows: &[MetricsRow], value: fn(&MetricsRow) -> f64) -> Series {
    Series::new(
        label,
        Style::Line,
        rows.iter().map(|row| (row.instances as f64 / 1e3, value(row) / row.earliest)).collect(),
    )
}

fn chart(title: &str, series: Vec<Series>) -> Chart {
    let x = Axis::Linear("training instances (thousands)".into());
    let mut chart = Chart::new(title.into(), x, Axis::Linear("validation cost / earliest's".into()));
    chart.series = series;
    chart
}

/// One run, with both decodings.
pub(crate) fn learning_curve(name: &str, rows: &[MetricsRow]) -> Result<Figure> {
    let series = vec![
        line("greedy", rows, |row| row.greedy),
        line("best of the samples", rows, |row| row.sampled),
        line("earliest", rows, |row| row.earliest),
    ];
    chart(name, series).figure("learning-curve")
}

/// Several runs, a figure for each decoding.
pub(crate) fn section(runs: &[(String, Vec<MetricsRow>)]) -> Result<Section> {
    let draw = |decoding: &str, value: fn(&MetricsRow) -> f64| {
        let series = runs.iter().map(|(name, rows)| line(name, rows, value)).collect();
        chart(&format!("learning curves, {decoding}"), series).figure(&format!("learning-{decoding}"))
    };
    Ok(Section {
        title: "learning curves".into(),
        about: "Mean cost on each run's own validation instances, over that of the earliest-finish rule.".into(),
        sheets: Vec::new(),
        figures: vec![draw("greedy", |row| row.greedy)?, draw("sampled", |row| row.sampled)?],
    })
}

/// The stored metrics of shipped runs.
pub(crate) fn shipped(names: &[String]) -> Result<Vec<(String, Vec<MetricsRow>)>> {
    let open = |name: &String| match assets::CURVES.iter().find(|curve| curve.0 == name) {
        Some((_, bytes)) => Ok((name.clone(), parse_metrics(&String::from_utf8_lossy(bytes))?)),
        None => Err(unknown_name("curve", name, assets::names(assets::CURVES)).at("curves")),
    };
    names.iter().map(open).collect()
}
