//! Learning curves.

use corais_core::Result;

use super::axis::Axis;
use super::chart::{Chart, Series, Style};
use super::figure::Figure;
use crate::report::Section;

const DECODINGS: [&str; 2] = ["greedy", "sampled"];

/// Something that a training uses up.
struct Budget {
    /// For files.
    name: &'static str,
    /// For an axis.
    title: &'static str,
    spent: fn(&Validation) -> f64,
}

const INSTANCES: Budget =
    Budget { name: "instances", title: "training instances (thousands)", spent: |point| point.instances as f64 / 1e3 };
const TIME: Budget = Budget { name: "time", title: "CPU minutes", spent: |point| point.seconds / 60.0 };

/// The validations of one training.
#[derive(Clone, Debug)]
pub struct Curve {
    /// Its label.
    pub name: String,
    /// In their order.
    pub points: Vec<Validation>,
}

/// One point of a curve.
#[derive(Clone, Copy, Debug)]
pub struct Validation {
    /// The training instances so far.
    pub instances: u64,
    /// The time so far.
    pub seconds: f64,
    /// The greedy and the sampled cost, each over the rule's.
    pub costs: [f64; 2],
}

impl Curve {
    fn line(&self, label: &str, cost: impl Fn([f64; 2]) -> f64) -> Series {
        Series::new(label, Style::Line, self.points.iter().map(|point| ((INSTANCES.spent)(point), cost(point.costs))))
    }
}

fn chart(caption: String, series: impl Iterator<Item = Series>) -> Chart {
    let x = Axis::Linear(INSTANCES.title.into());
    Chart::new(caption, x, Axis::Linear("validation cost / the rule's".into()), series)
}

/// Trainings of very different lengths, as gaps: for each decoding, against instances and against time. `rule_gap`
/// turns a cost over the rule's into a gap. Each decoding may have a labelled level to compare with.
pub(crate) fn gap_curves(curves: &[&Curve], rule_gap: f64, levels: [Option<(String, f64)>; 2]) -> Vec<(String, Chart)> {
    let mut charts = Vec::new();
    for (decoding, level) in levels.into_iter().enumerate() {
        for Budget { name, title, spent } in [INSTANCES, TIME] {
            let line = |curve: &Curve| -> Vec<(f64, f64)> {
                let trained = curve.points.iter().filter(|point| spent(point) > 0.0);
                trained.map(|point| (spent(point), point.costs[decoding] * rule_gap)).collect()
            };
            let mut series: Vec<Series> =
                curves.iter().map(|curve| Series::new(&curve.name, Style::Line, line(curve))).collect();
            let places = || curves.iter().flat_map(|curve| line(curve)).map(|point| point.0);
            if let Some((label, gap)) = &level {
                let ends = [f64::min, f64::max].into_iter().filter_map(|pick| places().reduce(pick));
                series.push(Series::new(label, Style::Line, ends.map(|place| (place, *gap))));
            }
            let y = Axis::Gap("validation gap".into());
            let caption = format!(
                "Learning curves, {}: the validation cost over that of earliest, times earliest's gap of {rule_gap:.4} on the test instances",
                DECODINGS[decoding]
            );
            let chart = Chart::new(caption, Axis::Log(title.into()), y, series);
            charts.push((format!("learning-{}-{name}", DECODINGS[decoding]), chart));
        }
    }
    charts
}

/// One run, with both decodings.
pub fn learning_curve(curve: &Curve, rule: &str) -> Result<Figure> {
    let decodings = (0..2).map(|decoding| curve.line(DECODINGS[decoding], |costs| costs[decoding]));
    chart(curve.name.clone(), decodings.chain([curve.line(rule, |_| 1.0)])).figure("learning-curve")
}

/// Several runs, with a figure for each decoding; nothing, if there is no run.
pub fn learning_curves(curves: &[Curve]) -> Result<Option<Section>> {
    if curves.is_empty() {
        return Ok(None);
    }
    let draw = |(decoding, name): (usize, &str)| {
        let series = curves.iter().map(|curve| curve.line(&curve.name, |costs| costs[decoding]));
        chart(format!("Learning curves, {name}"), series).figure(&format!("learning-{name}"))
    };
    let figures = DECODINGS.into_iter().enumerate().map(draw).collect::<Result<_>>()?;
    let about =
        "Mean cost on each run's own validation instances, over that of `earliest` or, for a dispatcher, of `soonest`.";
    Ok(Some(Section { name: "Learning curves".into(), about: about.into(), figures, ..Section::default() }))
}
