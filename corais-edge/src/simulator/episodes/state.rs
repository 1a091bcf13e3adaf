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
    /// Writes each observation's bytes in hexadecimal, since decimals take longer to read than a step takes.
    pub packed: bool,
}

#[derive(Serialize)]
pub(super) struct State {
    #[serde(flatten)]
    placement: Option<Placement>,
    done: bool,
    observation: Observation,
    #[serde(skip_serializing_if = "Option::is_none")]
    instance: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    outcome: Option<Value>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Observation {
    Rows(Vec<Row>),
    Packed(String),
}

impl State {
    pub fn of(episode: &Episode, placement: Option<Placement>, format: StateFormat) -> Result<Self> {
        let mut rows = vec![Row::default(); episode.engine.system.edges.len()];
        let mut instance = None;
        if let Some(batch) = &episode.batch {
            let whole = batch.instance();
            let (request, _) = batch.next();
            observation::rows(whole, request).zip(&batch.edges).for_each(|(row, edge)| rows[*edge] = row);
            if format.instances {
                let left =
                    whole.clone().with_requests(whole.outside().to_vec(), whole.requests()[request..].to_vec())?;
                instance = Some(RawValue::from_string(left.to_json()).map_err(Error::failed)?);
            }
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
        let observation =
            if format.packed { Observation::Packed(hexadecimal(&rows)?) } else { Observation::Rows(rows) };
        Ok(Self { placement, done: episode.is_done(), observation, instance, outcome })
    }
}

/// Row by row, as little-endian floats of 64 bits.
fn hexadecimal(rows: &[Row]) -> Result<String> {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    let mut text = Vec::with_capacity(2 * size_of_val(rows));
    for value in rows.as_flattened() {
        let pairs = value.to_le_bytes().map(|byte| [DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 15)]]);
        text.extend_from_slice(pairs.as_flattened());
    }
    String::from_utf8(text).map_err(Error::failed)
}
