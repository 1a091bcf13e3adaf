//! The keys of a training that the others leave without effect.

use corais_core::{GeneratorConfig, Preset, UnusedKeys};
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
    let of_batches = [
        "data.generator",
        "data.mix",
        "data.scales",
        "data.file",
        "train.entropy_per_request",
        "train.temperature",
        "train.greedy_weight",
        "validation.samples",
    ];
    let entries = if data.mix.is_empty() { std::slice::from_ref(&data.generator) } else { &data.mix };
    let is_varied = |entry: &GeneratorConfig| entry.preset == Preset::Varied && data.file.is_none();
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
        .when(!is_stream && !entries.iter().any(is_varied), &["data.scales"], "no entry has the preset `varied`")
        .when(
            !is_stream && train.baseline != Baseline::Counterfactual,
            &["train.temperature"],
            "only the `counterfactual` baseline reads it",
        )
        .when(train.init.is_none(), &["train.freeze_norms"], "without `train.init` there are no statistics to keep")
        .when(
            train.init.is_some() && !architecture.has_batch_norms(),
            &["train.freeze_norms"],
            "the network has no batch norm from `Parameters::norm`",
        )
        .when(!has_average, &["train.baseline_decay"], "only the `exponential` and `rollout` baselines read it")
        .when(!has_rollout, &["train.rollout_every"], "only the `rollout` baseline reads it")
        .when(
            has_rollout && train.rollout_every >= train.steps,
            &["train.baseline"],
            "the run ends within the warm-up of `train.rollout_every` steps",
        )
        .when(!has_entropy && !is_stream, &["train.entropy_per_request"], "the entropy has no weight")
        .when(
            train.policy_weight == 0.0,
            &["train.baseline", "train.advantage", "train.greedy_weight"],
            "`train.policy_weight` is 0",
        )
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
    for (index, entry) in entries.iter().enumerate().filter(|_| data.scales.is_some()) {
        let key = if data.mix.is_empty() { "data.generator.scale".into() } else { format!("data.mix.{index}.scale") };
        if is_varied(entry) && entry.scale != Default::default() {
            unused.add(&key, "`data.scales` gives its scale");
        }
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
    let mut warnings = unused.warnings;
    if !is_stream && data.file.is_none() {
        warnings.extend(data.mix.is_empty().then(|| data.generator.warnings("data.generator.")).into_iter().flatten());
        warnings.extend(
            data.mix.iter().enumerate().flat_map(|(index, entry)| entry.warnings(&format!("data.mix.{index}."))),
        );
    }
    warnings
}
