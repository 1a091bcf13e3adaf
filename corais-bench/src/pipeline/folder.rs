//! The files that runs write in their folders, and how one run gives way to another.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use corais_core::io::{check_version, file_sha256, parse_json, read_bytes, read_text, write_atomic};
use corais_core::{Error, Result, require};
use serde::{Deserialize, Serialize};

use super::layout::{PARQUET, RESULTS};
use super::models::ModelUse;
use super::record::{Record, RunKind};
use crate::report::Report;

pub(crate) const CONFIG: &str = "config.yaml";
/// The folder of the rows for each request.
pub(crate) const REQUESTS: &str = "requests";
pub(super) const JOURNAL: &str = "journal.jsonl";
pub(super) const JOINED: &str = "joined.json";
/// The list of a sweep's points.
pub const MANIFEST: &str = "sweep.json";
const MODEL: &str = "model.safetensors";

/// Marks a folder whose rows are all copies of those in others.
#[derive(Serialize, Deserialize)]
struct Joined {
    version: u32,
    /// The ways to them from this one, so that all can be moved together.
    folders: Vec<PathBuf>,
}

/// Whether a run of any kind, a training or a sweep has begun in it.
pub fn holds_run(folder: &Path) -> bool {
    [CONFIG, JOURNAL, MANIFEST].iter().any(|name| folder.join(name).exists())
}

/// Whether it holds a sweep.
pub fn is_sweep(folder: &Path) -> bool {
    folder.join(MANIFEST).exists()
}

/// Whether the run in it is under way, or was stopped.
pub fn is_unfinished(folder: &Path) -> bool {
    folder.join(JOURNAL).exists()
}

/// Whether a run took the folder, and stopped before it had any row.
pub(super) fn is_barely_begun(folder: &Path) -> bool {
    folder.join(JOURNAL).metadata().is_ok_and(|journal| journal.len() == 0) && !folder.join(RESULTS).exists()
}

/// Removes a file, if it is there.
pub fn remove_file(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::writing(path)(error)),
        _ => Ok(()),
    }
}

pub(crate) fn files_starting_with(folder: &Path, start: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(start)).map(|entry| entry.path()).collect()
}

/// Removes the results files, and the report that was drawn from them.
pub(super) fn remove_summaries(folder: &Path) -> Result<()> {
    Report::remove(folder)?;
    [RESULTS, PARQUET].iter().try_for_each(|name| remove_file(&folder.join(name)))
}

/// Removes what an evaluation, a simulation, the prototype or a sweep's report has written. Other files stay.
pub fn remove_results(folder: &Path) -> Result<()> {
    remove_summaries(folder)?;
    files_starting_with(&folder.join(REQUESTS), "run-").iter().try_for_each(|path| remove_file(path))?;
    let records = [JOURNAL, CONFIG, "simulation.json", "prototype.json", JOINED];
    records.iter().try_for_each(|name| remove_file(&folder.join(name)))
}

/// Makes room for a run that reads these `models`.
pub(super) fn remove_any_run(folder: &Path, models: &[ModelUse]) -> Result<()> {
    require!(!is_sweep(folder), "{} holds a sweep; choose another --out", folder.display());
    let checkpoints = files_starting_with(&folder.join("checkpoints"), "step-");
    if !checkpoints.is_empty() || (folder.join(MODEL).exists() && folder.join("metrics.csv").exists()) {
        let hash = file_sha256(&folder.join(MODEL)).unwrap_or_default();
        require!(
            models.iter().all(|used| used.model.sha256 != hash),
            "{} holds the training of a model that this run reads; choose another --out",
            folder.display()
        );
        let names = ["training-data.json", "learning-curve.svg", "learning-curve.png", "metrics.csv", MODEL];
        let events = files_starting_with(folder, "events.out.tfevents.");
        let mut files = events.into_iter().chain(names.map(|name| folder.join(name))).chain(checkpoints);
        files.try_for_each(|path| remove_file(&path))?;
    }
    remove_results(folder)
}

fn way_between(from: &Path, to: &Path) -> std::io::Result<PathBuf> {
    let (from, to) = (from.canonicalize()?, to.canonicalize()?);
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    Ok(from.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared)).collect())
}

impl<Kind: RunKind> Record<Kind> {
    /// Whether a folder holds only shards that were joined, and those still hold all of its rows.
    pub fn is_replaceable_join(folder: &Path) -> bool {
        let check = || -> Result<bool> {
            let joined: Joined = parse_json(&read_text(&folder.join(JOINED))?)?;
            check_version(joined.version, 1)?;
            let own = Self::load(folder)?;
            let mut held = HashSet::new();
            for shard in joined.folders.iter().map(|shard| Self::load(&folder.join(shard))) {
                let shard = shard?;
                held.extend(shard.rows.iter().map(|row| (row.key(), row.value("hash").clone())));
                require!(own.changes(&shard).is_empty(), "the shard is now another run");
            }
            Ok(own.rows.iter().all(|row| held.contains(&(row.key(), row.value("hash").clone()))))
        };
        check().unwrap_or(false)
    }

    /// Writes the run that was joined from `shards` as one that ran in `out` would be. The caller holds its lock.
    pub fn save_joined(&self, shards: &[PathBuf], out: &Path) -> Result<()> {
        let folders = shards.iter().map(|shard| way_between(out, shard).map_err(Error::writing(shard)));
        let joined = Joined { version: 1, folders: folders.collect::<Result<_>>()? };
        write_atomic(&out.join(JOINED), serde_json::to_string(&joined).map_err(Error::failed)? + "\n")?;
        for path in shards.iter().flat_map(|shard| files_starting_with(&shard.join(REQUESTS), "run-")) {
            write_atomic(&out.join(REQUESTS).join(path.file_name().unwrap_or_default()), read_bytes(&path)?)?;
        }
        Kind::write(self, out)?;
        Kind::LAYOUT.write_results(out, &self.rows)
    }
}
