//! The metrics as a TensorBoard event file: protocol buffers in TFRecord frames.

use std::io::Write;
use std::path::{Path, PathBuf};

use corais_core::io::write_atomic;
use corais_core::{Error, Result};

use crate::metrics::MetricsRow;

/// TensorBoard keeps the file open and reads on, so new rows are appended. When the rows no longer start as the
/// file does, after a resume from an earlier checkpoint, it gets a new file with a name that sorts later.
pub(crate) fn publish(out: &Path, rows: &[MetricsRow], started: f64) -> Result<()> {
    let number = |path: &Path| {
        path.file_name()?.to_str()?.strip_prefix("events.out.tfevents.")?.strip_suffix(".corais")?.parse().ok()
    };
    let paths = std::fs::read_dir(out).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<(u64, PathBuf)> = paths.filter_map(|path| Some((number(&path)?, path))).collect();
    files.sort();
    let events = encode(rows, started);
    if let Some((_, path)) = files.last()
        && let Some(rest) = std::fs::read(path).ok().and_then(|written| events.strip_prefix(&written[..]))
    {
        return std::fs::File::options()
            .append(true)
            .open(path)
            .and_then(|mut file| file.write_all(rest))
            .map_err(Error::writing(path));
    }
    let next = files.last().map_or(0, |last| last.0.saturating_add(1)).max(started as u64);
    write_atomic(&out.join(format!("events.out.tfevents.{next}.corais")), events)?;
    // The old files are emptied and stay. TensorBoard's Python reader never moves on from a file that is gone.
    files.iter().try_for_each(|(_, old)| write_atomic(old, ""))
}

/// `started` is the run's first moment, in seconds since 1970.
fn encode(rows: &[MetricsRow], started: f64) -> Vec<u8> {
    let mut file = frame(&[event(started, 0), field(3, b"brain.Event:2")].concat());
    // A session log with the status "start" has a running TensorBoard drop what it read from the file before this
    // one. It overlooks the first that it meets, and that file may have had none, so there are two.
    file.extend(frame(&[event(started, 0), field(7, &[1 << 3, 1])].concat()).repeat(2));
    for row in rows {
        let scalars = [
            ("train/cost", row.train_cost),
            ("train/entropy", row.entropy),
            ("train/gradient_norm", row.gradient_norm),
            ("train/learning_rate", Some(row.learning_rate)),
            ("validation/greedy", Some(row.greedy)),
            ("validation/sampled", Some(row.sampled)),
            ("validation/earliest", Some(row.earliest)),
        ];
        let value = |(tag, value): (&str, Option<f64>)| {
            Some(field(1, &[&field(1, tag.as_bytes())[..], &[2 << 3 | 5], &(value? as f32).to_le_bytes()].concat()))
        };
        let logged: Vec<_> = row.logged.iter().map(|(name, value)| (name.replacen('.', "/", 1), *value)).collect();
        let logged = logged.iter().map(|(tag, value)| (tag.as_str(), Some(*value)));
        let summary: Vec<u8> = scalars.into_iter().chain(logged).filter_map(value).flatten().collect();
        file.extend(frame(&[event(started + row.seconds, row.step), field(5, &summary)].concat()));
    }
    file
}

/// An event's time and step.
fn event(time: f64, step: u64) -> Vec<u8> {
    [&[1 << 3 | 1][..], &time.to_le_bytes(), &[2 << 3], &varint(step)].concat()
}

/// A length-delimited field.
fn field(number: u8, bytes: &[u8]) -> Vec<u8> {
    [&[number << 3 | 2][..], &varint(bytes.len() as u64), bytes].concat()
}

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

fn frame(record: &[u8]) -> Vec<u8> {
    const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);
    let masked = |bytes: &[u8]| CRC.checksum(bytes).rotate_right(15).wrapping_add(0xa282_ead8).to_le_bytes();
    let length = (record.len() as u64).to_le_bytes();
    [&length[..], &masked(&length), record, &masked(record)].concat()
}
