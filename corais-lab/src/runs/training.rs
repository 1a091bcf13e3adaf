//! A training, from its settings to its folder.

use std::path::Path;
use std::sync::atomic::Ordering;

use corais_bench::parts::{Report, is_sweep, is_unfinished, learning_curve, remove_file, remove_results};
use corais_core::io::FolderLock;
use corais_core::{Error, Result, require};
use corais_edge::{Simulation, World};
use corais_train::{Event, Interrupter, MetricsRow, Start, TrainConfig, Trainer};

use super::curves;
use super::training_data::{TRAINING_DATA, TrainingData, test_sets_among};
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::{Kind, Settings};

/// Opens what the config names, and warns of what it holds.
pub(crate) fn prepare(
    catalogue: &Catalogue,
    settings: &Settings,
    config: &TrainConfig,
    monitor: &mut dyn Monitor,
) -> Result<(Trainer, TrainingData)> {
    let init = config
        .train
        .init
        .as_ref()
        .map(|source| catalogue.open_model(source))
        .transpose()
        .map_err(|error| error.at("train.init"))?;
    // A model has also seen what the one that it starts from has.
    let inherited = config.train.init.as_ref().map(|source| TrainingData::of_model(catalogue.shipped, source));
    let mut seen = inherited.transpose()?.flatten().unwrap_or_default();
    let mut scenarios = |source: &String| {
        let simulation: Simulation = Settings::open(catalogue.shipped, source, &[])?.typed(Kind::Simulation)?;
        let world = World::new(&simulation.reading_from(&catalogue.files))?;
        let mut warnings = world.warnings.clone();
        warnings.extend(simulation.beyond_scenarios(true).map(|keys| format!("{source}: training leaves out {keys}")));
        seen.add_requests(&world);
        warnings.extend(seen.test_streams_among(catalogue.shipped, simulation.seed));
        world.scenarios(&mut warnings).inspect(|_| monitor.warn_all(&warnings))
    };
    let scenarios =
        config.data.simulation.as_ref().map(&mut scenarios).transpose().map_err(|error| error.at("data.simulation"))?;
    let trainer = Trainer::with_scenarios(
        config,
        init.map(|init| init.0),
        &catalogue.networks,
        &catalogue.rewards,
        &catalogue.algorithms,
        scenarios.unwrap_or_default(),
    )
    .map_err(|error| error.at(settings.document.origin()))?;
    monitor.warn_all(trainer.warnings());
    monitor.warn_all(&test_sets_among(catalogue.shipped, &trainer.own_instances())?);
    trainer.own_instances().iter().find_map(|it| it.map().warning()).inspect(|text| monitor.warn(text));
    seen.add_instances(&trainer.own_instances());
    Ok((trainer, seen))
}

fn describe(row: &MetricsRow, rule: &str) -> String {
    let MetricsRow { step, greedy, sampled, earliest, .. } = row;
    format!("step {step}, validation cost {greedy:.4} greedy and {sampled:.4} sampled ({rule}: {earliest:.4})")
}

/// The trainer replaces its own files. This sees to those that others have written in its folder.
fn clear_for_training(out: &Path, start: Start) -> Result<()> {
    if start == Start::Fresh {
        return Ok(());
    }
    require!(!is_sweep(out), "{} holds a sweep; choose another --out", out.display());
    let _lock = FolderLock::acquire(out)?;
    if start == Start::Overwrite {
        let own = [TRAINING_DATA, "learning-curve.svg", "learning-curve.png"];
        own.iter().try_for_each(|name| remove_file(&out.join(name)))?;
        return remove_results(out);
    }
    require!(!is_unfinished(out), "{} holds a run that is no training; choose another --out", out.display());
    // A report of a training would be out of date. Any other folder is the trainer's to refuse.
    if out.join("metrics.csv").exists() { Report::remove(out) } else { Ok(()) }
}

/// Trains to the last step, and describes the validation of the model that was kept.
pub fn train(
    catalogue: &Catalogue,
    settings: &Settings,
    out: &Path,
    start: Start,
    monitor: &mut dyn Monitor,
) -> Result<String> {
    let config: TrainConfig = settings.typed(Kind::Train)?;
    let signal = monitor.stop_flag();
    let stop = Interrupter::new();
    let (trainer, seen) = prepare(catalogue, settings, &config, monitor)?;
    clear_for_training(out, start)?;
    let rule = trainer.rule();
    let outcome = trainer.run(out, start, &stop, |event| {
        match event {
            Event::Step(step) => monitor.progress(step, config.train.last_step(), "training"),
            Event::Validated(row) => monitor.note(&describe(row, rule)),
            Event::Warning(text) => monitor.warn(&text),
            _ => {}
        }
        if signal.load(Ordering::Relaxed) {
            stop.stop(None);
        }
    })?;
    seen.save(out)?;
    let mut curve = learning_curve(&curves::of_folder(&settings.name, out)?, rule)?;
    if outcome.step < config.train.steps {
        curve.retitle("Partial run")?;
    }
    curve.save(&out.join("learning-curve.svg"))?;
    curve.save(&out.join("learning-curve.png"))?;
    if outcome.step < config.train.last_step() {
        return Err(Error::interrupted(format!("interrupted and saved at step {}", outcome.step)));
    }
    Ok(describe(&outcome.best, rule))
}
