//! Scales, as coordinates for plotters.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use super::look::wrap;

/// A scale, with its title.
#[derive(Clone, Debug)]
pub(crate) enum Axis {
    /// Even steps.
    Linear(String),
    /// Powers of ten.
    Log(String),
    /// Ratios from 1 up, logarithmic in their excess, so that 1.001 and 2.7 can share a figure.
    Gap(String),
    /// Named places at 0, 1, 2 and so on.
    Categories(String, Vec<String>),
}

/// An axis fitted to its data.
#[derive(Clone)]
pub(super) struct Ruler<'a> {
    axis: &'a Axis,
    range: [f64; 2],
}

impl Axis {
    /// Its title in lines that fit `room`. A scale that is not linear says so.
    pub(super) fn title(&self, room: i32) -> Vec<String> {
        let (title, scale) = match self {
            Self::Linear(title) | Self::Categories(title, _) => (title, ""),
            Self::Log(title) => (title, "(log scale)"),
            Self::Gap(title) => (title, "(log scale of excess over 1)"),
        };
        match wrap(format!("{title} {scale}").trim(), room) {
            one if one.len() == 1 => one,
            _ => wrap(title, room).into_iter().take(3).chain(wrap(scale, room)).collect(),
        }
    }

    fn stretch(&self, value: f64) -> f64 {
        match self {
            Self::Log(_) => value.max(1e-9).log10(),
            Self::Gap(_) => ((value - 1.0) / 0.002).asinh(),
            _ => value,
        }
    }

    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Ruler<'_> {
        let stretched = values.map(|value| self.stretch(value)).filter(|value| value.is_finite());
        let [low, high] = stretched
            .fold(None, |range, value| {
                Some(range.map_or([value; 2], |[low, high]: [f64; 2]| [low.min(value), high.max(value)]))
            })
            .unwrap_or([0.0, 1.0]);
        let range = match self {
            Self::Categories(_, names) => [-0.5, names.len() as f64 - 0.5],
            Self::Linear(_) if high > low => [low - 0.03 * (high - low), high + 0.04 * (high - low)],
            Self::Linear(_) => [low - low.abs().max(1.0) / 2.0, high + high.abs().max(1.0) / 2.0],
            Self::Log(_) | Self::Gap(_) => {
                let margin = (0.04 * (high - low)).max((1.1 - (high - low)) / 2.0);
                [low - margin, high + margin]
            }
        };
        Ruler { axis: self, range }
    }
}

impl Ranged for Ruler<'_> {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        let [low, high] = self.range;
        RangedCoordf64::from(low..high).map(&self.axis.stretch(*value).clamp(low, high), limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        const GAPS: [f64; 15] = [0.7, 0.9, 0.97, 0.99, 1.0, 1.003, 1.01, 1.03, 1.1, 1.3, 2.0, 4.0, 10.0, 30.0, 100.0];
        const CLOSE_GAPS: [f64; 16] =
            [0.99, 0.995, 0.998, 1.0, 1.001, 1.002, 1.005, 1.01, 1.02, 1.05, 1.1, 1.2, 1.5, 2.0, 3.0, 5.0];
        let [low, high] = self.range;
        let powers = |step: usize, factors: &'static [f64]| {
            (-9..=12)
                .step_by(step)
                .flat_map(|power| factors.iter().map(move |factor| factor * 10f64.powi(power)))
                .collect()
        };
        let mut values = match self.axis {
            _ if hint.max_num_points() == 0 => Vec::new(),
            Axis::Categories(_, names) => (0..names.len()).map(|index| index as f64).collect(),
            Axis::Linear(_) => RangedCoordf64::from(low..high).key_points(7),
            Axis::Log(_) if high - low < 2.5 => powers(1, &[1.0, 3.0]),
            Axis::Log(_) => powers(if high - low > 7.5 { 2 } else { 1 }, &[1.0]),
            Axis::Gap(_) if high - low < 2.5 && low < 7.0 => CLOSE_GAPS.to_vec(),
            Axis::Gap(_) => GAPS.to_vec(),
        };
        values.retain(|value| (low..=high).contains(&self.axis.stretch(*value)));
        values
    }

    /// `map` brings any value into the figure.
    fn range(&self) -> Range<f64> {
        f64::MIN..f64::MAX
    }
}

impl ValueFormatter<f64> for Ruler<'_> {
    fn format_ext(&self, value: &f64) -> String {
        // The detour through single precision drops the noise of repeated steps.
        match *value as f32 + 0.0 {
            _ if matches!(self.axis, Axis::Categories(..)) => String::new(),
            value if value != 0.0 && !(1e-4..1e6).contains(&value.abs()) => format!("{value:e}"),
            value => value.to_string(),
        }
    }
}
