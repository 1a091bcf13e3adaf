//! One training, or one shard of an evaluation. Running it again continues it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use corais_bench::parts::RESUME_ADVICE;
use corais_core::io::{parse_json, read_text, write_atomic};
use corais_core::{Error, Result};
use corais_train::{Start, TrainConfig};
use serde::{Deserialize, Serialize};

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
        has_last_file && self.training(out).is_none_or(|training| training.is_done(out))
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

    /// Refuses finished work whose models or data have changed since.
    pub(super) fn check(&self, catalogue: &Catalogue, out: &Path, monitor: &mut dyn Monitor) -> Result<()> {
        if !self.is_done(out) {
            return Ok(());
        }
        if self.shard.is_some() {
            return self.scoring(catalogue, out, monitor)?.check_folder(catalogue, &self.folder(out), monitor);
        }
        let settings = self.settings(catalogue, out)?;
        let config: TrainConfig = settings.typed(Kind::Train)?;
        if config.train.init.is_none() && config.data.file.is_none() && config.data.simulation.is_none() {
            return Ok(());
        }
        training::prepare(catalogue, &settings, &on_cpu(&config), monitor)?.0.check_folder(&self.folder(out))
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
        } else if let Some(stop) = error.to_string().strip_suffix(RESUME_ADVICE) {
            // A sweep takes no `--resume`.
            return Err(Error::failed(format!("{self}: {stop}run the same sweep again to continue")));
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
