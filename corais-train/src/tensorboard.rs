//! The metrics as a TensorBoard event file: protocol buffers in TFRecord frames.

use crate::MetricsRow;

/// TensorBoard looks for `tfevents` in the name.
pub(crate) const FILE_NAME: &str = "events.out.tfevents.0.corais";

/// `started` is the run's first moment, in seconds since 1970.
pub(crate) fn encode(rows: &[MetricsRow], started: f64) -> Vec<u8> {
    let mut file = frame(&[event(started, 0), field(3, b"brain.Event:2")].concat());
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
        let summary: Vec<u8> = scalars.into_iter().filter_map(value).flatten().collect();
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
