//! One training, or one shard of an evaluation. Running it again continues it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use corais_bench::parts::{is_unfinished, remove_file, remove_results};
use corais_core::io::{from_value, parse_json, read_text, write_atomic};
use corais_core::{Error, Result, require};
use corais_train::{Start, TrainConfig, read_metrics};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::scoring::Scoring;
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::runs::training;
use crate::settings::{Kind, Settings};

pub(super) const TRAIN: &str = "train.yaml";
pub(super) const EVALUATE: &str = "evaluate.yaml";

#[derive(Clone, Serialize, Deserialize)]
pub struct Task {
    /// The point's folder, inside the sweep's.
    pub point: String,
    /// Which part of the evaluation; `None` is the training.
    pub shard: Option<(usize, usize)>,
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.shard {
            None => write!(f, "{}/train", self.point),
            Some((_, 1)) => write!(f, "{}/evaluate", self.point),
            Some((index, count)) => write!(f, "{}/evaluate-{index}-of-{count}", self.point),
        }
    }
}

impl Task {
    pub fn from_list(path: &Path, index: usize) -> Result<Self> {
        let tasks: Vec<Self> = parse_json(&read_text(path)?).map_err(|error| error.at(path.display()))?;
        tasks
            .get(index)
            .cloned()
            .ok_or_else(|| Error::input(format!("{} has no task {index}; run `corais sweep` again", path.display())))
    }

    pub(super) fn folder(&self, out: &Path) -> PathBuf {
        out.join(self.to_string())
    }

    /// Each is the last file that its kind of task writes. Scores do not outlast their training.
    pub(super) fn is_done(&self, out: &Path) -> bool {
        let has_last_file = self.folder(out).join(if self.shard.is_none() { "done" } else { "report.html" }).exists();
        // `corais report` also draws a run that was stopped.
        has_last_file
            && !is_unfinished(&self.folder(out))
            && self.training(out).is_none_or(|training| training.is_done(out))
    }

    /// The training that an evaluation waits for.
    fn training(&self, out: &Path) -> Option<Self> {
        (self.shard.is_some() && out.join(&self.point).join(TRAIN).exists())
            .then(|| Self { shard: None, ..self.clone() })
    }

    fn settings(&self, catalogue: &Catalogue, out: &Path) -> Result<Settings> {
        let file = out.join(&self.point).join(if self.shard.is_none() { TRAIN } else { EVALUATE });
        Settings::open(catalogue.shipped, &file.to_string_lossy(), &[])
    }

    /// The model is found from the folder each time, so that the folder can be moved.
    fn scoring(&self, catalogue: &Catalogue, out: &Path, monitor: &mut dyn Monitor) -> Result<Scoring> {
        let mut scoring = Scoring::open(&self.settings(catalogue, out)?, true)?;
        if let Some(training) = self.training(out) {
            if !training.is_done(out) {
                return Err(Error::failed("its training has not finished"));
            }
            let path = std::path::absolute(training.folder(out).join("model.safetensors")).map_err(Error::failed)?;
            let path = path.to_string_lossy();
            scoring.use_model(catalogue, catalogue.open_model(&path)?.0.architecture().name(), &path, monitor);
        }
        Ok(scoring)
    }

    /// Refuses work whose models, programs or data have changed since.
    pub(super) fn check(&self, catalogue: &Catalogue, out: &Path, monitor: &mut dyn Monitor) -> Result<()> {
        let folder = self.folder(out);
        if self.shard.is_some() && self.training(out).is_none_or(|training| training.is_done(out)) {
            let has_rows = self.is_done(out) || folder.join("journal.jsonl").metadata().is_ok_and(|it| it.len() > 0);
            return if has_rows {
                self.scoring(catalogue, out, monitor)?.check_folder(catalogue, &folder, monitor)
            } else {
                Ok(())
            };
        }
        if !self.is_done(out) {
            return Ok(());
        }
        let settings = self.settings(catalogue, out)?;
        let config: TrainConfig = settings.typed(Kind::Train)?;
        if config.train.init.is_none() && config.data.file.is_none() && config.data.simulation.is_none() {
            return Ok(());
        }
        training::prepare(catalogue, &settings, &on_cpu(&config), monitor)?.0.check_folder(&folder)
    }

    /// Whether a finished training has further to go under these settings. It refuses to end before a step that
    /// has been taken.
    pub(super) fn is_extended(&self, catalogue: &Catalogue, out: &Path, settings: &Value) -> Result<bool> {
        let [then, now] = [self.settings(catalogue, out)?.typed(Kind::Train)?, from_value(settings)?]
            .map(|config: TrainConfig| config.train.last_step());
        let validated =
            read_metrics(&self.folder(out).join("metrics.csv")).ok().and_then(|rows| Some(rows.last()?.step));
        let taken = if self.is_done(out) { then } else { validated.unwrap_or(0) };
        require!(
            now >= taken,
            "{}: train.stop_at is {now}, and {taken} steps have been taken; give at least that, or choose another --out",
            self.folder(out).display()
        );
        Ok(self.is_done(out) && now > then)
    }

    /// Marks a training as unfinished, and removes the scores of the model that it had.
    pub(super) fn reopen(&self, out: &Path) -> Result<()> {
        remove_file(&self.folder(out).join("done"))?;
        let entries = std::fs::read_dir(out.join(&self.point)).into_iter().flatten().flatten();
        let scores =
            entries.filter(|it| it.path().is_dir() && it.file_name().to_string_lossy().starts_with("evaluate"));
        scores.map(|entry| entry.path()).try_for_each(|folder| remove_results(&folder))
    }

    fn failure_file(&self, out: &Path) -> PathBuf {
        out.join(format!("{self}-failed.txt"))
    }

    pub(super) fn failure(&self, out: &Path) -> Option<String> {
        std::fs::read_to_string(self.failure_file(out)).ok()
    }

    /// A failure is also written down, for the report.
    pub fn run(&self, catalogue: &Catalogue, out: &Path, monitor: &mut dyn Monitor) -> Result<()> {
        std::fs::remove_file(self.failure_file(out)).ok();
        // A user's own network or scheduler may panic, and must not sink the other points.
        let Err(error) = Error::catching(|| self.work(catalogue, out, monitor)) else { return Ok(()) };
        if !monitor.stop_flag().load(Ordering::Relaxed) {
            write_atomic(&self.failure_file(out), error.to_string())?;
        } else if matches!(error, Error::Interrupted { .. }) {
            // A sweep takes no `--resume`.
            return Err(error.at(self).continued_by("run the same sweep again to continue"));
        }
        Err(error)
    }

    fn work(&self, catalogue: &Catalogue, out: &Path, monitor: &mut dyn Monitor) -> Result<()> {
        let Some(shard) = self.shard else {
            training::train(catalogue, &self.settings(catalogue, out)?, &self.folder(out), Start::Resume, monitor)?;
            return write_atomic(&self.folder(out).join("done"), "");
        };
        self.scoring(catalogue, out, monitor)?.run(catalogue, &self.folder(out), shard, monitor)
    }
}

/// The same with the CPU in place of each device, for checks that must touch none.
pub(super) fn on_cpu(config: &TrainConfig) -> TrainConfig {
    let mut config = config.clone();
    config.backend = vec!["flex"; config.backend.split(',').count()].join(",");
    config
}
