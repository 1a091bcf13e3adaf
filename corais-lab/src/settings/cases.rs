//! A simulation's cases: the last layer of its keys.

use corais_core::io::Document;
use corais_core::{Result, require, unknown_name};
use corais_edge::{Case, Simulation};
use serde_json::json;

use super::layers::{Change, Layers, Replaced, leaves};
use crate::monitor::Monitor;

/// Each case with its own settings. A simulation without cases has one.
pub(crate) fn cases_of(config: &Simulation, monitor: &mut dyn Monitor) -> Result<Vec<(Case, Simulation)>> {
    let mut cases: Vec<(Case, Simulation)> = Vec::new();
    for (index, case) in config.cases.iter().cloned().chain(config.cases.is_empty().then(Case::default)).enumerate() {
        let mut document = Document::parse(&format!("cases.{index}"), &json!(config).to_string())?;
        for (key, value) in &case.set {
            let section = key.split(['.', '[']).next().unwrap_or_default();
            require!(
                !["cases", "against", "backend", "verdicts"].contains(&section),
                "cases.{index}: `{key}` holds for all cases; set it outside them"
            );
            if key == "about" {
                monitor.warn(&format!("`cases.{index}.set.about` has no effect: a case has a `label` instead"));
            }
            document.set(key, value.clone()).map_err(|error| error.at(format!("cases.{index}")))?;
        }
        let label = case.heading();
        require!(
            cases.iter().all(|other| other.0.label != label),
            "cases: the label `{label}` appears twice; give each its own"
        );
        let mut own: Simulation = if case.set.is_empty() { config.clone() } else { document.typed()? };
        for method in std::mem::take(&mut own.methods) {
            if own.methods.contains(&method) {
                monitor.warn(&format!("`methods` lists `{method}` twice; it runs and counts once"));
            } else {
                own.methods.push(method);
            }
        }
        cases.push((Case { label, ..case }, own));
    }
    let methods = || cases.iter().flat_map(|(_, own)| &own.methods).map(String::as_str);
    if let Some(method) = config.against.as_deref().filter(|method| methods().all(|known| known != *method)) {
        monitor.warn(&format!("`against` has no effect: {}", unknown_name("method", method, methods())));
    }
    Ok(cases)
}

/// What cases replace of the `changes` on top of the file, of the file's own keys, and of their own.
pub(super) fn replaced_by_cases(config: &Simulation, changes: &[Change]) -> Vec<Replaced> {
    let defaults = leaves(&json!(Simulation::default()));
    let mut file = Layers::default();
    for (way, value) in leaves(&json!(config)).into_iter().filter(|leaf| !defaults.contains(leaf)) {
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
