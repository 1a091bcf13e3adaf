//! Scales and their ticks.

/// A scale, with its title.
#[derive(Clone, Debug)]
pub enum Axis {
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
pub(super) struct Ruler<'a> {
    axis: &'a Axis,
    range: [f64; 2],
}

impl Axis {
    pub(super) fn title(&self) -> &str {
        let (Self::Linear(title) | Self::Log(title) | Self::Gap(title) | Self::Categories(title, _)) = self;
        title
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

impl Ruler<'_> {
    /// Where a value lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        ((self.axis.stretch(value) - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0)
    }

    /// Values to mark, with their labels.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let [low, high] = self.range;
        let values: Vec<f64> = match self.axis {
            Axis::Categories(_, names) => {
                return names.iter().enumerate().map(|(index, name)| (index as f64, name.clone())).collect();
            }
            Axis::Linear(_) => {
                let power = 10f64.powf(((high - low) / 5.0).log10().floor());
                let step = power
                    * [1.0, 2.0, 5.0].into_iter().find(|factor| (high - low) / (power * factor) <= 6.0).unwrap_or(10.0);
                (0..8).map(|index| ((low / step).ceil() + f64::from(index)) * step).collect()
            }
            Axis::Log(_) => {
                let factors: &[f64] = if high - low < 2.5 { &[1.0, 3.0] } else { &[1.0] };
                (-9..=12)
                    .step_by(if high - low > 7.5 { 2 } else { 1 })
                    .flat_map(|power| factors.iter().map(move |factor| factor * 10f64.powi(power)))
                    .collect()
            }
            Axis::Gap(_) if high - low < 2.5 => vec![
                0.99, 0.995, 0.998, 1.0, 1.001, 1.002, 1.005, 1.01, 1.02, 1.05, 1.1, 1.2, 1.5, 2.0, 3.0, 5.0, 10.0,
                20.0, 50.0, 100.0,
            ],
            Axis::Gap(_) => vec![0.7, 0.9, 0.97, 0.99, 1.0, 1.003, 1.01, 1.03, 1.1, 1.3, 2.0, 4.0, 10.0, 30.0, 100.0],
        };
        values
            .into_iter()
            .filter(|value| (low..=high).contains(&self.axis.stretch(*value)))
            .map(|value| (value, label(value)))
            .collect()
    }
}

fn label(value: f64) -> String {
    // The detour through single precision drops the noise of repeated steps.
    let value = value as f32 + 0.0;
    if value != 0.0 && !(1e-4..1e6).contains(&value.abs()) { format!("{value:e}") } else { value.to_string() }
}
