//! What a run's folder keeps, and how several of them are joined.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use corais_core::io::{
    check_version, differences, from_value, parse_json, read_text, to_yaml, without_private_paths, write_atomic,
};
use corais_core::{Result, require};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::models::{ModelUse, changed_models};
use super::rows::ResultRow;

pub(crate) const CONFIG: &str = "config.yaml";
/// The folder of the rows for each request.
pub(crate) const REQUESTS: &str = "requests";
pub(super) const JOURNAL: &str = "journal.jsonl";

/// The config of a kind of run.
pub trait RunKind: Clone + Serialize + DeserializeOwned {
    /// The row of one work item.
    type Row: ResultRow;
    /// The file that a folder has once such a run has begun.
    const FILE: &str;

    /// Reads what `write` wrote.
    fn read(folder: &Path) -> Result<Record<Self>> {
        let path = folder.join(Self::FILE);
        let record = parse_json::<Record<Self>>(&read_text(&path)?);
        let checked = record.and_then(|record| check_version(record.version, 1).map(|()| record));
        let mut record = checked.map_err(|error| error.at(path.display()))?;
        Self::fill_in_old_rows(&mut record);
        Ok(record)
    }

    /// Gives the rows of an earlier release what they lack.
    fn fill_in_old_rows(_record: &mut Record<Self>) {}

    /// Writes all but the results files.
    fn write(record: &Record<Self>, folder: &Path) -> Result<()> {
        let kind = Self::FILE.trim_end_matches(".json");
        write_atomic(&folder.join(CONFIG), format!("kind: {kind}\n{}", to_yaml(&record.config)?))?;
        write_atomic(&folder.join(Self::FILE), format!("{:#}\n", json!(record)))
    }

    /// The config of a report on several runs, each with its label.
    fn side_by_side(runs: &[(String, Record<Self>)]) -> Self;
}

/// A run's settings and its rows, from which its report is drawn.
#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Record<Kind: RunKind> {
    version: u32,
    /// The resolved config.
    pub config: Kind,
    /// Where it ran, with the hashes of its `models` and its `files`.
    pub provenance: Value,
    /// The rows so far.
    pub rows: Vec<Kind::Row>,
}

pub(super) type Key = ([String; 3], u64);

pub(super) fn key(row: &impl ResultRow) -> Key {
    (row.cell(), row.repeat())
}

impl<Kind: RunKind> Record<Kind> {
    /// No rows yet.
    pub fn new(config: Kind, provenance: Value) -> Self {
        Self { version: 1, config, provenance, rows: Vec::new() }
    }

    /// Reads a folder, finished or not. Of two rows for one work item, the later one counts.
    pub fn load(folder: &Path) -> Result<Self> {
        let mut record = Kind::read(folder)?;
        // A kill can leave the last line unfinished; that item is simply done again.
        let journal = std::fs::read(folder.join(JOURNAL)).unwrap_or_default();
        let lines = journal.split(|byte| *byte == b'\n');
        record.rows.extend(lines.filter_map(|line| serde_json::from_slice::<Kind::Row>(line).ok()));
        let last: HashMap<Key, usize> = record.rows.iter().map(key).zip(0..).collect();
        let rows = record.rows.drain(..).zip(0..).filter(|(row, place)| last[&key(row)] == *place);
        record.rows = rows.map(|(row, _)| row).collect();
        Ok(record)
    }

    /// Notes the models that the run reads.
    #[must_use]
    pub fn with_models(mut self, models: &[ModelUse]) -> Self {
        if !self.provenance.is_object() {
            self.provenance = json!({});
        }
        self.provenance["models"] = json!(models);
        self
    }

    /// `None` for a run from before they were kept.
    pub(crate) fn models(&self) -> Option<Vec<ModelUse>> {
        let of_row = |row: &Kind::Row| {
            let [table, case, method] = row.cell();
            Some(ModelUse { table, case, method, model: row.model()?.clone() })
        };
        let of_rows = || Some(self.rows.iter().filter_map(of_row).collect()).filter(|all: &Vec<_>| !all.is_empty());
        from_value(&self.provenance["models"]).ok().or_else(of_rows)
    }

