//! What a reader must know of a run before trusting its figures. It is stored with the rows, or follows from them.

use std::collections::{BTreeMap, BTreeSet};

use corais_core::io::from_value;
use serde_json::json;

use super::backends::on_several_backends;
use super::record::{Record, RunKind};
use super::row::Row;
use crate::report::Caveats;
use crate::summary::{Sample, group_by};

const PLANNED: &str = "planned_rows";
const WARNINGS: &str = "warnings";

/// From this share of a method's choices on, a remark says that its weights played no part in them.
pub(crate) const NOTABLE_SHARE: f64 = 0.1;

impl<Kind: RunKind> Record<Kind> {
    /// Notes how many rows the whole run has, in all of its shards together.
    #[must_use]
    pub fn with_planned_rows(mut self, count: usize) -> Self {
        self.provenance[PLANNED] = count.into();
        self
    }

    /// Whether it was written before runs noted their size, their warnings and their programs.
    pub(super) fn is_from_early_release(&self) -> bool {
        self.provenance.get(PLANNED).is_none()
    }

    pub(super) fn planned_rows(&self) -> usize {
        self.provenance[PLANNED].as_u64().map_or_else(|| Kind::implied_rows(self), |count| count as usize)
    }

    /// Whether it was stopped, or lacks a shard.
    pub fn is_partial(&self) -> bool {
        self.rows.len() < self.planned_rows()
    }

    pub(super) fn stored_warnings(&self) -> BTreeSet<String> {
        from_value(&self.provenance[WARNINGS]).unwrap_or_default()
    }

    /// Keeps warnings that bear on the figures, and says whether any is new.
    pub fn add_warnings(&mut self, warnings: impl IntoIterator<Item = String>) -> bool {
        let mut all = self.stored_warnings();
        let before = all.len();
        all.extend(warnings);
        if all.len() > before {
            self.provenance[WARNINGS] = json!(all);
        }
        all.len() > before
    }

    /// Those that were stored, and those that only the rows show.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.stored_warnings();
        // A comparison has stored those of each of its runs.
        if !self.is_comparison() {
            warnings.extend(Kind::findings(self));
        }
        warnings.into_iter().collect()
    }

    pub(crate) fn caveats(&self) -> Caveats {
        let partial = self.is_partial().then(|| format!("{} of {} rows", self.rows.len(), self.planned_rows()));
        let advice = partial.iter().map(|extent| {
            format!(
                "This is a partial run, with {extent}: it was stopped, or a shard is missing. Finish it with --resume, or give `corais report` every shard"
            )
        });
        Caveats { warnings: advice.chain(self.warnings()).collect(), partial }
    }
}

/// What rows of any kind show of how they were made.
pub(crate) fn row_warnings(rows: &[Row]) -> Vec<String> {
    let mut cases = BTreeMap::<String, BTreeSet<&str>>::new();
    for (_, rows) in group_by(rows, Row::cell) {
        if Sample::of(&rows, |row| row.count("weights_unused")).mean() >= NOTABLE_SHARE {
            cases.entry(rows[0].title().plain).or_default().insert(&rows[0].case);
        }
    }
    let mut methods = BTreeMap::<BTreeSet<&str>, Vec<String>>::new();
    cases.into_iter().for_each(|(method, cases)| methods.entry(cases).or_default().push(method));
    let unused = methods.into_iter().map(|(cases, methods)| {
        let cases = Vec::from_iter(cases).join("`, `");
        let place = if cases.is_empty() { cases } else { format!(" in `{cases}`") };
        format!(
            "The weights of `{}` could play no part in some or all choices{place}. That happens with a single request, as in a simulation without `gather`, and where all requests or all edges are alike",
            methods.join("`, `")
        )
    });
    let mixed = on_several_backends(rows).into_iter().map(|(method, backends)| {
        let backends = Vec::from_iter(backends).join(" and ");
        format!(
            "`{method}` ran on the back ends {backends}, whose times share no mean here; results.csv names each row's"
        )
    });
    unused.chain(mixed).collect()
}
