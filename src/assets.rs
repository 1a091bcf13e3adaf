//! The experiments, datasets and models inside the binary.

use std::path::Path;

use corais_bench::Datasets;
use corais_core::{Result, unknown_name};
use corais_model::{Model, Networks};

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

type Files = &'static [(&'static str, &'static [u8])];

pub(crate) fn names(files: Files) -> impl Iterator<Item = &'static str> {
    files.iter().map(|file| file.0)
}

/// The embedded file that `source` names, or `None` if it is a path. A file on disk wins over a
/// built-in name; a folder, such as an earlier run's, does not.
pub(crate) fn find(kind: &str, files: Files, source: &str) -> Result<Option<&'static [u8]>> {
    let path = Path::new(source);
    match files.iter().find(|file| file.0 == source) {
        Some(file) if !path.is_file() => Ok(Some(file.1)),
        None if !path.exists() && !source.contains(['/', '\\', '.']) => Err(unknown_name(kind, source, names(files))),
        _ => Ok(None),
    }
}

/// The shipped model that a network's method uses when none is named.
pub(crate) fn default_model(network: &str) -> Option<&'static str> {
    [network.to_owned(), format!("{network}-10-5-100")]
        .iter()
        .find_map(|wanted| names(MODELS).find(|name| name == wanted))
}

/// A model file, a training run's folder or a shipped model's name.
pub(crate) fn open_model(source: &str, networks: &Networks) -> Result<Model> {
    // A shipped name always wins here: the binary itself is a file named `corais`.
    if let Some((_, bytes)) = MODELS.iter().find(|model| model.0 == source) {
        return Model::from_bytes(bytes, networks);
    }
    find("model", MODELS, source)?;
    let path = Path::new(source);
    Model::load(if path.is_dir() { path.join("model.safetensors") } else { path.to_owned() }, networks)
}

pub(crate) fn datasets() -> Result<Datasets> {
    Datasets::parse(
        include_str!("../datasets/references.jsonl"),
        include_str!("../datasets/stored.jsonl"),
        include_str!("../datasets/paper.csv"),
    )
}
