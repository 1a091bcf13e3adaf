//! A training, from its settings to its folder.

use std::collections::HashSet;
use std::path::Path;
use std::sync::atomic::Ordering;

use corais_core::{Error, Instance, Result};
use corais_edge::{Simulation, World};
use corais_train::{Event, Interrupter, MetricsRow, Start, TrainConfig, Trainer, read_metrics};

use crate::catalogue::Catalogue;
use crate::curves;
use crate::monitor::Monitor;
use crate::settings::{Kind, Settings};
use crate::shipped::Shipped;

/// Opens what the config names, and warns of what it holds.
pub(crate) fn prepare(
    catalogue: &Catalogue,
    settings: &Settings,
    config: &TrainConfig,
    monitor: &mut dyn Monitor,
) -> Result<Trainer> {
    let init = config
        .train
        .init
        .as_ref()
        .map(|source| catalogue.open_model(source))
        .transpose()
        .map_err(|error| error.at("train.init"))?;
    let mut scenarios = |source: &String| {
        let simulation: Simulation = Settings::open(catalogue.shipped, source, &[])?.typed(Kind::Simulation)?;
        let world = World::new(&simulation)?;
        monitor.warn_all(&world.warnings);
        monitor.warn_all(
            &simulation
                .beyond_scenarios()
                .map(|keys| format!("{source}: training leaves out {keys}"))
                .into_iter()
                .collect::<Vec<_>>(),
        );
        world.scenarios()
    };
    let scenarios =
        config.data.simulation.as_ref().map(&mut scenarios).transpose().map_err(|error| error.at("data.simulation"))?;
    let trainer = Trainer::with_scenarios(
        config,
        init.map(|init| init.0),
        &catalogue.networks,
        &catalogue.rewards,
        scenarios.unwrap_or_default(),
    )
    .map_err(|error| error.at(settings.document.origin()))?;
    monitor.warn_all(trainer.warnings());
    monitor.warn_all(&test_sets_among(catalogue.shipped, &trainer.own_instances())?);
    Ok(trainer)
}

/// A warning if any of the instances is one that a built-in table or benchmark tests on.
fn test_sets_among(shipped: &'static Shipped, own: &[&Instance]) -> Result<Vec<String>> {
    if own.is_empty() {
        return Ok(Vec::new());
    }
    let hashes: HashSet<String> = own.iter().map(|instance| instance.hash()).collect();
    let scales: HashSet<_> =
        own.iter().map(|it| (it.positions().len(), it.edges().len(), it.requests().len())).collect();
    let (mut found, mut names) = (HashSet::new(), Vec::new());
    let mut look = |name: &'static str, instances: Vec<Instance>| {
        let shared: Vec<String> = instances.iter().map(Instance::hash).filter(|hash| hashes.contains(hash)).collect();
        names.extend((!shared.is_empty() && !names.contains(&name)).then_some(name));
        found.extend(shared);
    };
    for name in shipped.experiments.names() {
        let Ok(mut experiment) = Settings::open(shipped, name, &[]).and_then(|settings| settings.evaluation()) else {
            continue;
        };
        // `instances` can be raised, and then takes later ones of the same sequence.
        experiment.instances = experiment.instances.unwrap_or(100).max(own.len().min(1000)).into();
        let has_scale = |scale: corais_core::Scale| scales.contains(&(scale.sites(), scale.edges(), scale.requests()));
        for case in experiment.cases.iter().filter(|case| has_scale(case.generator.scale)) {
            look(name, experiment.instances_of(case)?);
        }
    }
    for (name, bytes) in shipped.cases.0 {
        look(name, String::from_utf8_lossy(bytes).lines().filter_map(|line| Instance::from_json(line).ok()).collect());
    }
    let warning = format!(
        "{} instances of `data.file` are test instances of {}, so scores there will flatter this model; generate training data with another seed",
        found.len(),
        names.join(", ")
    );
    Ok((!found.is_empty()).then_some(warning).into_iter().collect())
}

fn describe(row: &MetricsRow, rule: &str) -> String {
    let MetricsRow { step, greedy, sampled, earliest, .. } = row;
    format!("step {step}, validation cost {greedy:.4} greedy and {sampled:.4} sampled ({rule}: {earliest:.4})")
}

/// Trains to the last step, and describes the validation of the model that was kept.
pub fn train(
    catalogue: &Catalogue,
    settings: &Settings,
    out: &Path,
    start: Start,
    monitor: &mut dyn Monitor,
) -> Result<String> {
    let (config, signal, stop): (TrainConfig, _, _) =
        (settings.typed(Kind::Train)?, monitor.stop_flag(), Interrupter::new());
    let trainer = prepare(catalogue, settings, &config, monitor)?;
    let rule = if trainer.model().architecture().is_dispatcher() { "soonest" } else { "earliest" };
    let outcome = trainer.run(out, start, &stop, |event| {
        match event {
            Event::Step(step) => monitor.progress(step, config.train.steps, "training"),
            Event::Validated(row) => monitor.note(&describe(row, rule)),
            Event::Warning(text) => monitor.warn(&text),
            _ => {}
        }
        if signal.load(Ordering::Relaxed) {
            stop.stop(None);
        }
    })?;
    let curve = curves::learning_curve(&settings.name, rule, &read_metrics(&out.join("metrics.csv"))?)?;
    curve.save(&out.join("learning-curve.svg"))?;
    curve.save(&out.join("learning-curve.png"))?;
    if outcome.step < config.train.steps {
        return Err(Error::failed(format!(
            "interrupted and saved at step {}; run the same command with --resume to continue",
            outcome.step
        )));
    }
    Ok(describe(&outcome.best, rule))
}
