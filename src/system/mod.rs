//! Experiments on the whole edge system: simulations, and the live prototype.

mod cluster;
pub(crate) mod prototype;
pub(crate) mod simulation;

use std::path::Path;

use corais_bench::RunOptions;
use corais_bench::parts::Report;
use corais_core::io::{FolderLock, check_version, parse_json, read_text, to_yaml, write_atomic};
use corais_core::{Result, require};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::settings::provenance;

/// What a run's folder keeps, to redraw its report from.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record<Config, Row> {
    version: u32,
    config: Config,
    provenance: Value,
    pub rows: Vec<Row>,
}

impl<Config: Serialize + DeserializeOwned, Row: Serialize + DeserializeOwned> Record<Config, Row> {
    fn new(config: Config) -> Self {
        Self { version: 1, config, provenance: provenance(), rows: Vec::new() }
    }

    fn read(path: &Path) -> Result<Self> {
        let record = parse_json::<Self>(&read_text(path)?);
        record
            .and_then(|record| check_version(record.version, 1).map(|()| record))
            .map_err(|error| error.at(path.display()))
    }

    fn write(&self, path: &Path, kind: &str) -> Result<()> {
        write_atomic(&path.with_file_name("config.yaml"), format!("kind: {kind}\n{}", to_yaml(&self.config)?))?;
        write_atomic(path, format!("{:#}\n", json!(self)))
    }

    fn report(&self, title: &str) -> Result<Report> {
        Report::new(title, &json!({"config": self.config, "provenance": self.provenance}))
    }
}

fn claim(out: &Path, options: &RunOptions) -> Result<FolderLock> {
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

/// The report of a stored simulation or prototype run, if the folder holds one.
pub(crate) fn redraw(folder: &Path) -> Option<Result<Report>> {
    let stored = |name: &str| Some(folder.join(name)).filter(|path| path.exists());
    let simulated = stored(simulation::FILE).map(|path| simulation::report(&Record::read(&path)?));
    simulated.or_else(|| stored(prototype::FILE).map(|path| prototype::report(&Record::read(&path)?)))
}
