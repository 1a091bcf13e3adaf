//! Which model, or which other program, is behind each row.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use corais_core::io::{from_value, read_bytes};
use corais_core::{Method, MethodEntry, ModelChoice, ModelId, Scheduler, chosen_model, model_readers};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::row::Row;

/// The model that a method read in one case. A run keeps these in its provenance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelUse {
    /// The table's name.
    pub table: String,
    /// The case's label.
    pub case: String,
    /// The key of its entry in `methods`.
    pub method: String,
    /// What it read.
    pub model: ModelId,
}

impl ModelUse {
    /// What an entry's scheduler reads in one case.
    pub fn of(place: [&str; 2], entry: &MethodEntry, scheduler: &dyn Scheduler, models: &ModelChoice) -> Vec<Self> {
        let [table, case] = place.map(str::to_owned);
        let used = |model| Self { table: table.clone(), case: case.clone(), method: entry.key(), model };
        sources_of(scheduler, entry, models).map(used).collect()
    }
}

/// The model or the program that a scheduler names, and then the file that it was given if it names no model.
fn sources_of(scheduler: &dyn Scheduler, entry: &MethodEntry, models: &ModelChoice) -> impl Iterator<Item = ModelId> {
    let named = scheduler.model_id();
    let given = || {
        let source = entry.model.as_deref().or(chosen_model(models, &entry.method.name));
        let source = source.filter(|_| !model_readers(&[&entry.method.text]).is_empty())?;
        Some(ModelId::new(source, &read_bytes(Path::new(source)).ok()?))
    };
    let given = named.as_ref().is_none_or(ModelId::is_program).then(given).flatten();
    named.into_iter().chain(given)
}

/// The one of those that a row names.
pub fn model_read(scheduler: &dyn Scheduler, entry: &MethodEntry, models: &ModelChoice) -> Option<ModelId> {
    sources_of(scheduler, entry, models).next()
}

/// Each model that a method read then, and that is another one now. Programs are compared apart.
pub(super) fn changed_models(then: &[ModelUse], now: &[ModelUse]) -> Vec<String> {
    let now = now.iter().filter(|new| !new.model.is_program());
    let now: HashMap<[&str; 3], _> = now.map(|new| ([&*new.table, &new.case, &new.method], &new.model)).collect();
    let change = |old: &ModelUse| {
        // A model without a case is that of all cases.
        let new = now.get(&[&*old.table, &old.case, &old.method]).or(now.get(&["", "", &old.method]))?;
        let name = Method::parse(&old.method).name;
        (new.sha256 != old.model.sha256).then(|| format!("the model of `{name}` was {} and is now {new}", old.model))
    };
    then.iter().filter(|old| !old.model.is_program()).filter_map(change).collect::<BTreeSet<_>>().into_iter().collect()
}

/// The programs that a command line gives with `--external`, by name. Early folders have no other record of them.
pub(super) fn programs_in_arguments(arguments: &[String]) -> BTreeMap<String, ModelId> {
    let apart = arguments.windows(2).filter(|pair| pair[0] == "--external").map(|pair| &pair[1][..]);
    let flags = apart.chain(arguments.iter().filter_map(|word| word.strip_prefix("--external=")));
    let named = flags.filter_map(|flag| flag.split_once('='));
    named.map(|(name, command)| (name.trim().to_owned(), ModelId::of_program(command))).collect()
}

/// The programs that a run's provenance names, by the name of their method.
pub fn programs_of(provenance: &Value) -> BTreeMap<String, ModelId> {
    let mut programs = programs_in_arguments(&from_value::<Vec<String>>(&provenance["arguments"]).unwrap_or_default());
    let used = from_value::<Vec<ModelUse>>(&provenance["models"]).unwrap_or_default();
    programs.extend(
        used.into_iter().filter(|it| it.model.is_program()).map(|it| (Method::parse(&it.method).name, it.model)),
    );
    programs
}

/// Says which model each method read, unless there are too many for a note.
pub(crate) fn models_note<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Option<String> {
    let describe = |row: &Row| {
        let has_own_name = row.entry.model.is_some() || row.entry.label.is_some();
        let reader = if has_own_name { row.entry.title().plain } else { row.entry.method.name.clone() };
        Some(format!("{reader}{}: {}", row.variant, row.model.as_ref()?))
    };
    let models: BTreeSet<String> = rows.into_iter().filter_map(describe).collect();
    match models.len() {
        0 => None,
        1..=6 => Some(format!("Models, with the start of each one's SHA-256. {}.", Vec::from_iter(models).join("; "))),
        _ => Some("The table's details name the model behind each row.".into()),
    }
}
