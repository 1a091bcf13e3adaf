//! A claim that a report tests, in an evaluation or in a simulation.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{MetricName, Result, require, unknown_name};

/// A claim about one row of a table. It holds in a case if every test that is given passes there.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Verdict {
    /// The claim in words.
    pub claim: String,
    /// The name of a table, or of one of `sweeps`. A simulation has one table, and needs no name.
    #[serde(default)]
    pub table: String,
    /// Only these cases, counted from 0; all if left out.
    #[serde(default)]
    pub cases: Vec<usize>,
    /// The row that it is about, by its label or its method; in a sweep, the setting.
    pub row: String,
    /// What is compared; the gap, or a simulation's mean response time, if left out. Times are in seconds.
    pub metric: Option<MetricName>,
    /// The row's mean is at most this.
    pub at_most: Option<f64>,
    /// The row's mean is at least this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_least: Option<f64>,
    /// Each of these rows is behind it, by the paired 95% interval, or leaves an instance unsolved. In a case
    /// with `claims`, the row must keep all those orderings instead, and each of these must break one.
    #[serde(default)]
    pub ahead_of: Vec<String>,
    /// The least share by which they are behind.
    #[serde(default)]
    pub by: f64,
}

impl Verdict {
    /// Whether it gives anything to test.
    pub fn has_test(&self) -> bool {
        self.at_most.or(self.at_least).is_some() || !self.ahead_of.is_empty()
    }

    /// Refuses a claim about a case or a row that its table will not have. `cases` has each case's label and rows.
    pub fn check(&self, cases: &[(String, Vec<String>)]) -> Result<()> {
        for case in &self.cases {
            require!(*case < cases.len(), "cases: there is no case {case}; there are {}, counted from 0", cases.len());
        }
        let chosen = cases.iter().enumerate().filter(|(index, _)| self.cases.is_empty() || self.cases.contains(index));
        for (_, (label, rows)) in chosen {
            let Some(row) = [&self.row].into_iter().chain(&self.ahead_of).find(|row| !rows.contains(row)) else {
                continue;
            };
            require!(
                cases.iter().all(|(_, rows)| !rows.contains(row)),
                "the case `{label}` has no row `{row}`; list the cases that have it under `cases`"
            );
            return Err(unknown_name("row", row, rows.iter().map(String::as_str)));
        }
        Ok(())
    }
}
