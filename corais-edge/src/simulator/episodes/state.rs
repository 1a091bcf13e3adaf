//! What a reset or a step says of an episode.

use corais_core::{Error, Result};
use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::episode::{Episode, Placement};
use super::observation::{self, Row};

/// How states are written.
#[derive(Clone, Copy, Default)]
pub struct StateFormat {
    /// Adds the instance that a method in another program would get.
    pub instances: bool,
    /// Puts the observations' bytes on a line of their own, since decimals take longer to read than a step takes.
    pub packed: bool,
}

#[derive(Serialize)]
pub(super) struct State {
    #[serde(flatten)]
    placement: Option<Placement>,
    done: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    observation: Option<Vec<Row>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    instance: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    outcome: Option<Value>,
}

impl State {
    pub fn of(episode: &Episode, placement: Option<Placement>, format: StateFormat) -> Result<Self> {
        let mut instance = None;
        if let Some(batch) = episode.batch.as_ref().filter(|_| format.instances) {
            let whole = batch.instance();
            let left = whole.requests()[batch.next().0..].to_vec();
            let text = whole.clone().with_requests(whole.outside().to_vec(), left)?.to_json();
            instance = Some(RawValue::from_string(text).map_err(Error::failed)?);
        }
        let outcome = episode.outcome.as_ref().map(|outcome| {
            json!({
                "completed": outcome.completed,
                "failed": outcome.failed,
                "lost": outcome.lost,
                "mean_response": outcome.mean_response,
                "p99_response": outcome.p99_response,
            })
        });
        let observation = (!format.packed).then(|| observation::of(episode));
        Ok(Self { placement, done: episode.is_done(), observation, instance, outcome })
    }
}

/// A JSON string with every episode's observation, row by row, as little-endian floats of 64 bits in hexadecimal.
pub(super) fn pack(episodes: &[Episode], line: &mut Vec<u8>) {
    let digit = |value: u8| value + if value < 10 { b'0' } else { b'a' - 10 };
    line.push(b'"');
    for rows in episodes.iter().map(observation::of) {
        let start = line.len();
        line.resize(start + 2 * size_of_val(&rows[..]), b'0');
        for (digits, value) in line[start..].as_chunks_mut::<16>().0.iter_mut().zip(rows.as_flattened()) {
            let bytes = value.to_le_bytes();
            for index in 0..bytes.len() {
                digits[2 * index] = digit(bytes[index] >> 4);
                digits[2 * index + 1] = digit(bytes[index] & 15);
            }
        }
    }
    line.push(b'"');
}
