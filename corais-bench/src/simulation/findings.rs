//! What a simulation's rows say of its methods and its settings.

use std::collections::{BTreeMap, BTreeSet};

use corais_edge::Simulation;

use crate::pipeline::{Record, row_warnings};
use crate::summary::Pivot;

/// It is given before the run too.
pub fn tuned_on_trace(method: &str) -> String {
    format!("`{method}` is tuned on the trace that it is scored on, so its scores flatter it")
}

pub(super) fn findings(record: &Record<Simulation>) -> Vec<String> {
    let mut warnings = row_warnings(&record.rows);
    let tuned = record.rows.iter().filter(|row| !row.text("stands_for").is_empty());
    let tuned: BTreeSet<[&str; 2]> = tuned.map(|row| [&*row.case, &row.entry.method.text]).collect();
    if !tuned.is_empty() {
        let cases = record.config.each_case().unwrap_or_default();
        let is_traced = |label: &str| cases.iter().any(|(case, own)| own.is_traced() && case.label == label);
        warnings.extend(tuned.iter().filter(|[case, _]| is_traced(case)).map(|[_, method]| tuned_on_trace(method)));
    }
    let pivot = Pivot::of_methods(&record.rows, &record.config.table);
    warnings.extend((0..pivot.lines.len()).filter_map(|line| failure(&pivot, line)));
    warnings.extend((0..pivot.columns.len()).flat_map(|column| keys_without_effect(&pivot, column)));
    warnings
}

fn failure(pivot: &Pivot, line: usize) -> Option<String> {
    let rows = || pivot.in_line(line).flat_map(|group| group.rows);
    let reason = rows().find_map(|row| row.value("fallback_reason").as_str())?;
    let count: f64 = rows().map(|row| row.count("fallbacks")).sum();
    let requests = if count == 0.0 { "requests of the warm-up".to_owned() } else { format!("{count} requests") };
    Some(format!("`{}` failed for {requests}, which ran at their sources: {reason}", pivot.lines[line].title))
}

fn keys_without_effect(pivot: &Pivot, column: usize) -> Vec<String> {
    let mut warnings = Vec::new();
    let case = &pivot.columns[column][0];
    let place = if case.is_empty() { String::new() } else { format!(" in `{case}`") };
    let runs: Vec<_> = pivot.in_column(column).flat_map(|group| group.rows).collect();
    let mut missed = BTreeMap::<&str, usize>::new();
    for key in runs.iter().flat_map(|run| run.list("missed_outages")).filter_map(|key| key.as_str()) {
        *missed.entry(key).or_default() += 1;
    }
    for (key, count) in missed.into_iter().filter(|(key, count)| *count == runs.len() || *key != "failures") {
        let share = if count < runs.len() { format!(" in {count} of {} runs", runs.len()) } else { String::new() };
        warnings.push(format!(
            "`{key}` has no effect{place}{share}: the last request is answered before the outage begins. A simulation's clock starts at 0, whatever its trace's does"
        ));
    }
    if pivot.in_column(column).all(|group| group.repeats_itself()) {
        warnings.push(format!("`seeds` has no effect{place}: nothing is drawn, so all seeds give the same run"));
    }
    warnings
}
