//! From rows to what a report shows. Every kind of run uses the same code for this.
//!
//! A `pivot` sorts rows into the lines and columns of a table. Each `group` of rows is summed up by `statistics`,
//! for any of the `metrics`. `tables`, `charts`, `finding` and `verdicts` are all read off a pivot.

mod charts;
mod finding;
mod group;
mod grouping;
mod metrics;
mod paper;
mod pivot;
mod remarks;
mod statistics;
mod tables;
#[cfg(test)]
mod tests;
mod verdicts;

pub(crate) use group::Group;
pub(crate) use grouping::group_by;
pub(crate) use metrics::{Best, ENERGY, Format, MISSED, Metric, OBJECTIVE};
pub(crate) use paper::Paper;
pub(crate) use pivot::{Line, Pivot};
pub use statistics::Over;
pub(crate) use statistics::{Sample, mean};
pub(crate) use tables::Column;
pub(crate) use verdicts::{Judgement, verdict_section};
