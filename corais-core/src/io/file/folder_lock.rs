//! Folders that one run owns.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::write::PARTIAL;
use crate::{Error, Result, invalid};

const LOCK: &str = ".lock";
/// Stands in for the lock on a file system that has none, as on some clusters. A run that is killed leaves it behind.
const MARKER: &str = ".lock-held";

/// Sole use of an output folder. The system lets go of it when the process ends, however it ends.
#[derive(Debug)]
pub struct FolderLock {
    _file: File,
    marker: Option<PathBuf>,
}

impl FolderLock {
    /// Makes the folder and locks it.
    pub fn acquire(folder: &Path) -> Result<Self> {
        Self::with(folder, File::try_lock)
    }

    fn with(folder: &Path, try_lock: impl Fn(&File) -> Result<(), TryLockError>) -> Result<Self> {
        std::fs::create_dir_all(folder).map_err(Error::writing(folder))?;
        let path = folder.join(LOCK);
        let file = File::options().create(true).truncate(false).read(true).write(true).open(&path);
        let file = file.map_err(Error::writing(&path))?;
        let in_use = format!("{} is in use by another run; wait for it, or choose another --out", folder.display());
        let marker = match try_lock(&file) {
            Ok(()) => None,
            Err(TryLockError::WouldBlock) => return Err(Error::Input(in_use)),
            Err(TryLockError::Error(reason)) => {
                let marker = folder.join(MARKER);
                File::create_new(&marker).map_err(|error| match error.kind() {
                    ErrorKind::AlreadyExists => invalid!(
                        "{in_use}. It cannot be locked ({reason}), so if that run was killed, remove {}",
                        marker.display()
                    ),
                    _ => Error::writing(&marker)(error),
                })?;
                Some(marker)
            }
        };
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(PARTIAL) {
                std::fs::remove_file(entry.path()).ok();
            }
        }
        Ok(Self { _file: file, marker })
    }

    /// Makes a folder that nobody else has made, even at the same moment: `stem`, `stem-2`, and so on.
    pub fn new_numbered(stem: &Path) -> Result<PathBuf> {
        for folder in Self::numbered(stem) {
            stem.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(Error::writing(stem))?;
            match std::fs::create_dir(&folder) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                made => return made.map_err(Error::writing(&folder)).map(|()| folder.clone()),
            }
        }
        unreachable!("the numbers never end")
    }

    /// The last of those folders that holds anything, or the first.
    pub fn last_numbered(stem: &Path) -> PathBuf {
        let made = Self::numbered(stem).take_while(|folder| folder.exists());
        made.filter(|folder| Self::holds_files(folder)).last().unwrap_or_else(|| stem.to_owned())
    }

    fn numbered(stem: &Path) -> impl Iterator<Item = PathBuf> {
        [stem.to_owned()].into_iter().chain((2u64..).map(|number| format!("{}-{number}", stem.display()).into()))
    }

    /// Whether the folder holds anything but a lock.
    pub fn holds_files(folder: &Path) -> bool {
        let mut names = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
        names.any(|name| name != LOCK && name != MARKER)
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        if let Some(marker) = &self.marker {
            std::fs::remove_file(marker).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_locks_a_second_run_is_refused_until_the_first_ends() {
        let folder = tempfile::tempdir().unwrap();
        let acquire = || FolderLock::with(folder.path(), |_| Err(TryLockError::Error(ErrorKind::Unsupported.into())));
        let first = acquire().unwrap();
        assert!(acquire().unwrap_err().to_string().contains(MARKER) && !FolderLock::holds_files(folder.path()));
        drop(first);
        acquire().unwrap();
    }

    /// Windows locks no file that is open for appending alone.
    #[test]
    fn the_file_is_open_for_reading_and_writing() {
        let folder = tempfile::tempdir().unwrap();
        let lock = FolderLock::acquire(folder.path()).unwrap();
        assert!(std::io::read_to_string(&lock._file).is_ok() && lock.marker.is_none());
        assert!(FolderLock::acquire(folder.path()).unwrap_err().to_string().contains("in use"));
    }
}
