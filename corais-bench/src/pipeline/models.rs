//! Which model, or which other program, is behind each row.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Display;
use std::path::Path;

use corais_core::io::read_bytes;
use corais_core::{Method, ModelChoice, ModelId, Scheduler, chosen_model};
use serde::{Deserialize, Serialize};

/// The model that a method read in one case. A run keeps these in its provenance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelUse {
    /// The table's name.
    pub table: String,
    /// The case's label.
    pub case: String,
    /// The method string.
    pub method: String,
    /// What it read.
    pub model: ModelId,
}

impl ModelUse {
    /// Of each method of a case that reads one, in a run with a single table.
    pub fn of_case(
        case: &str,
        methods: &[String],
        schedulers: &[Box<dyn Scheduler>],
        models: &ModelChoice,
    ) -> Vec<Self> {
        let used = |(method, scheduler): (&String, &dyn Scheduler)| {
            let entry = |model| Self { table: String::new(), case: case.to_owned(), method: method.clone(), model };
            sources_of(scheduler, method, models).into_iter().map(entry).collect::<Vec<_>>()
        };
        methods.iter().zip(schedulers.iter().map(Box::as_ref)).flat_map(used).collect()
    }
}

/// The model or the program that a scheduler names, and then the file that it was given if it names no model.
pub(crate) fn sources_of(scheduler: &dyn Scheduler, method: &str, models: &ModelChoice) -> Vec<ModelId> {
    let named = scheduler.model_id();
    let given = || {
        let source = chosen_model(models, Method::parse(method).name)
            .filter(|_| !corais_core::model_readers(&[method]).is_empty())?;
        Some(ModelId::new(source, &read_bytes(Path::new(source)).ok()?))
    };
    let given = named.as_ref().is_none_or(ModelId::is_program).then(given).flatten();
    named.into_iter().chain(given).collect()
}

/// The one of those that a row names.
pub fn model_read(scheduler: &dyn Scheduler, method: &str, models: &ModelChoice) -> Option<ModelId> {
    sources_of(scheduler, method, models).into_iter().next()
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

/// Says which model each method read.
pub(crate) fn models_note(models: impl Iterator<Item = (impl Display, impl Display)>) -> Option<String> {
    let models: BTreeSet<String> = models.map(|(method, model)| format!("{method}: {model}")).collect();
    match models.len() {
        0 => None,
        _ => Some(format!("Models, with the start of each one's SHA-256. {}.", Vec::from_iter(models).join("; "))),
    }
}
