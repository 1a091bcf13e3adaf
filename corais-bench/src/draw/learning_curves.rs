//! Learning curves.

use corais_core::Result;

use super::axis::Axis;
use super::chart::{Chart, Series, Style};
use super::figure::Figure;
use crate::report::Section;

const DECODINGS: [&str; 2] = ["greedy", "sampled"];

/// The validations of one training.
pub struct Curve {
    /// Its label.
    pub name: String,
    /// The training instances so far, with the greedy and the sampled cost, each over the rule's.
    pub points: Vec<(u64, [f64; 2])>,
}

impl Curve {
    fn line(&self, label: &str, cost: impl Fn([f64; 2]) -> f64) -> Series {
        Series::new(label, Style::Line, self.points.iter().map(|(seen, costs)| (*seen as f64 / 1e3, cost(*costs))))
    }
}

fn chart(title: String, series: impl Iterator<Item = Series>) -> Chart {
    let x = Axis::Linear("training instances (thousands)".into());
    Chart::new(title, x, Axis::Linear("validation cost / the rule's".into()), series)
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
        chart(format!("learning curves, {name}"), series).figure(&format!("learning-{name}"))
    };
    let figures = DECODINGS.into_iter().enumerate().map(draw).collect::<Result<_>>()?;
    let about =
        "Mean cost on each run's own validation instances, over that of `earliest` or, for a dispatcher, of `soonest`.";
    Ok(Some(Section::new("learning curves", about, Vec::new(), figures)))
}
