//! Learning curves.

use corais_bench::parts::{Axis, Chart, Figure, Section, Series, Style};
use corais_core::{Result, unknown_name};
use corais_train::{MetricsRow, parse_metrics};

use crate::shipped::Shipped;

fn line(label: &str, rows: &[MetricsRow], value: fn(&MetricsRow) -> f64) -> Series {
    Series::new(
        label,
        Style::Line,
        rows.iter().map(|row| (row.instances as f64 / 1e3, value(row) / row.earliest)).collect(),
    )
}

fn chart(title: &str, series: Vec<Series>) -> Chart {
    let x = Axis::Linear("training instances (thousands)".into());
    let mut chart = Chart::new(title.into(), x, Axis::Linear("validation cost / the rule's".into()));
    chart.series = series;
    chart
}

/// One run, with both decodings.
pub(crate) fn learning_curve(name: &str, rule: &str, rows: &[MetricsRow]) -> Result<Figure> {
    let series = vec![
        line("greedy", rows, |row| row.greedy),
        line("sampled", rows, |row| row.sampled),
        line(rule, rows, |row| row.earliest),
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
        about: "Mean cost on each run's own validation instances, over that of `earliest` or, for a dispatcher, of `soonest`.".into(),
        sheets: Vec::new(),
        figures: vec![draw("greedy", |row| row.greedy)?, draw("sampled", |row| row.sampled)?],
    })
}

/// The stored metrics of shipped runs.
pub(crate) fn shipped(
    shipped: &Shipped,
    experiment: &corais_bench::Experiment,
) -> Result<Vec<(String, Vec<MetricsRow>)>> {
    let mut curves = Vec::new();
    for name in &experiment.curves {
        let bytes =
            shipped.curves.get(name).ok_or_else(|| unknown_name("curve", name, shipped.curves.names()).at("curves"))?;
        curves.push((name.clone(), parse_metrics(&String::from_utf8_lossy(bytes))?));
    }
    for part in &experiment.parts {
        let mut more = self::shipped(shipped, part)?;
        more.retain(|curve| curves.iter().all(|known| known.0 != curve.0));
        curves.extend(more);
    }
    Ok(curves)
}
