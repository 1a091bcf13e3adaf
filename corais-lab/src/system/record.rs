//! The folder of a run on the whole system.

use std::collections::BTreeSet;
use std::path::Path;

use corais_bench::RunOptions;
use corais_bench::parts::Report;
use corais_core::io::{FolderLock, check_version, parse_json, read_text, to_yaml, write_atomic};
use corais_core::{ModelId, Result, require};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::provenance::provenance;

/// What a run's folder keeps, to redraw its report from.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record<Config, Row> {
    version: u32,
    pub config: Config,
    pub provenance: Value,
    pub rows: Vec<Row>,
}

impl<Config: Serialize + DeserializeOwned, Row: Serialize + DeserializeOwned> Record<Config, Row> {
    pub fn new(config: Config) -> Self {
        Self { version: 1, config, provenance: provenance(), rows: Vec::new() }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let record = parse_json::<Self>(&read_text(path)?);
        record
            .and_then(|record| check_version(record.version, 1).map(|()| record))
            .map_err(|error| error.at(path.display()))
    }

    pub fn write(&self, path: &Path, kind: &str) -> Result<()> {
        write_atomic(&path.with_file_name("config.yaml"), format!("kind: {kind}\n{}", to_yaml(&self.config)?))?;
        write_atomic(path, format!("{:#}\n", json!(self)))
    }

    pub fn report(&self, title: &str) -> Result<Report> {
        Report::new(title, &json!({"config": self.config, "provenance": self.provenance}))
    }
}

pub(super) fn claim(out: &Path, options: &RunOptions) -> Result<FolderLock> {
    require!(
        options.shard.is_none() && !options.resume,
        "only evaluations and trainings have shards or resume; leave the flag out"
    );
    let lock = FolderLock::acquire(out)?;
    require!(
        options.overwrite || !FolderLock::holds_files(out),
        "{} is not empty; add --overwrite, or choose another --out",
        out.display()
    );
    Ok(lock)
}

/// Says which model each method read.
pub(super) fn models_note<'a>(rows: impl Iterator<Item = (&'a String, &'a Option<ModelId>)>) -> Option<String> {
    let models: BTreeSet<String> =
        rows.filter_map(|(method, model)| Some(format!("{method}: {}", model.as_ref()?))).collect();
    (!models.is_empty())
        .then(|| format!("Models, with the start of each file's SHA-256. {}.", Vec::from_iter(models).join("; ")))
}
