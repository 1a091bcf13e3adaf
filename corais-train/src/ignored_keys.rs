//! The keys of a training that the others leave without effect.

use corais_core::{Result, UnusedKeys};
use corais_model::Architecture;
use serde_json::Value;

use crate::config::TrainConfig;
use crate::settings::Settings;
use crate::task::Task;

/// `architecture` is the one that is trained, which `train.init` may have brought.
pub(crate) fn warnings(config: &TrainConfig, architecture: &Architecture, task: &dyn Task) -> Result<Vec<String>> {
    let train = &config.train;
    let mut defaults = TrainConfig::default();
    defaults.data.streams = Some(Default::default());
    let mut unused = UnusedKeys::new(config, &defaults);
    task.warn(config, &mut unused);
    Settings::new(train, architecture)?.warn(train, &mut unused);
    unused
        .when(!config.objective.is_default(), &["train.reward"], "`objective` says what to lower")
        .when(train.init.is_none(), &["train.freeze_norms"], "without `train.init` there are no statistics to keep")
        .when(
            train.init.is_some() && !architecture.has_batch_norms(),
            &["train.freeze_norms"],
            "the network has no batch norm from `Parameters::norm`",
        )
        .when(train.last_step() == train.steps, &["train.stop_at"], "`train.steps` ends the run by then")
        .when(train.learning_rate == 0.0, &["train.schedule", "train.clip"], "`train.learning_rate` is 0");
    if train.shards > train.batch_size.max(2) {
        unused
            .add("train.shards", &format!("a `train.batch_size` of {} has no more parts than that", train.batch_size));
    }
    if config.backend.split(',').count() > train.shards.min(train.batch_size) {
        unused.add(
            "backend",
            &format!(
                "only the first {} of its devices get a shard; raise `train.shards`",
                train.shards.min(train.batch_size)
            ),
        );
    }
    let mut built = architecture.config().clone();
    // It is left out of a config while it is off, so that older checkpoints still match.
    if built.get("derived_features").is_some() && built.get("plain_layers").is_none() {
        built["plain_layers"] = false.into();
    }
    let is_same =
        |own: &Value, given: &Value| own == given || own.as_f64().is_some_and(|own| Some(own) == given.as_f64());
    for (key, given) in &config.model {
        match built.get(key) {
            own if train.init.is_some() && !own.is_some_and(|own| is_same(own, given)) => unused.add(
                &format!("model.{key}"),
                &format!("the model of `train.init` has {}", own.unwrap_or(&"no such key".into())),
            ),
            None if !given.is_null() => unused.add(&format!("model.{key}"), "the network does not read it"),
            _ if ["hidden", "norm"].contains(&&**key) && built["edge_layers"] == 0 && built["request_layers"] == 0 => {
                unused.add(&format!("model.{key}"), "the encoders have no layers")
            }
            _ if key == "plain_layers" && *given == true && architecture.name() == "corais" => {
                unused.add("model.plain_layers", "both encoders of `corais` attend")
            }
            _ => {}
        }
    }
    Ok(unused.warnings)
}
