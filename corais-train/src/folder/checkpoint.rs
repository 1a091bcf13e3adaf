//! A run's whole state in one file. The two newest are kept.

use std::path::{Path, PathBuf};

use corais_core::io::{differences, read_bytes, write_atomic};
use corais_core::{Error, Result, require};
use corais_model::{Precision, TensorFile};
use serde::{Deserialize, Serialize};

use crate::config::TrainConfig;
use crate::learner::Counters;
use crate::metrics::{Measures, MetricsRow};

const FORMAT: &str = "checkpoint";
const VERSION: u32 = 1;

/// Everything in a checkpoint that is not a tensor.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    pub config: TrainConfig,
    /// A hash of the user's instance file, if the run has one.
    pub data_hash: Option<String>,
    /// The model that `train.init` named. Checkpoints from before these were kept have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub init_hash: Option<String>,
    pub counters: Counters,
    pub rows: Vec<MetricsRow>,
    /// Sums over the steps since the last row.
    pub sums: Measures,
    pub seconds: f64,
    /// When the run began, in seconds since 1970.
    pub started: f64,
}

impl Record {
    /// Refuses to go on as `now` if that would not be the same run.
    pub fn continue_as(&mut self, now: &Self) -> Result<()> {
        if let Some(stop_at) = now.config.train.stop_at {
            let taken = self.counters.step;
            require!(
                stop_at >= taken,
                "train.stop_at is {stop_at}, and the run has taken {taken} steps; give at least {taken}, or train into another folder"
            );
        }
        // These keys do not change what is learned; the files that some of them name are compared by their hashes.
        let (old, new) = (&mut self.config, &now.config);
        (old.backend, old.about, old.precision) = (new.backend.clone(), new.about.clone(), new.precision);
        (old.data.file, old.data.simulation) = (new.data.file.clone(), new.data.simulation.clone());
        old.train.stop_at = new.train.stop_at;
        old.train.checkpoint_every = new.train.checkpoint_every;
        if self.init_hash.is_some() && now.init_hash.is_some() {
            old.train.init.clone_from(&new.train.init);
        }
        let mut changes = differences(&serde_json::json!(old), &serde_json::json!(new));
        if self.data_hash != now.data_hash {
            changes.push(
                if new.data.simulation.is_some() {
                    "the requests of data.simulation differ"
                } else {
                    "the instances of data.file differ"
                }
                .into(),
            );
        }
        if self.init_hash.is_some() && self.init_hash != now.init_hash {
            changes.push(format!(
                "the model of train.init, {}, is another one",
                new.train.init.as_deref().unwrap_or("none")
            ));
        }
        require!(
            changes.is_empty(),
            "the config has changed: {}. Put it back, or start a new run from this model with train.init",
            changes.join("; ")
        );
        Ok(())
    }
}

fn folder(run: &Path) -> PathBuf {
    run.join("checkpoints")
}

/// A run's checkpoints with their steps, newest first.
pub(crate) fn list(run: &Path) -> Vec<(u64, PathBuf)> {
    let step =
        |path: &Path| path.file_name()?.to_str()?.strip_prefix("step-")?.strip_suffix(".safetensors")?.parse().ok();
    let paths = std::fs::read_dir(folder(run)).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut found: Vec<_> = paths.filter_map(|path| Some((step(&path)?, path))).collect();
    found.sort_by(|a, b| b.cmp(a));
    found
}

pub(crate) fn save(run: &Path, record: &Record, mut file: TensorFile) -> Result<()> {
    if file.tensors.values().flat_map(|tensor| &tensor.1).any(|value| !value.is_finite()) {
        return Err(Error::failed("a weight is not finite"));
    }
    let step = record.counters.step;
    file.contents = serde_json::to_value(record).map_err(Error::failed)?;
    // Written beside the lock, whose next holder clears away whatever a kill leaves half done.
    let staged = run.join(".partial-checkpoint");
    let path = folder(run).join(format!("step-{step:09}.safetensors"));
    write_atomic(&staged, file.encode(FORMAT, VERSION, Precision::Full)?).map_err(|error| match error {
        Error::Write { source, .. } => Error::writing(&path)(source),
        other => other,
    })?;
    std::fs::create_dir_all(folder(run))
        .and_then(|()| std::fs::rename(&staged, &path))
        .map_err(Error::writing(&path))?;
    for (_, old) in list(run).into_iter().filter(|(other, _)| *other < step).skip(1) {
        std::fs::remove_file(&old).map_err(Error::writing(&old))?;
    }
    Ok(())
}

pub(crate) fn load(path: &Path) -> Result<(Record, TensorFile)> {
    let file = TensorFile::decode(&read_bytes(path)?, FORMAT, VERSION);
    file.and_then(|file| Ok((file.typed()?, file))).map_err(|error| error.at(path.display()))
}
