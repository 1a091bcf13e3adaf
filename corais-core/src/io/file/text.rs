//! Files to text, in whatever encoding they were saved.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::read::{DataFile, unreadable};
use crate::{At, Error, Result, require};

/// The file's text with `\n` line ends, from UTF-8, UTF-16 or Windows-1252, gzipped or not.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    DataFile::new(path)?.unpacked()?.read_to_end(&mut bytes).map_err(unreadable(path))?;
    decode(&bytes).at(path.display())
}

/// The same text, of which a long file in UTF-8 has only the start in memory.
pub(crate) struct Text {
    pub head: String,
    rest: Box<dyn Read>,
}

impl Text {
    pub fn of(head: String) -> Self {
        Self { head, rest: Box::new(std::io::empty()) }
    }

    pub fn open(file: &DataFile) -> Result<Self> {
        const HEAD: usize = 4 << 20;
        let path = file.path();
        let mut source = file.unpacked()?;
        let mut bytes = Vec::new();
        source.by_ref().take(HEAD as u64).read_to_end(&mut bytes).map_err(unreadable(path))?;
        let whole_lines = bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1);
        let is_plain =
            std::str::from_utf8(&bytes[..whole_lines]).is_ok_and(|text| !text.is_empty() && !text.contains('\0'));
        let rest: Box<dyn Read> = if bytes.len() == HEAD && is_plain {
            Box::new(Cursor::new(bytes.split_off(whole_lines)).chain(source))
        } else {
            source.read_to_end(&mut bytes).map_err(unreadable(path))?;
            Box::new(std::io::empty())
        };
        Ok(Self { head: decode(&bytes).at(path.display())?, rest })
    }

    /// Past the head, lines may end in `\r\n`.
    pub fn all(self) -> impl Read {
        Cursor::new(self.head).chain(self.rest)
    }

    /// Passes on each line that is not blank, trimmed and with its number.
    pub fn each_line(self, mut take: impl FnMut(u64, &str) -> Result<()>) -> Result<()> {
        for (bytes, line) in BufReader::new(self.all()).split(b'\n').zip(1..) {
            match western(&bytes.map_err(Error::input)?).trim() {
                "" => {}
                text => take(line, text).at(format_args!("line {line}"))?,
            }
        }
        Ok(())
    }
}

/// Past its head, a long file may turn out to be Windows-1252.
pub(crate) fn western(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// Formats that are given by mistake in place of text: their first bytes, and what to do with them.
const BINARY_FORMATS: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "this is a workbook (.xlsx, .ods) or a zip archive; save the sheet as CSV, or unpack the archive"),
    (b"\xd0\xcf\x11\xe0", "this is an Excel workbook (.xls); save the sheet as CSV"),
    (
        b"PAR1\x15",
        "this is Parquet, which is read only for traces, sites and timings, and not gzipped; save it as text",
    ),
    (b"\x28\xb5\x2f\xfd", "this is packed with zstd; unpack it, or pack it with gzip"),
    (b"\xfd7zXZ\0", "this is packed with xz; unpack it, or pack it with gzip"),
    (b"BZh91AY&SY", "this is packed with bzip2; unpack it, or pack it with gzip"),
];

fn decode(bytes: &[u8]) -> Result<String> {
    if let Some((_, advice)) = BINARY_FORMATS.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(Error::input(advice));
    }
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
