//! What a reset or a step says of an episode.

use corais_core::{Error, Result};
use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::episode::{Episode, Placement};
use super::observation::Columns;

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
    observation: Option<Vec<Vec<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    instance: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    outcome: Option<Value>,
}

/// One episode's part of a reply.
pub(super) struct Answer {
    /// `None` if the command left it as it was.
    pub state: Option<State>,
    /// Its observation, if the format is packed.
    pub packed: Vec<u8>,
}

impl Answer {
    pub fn of(
        episode: &Episode,
        has_changed: bool,
        placement: Option<Placement>,
        format: StateFormat,
        columns: &Columns,
    ) -> Result<Self> {
        Ok(Self {
            state: has_changed.then(|| State::of(episode, placement, format, columns)).transpose()?,
            packed: if format.packed { hexadecimal(&columns.observe(episode)) } else { Vec::new() },
        })
    }
}

impl State {
    pub fn is_fallback(&self) -> bool {
        self.placement.is_some_and(|placement| placement.fallback)
    }

    fn of(episode: &Episode, placement: Option<Placement>, format: StateFormat, columns: &Columns) -> Result<Self> {
        let mut instance = None;
        if let Some(batch) = episode.batch.as_ref().filter(|_| format.instances) {
            instance = Some(RawValue::from_string(batch.rest().to_json()).map_err(Error::failed)?);
        }
        let outcome = episode.outcome.as_ref().map(|outcome| {
            let mut figures = json!({
                "completed": outcome.completed,
                "failed": outcome.failed,
                "lost": outcome.lost,
                "mean_response": outcome.mean_response,
                "p99_response": outcome.p99_response,
            });
            if columns.has_fields || !episode.engine.config.objective.is_default() {
                figures["dropped"] = outcome.dropped.into();
                figures["missed"] = outcome.missed.into();
                figures["energy"] = outcome.energy.into();
                figures["objective"] = outcome.objective.into();
            }
            figures
        });
        let observation =
            (!format.packed).then(|| columns.observe(episode).chunks(columns.width()).map(<[f64]>::to_vec).collect());
        Ok(Self { placement, done: episode.is_done(), observation, instance, outcome })
    }
}

/// Row by row, as little-endian floats of 64 bits.
fn hexadecimal(rows: &[f64]) -> Vec<u8> {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    let mut text = vec![b'0'; 2 * size_of_val(rows)];
    for (digits, value) in text.as_chunks_mut::<16>().0.iter_mut().zip(rows) {
        for (pair, byte) in digits.as_chunks_mut::<2>().0.iter_mut().zip(value.to_le_bytes()) {
            *pair = [DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 15)]];
        }
    }
    text
}
