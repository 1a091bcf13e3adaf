//! Which model is behind each row.

use std::collections::BTreeSet;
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
            let model = model_read(scheduler, method, models)?;
            Some(Self { table: String::new(), case: case.to_owned(), method: method.clone(), model })
        };
        methods.iter().zip(schedulers.iter().map(Box::as_ref)).filter_map(used).collect()
    }
}

/// The model that a scheduler names or, for a user's own that names none, the file that it was given.
pub fn model_read(scheduler: &dyn Scheduler, method: &str, models: &ModelChoice) -> Option<ModelId> {
    scheduler.model_id().or_else(|| {
        let source = chosen_model(models, Method::parse(method).name)
            .filter(|_| !corais_core::model_readers(&[method]).is_empty())?;
        Some(ModelId::new(source, &read_bytes(Path::new(source)).ok()?))
    })
}

/// Each model that a method read then, and that is another one now.
pub(super) fn changed_models(then: &[ModelUse], now: &[ModelUse]) -> Vec<String> {
    let change = |old: &ModelUse| {
        // A model without a case is that of all cases.
        let has_place = |new: &ModelUse| new.case.is_empty() || (new.table == old.table && new.case == old.case);
        let new = now.iter().find(|new| new.method == old.method && has_place(new))?;
        let name = Method::parse(&old.method).name;
        (new.model.sha256 != old.model.sha256)
            .then(|| format!("the model of `{name}` was {} and is now {}", old.model, new.model))
    };
    then.iter().filter_map(change).collect::<BTreeSet<_>>().into_iter().collect()
}

/// Says which model each method read.
pub(crate) fn models_note(models: impl Iterator<Item = (impl Display, impl Display)>) -> Option<String> {
    let models: BTreeSet<String> = models.map(|(method, model)| format!("{method}: {model}")).collect();
    match models.len() {
        0 => None,
        _ => Some(format!("Models, with the start of each file's SHA-256. {}.", Vec::from_iter(models).join("; "))),
    }
}
