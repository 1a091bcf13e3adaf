//! Which model is behind each row.

use std::path::Path;

use corais_core::io::{from_value, read_bytes};
use corais_core::{Method, ModelChoice, ModelId, Scheduler, chosen_model};
use serde::{Deserialize, Serialize};

use crate::experiment::Experiment;

/// The model that a method read in one case. A run keeps these in its provenance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelUse {
    /// The experiment's name.
    pub table: String,
    /// The case's label.
    pub case: String,
    /// The method string.
    pub method: String,
    /// What it read.
    pub model: ModelId,
}

/// The model that a scheduler names or, for a user's own that names none, the file that it was given.
pub fn model_read(scheduler: &dyn Scheduler, method: &str, models: &ModelChoice) -> Option<ModelId> {
    scheduler.model_id().or_else(|| {
        let source = chosen_model(models, Method::parse(method).name)
            .filter(|_| !corais_core::model_readers(&[method]).is_empty())?;
        Some(ModelId::new(source, &read_bytes(Path::new(source)).ok()?))
    })
}

impl Experiment {
    /// `None` for a run from before these were kept.
    #[doc(hidden)]
    pub fn model_uses(&self) -> Option<Vec<ModelUse>> {
        from_value(self.provenance.as_ref()?.get("models")?).ok()
    }

    pub(crate) fn record_models(&mut self, uses: &[ModelUse]) {
        let provenance = self.provenance.take().filter(serde_json::Value::is_object);
        self.provenance.insert(provenance.unwrap_or_default())["models"] = serde_json::json!(uses);
    }

    /// The same without what may differ between pieces of one run. Where models have hashes, their paths may.
    pub(crate) fn comparable(&self, has_hashes: bool) -> serde_json::Value {
        fn clear(experiment: &mut Experiment, has_hashes: bool) {
            (experiment.provenance, experiment.backend) = (None, String::new());
            let cases = experiment.cases.iter_mut().flat_map(|case| case.models.values_mut());
            for source in cases.chain(experiment.models.values_mut()) {
                *source = if has_hashes { String::new() } else { corais_core::io::without_private_paths(source) };
            }
            experiment.parts.iter_mut().for_each(|part| clear(part, has_hashes));
        }
        let mut experiment = self.clone();
        clear(&mut experiment, has_hashes);
        serde_json::json!(experiment)
    }
}

/// Each model that a method read then, and that is another one now.
pub(crate) fn changed_models(then: &[ModelUse], now: &[ModelUse]) -> Vec<String> {
    let change = |old: &ModelUse| {
        let new =
            now.iter().find(|new| (&new.table, &new.case, &new.method) == (&old.table, &old.case, &old.method))?;
        let name = Method::parse(&old.method).name;
        (new.model.sha256 != old.model.sha256)
            .then(|| format!("the model of `{name}` was {} and is now {}", old.model, new.model))
    };
    then.iter().filter_map(change).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}
