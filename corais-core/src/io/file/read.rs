//! A file as a stream of bytes or of text, unpacked and within the size limit.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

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
pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>> {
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

/// The same, unpacked if it is gzip, whatever its name says.
pub(crate) fn unpacked(path: &Path) -> Result<Box<dyn Read>> {
    let mut source = BufReader::new(open(path)?);
    if !source.fill_buf().map_err(unreadable(path))?.starts_with(&GZIP) {
        return Ok(Box::new(source));
    }
    if could_exceed_limit(path) {
        // Counted before any of it is kept.
        let mut all = limited(MultiGzDecoder::new(BufReader::new(open(path)?)));
        std::io::copy(&mut all, &mut std::io::sink()).map_err(unreadable(path))?;
    }
    Ok(limited(MultiGzDecoder::new(source)))
}

/// Deflate packs at most about 1,032 bytes into one.
fn could_exceed_limit(path: &Path) -> bool {
    path.is_file() && path.metadata().is_ok_and(|about| about.len() > limits::FILE_BYTES / 1040)
}
