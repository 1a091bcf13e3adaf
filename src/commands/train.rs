//! `corais train`.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use clap::Args;
use corais_core::{Error, Result};
use corais_train::{Event, Interrupter, MetricsRow, Start, TrainConfig, Trainer, read_metrics};

use crate::cli::{Context, Overrides};
use crate::console::{Meter, show, stop_flag};
use crate::settings::{Kind, Settings};
use crate::{App, assets, curves};

#[derive(Args)]
pub(crate) struct Train {
    /// A YAML file or a built-in name, such as train-compact
    experiment: String,
    /// The folder for the model, its metrics and its checkpoints
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
    /// Continue from the folder's last checkpoint
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the run in the folder
    #[arg(long)]
    overwrite: bool,
}

impl Train {
    pub fn execute(self, context: &Context) -> Result<()> {
        let mut settings = Settings::open(&self.experiment, &self.overrides.set)?;
        settings.set_backend(context.backend)?;
        let start = match (self.resume, self.overwrite) {
            (true, _) => Start::Resume,
            (_, true) => Start::Overwrite,
            _ => Start::Fresh,
        };
        let best = train(context.app, &settings, &self.out, start)?;
        show(format!("{}: {}", self.out.join("model.safetensors").display(), describe(&best)))
    }
}

fn describe(row: &MetricsRow) -> String {
    let MetricsRow { step, greedy, sampled, earliest, .. } = row;
    format!("step {step}, validation cost {greedy:.4} greedy and {sampled:.4} sampled (earliest: {earliest:.4})")
}

/// Trains to the last step, and returns the validation of the model that was kept.
pub(crate) fn train(app: &App, settings: &Settings, out: &Path, start: Start) -> Result<MetricsRow> {
    let (config, signal): (TrainConfig, _) = (settings.typed(Kind::Train)?, stop_flag());
    let init = config.train.init.as_ref().map(|source| assets::open_model(source, &app.networks)).transpose();
    let trainer = init
        .map_err(|error| error.at("train.init"))
        .and_then(|init| Trainer::new(&config, init, &app.networks, &app.rewards));
    let trainer = trainer.map_err(|error| error.at(settings.document.origin()))?;

    let (stop, mut meter) = (Interrupter::new(), Meter::new());
    let outcome = trainer.run(out, start, &stop, |event| {
        match event {
            Event::Step(step) => meter.update(step, config.train.steps, "training"),
            Event::Validated(row) => meter.note(describe(row)),
            Event::Warning(text) => meter.note(format!("warning: {text}")),
            _ => {}
        }
        if signal.load(Ordering::Relaxed) {
            stop.stop(None);
        }
    })?;
    let curve = curves::learning_curve(&settings.name, &read_metrics(&out.join("metrics.csv"))?)?;
    curve.save(&out.join("learning-curve.svg"))?;
    curve.save(&out.join("learning-curve.png"))?;
    if outcome.step < config.train.steps {
        return Err(Error::failed(format!(
            "interrupted and saved at step {}; run the same command with --resume to continue",
            outcome.step
        )));
    }
    Ok(outcome.best)
}
