//! Doing a run's work items one at a time, with a journal to resume from.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use corais_core::io::{FolderLock, write_atomic};
use corais_core::{Error, Result, require};
use serde::Serialize;

use super::record::{JOURNAL, Key, REQUESTS, Record, RunKind, key, refuse_changes};
use super::rows::{PARQUET, RESULTS, ResultRow, write_results};

/// Set in the provenance of a run whose first rows were made before models had hashes.
const UNHASHED: &str = "has_rows_without_hashes";

/// How the error of an interrupted run ends.
pub const RESUME_ADVICE: &str = "run the same command with --resume to continue";

/// How to run an experiment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Continue the run that the folder holds.
    pub resume: bool,
    /// Replace it.
    pub overwrite: bool,
    /// `(i, n)`: take only the instances whose index leaves `i` when divided by `n`.
    pub shard: Option<(usize, usize)>,
    /// When this is set, the run stops after the decision at hand.
    pub stop: Arc<AtomicBool>,
}

impl RunOptions {
    /// The shard's own of these items, each with its place among all.
    #[doc(hidden)]
    pub fn share_of<T>(&self, items: impl IntoIterator<Item = T>) -> Result<Vec<(usize, T)>> {
        let (shard, shards) = self.shard.unwrap_or((0, 1));
        require!(shard < shards, "shard {shard} of {shards} does not exist; shards count from 0");
        Ok(items.into_iter().enumerate().skip(shard).step_by(shards).collect())
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// Decisions made.
    pub done: usize,
    /// Decisions in all.
    pub total: usize,
    /// What is being done now.
    pub task: &'a str,
}

/// A run under way.
pub struct Journal<'a, R> {
    pub(crate) rows: Vec<R>,
    /// How many rows there will be.
    pub total: usize,
    earlier: HashMap<Key, R>,
    folder: &'a Path,
    file: File,
    stop: &'a AtomicBool,
    progress: &'a mut dyn FnMut(Progress),
}

impl<R: ResultRow> Journal<'_, R> {
    /// The row that an earlier piece of the run has made for this table, case, method and repeat.
    pub fn earlier(&self, cell: [&str; 3], repeat: u64) -> Option<&R> {
        self.earlier.get(&(cell.map(str::to_owned), repeat))
    }

    /// Call this before any work. It tells of the progress, and is an error once the run should stop.
    pub fn begin(&mut self, task: &str) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::failed(format!("interrupted; {RESUME_ADVICE}")));
        }
        (self.progress)(Progress { done: self.rows.len().min(self.total), total: self.total, task });
        Ok(())
    }

    /// Takes a row that needed no work.
    pub fn keep(&mut self, row: R) {
        self.rows.push(row);
    }

    /// Takes a new row, and writes it down.
    pub fn add(&mut self, row: R) -> Result<()> {
        self.file.write_all(json_lines([&row])?.as_bytes()).map_err(Error::writing(&self.folder.join(JOURNAL)))?;
        self.rows.push(row);
        Ok(())
    }
}

impl<Kind: RunKind> Record<Kind> {
    /// Takes the folder `out`, lets `work` make the rows, and stores them there.
    pub fn fill(
        mut self,
        out: &Path,
        options: &RunOptions,
        progress: &mut dyn FnMut(Progress),
        work: impl FnOnce(&mut Journal<Kind::Row>) -> Result<()>,
    ) -> Result<Self> {
        let _lock = FolderLock::acquire(out)?;
        let earlier = self.earlier_rows(out, options)?;
        let path = out.join(JOURNAL);
        write_atomic(&path, json_lines(&earlier)?)?;
        Kind::write(&self, out)?;
        let mut journal = Journal {
            rows: Vec::new(),
            total: 0,
            earlier: earlier.into_iter().map(|row| (key(&row), row)).collect(),
            folder: out,
            file: File::options().append(true).open(&path).map_err(Error::writing(&path))?,
            stop: &options.stop,
            progress,
        };
        let ending = work(&mut journal);
        self.rows = journal.rows;
        drop(journal.file);
        ending.and(Kind::write(&self, out))?;
        write_results(out, &self.rows)?;
        std::fs::remove_file(&path).map_err(Error::writing(&path))?;
        Ok(self)
    }

    fn earlier_rows(&mut self, out: &Path, options: &RunOptions) -> Result<Vec<Kind::Row>> {
        if options.resume && out.join(Kind::FILE).exists() {
            let earlier = Self::load(out)?;
            if !(options.overwrite && earlier.rows.is_empty()) {
                refuse_changes(out, &self.changes(&earlier))?;
            }
            if earlier.models().is_none() || earlier.provenance[UNHASHED] == true {
                self.provenance[UNHASHED] = true.into();
            }
            return Ok(earlier.rows);
        }
        require!(
            options.overwrite || !FolderLock::holds_files(out),
            "{} is not empty; add --resume to continue its run or --overwrite to replace it, or choose another --out",
            out.display()
        );
        // The rows of the run that is replaced must not pass for this one's.
        let requests = std::fs::read_dir(out.join(REQUESTS)).into_iter().flatten().flatten();
        let requests = requests.filter(|entry| entry.file_name().to_string_lossy().starts_with("run-"));
        let rows = [RESULTS, PARQUET, "simulation.json", "prototype.json"].map(|name| out.join(name));
        rows.into_iter().chain(requests.map(|entry| entry.path())).for_each(|path| drop(std::fs::remove_file(path)));
        Ok(Vec::new())
    }
}

pub(crate) fn json_lines<T: Serialize>(items: impl IntoIterator<Item = T>) -> Result<String> {
    items.into_iter().map(|item| serde_json::to_string(&item).map(|line| line + "\n").map_err(Error::failed)).collect()
}
