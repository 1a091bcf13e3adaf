//! A simulation's cases: the last layer of its keys.

use std::collections::HashSet;

use corais_core::{MethodEntry, Result, require, unknown_name};
use corais_edge::{Case, Simulation};
use serde_json::json;

use super::layers::{Change, Layers, Replaced, leaves};
use crate::monitor::Monitor;

/// Each case with its own settings. A simulation without cases has one.
pub(crate) fn cases_of(config: &Simulation, monitor: &mut dyn Monitor) -> Result<Vec<(Case, Simulation)>> {
    let mut cases = config.each_case()?;
    let mut labels = HashSet::new();
    for (index, (case, own)) in cases.iter_mut().enumerate() {
        if case.set.contains_key("about") {
            monitor.warn(&format!("`cases.{index}.set.about` has no effect: a case has a `label` instead"));
        }
        require!(labels.insert(&case.label), "cases: the label `{}` appears twice; give each its own", case.label);
        for method in std::mem::take(&mut own.methods) {
            if own.methods.contains(&method) {
                monitor.warn(&format!("`methods` lists `{method}` twice; it runs and counts once"));
            } else {
                own.methods.push(method);
            }
        }
        MethodEntry::check_all(&MethodEntry::parse_all(&own.methods))?;
    }
    let entries = cases.iter().flat_map(|(_, own)| MethodEntry::parse_all(&own.methods));
    let names: Vec<String> = entries.flat_map(|entry| entry.names()).collect();
    let methods = || names.iter().map(String::as_str);
    if let Some(method) = config.against.as_deref().filter(|method| methods().all(|known| known != *method)) {
        monitor.warn(&format!("`against` has no effect: {}", unknown_name("method", method, methods())));
    }
    Ok(cases)
}

/// What cases replace of the `changes` on top of the file, of the file's own keys, and of their own.
pub(super) fn replaced_by_cases(config: &Simulation, changes: &[Change]) -> Vec<Replaced> {
    let defaults = leaves(&json!(Simulation::default()));
    let mut file = Layers::default();
    // No case can replace the list of cases, and each would otherwise carry a copy of it.
    let changes: Vec<Change> = changes.iter().filter(|change| change.key != "cases").cloned().collect();
    let changes = &changes[..];
    for (way, value) in leaves(&json!(config)).into_iter().filter(|leaf| leaf.0 != ".cases" && !defaults.contains(leaf))
    {
        if changes.iter().all(|change| change.key != way[1..]) {
            file.add(&way[1..], &way[1..], &value);
        }
    }
    // A file's key is there for cases to vary. It is named only if all of them do, or one drops it with its section.
    let mut varied = Vec::new();
    let mut lost = Vec::new();
    for (index, case) in config.cases.iter().enumerate() {
        let mut layers = Layers { changes: [&file.changes, changes].concat(), replaced: Vec::new() };
        case.set.iter().for_each(|(key, value)| layers.add(&format!("cases.{index}.set.{key}"), key, value));
        for replaced in &layers.replaced {
            let is_varied = file.changes.contains(&replaced.change) && layers.sets(&replaced.change.key);
            add_case(if is_varied { &mut varied } else { &mut lost }, replaced, case);
        }
    }
    let is_everywhere = |replaced: &Replaced| replaced.cases.len() == config.cases.len();
    lost.extend(varied.into_iter().filter(is_everywhere));
    lost.iter_mut().filter(|replaced| is_everywhere(replaced)).for_each(|replaced| replaced.cases.clear());
    lost
}

fn add_case(all: &mut Vec<Replaced>, replaced: &Replaced, case: &Case) {
    match all.iter_mut().find(|other| other.change == replaced.change) {
        Some(other) => other.cases.push(case.heading()),
        None => all.push(Replaced { cases: vec![case.heading()], ..replaced.clone() }),
    }
}
