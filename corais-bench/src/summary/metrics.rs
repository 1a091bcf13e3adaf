//! What a metric is called, how it is shown, and which way is better.

use corais_core::MetricName;

use crate::pipeline::Row;
use crate::report::{Cell, significant};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Best {
    Lowest,
    Highest,
    /// No figure of it is bold. A verdict takes the lowest as the best.
    Unmarked,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    /// A ratio to the best known, from 1 up.
    Gap,
    Decimals(usize),
    Significant(i32),
    Ratio,
    Count,
    /// A decision time, in a unit that suits it.
    Time,
    /// The standard deviation of such times, in place of their mean.
    TimeDeviation,
    Milliseconds,
}

/// A number that each row may have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Metric {
    /// What a config calls it.
    pub name: &'static str,
    /// The row's value that holds it. A user's metric has none.
    pub field: &'static str,
    pub heading: &'static str,
    /// What an axis and a sentence call it.
    pub words: &'static str,
    pub format: Format,
    pub best: Best,
    /// Whether a user's metric may have its name and take its place. Programs had that name before it was built in.
    pub gives_way: bool,
}

// Batches and streams share these.
pub(crate) const OBJECTIVE: Metric = Metric::weighable("objective", "Objective", "objective");
pub(crate) const MISSED: Metric = Metric::weighable("missed", "Missed", "share of missed deadlines");
pub(crate) const ENERGY: Metric = Metric::weighable("energy", "Energy", "energy for each request");

impl Metric {
    /// One that a config calls by its field's name.
    pub const fn new(field: &'static str, heading: &'static str, words: &'static str, format: Format) -> Self {
        Self { name: field, field, heading, words, format, best: Best::Unmarked, gives_way: false }
    }

    /// One that came with objectives. Lower is better.
    pub const fn weighable(field: &'static str, heading: &'static str, words: &'static str) -> Self {
        Self::new(field, heading, words, Format::Significant(4)).with_best(Best::Lowest).giving_way()
    }

    pub const fn giving_way(self) -> Self {
        Self { gives_way: true, ..self }
    }

    pub const fn with_best(self, best: Best) -> Self {
        Self { best, ..self }
    }

    pub fn own(MetricName(name): MetricName, best: Best) -> Self {
        Self { field: "", best, ..Self::new(name, name, name, Format::Significant(4)) }
    }

    /// Verdicts on simulations may say `mean` and `p99`.
    pub fn is_called(&self, name: &str) -> bool {
        [self.name, self.field, self.name.trim_end_matches("_response")].contains(&name)
    }

    pub fn is_own(&self) -> bool {
        self.field.is_empty()
    }

    pub fn is_mean(&self) -> bool {
        self.format != Format::TimeDeviation
    }

    /// Whether it is measured on this machine.
    pub fn is_time(&self) -> bool {
        matches!(self.format, Format::Time | Format::TimeDeviation | Format::Milliseconds)
    }

    /// 1 or -1, such that a lower product with it is better.
    pub fn sign(&self) -> f64 {
        if self.best == Best::Highest { -1.0 } else { 1.0 }
    }

    /// NaN if the row has none.
    pub fn of(&self, row: &Row) -> f64 {
        match self.field {
            "" => row.own_metrics.get(self.name).copied().flatten().unwrap_or(f64::NAN),
            field => row.number(field),
        }
    }

    /// A value, with the user's `digits` after the point if those are given. Times are then in milliseconds.
    pub fn show(&self, value: f64, digits: Option<usize>) -> Cell {
        let scaled = if self.is_time() { value * 1e3 } else { value };
        match (self.format, digits) {
            _ if value.is_nan() => Cell::default(),
            (_, Some(digits)) if self.is_time() && 0.0 < scaled && scaled < 0.5 * 0.1f64.powi(digits as i32) => Cell {
                number: Some(significant(scaled, 3)),
                ..Cell::new(format!("<{:.digits$}", 0.1f64.powi(digits as i32)))
            },
            (_, Some(digits)) | (Format::Decimals(digits), _) => Cell::new(format!("{scaled:.digits$}")),
            (Format::Gap, _) => Cell::new(format!("{value:.4}")),
            (Format::Significant(digits), _) => Cell::new(significant(value, digits)),
            (Format::Ratio, _) if (0.0..10.0).contains(&value) => Cell::new(format!("{value:.3}")),
            (Format::Count, _) if value.fract() == 0.0 => Cell::new(value),
            (Format::Ratio | Format::Count | Format::Milliseconds, _) => Cell::new(significant(scaled, 3)),
            (Format::Time | Format::TimeDeviation, _) => Cell::time(value),
        }
    }
}
