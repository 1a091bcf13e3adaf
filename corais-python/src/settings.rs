//! Configs from Python's values, which come here as JSON.

use std::sync::LazyLock;

use corais_core::io::{Document, Files, parse_json};
use corais_core::{Generator, GeneratorConfig, Objective, Result, require};
use corais_edge::Simulation;
use include_dir::{Dir, include_dir};
use serde_json::{Map, Value};

static FOLDER: Dir = include_dir!("$CARGO_MANIFEST_DIR/../experiments");
static EXPERIMENTS: LazyLock<Vec<(&str, &[u8])>> = LazyLock::new(|| {
    FOLDER.files().filter_map(|file| Some((file.path().file_stem()?.to_str()?, file.contents()))).collect()
});

/// Sets each dotted key of `changes`, as `--set` does.
fn change(document: &mut Document, changes: &str, warnings: &mut Vec<String>) -> Result<()> {
    for (key, value) in parse_json::<Map<String, Value>>(changes)? {
        document.set(&key, value).map_err(|error| error.at(format!("settings: {key}")))?;
    }
    warnings.extend(document.warnings().iter().cloned());
    Ok(())
}

/// A YAML file or a built-in name, or without one the defaults.
pub fn simulation(file: Option<&str>, changes: &str, warnings: &mut Vec<String>) -> Result<Simulation> {
    let mut document = match file {
        Some(file) => Document::open(file, Files(&EXPERIMENTS))?,
        None => Document::parse("settings", "")?,
    };
    change(&mut document, changes, warnings)?;
    document.take("$schema");
    let kind = document.take("kind").filter(|kind| !kind.is_null());
    require!(
        kind.is_none_or(|kind| kind == "simulation"),
        "{} is another kind of experiment; give a file with `kind: simulation`",
        document.origin()
    );
    document.typed()
}

pub fn generator(keys: &str, warnings: &mut Vec<String>) -> Result<(GeneratorConfig, Generator)> {
    let mut document = Document::parse("generator", "")?;
    change(&mut document, keys, warnings)?;
    let config: GeneratorConfig = document.typed()?;
    let generator = config.build()?;
    warnings.extend(config.warnings(""));
    Ok((config, generator))
}

/// Only the built-in metrics can be weighed from Python.
pub fn objective(json: &str) -> Result<Objective> {
    let objective: Objective = parse_json(json).map_err(|error| error.at("objective"))?;
    objective.check_names()?;
    Ok(objective)
}
