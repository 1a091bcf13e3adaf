//! What a simulation's rows say of its methods and its settings.

use std::collections::{BTreeMap, HashSet};

use corais_edge::Simulation;

use super::results::Results;
use crate::pipeline::{Groups, Record, row_warnings};

/// It is given before the run too.
pub const TUNED_ON_TRACE: &str = "`tuned:case` is tuned on the trace that it is scored on, so its scores flatter it";

pub(super) fn findings(record: &Record<Simulation>) -> Vec<String> {
    let mut warnings = row_warnings(record.rows.iter());
    let tuned: HashSet<&str> =
        record.rows.iter().filter(|row| row.stands_for.is_some()).map(|row| &*row.case).collect();
    if !tuned.is_empty() {
        let cases = record.config.each_case().unwrap_or_default();
        let is_flattered = cases.iter().any(|(case, own)| own.is_traced() && tuned.contains(&*case.label));
        warnings.extend(is_flattered.then(|| TUNED_ON_TRACE.to_owned()));
    }
    if let Ok(groups) = Groups::new(&record.rows) {
        let results = Results::new(&record.rows, &groups, None);
        warnings.extend(results.methods.iter().filter_map(|method| failure(&results, method)));
        warnings.extend(results.cases.iter().flat_map(|case| keys_without_effect(&results, case)));
    }
    warnings
}

fn failure(results: &Results, method: &str) -> Option<String> {
    let outcomes = || results.rows.iter().filter(|row| row.method == method).map(|row| &row.outcome);
    let reason = outcomes().find_map(|outcome| outcome.fallback_reason.as_ref())?;
    let requests = match outcomes().map(|outcome| outcome.fallbacks).sum() {
        0u64 => "requests of the warm-up".to_owned(),
        count => format!("{count} requests"),
    };
    Some(format!("`{method}` failed for {requests}, which ran at their sources: {reason}"))
}

fn keys_without_effect(results: &Results, case: &str) -> Vec<String> {
    let mut warnings = Vec::new();
    let place = if case.is_empty() { String::new() } else { format!(" in `{case}`") };
    let runs: Vec<_> = results.methods.iter().flat_map(|method| results.outcomes(case, method)).collect();
    let mut missed = BTreeMap::<&str, usize>::new();
    runs.iter().flat_map(|run| &run.missed_outages).for_each(|key| *missed.entry(key).or_default() += 1);
    for (key, count) in missed.into_iter().filter(|(key, count)| *count == runs.len() || *key != "failures") {
        let share = if count < runs.len() { format!(" in {count} of {} runs", runs.len()) } else { String::new() };
        warnings.push(format!(
            "`{key}` has no effect{place}{share}: the last request is answered before the outage begins. A simulation's clock starts at 0, whatever its trace's does"
        ));
    }
    let mut methods = results.methods.iter().filter(|method| !results.runs(case, method).is_empty());
    if methods.all(|method| results.repeats_itself(case, method)) {
        warnings.push(format!("`seeds` has no effect{place}: nothing is drawn, so all seeds give the same run"));
    }
    warnings
}
