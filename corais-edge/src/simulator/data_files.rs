//! The files that simulations read, kept so that all seeds, cases and episodes share one reading.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use corais_core::io::{DataFile, DistanceSource, Table, Wanted, read_matrix};
use corais_core::{Distances, Result};

use super::config::Simulation;
use super::trace::Trace;

/// Values by key, each made once.
pub(super) struct Cache<T>(Mutex<HashMap<String, Arc<T>>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    /// The lock is held while a value is made, so that threads which want the same one wait for it.
    pub fn get(&self, key: impl std::fmt::Debug, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = format!("{key:?}");
        if let Some(value) = values.get(&key) {
            return Ok(value.clone());
        }
        Ok(values.entry(key).or_insert(Arc::new(make()?)).clone())
    }
}

/// Traces, sites and matrices that have been read.
#[derive(Default)]
pub struct DataFiles {
    files: Cache<DataFile>,
    hashes: Cache<String>,
    tables: Cache<Table>,
    /// Each with its warnings.
    matrices: Cache<(Distances, Vec<String>)>,
    pub(super) traces: Cache<Trace>,
}

impl std::fmt::Debug for DataFiles {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DataFiles").finish_non_exhaustive()
    }
}

impl DataFiles {
    fn file(&self, path: &Path) -> Result<Arc<DataFile>> {
        self.files.get(path, || DataFile::new(path))
    }

    /// The SHA-256 of a file, or of what came through a pipe.
    pub fn sha256(&self, path: &Path) -> Result<String> {
        Ok(self.hashes.get(path, || self.file(path)?.sha256())?.to_string())
    }

    pub(super) fn table(&self, path: &Path, wanted: &Wanted) -> Result<Arc<Table>> {
        let key = (path, wanted.required, wanted.optional, wanted.header);
        self.tables.get(key, || Table::of_file(&*self.file(path)?, wanted))
    }

    pub(super) fn distances(&self, source: &DistanceSource) -> Result<Arc<(Distances, Vec<String>)>> {
        let mut warnings = Vec::new();
        match source.file() {
            Some(path) => self.matrices.get(path, || Ok((read_matrix(&*self.file(path)?, &mut warnings)?, warnings))),
            None => Ok(Arc::new((source.open(&mut warnings)?, warnings))),
        }
    }
}

impl Simulation {
    /// The same, which reads only what `files` does not have yet. Its copies share them.
    #[doc(hidden)]
    #[must_use]
    pub fn reading_from(&self, files: &Arc<DataFiles>) -> Self {
        Self { shared_files: Some(files.clone()), ..self.clone() }
    }

    /// Unless it was given some to share, each use reads its files as they are then.
    pub(super) fn data_files(&self) -> Arc<DataFiles> {
        self.shared_files.clone().unwrap_or_default()
    }
}
