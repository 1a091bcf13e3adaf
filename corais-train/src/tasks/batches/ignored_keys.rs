//! The keys that have no effect on a training on batches.

use corais_core::{GeneratorConfig, Instance, Need, Preset, Seed, UnusedKeys};

use super::data::Source;
use crate::config::TrainConfig;

pub(super) fn warn(config: &TrainConfig, source: &Source, keys: &mut UnusedKeys) {
    let TrainConfig { data, train, .. } = config;
    let entries = if data.mix.is_empty() { std::slice::from_ref(&data.generator) } else { &data.mix };
    let is_varied = |entry: &GeneratorConfig| entry.preset == Preset::Varied && data.file.is_none();
    keys.when(true, &["data.streams", "data.simulation"], "this network trains on batches")
        .when(
            data.file.is_some(),
            &["data.generator", "data.mix", "validation.seed"],
            "`data.file` gives the instances",
        )
        .when(data.file.is_none() && !data.mix.is_empty(), &["data.generator"], "`data.mix` gives the instances")
        .when(!entries.iter().any(is_varied), &["data.scales"], "no entry has the preset `varied`");
    warn_of_absent_fields(config, source, keys);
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

/// Whether an instance has the field or the attribute that `model.inputs` calls `name`.
fn has_field(instance: &Instance, name: &str) -> bool {
    let mut edges = instance.edges().iter();
    match (name, Need::ALL.into_iter().find(|need| need.name() == name)) {
        (_, Some(need)) => instance.requests().iter().any(|request| request.needs.get(need).is_some()),
        ("times", _) => instance.has_times(),
        ("power", _) => instance.transfer_energy() > 0.0 || edges.any(|edge| edge.power > 0.0),
        _ => {
            let requests = (0..instance.requests().len()).map(|request| instance.attributes(request));
            requests.chain(edges.map(|edge| &edge.attributes)).any(|attributes| attributes.get(name).is_some())
        }
    }
}

/// Names the inputs and the terms of the objective for which the training instances have no data.
fn warn_of_absent_fields(config: &TrainConfig, source: &Source, keys: &mut UnusedKeys) {
    const SAMPLE: u64 = 64;
    let inputs = config.model.get("inputs").and_then(|names| names.as_array());
    let inputs = inputs.into_iter().flatten().filter_map(|name| Some(("model.inputs".to_owned(), name.as_str()?)));
    let terms = [("missed", "deadline"), ("energy", "power")].into_iter();
    let terms = terms.filter(|(term, _)| config.objective.names().any(|name| name == *term));
    for (key, field) in inputs.chain(terms.map(|(term, field)| (format!("objective.{term}"), field))) {
        let is_given = match source {
            Source::File { training, .. } => training.iter().any(|instance| has_field(instance, field)),
            Source::Generated(_) => {
                (0..SAMPLE).any(|index| has_field(&source.shard(Seed::new(index), 0..1, 1)[0], field))
            }
        };
        keys.warnings.extend((!is_given).then(|| format!("`{key}` needs `{field}`, which no training instance has")));
    }
}
