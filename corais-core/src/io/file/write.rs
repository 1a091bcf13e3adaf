//! Writing that cannot leave half a file, and folders that one run owns.

use std::fs::{File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

const PARTIAL: &str = ".partial-";

/// Replaces the file at `path` in one step, making its folder if need be.
pub fn write_atomic(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let write = || {
        // A pipe or a device such as /dev/stdout must be written to, not replaced.
        if path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
            return std::fs::write(path, contents.as_ref());
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new().prefix(PARTIAL).make_in(folder, |path| File::create_new(path))?;
        file.as_file_mut().write_all(contents.as_ref())?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(())
    };
    write().map_err(Error::writing(path))
}

/// Sole use of an output folder. The system lets go of it when the process ends, however it ends.
#[derive(Debug)]
pub struct FolderLock {
    _file: File,
}

impl FolderLock {
    const NAME: &str = ".lock";

    /// Makes the folder and locks it.
    pub fn acquire(folder: &Path) -> Result<Self> {
        std::fs::create_dir_all(folder).map_err(Error::writing(folder))?;
        let path = folder.join(Self::NAME);
        let file = File::options().create(true).append(true).open(&path).map_err(Error::writing(&path))?;
        // Some cluster file systems have no locks; a run there goes on without one.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::input(format!(
                "{} is in use by another run; wait for it, or choose another --out",
                folder.display()
            )));
        }
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(PARTIAL) {
                std::fs::remove_file(entry.path()).ok();
            }
        }
        Ok(Self { _file: file })
    }

    /// Makes a folder that nobody else has made, even at the same moment: `stem`, `stem-2`, and so on.
    pub fn new_numbered(stem: &Path) -> Result<PathBuf> {
        for folder in Self::numbered(stem) {
            stem.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(Error::writing(stem))?;
            match std::fs::create_dir(&folder) {
                Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {}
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
        std::fs::read_dir(folder).into_iter().flatten().flatten().any(|entry| entry.file_name() != Self::NAME)
    }
}
