//! The keys that have no effect on a training on batches.

use corais_core::{GeneratorConfig, Preset, UnusedKeys};

use super::data::Source;
use crate::config::{Baseline, TrainConfig};

pub(super) fn warn(config: &TrainConfig, source: &Source, keys: &mut UnusedKeys) {
    let TrainConfig { data, train, .. } = config;
    let has_rollout = train.baseline == Baseline::Rollout;
    let has_average = has_rollout || train.baseline == Baseline::Exponential;
    let has_entropy = train.entropy_weight > 0.0 || train.entropy_end.is_some_and(|end| end > 0.0);
    let entries = if data.mix.is_empty() { std::slice::from_ref(&data.generator) } else { &data.mix };
    let is_varied = |entry: &GeneratorConfig| entry.preset == Preset::Varied && data.file.is_none();
    keys.when(true, &["data.streams", "data.simulation"], "this network trains on batches")
        .when(
            data.file.is_some(),
            &["data.generator", "data.mix", "validation.seed"],
            "`data.file` gives the instances",
        )
        .when(data.file.is_none() && !data.mix.is_empty(), &["data.generator"], "`data.mix` gives the instances")
        .when(!entries.iter().any(is_varied), &["data.scales"], "no entry has the preset `varied`")
        .when(
            train.baseline != Baseline::Counterfactual,
            &["train.temperature"],
            "only the `counterfactual` baseline reads it",
        )
        .when(!has_average, &["train.baseline_decay"], "only the `exponential` and `rollout` baselines read it")
        .when(!has_rollout, &["train.rollout_every"], "only the `rollout` baseline reads it")
        .when(
            has_rollout && train.rollout_every >= train.last_step(),
            &["train.baseline"],
            "the run ends within the warm-up of `train.rollout_every` steps",
        )
        .when(!has_entropy, &["train.entropy_per_request"], "the entropy has no weight");
    if let Source::File { training, .. } = source {
        keys.warnings.extend((training.len() < train.batch_size).then(|| {
            format!(
                "`train.batch_size` is above the {} training instances of `data.file`, so a step repeats some",
                training.len()
            )
        }));
        return;
    }
    for (index, entry) in entries.iter().enumerate() {
        let section = if data.mix.is_empty() { "data.generator.".into() } else { format!("data.mix.{index}.") };
        if data.scales.is_some() && is_varied(entry) && entry.scale != Default::default() {
            keys.add(&format!("{section}scale"), "`data.scales` gives its scale");
        }
        keys.warnings.extend(entry.warnings(&section));
    }
}
