//! Writing that cannot leave half a file.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use crate::{Error, Result};

/// How the name of a file begins while it is written.
pub const PARTIAL: &str = ".partial-";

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
