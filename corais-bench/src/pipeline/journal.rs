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

use super::folder::{JOINED, JOURNAL, is_barely_begun, remove_any_run, remove_file, remove_results, remove_summaries};
use super::record::{Record, RunKind, refuse_changes};
use super::row::{Key, Row};

/// Set in the provenance of a run whose first rows were made before models had hashes.
const UNHASHED: &str = "has_rows_without_hashes";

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

/// A run under way. It starts with every row that its folder had, also those of other shards.
pub struct Journal<'a, Kind: RunKind> {
    /// The config and the provenance, without rows.
    header: Record<Kind>,
    rows: Vec<Row>,
    places: HashMap<Key, usize>,
    done: usize,
    /// How many rows this shard has.
    pub total: usize,
    folder: &'a Path,
    file: File,
    stop: &'a AtomicBool,
    progress: &'a mut dyn FnMut(Progress),
}

/// Replaces a folder's journal by these rows, and opens it for more.
fn start_file<Kind: RunKind>(folder: &Path, rows: &[Row]) -> Result<File> {
    let path = folder.join(JOURNAL);
    write_atomic(&path, json_lines(rows.iter().map(|row| Kind::LAYOUT.json_of(row)))?)?;
    File::options().append(true).open(&path).map_err(Error::writing(&path))
}

impl<Kind: RunKind> Journal<'_, Kind> {
    /// The row with the same keys as this one, if it has been made.
    pub fn made(&self, keys: &Row) -> Option<&Row> {
        self.places.get(&keys.key()).map(|place| &self.rows[*place])
    }

    /// Call this before any work. It tells of the progress, and is an error once the run should stop.
    pub fn begin(&mut self, task: &str) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::interrupted("interrupted"));
        }
        (self.progress)(Progress { done: self.done.min(self.total), total: self.total, task });
        Ok(())
    }

    /// Takes a row that it has already, and counts it as done.
    pub fn keep(&mut self, row: Row) {
        self.done += 1;
        match *self.places.entry(row.key()).or_insert(self.rows.len()) {
            place if place < self.rows.len() => self.rows[place] = row,
            _ => self.rows.push(row),
        }
    }

    /// Takes a new row, and writes it down.
    pub fn add(&mut self, row: Row) -> Result<()> {
        let line = json_lines([Kind::LAYOUT.json_of(&row)])?;
        self.file.write_all(line.as_bytes()).map_err(Error::writing(&self.folder.join(JOURNAL)))?;
        self.keep(row);
        Ok(())
    }

    /// Stores a warning for the report.
    pub fn warn(&mut self, warning: String) -> Result<()> {
        if self.header.add_warnings([warning]) { Kind::write(&self.header, self.folder) } else { Ok(()) }
    }

    /// Drops the rows that were made from other inputs than the run now has.
    pub(crate) fn forget(&mut self, is_outdated: impl Fn(&Row) -> bool) -> Result<()> {
        if self.rows.iter().any(&is_outdated) {
            remove_summaries(self.folder)?;
            self.rows.retain(|row| !is_outdated(row));
            self.places = self.rows.iter().map(Row::key).zip(0..).collect();
            self.file = start_file::<Kind>(self.folder, &self.rows)?;
        }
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
        work: impl FnOnce(&mut Journal<Kind>) -> Result<()>,
    ) -> Result<Self> {
        let _lock = FolderLock::acquire(out)?;
        let rows = self.take_over(out, options)?;
        // The journal has every row before any other file that had them is replaced.
        let file = start_file::<Kind>(out, &rows)?;
        remove_file(&out.join(JOINED))?;
        Kind::write(&self, out)?;
        let places = rows.iter().map(Row::key).zip(0..).collect();
        let stop = &options.stop;
        let mut journal = Journal { header: self, rows, places, done: 0, total: 0, folder: out, file, stop, progress };
        let ending = work(&mut journal);
        drop(journal.file);
        let mut record = journal.header;
        record.rows = journal.rows;
        record.tidy();
        ending.and(Kind::write(&record, out))?;
        Kind::LAYOUT.write_results(out, &record.rows)?;
        remove_file(&out.join(JOURNAL))?;
        Ok(record)
    }

    /// The rows to go on from. A folder that is not resumed is cleared, and one that is refused stays as it was.
    fn take_over(&mut self, out: &Path, options: &RunOptions) -> Result<Vec<Row>> {
        let is_resumed = options.resume && out.join(Kind::FILE).exists();
        if let Some(earlier) = is_resumed.then(|| Self::load(out)).transpose()?.filter(|it| !it.rows.is_empty()) {
            refuse_changes(out, &self.changes(&earlier))?;
            if earlier.models().is_none() || earlier.provenance[UNHASHED] == true {
                self.provenance[UNHASHED] = true.into();
            }
            self.add_warnings(earlier.stored_warnings());
            self.adopt_metrics_of(&earlier);
            if earlier.is_from_early_release() && earlier.is_partial() {
                self.add_warnings(Kind::unlike_early_rows(&earlier));
            }
            return Ok(earlier.rows);
        }
        require!(
            options.overwrite
                || is_resumed
                || !FolderLock::holds_files(out)
                || (options.resume && is_barely_begun(out)),
            "{} is not empty; add --resume to continue its run or --overwrite to replace it, or choose another --out",
            out.display()
        );
        match options.overwrite {
            true => remove_any_run(out, &self.models().unwrap_or_default())?,
            false => remove_results(out)?,
        }
        Ok(Vec::new())
    }
}

pub(crate) fn json_lines<T: Serialize>(items: impl IntoIterator<Item = T>) -> Result<String> {
    items.into_iter().map(|item| serde_json::to_string(&item).map(|line| line + "\n").map_err(Error::failed)).collect()
}
