//! Safetensors files with a JSON header and a checksum. Models and checkpoints are both these.

use std::collections::{BTreeMap, HashMap};

use corais_core::io::{check_version, from_value, parse_json};
use corais_core::{Error, Result, require};
use half::f16;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

/// How weights are stored. They are always used at full precision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// 32 bits: the model reloads exactly.
    #[default]
    Full,
    /// 16 bits.
    Half,
}

/// Safetensors writes its metadata in random order, so one key keeps the bytes repeatable.
const KEY: &str = "corais";

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
    /// May be left out by another program that writes these files.
    sha256: Option<String>,
    contents: Value,
}

/// Named tensors and what they are.
#[derive(Default)]
pub struct TensorFile {
    /// Anything that is not a tensor.
    pub contents: Value,
    /// Each tensor's shape and values.
    pub tensors: BTreeMap<String, (Vec<usize>, Vec<f32>)>,
}

fn checksum<'a>(contents: &Value, tensors: impl Iterator<Item = &'a [u8]>) -> String {
    format!("{:x}", tensors.fold(Sha256::new_with_prefix(contents.to_string()), Sha256::chain_update).finalize())
}

impl TensorFile {
    /// The file's bytes.
    pub fn encode(&self, format: &str, version: u32, precision: Precision) -> Result<Vec<u8>> {
        let dtype = if precision == Precision::Half { Dtype::F16 } else { Dtype::F32 };
        let encode = |values: &[f32]| match precision {
            Precision::Full => values.iter().flat_map(|value| value.to_le_bytes()).collect(),
            Precision::Half => values.iter().flat_map(|value| f16::from_f32(*value).to_le_bytes()).collect(),
        };
        let bytes: Vec<Vec<u8>> = self.tensors.values().map(|(_, values)| encode(values)).collect();
        let sha256 = Some(checksum(&self.contents, bytes.iter().map(Vec::as_slice)));
        let header = Header { format: format.to_owned(), version, sha256, contents: self.contents.clone() };
        let metadata = HashMap::from([(KEY.to_owned(), serde_json::to_string(&header).map_err(Error::failed)?)]);
        let views = self
            .tensors
            .iter()
            .zip(&bytes)
            .map(|((name, (shape, _)), bytes)| Ok((name, TensorView::new(dtype, shape.clone(), bytes)?)));
        views
            .collect::<Result<Vec<_>, _>>()
            .and_then(|views| safetensors::serialize(views, Some(metadata)))
            .map_err(Error::failed)
    }

    /// Reads a file of the given format, up to the `newest` version.
    pub fn decode(bytes: &[u8], format: &str, newest: u32) -> Result<Self> {
        let damaged = |reason| {
            Error::input(format!(
                "this is not a whole safetensors file ({reason}); it may be cut short, so copy it again"
            ))
        };
        let file = SafeTensors::deserialize(bytes).map_err(damaged)?;
        let (_, metadata) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let header = metadata.metadata().as_ref().and_then(|keys| keys.get(KEY));
        let header: Header = parse_json(header.ok_or_else(|| {
            Error::input(format!("this is not a corais {format}; give a file that `corais train` wrote"))
        })?)?;
        require!(header.format == format, "this is a {}, not a {format}; give the run's {format} file", header.format);
        check_version(header.version, newest)?;

        let views: BTreeMap<&str, TensorView> = file.iter().collect();
        let sum = checksum(&header.contents, views.values().map(TensorView::data));
        require!(
            header.sha256.is_none_or(|stored| stored == sum),
            "its checksum does not match, so it was damaged or edited; copy it again"
        );
        let mut tensors = BTreeMap::new();
        for (name, view) in views {
            let values: Vec<f32> = match view.dtype() {
                Dtype::F32 => view.data().as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect(),
                Dtype::F16 => {
                    view.data().as_chunks().0.iter().map(|bytes| f16::from_le_bytes(*bytes).to_f32()).collect()
                }
                other => return Err(Error::input(format!("tensor `{name}` is {other}; store it as F32 or F16"))),
            };
            require!(
                values.iter().all(|value| value.is_finite()),
                "tensor `{name}` holds a number that is not finite; use an earlier file"
            );
            tensors.insert(name.to_owned(), (view.shape().to_vec(), values));
        }
        Ok(Self { contents: header.contents, tensors })
    }

    /// The contents as a `T`.
    pub fn typed<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        from_value(&self.contents)
    }

    /// Removes a tensor that must be there with this shape.
    pub fn take(&mut self, name: &str, shape: &[usize]) -> Result<Vec<f32>> {
        let found = self.tensors.remove(name);
        let (stored, values) = found.ok_or_else(|| {
            Error::input(format!(
                "tensor `{name}` is missing, so the weights do not match the config; use a file as it was written"
            ))
        })?;
        require!(
            stored == shape,
            "tensor `{name}` has shape {stored:?} where the config needs {shape:?}; use a file as it was written"
        );
        Ok(values)
    }
}
