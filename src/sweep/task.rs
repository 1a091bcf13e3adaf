//! One training, or one shard of an evaluation. Running it again continues it.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use corais_bench::{Experiment, RunOptions};
use corais_core::io::{parse_json, read_text, write_atomic};
use corais_core::{Error, Result};
use corais_model::Model;
use corais_train::Start;
use serde::{Deserialize, Serialize};

use crate::App;
use crate::commands::{run::evaluate, train::train};
use crate::console::stop_flag;
use crate::settings::Settings;

pub(super) const TRAIN: &str = "train.yaml";
pub(super) const EVALUATE: &str = "evaluate.yaml";

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Task {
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

    /// Each is the last file that its kind of task writes.
    pub(super) fn is_done(&self, out: &Path) -> bool {
        self.folder(out).join(if self.shard.is_none() { "done" } else { "report.html" }).exists()
    }

    fn failure_file(&self, out: &Path) -> PathBuf {
        out.join(format!("{self}-failed.txt"))
    }

    pub(super) fn failure(&self, out: &Path) -> Option<String> {
        std::fs::read_to_string(self.failure_file(out)).ok()
    }

    /// A failure is also written down, for the report.
    pub fn run(&self, app: &App, out: &Path) -> Result<()> {
        std::fs::remove_file(self.failure_file(out)).ok();
        // A user's own network or scheduler may panic, and must not sink the other points.
        let result = catch_unwind(AssertUnwindSafe(|| self.work(app, out)))
            .unwrap_or_else(|_| Err(Error::failed("it panicked")));
        if let Some(error) = result.as_ref().err().filter(|_| !stop_flag().load(Ordering::Relaxed)) {
            write_atomic(&self.failure_file(out), error.to_string())?;
        }
        result
    }

    fn work(&self, app: &App, out: &Path) -> Result<()> {
        let file = |name: &str| out.join(&self.point).join(name);
        let open = |name: &str| Settings::open(&file(name).to_string_lossy(), &[]);
        if self.shard.is_none() {
            train(app, &open(TRAIN)?, &self.folder(out), Start::Resume)?;
            return write_atomic(&self.folder(out).join("done"), "");
        }
        let mut experiment = open(EVALUATE)?.evaluation()?;
        if file(TRAIN).exists() {
            let training = Self { shard: None, ..self.clone() };
            if !training.is_done(out) {
                return Err(Error::failed("its training has not finished"));
            }
            let path = training.folder(out).join("model.safetensors").canonicalize().map_err(Error::failed)?;
            let model = Model::load(&path, &app.networks)?;
            use_model(&mut experiment, model.architecture().name(), &path.to_string_lossy());
        }
        let mut options = RunOptions::default();
        (options.resume, options.shard) = (true, self.shard);
        evaluate(app, experiment, &self.folder(out), options).map(drop)
    }
}

fn use_model(experiment: &mut Experiment, network: &str, path: &str) {
    experiment.models.insert(network.to_owned(), path.to_owned());
    experiment.parts.iter_mut().for_each(|part| use_model(part, network, path));
}
