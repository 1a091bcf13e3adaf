//! The keys of a training that the others leave without effect.

use corais_core::io::UnusedKeys;
use corais_model::Architecture;
use serde_json::Value;

use crate::config::{Baseline, TrainConfig};

/// `architecture` is the one that is trained, which `train.init` may have brought.
pub(crate) fn warnings(config: &TrainConfig, architecture: &Architecture) -> Vec<String> {
    let (data, train, is_stream) = (&config.data, &config.train, architecture.is_dispatcher());
    let mut defaults = TrainConfig::default();
    defaults.data.streams = Some(Default::default());
    let mut unused = UnusedKeys::new(config, &defaults);
    let has_rollout = train.baseline == Baseline::Rollout && !is_stream;
    let has_average = has_rollout || (train.baseline == Baseline::Exponential && !is_stream);
    let has_entropy = train.entropy_weight > 0.0 || train.entropy_end.is_some_and(|end| end > 0.0);
    let of_batches = ["data.generator", "data.mix", "data.file", "train.entropy_per_request", "validation.samples"];
    let devices = config.backend.split(',').count();
    unused
        .when(is_stream, &of_batches, "the dispatcher trains on streams")
        .when(
            is_stream && train.baseline != Baseline::LeaveOneOut,
            &["train.baseline"],
            "the dispatcher compares episodes on the same arrivals",
        )
        .when(!is_stream, &["data.streams", "data.simulation"], "only the dispatcher trains on streams")
        .when(
            is_stream && data.simulation.is_some(),
            &["data.streams.edges", "data.streams.load", "validation.seed"],
            "`data.simulation` gives the world",
        )
        .when(
            !is_stream && data.file.is_some(),
            &["data.generator", "data.mix", "validation.seed"],
            "`data.file` gives the instances",
        )
        .when(
            !is_stream && data.file.is_none() && !data.mix.is_empty(),
            &["data.generator"],
            "`data.mix` gives the instances",
        )
        .when(!has_average, &["train.baseline_decay"], "only the `exponential` and `rollout` baselines read it")
        .when(!has_rollout, &["train.rollout_every"], "only the `rollout` baseline reads it")
        .when(
            has_rollout && train.rollout_every >= train.steps,
            &["train.baseline"],
            "the run ends within the warm-up of `train.rollout_every` steps",
        )
        .when(!has_entropy && !is_stream, &["train.entropy_per_request"], "the entropy has no weight")
        .when(train.policy_weight == 0.0, &["train.baseline", "train.advantage"], "`train.policy_weight` is 0")
        .when(train.learning_rate == 0.0, &["train.schedule", "train.clip"], "`train.learning_rate` is 0");
    if train.shards > train.batch_size.max(2) {
        unused
            .add("train.shards", &format!("a `train.batch_size` of {} has no more parts than that", train.batch_size));
    }
    if devices > train.shards.min(train.batch_size) {
        unused.add(
            "backend",
            &format!(
                "only the first {} of its devices get a shard; raise `train.shards`",
                train.shards.min(train.batch_size)
            ),
        );
    }
    let built = architecture.config();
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
            _ => {}
        }
    }
    let mut warnings = unused.warnings;
    if !is_stream && data.file.is_none() {
        warnings.extend(data.mix.is_empty().then(|| data.generator.warnings("data.generator.")).into_iter().flatten());
        warnings.extend(
            data.mix.iter().enumerate().flat_map(|(index, entry)| entry.warnings(&format!("data.mix.{index}."))),
        );
    }
    warnings
}
