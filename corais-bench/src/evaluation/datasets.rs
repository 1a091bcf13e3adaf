//! Stored references and stored rows, keyed by a hash of the instance.
//!
//! An instance that has changed in any number has another hash, so a stale entry is never found.

use std::collections::BTreeMap;
use std::path::Path;

use corais_core::io::{check_version, parse_json_lines, read_text, write_atomic};
use corais_core::{ModelId, Result, Status, require};
use serde::{Deserialize, Serialize};

use crate::draw::Curve;
use crate::pipeline::{Row, json_lines};
use crate::summary::Paper;
use crate::sweep::read_stored;

pub(crate) const VERSION: u32 = 1;
const REFERENCES: &str = "references.jsonl";
const STORED: &str = "stored.jsonl";

/// The best that is known of an instance.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Reference {
    pub version: u32,
    pub hash: String,
    pub makespan: f64,
    pub lower_bound: f64,
    /// The methods that gave the makespan and the bound.
    pub found_by: String,
    pub bound_by: String,
}

/// One decision of a slow method.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stored {
    pub version: u32,
    pub hash: String,
    pub method: String,
    pub status: Status,
    pub makespan: Option<f64>,
    pub lower_bound: f64,
    pub seconds: f64,
    /// The SHA-256 of the model that it read, if that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
}

impl Stored {
    pub fn is_of(&self, model: Option<&ModelId>) -> bool {
        self.model.as_ref().is_none_or(|hash| model.is_some_and(|model| model.sha256 == *hash))
    }
}

/// References and stored rows.
#[derive(Clone, Debug, Default)]
pub struct Datasets {
    pub(crate) references: BTreeMap<String, Reference>,
    pub(crate) stored: BTreeMap<(String, String), Stored>,
    pub(crate) paper: Paper,
    pub(crate) sweeps: BTreeMap<String, Vec<Row>>,
    pub(crate) curves: BTreeMap<String, Curve>,
}

impl Datasets {
    /// Parses the texts of `references.jsonl`, `stored.jsonl` and `paper.csv`.
    pub fn parse(references: &str, stored: &str, paper: &str) -> Result<Self> {
        let mut datasets = Self { paper: Paper::parse(paper)?, ..Self::default() };
        datasets.add_references(references)?;
        datasets.add_stored(stored)?;
        Ok(datasets)
    }

    /// Adds the `results.csv` of a built-in sweep.
    #[doc(hidden)]
    pub fn add_sweep(&mut self, name: &str, text: &str) -> Result<()> {
        read_stored(name, text).map(|rows| drop(self.sweeps.insert(name.to_owned(), rows)))
    }

    /// Adds the curve of a shipped model.
    #[doc(hidden)]
    pub fn add_curve(&mut self, curve: Curve) {
        self.curves.insert(curve.name.clone(), curve);
    }

    pub(crate) fn add_folder(&mut self, folder: &Path) -> Result<()> {
        require!(folder.is_dir(), "{} is not a folder; give one that `corais references` wrote", folder.display());
        for (name, add) in [(REFERENCES, Self::add_references as fn(&mut Self, &str) -> _), (STORED, Self::add_stored)]
        {
            let path = folder.join(name);
            if path.exists() {
                add(self, &read_text(&path)?).map_err(|error| error.at(path.display()))?;
            }
        }
        Ok(())
    }

    fn add_references(&mut self, text: &str) -> Result<()> {
        let check = |entry: Reference| {
            check_version(entry.version, VERSION)?;
            require!(
                entry.lower_bound <= entry.makespan,
                "its bound is above its makespan; remove the line and run `corais references`"
            );
            Ok((entry.hash.clone(), entry))
        };
        self.references.extend(parse_json_lines(text, check)?);
        Ok(())
    }

    fn add_stored(&mut self, text: &str) -> Result<()> {
        let check = |entry: Stored| {
            check_version(entry.version, VERSION).map(|()| ((entry.hash.clone(), entry.method.clone()), entry))
        };
        self.stored.extend(parse_json_lines(text, check)?);
        Ok(())
    }

    pub(crate) fn save(&self, folder: &Path) -> Result<()> {
        write_atomic(&folder.join(REFERENCES), json_lines(self.references.values())?)?;
        write_atomic(&folder.join(STORED), json_lines(self.stored.values())?)
    }
}