    /// Each model and each data file that was another one in an earlier run.
    pub(crate) fn changed_inputs(&self, earlier: &Self) -> Vec<String> {
        let mut changes = changed_models(&earlier.models().unwrap_or_default(), &self.models().unwrap_or_default());
        for (path, hash) in self.provenance["files"].as_object().into_iter().flatten() {
            if earlier.provenance["files"].get(path).is_some_and(|old| old != hash) {
                changes.push(format!("{path} has changed"));
            }
        }
        changes
    }

    /// The same with the keys. Without any, the two are pieces of one run.
    pub(super) fn changes(&self, earlier: &Self) -> Vec<String> {
        let has_hashes = earlier.models().is_some() && self.models().is_some();
        let [before, after] = [earlier, self].map(|record| comparable(json!(record.config), has_hashes));
        [differences(&before, &after), self.changed_inputs(earlier)].concat()
    }

    /// Refuses a folder whose rows came from other models or files.
    pub fn check_folder(&self, folder: &Path) -> Result<()> {
        refuse_changes(folder, &self.changed_inputs(&Self::load(folder)?))
    }

    /// Joins the shards of one run, and puts different runs side by side, each method with its run's label.
    pub fn combine(runs: Vec<(String, Self)>) -> Option<(String, Self)> {
        let mut distinct: Vec<(String, Self)> = Vec::new();
        for (mut label, run) in runs {
            let keys: HashSet<Key> = run.rows.iter().map(key).collect();
            let is_other_shard =
                |other: &Self| run.changes(other).is_empty() && !other.rows.iter().any(|row| keys.contains(&key(row)));
            if let Some((_, other)) = distinct.iter_mut().find(|other| is_other_shard(&other.1)) {
                other.rows.extend(run.rows);
                other.rows.sort_by_key(ResultRow::item);
                continue;
            }
            // Folders in different places can have the same short name.
            if distinct.iter().any(|other| other.0 == label) {
                label += &format!(" {}", distinct.len() + 1);
            }
            distinct.push((label, run));
        }
        if distinct.len() <= 1 { distinct.pop() } else { Some(("comparison".into(), Self::side_by_side(distinct))) }
    }

    fn side_by_side(runs: Vec<(String, Self)>) -> Self {
        let mut whole = Self::new(Kind::side_by_side(&runs), json!({}));
        let mut models = Vec::new();
        for (label, run) in runs {
            let suffix = format!(" [{label}]");
            let renamed = |used: ModelUse| ModelUse { method: used.method + &suffix, ..used };
            models.extend(run.models().into_iter().flatten().map(renamed));
            whole.provenance[&label] = run.settings();
            for mut row in run.rows {
                row.method_mut().push_str(&suffix);
                whole.rows.push(row);
            }
        }
        whole.with_models(&models)
    }

    /// What a report ends with.
    pub(crate) fn settings(&self) -> Value {
        json!({"config": self.config, "provenance": self.provenance})
    }
}

/// What tells a folder's run from others in a comparison.
pub fn label_of(folder: &Path) -> String {
    without_private_paths(&folder.to_string_lossy())
}

/// A method string without the run's label that a comparison adds.
pub(crate) fn base_method(method: &str) -> &str {
    method.split(" [").next().unwrap_or(method)
}

/// A config without what may differ between pieces of one run. Where models have hashes, their paths may.
fn comparable(mut config: Value, has_hashes: bool) -> Value {
    for (key, value) in config.as_object_mut().into_iter().flatten() {
        match (&key[..], value) {
            ("models", Value::Object(models)) => {
                for source in models.values_mut() {
                    *source = source.as_str().filter(|_| !has_hashes).map(without_private_paths).into();
                }
            }
            ("parts" | "cases", Value::Array(items)) => {
                items.iter_mut().for_each(|item| *item = comparable(item.take(), has_hashes))
            }
            ("backend" | "provenance" | "verdicts", value) => *value = Value::Null,
            _ => {}
        }
    }
    config
}

pub(crate) fn refuse_changes(folder: &Path, changes: &[String]) -> Result<()> {
    require!(
        changes.is_empty(),
        "{}: the config has changed: {}. Put it back, or choose another --out",
        folder.display(),
        changes.join("; ")
    );
    Ok(())
}
