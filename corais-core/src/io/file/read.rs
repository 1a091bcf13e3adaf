//! A file as a stream of bytes or of text, unpacked and within the size limit.

use std::io::{BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::bufread::MultiGzDecoder;

use super::provenance::{file_sha256, sha256};
use crate::{Error, Result, invalid, limits, require};

const GZIP: [u8; 2] = [0x1f, 0x8b];

pub(crate) fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |error| {
        let fix = match error.kind() {
            std::io::ErrorKind::FileTooLarge => "split it",
            std::io::ErrorKind::InvalidInput | std::io::ErrorKind::InvalidData | std::io::ErrorKind::UnexpectedEof => {
                "it is damaged or cut short, so fetch it again"
            }
            _ => "check the path",
        };
        invalid!("cannot read {}: {error}; {fix}", path.display())
    }
}

/// Its ending in lower case, before any `.gz` or `.gzip`.
pub(crate) fn ending(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz")
        .trim_end_matches(".gzip")
        .rsplit_once('.')
        .map(|parts| parts.1.to_owned())
        .unwrap_or_default()
}

/// Fails where `Take` would end in silence.
struct Limited<R>(std::io::Take<R>);

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.0.read(buffer)?;
        if self.0.limit() == 0 {
            let message = format!("it holds more than the limit of {} bytes", limits::FILE_BYTES);
            return Err(std::io::Error::new(std::io::ErrorKind::FileTooLarge, message));
        }
        Ok(count)
    }
}

fn limited(source: impl Read + 'static) -> Box<dyn Read> {
    Box::new(Limited(source.take(limits::FILE_BYTES + 1)))
}

/// The bytes as they are. `-` is standard input.
fn open(path: &Path) -> Result<Box<dyn Read>> {
    if path == Path::new("-") {
        return Ok(limited(std::io::stdin()));
    }
    let file = std::fs::File::open(path).map_err(unreadable(path))?;
    require!(
        file.metadata().map_err(unreadable(path))?.len() <= limits::FILE_BYTES,
        "{} is over the limit of {} bytes; split it",
        path.display(),
        limits::FILE_BYTES
    );
    Ok(limited(file))
}

/// The file's bytes, up to the size limit. `-` is standard input.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open(path)?.read_to_end(&mut bytes).map_err(unreadable(path))?;
    Ok(bytes)
}

/// The bytes of a pipe, which can be taken from it only once.
#[derive(Clone)]
struct Piped(Arc<Vec<u8>>);

impl AsRef<[u8]> for Piped {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

pub(crate) trait Seekable: Read + Seek {}

impl<T: Read + Seek> Seekable for T {}

/// A file that can be read any number of times, even if it is a pipe.
#[derive(Clone)]
pub struct DataFile {
    path: PathBuf,
    piped: Option<Piped>,
}

impl DataFile {
    /// A pipe is read into memory now. An ordinary file is read when it is used.
    pub fn new(path: &Path) -> Result<Self> {
        let is_pipe = path == Path::new("-") || path.metadata().is_ok_and(|about| !about.is_file() && !about.is_dir());
        let piped = is_pipe.then(|| read_bytes(path)).transpose()?.map(|bytes| Piped(bytes.into()));
        Ok(Self { path: path.to_owned(), piped })
    }

    /// What the user calls it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The SHA-256 of its bytes, in hex.
    pub fn sha256(&self) -> Result<String> {
        self.piped.as_ref().map_or_else(|| file_sha256(&self.path), |piped| Ok(sha256(piped.as_ref())))
    }

    pub(crate) fn is_pipe(&self) -> bool {
        self.piped.is_some()
    }

    fn bytes(&self) -> Result<Box<dyn Read>> {
        match &self.piped {
            Some(piped) => Ok(Box::new(Cursor::new(piped.clone()))),
            None => open(&self.path),
        }
    }

    /// For a format that is not read from its start to its end.
    pub(crate) fn seekable(&self) -> std::io::Result<Box<dyn Seekable>> {
        match &self.piped {
            Some(piped) => Ok(Box::new(Cursor::new(piped.clone()))),
            None => Ok(Box::new(std::fs::File::open(&self.path)?)),
        }
    }

    pub(crate) fn starts_with(&self, mark: &[u8]) -> bool {
        let mut start = vec![0; mark.len()];
        self.seekable().and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == mark
    }

    /// Its bytes, unpacked if it is gzip, whatever its name says.
    pub(crate) fn unpacked(&self) -> Result<Box<dyn Read>> {
        if !self.starts_with(&GZIP) {
            return self.bytes();
        }
        let unpacked = || self.bytes().map(|bytes| limited(MultiGzDecoder::new(BufReader::new(bytes))));
        if self.could_exceed_limit() {
            // Counted before any of it is kept.
            std::io::copy(&mut unpacked()?, &mut std::io::sink()).map_err(unreadable(&self.path))?;
        }
        unpacked()
    }

    /// Deflate packs at most about 1,032 bytes into one.
    fn could_exceed_limit(&self) -> bool {
        let length = self.seekable().and_then(|mut file| file.seek(SeekFrom::End(0)));
        length.is_ok_and(|length| length > limits::FILE_BYTES / 1040)
    }
}
