//! Files to text, in whatever encoding they were saved.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result, limits, require};

/// The file's bytes, up to the size limit. `-` is standard input.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| Error::input(format!("cannot read {}: {error}; check the path", path.display()));
    let too_large = || format!("{} is over the limit of {} bytes; split it", path.display(), limits::FILE_BYTES);
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(std::io::stdin())
    } else {
        let file = std::fs::File::open(path).map_err(unreadable)?;
        require!(file.metadata().map_err(unreadable)?.len() <= limits::FILE_BYTES, "{}", too_large());
        Box::new(file)
    };
    let mut bytes = Vec::new();
    source.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    require!(bytes.len() as u64 <= limits::FILE_BYTES, "{}", too_large());
    Ok(bytes)
}

/// The file's text with `\n` line ends, from UTF-8, UTF-16 or Windows-1252.
pub fn read_text(path: &Path) -> Result<String> {
    decode(&read_bytes(path)?).map_err(|error| error.at(path.display()))
}

fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    if encoding == WINDOWS_1252 {
        check_western(bytes)?;
    }
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    require!(!damaged && !text.contains('\0'), "this is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8");
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() })
}

/// Any bytes decode as Windows-1252, so other code pages and damaged UTF-8 are told by their look.
fn check_western(bytes: &[u8]) -> Result<()> {
    for (index, line) in bytes.split(|byte| *byte == b'\n').enumerate() {
        let is_foreign = line.windows(4).any(|run| run.iter().all(|byte| !byte.is_ascii()));
        require!(
            !is_foreign && line.utf8_chunks().all(|chunk| chunk.valid().is_ascii()),
            "line {}: the file is neither all UTF-8 nor Windows-1252, so its names could be misread; save it as UTF-8",
            index + 1
        );
    }
    Ok(())
}
