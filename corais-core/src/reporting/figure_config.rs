//! The figures that a config asks for.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::MetricName;

/// A figure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FigureConfig {
    /// A usual figure; leave it out to give `y` and `x`.
    pub kind: FigureKind,
    /// The metric on the vertical axis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y: Option<MetricName>,
    /// The metric on the horizontal axis, in a figure for each case. Without it, the cases are on that axis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub x: Option<MetricName>,
    /// With `x`: one figure for all cases, in which a line joins each method's points, as for a trade-off.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub across_cases: bool,
    /// Only these rows; all if left out.
    pub methods: Vec<String>,
    /// Only these cases, counted from 0; all if left out.
    pub cases: Vec<usize>,
}

/// What is drawn against what.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FigureKind {
    /// Gap against decision time, a figure for each case.
    GapTime,
    /// Gap against the cases.
    GapScale,
    /// Decision time against the cases.
    TimeScale,
    /// The table's `curves` as gaps, against training instances and against time, beside the paper's gaps in its
    /// first case. The table needs the row `earliest`.
    Learning,
    /// The metrics that `y` and `x` name.
    #[default]
    Metrics,
}

impl FigureConfig {
    /// A usual figure of all rows and cases.
    pub fn of_kind(kind: FigureKind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// The metrics on its vertical and its horizontal axis.
    pub fn axes(&self) -> [Option<MetricName>; 2] {
        let [y, x] = match self.kind {
            FigureKind::GapTime => [Some("gap"), Some("time")],
            FigureKind::GapScale | FigureKind::Learning => [Some("gap"), None],
            FigureKind::TimeScale => [Some("time"), None],
            FigureKind::Metrics => [None, None],
        };
        [self.y.or(y.map(MetricName)), self.x.or(x.map(MetricName))]
    }
}
