//! What a run's folder keeps, and whether two folders hold the same run.

use std::collections::{BTreeMap, HashMap};
use std::io::ErrorKind;
use std::path::Path;

use corais_core::io::{check_version, differences, from_value, parse_json, read_text, to_yaml, write_atomic};
use corais_core::{Error, Method, ModelId, Result, require};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::folder::{CONFIG, JOURNAL};
use super::layout::Layout;
use super::models::{ModelUse, changed_models, programs_in_arguments};
use super::report_keys::{ReportKeys, deciding_keys};
use super::row::{Key, Row};

/// The JSON file of a simulation or of the prototype.
#[derive(Deserialize)]
struct Stored<Kind> {
    version: u32,
    config: Kind,
    provenance: Value,
    rows: Vec<Map<String, Value>>,
}

/// The config of a kind of run.
pub trait RunKind: Clone + Serialize + DeserializeOwned {
    /// The file that a folder has once such a run has begun.
    const FILE: &str;
    /// How its files spell its rows.
    const LAYOUT: Layout;

    /// Reads what `write` wrote.
    fn read(folder: &Path) -> Result<Record<Self>> {
        let path = folder.join(Self::FILE);
        let parse = |text: String| {
            let Stored::<Self> { version, config, provenance, mut rows } = parse_json(&text)?;
            check_version(version, 1)?;
            config.fill_in_old_rows(&mut rows);
            let rows = rows.into_iter().map(|row| Self::LAYOUT.row_of(row)).collect::<Result<_>>()?;
            Ok(Record { rows, ..Record::new(config, provenance) })
        };
        parse(read_text(&path)?).map_err(|error: Error| error.at(path.display()))
    }

    /// Gives the rows of an earlier release the keys that they lack.
    fn fill_in_old_rows(&self, _rows: &mut [Map<String, Value>]) {}

    /// Gives the rows what follows from their other values and from the config, such as their labels.
    fn complete(record: &mut Record<Self>);

    /// Writes all but the results files.
    fn write(record: &Record<Self>, folder: &Path) -> Result<()> {
        let kind = Self::FILE.trim_end_matches(".json");
        write_atomic(&folder.join(CONFIG), format!("kind: {kind}\n{}", to_yaml(&record.config)?))?;
        let rows: Vec<Value> = record.rows.iter().map(|row| Self::LAYOUT.json_of(row)).collect();
        let stored = json!({"version": 1, "config": record.config, "provenance": record.provenance, "rows": rows});
        write_atomic(&folder.join(Self::FILE), format!("{stored:#}\n"))
    }

    /// Puts rows in the order in which an unbroken run makes them.
    fn sort(&self, rows: &mut [Row]) {
        rows.sort_by_key(|row| row.value("item").as_u64());
    }

    /// The keys that name metrics, for each of its tables.
    fn report_keys(&self) -> Vec<ReportKeys<'_>> {
        Vec::new()
    }

    /// The back end of its networks, unless no figure depends on their speed.
    fn timed_backend(&self) -> Option<&str>;

    /// For a folder that does not say so itself: the least number of rows that its whole run has.
    fn implied_rows(record: &Record<Self>) -> usize;

    /// Warnings that follow from the rows.
    fn findings(record: &Record<Self>) -> Vec<String>;

    /// Why new rows would not be like those that an earlier release made, if they would not.
    fn unlike_early_rows(_record: &Record<Self>) -> Option<String> {
        None
    }

    /// The config of a report on several runs, each with its label.
    fn side_by_side(runs: &[(String, Record<Self>)]) -> Self;
}

/// A run's settings and its rows, from which its report is drawn.
#[derive(Clone)]
pub struct Record<Kind: RunKind> {
    /// The resolved config.
    pub config: Kind,
    /// Where it ran, with the hashes of its `models` and its `files`.
    pub provenance: Value,
    /// The rows so far.
    pub rows: Vec<Row>,
}

impl<Kind: RunKind> Record<Kind> {
    /// No rows yet.
    pub fn new(config: Kind, provenance: Value) -> Self {
        // Keys are added to it, and a config may bring any value.
        let provenance = if provenance.is_object() { provenance } else { Value::Null };
        Self { config, provenance, rows: Vec::new() }
    }

    /// Reads a folder, finished or not.
    pub fn load(folder: &Path) -> Result<Self> {
        let mut record = Kind::read(folder)?;
        // A kill can leave the last line unfinished; that item is simply done again.
        let path = folder.join(JOURNAL);
        let journal = match std::fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            read => read.map_err(|error| Error::input(format!("cannot read {}: {error}", path.display())))?,
        };
        let lines = journal.split(|byte| *byte == b'\n');
        record.rows.extend(lines.filter_map(|line| Kind::LAYOUT.row_of(serde_json::from_slice(line).ok()?).ok()));
        record.tidy();
        Ok(record)
    }

    /// Sorts and completes rows that have just been made or read. Of two rows for one work item, the later one counts.
    pub(crate) fn tidy(&mut self) {
        let last: HashMap<Key, usize> = self.rows.iter().map(Row::key).zip(0..).collect();
        let rows = self.rows.drain(..).zip(0..).filter(|(row, place)| last[&row.key()] == *place);
        self.rows = rows.map(|(row, _)| row).collect();
        self.config.sort(&mut self.rows);
        Kind::complete(self);
        self.note_backend();
    }

    /// Notes the models that the run reads.
    #[must_use]
    pub fn with_models(mut self, models: &[ModelUse]) -> Self {
        self.provenance["models"] = json!(models);
        self
    }

    /// `None` for a run from before they were kept.
    pub(crate) fn models(&self) -> Option<Vec<ModelUse>> {
        let of_row = |row: &Row| {
            let [table, case, method] = row.cell();
            Some(ModelUse { table, case, method, model: row.model.clone()? })
        };
        let of_rows = || Some(self.rows.iter().filter_map(of_row).collect()).filter(|all: &Vec<_>| !all.is_empty());
        from_value(&self.provenance["models"]).ok().or_else(of_rows)
    }

    /// The command of each `--external` method, by its name.
    pub(super) fn programs(&self) -> BTreeMap<String, ModelId> {
        if self.is_from_early_release() {
            return programs_in_arguments(
                &from_value::<Vec<String>>(&self.provenance["arguments"]).unwrap_or_default(),
            );
        }
        let programs = self.models().into_iter().flatten().filter(|used| used.model.is_program());
        programs.map(|used| (Method::parse(&used.method).name, used.model)).collect()
    }

    fn changed_programs(&self, earlier: &Self) -> Vec<String> {
        let [then, now] = [earlier, self].map(Self::programs);
        // An early folder's arguments may name programs that it never used, or lack those that it did.
        let knows_all = !earlier.is_from_early_release() && !self.is_from_early_release();
        let change = |name: &String| {
            let [old, new] = [&then, &now].map(|programs| programs.get(name));
            let differs = old.zip(new).map_or(knows_all, |(old, new)| old.sha256 != new.sha256);
            let [old, new] = [old, new].map(|id| id.map_or("no --external program".to_owned(), ModelId::to_string));
            differs.then(|| format!("`{name}` was {old} and is now {new}"))
        };
        then.keys().chain(now.keys().filter(|name| !then.contains_key(*name))).filter_map(change).collect()
    }

    /// Each model, program and data file that was another one in an earlier run.
    pub(crate) fn changed_inputs(&self, earlier: &Self) -> Vec<String> {
        let mut changes = changed_models(&earlier.models().unwrap_or_default(), &self.models().unwrap_or_default());
        changes.extend(self.changed_programs(earlier));
        for (path, hash) in self.provenance["files"].as_object().into_iter().flatten() {
            if earlier.provenance["files"].get(path).is_some_and(|old| old != hash) {
                changes.push(format!("{path} has changed"));
            }
        }
        changes
    }

    /// Lists the config keys and the inputs that differ. If none do, the two are pieces of one run.
    pub(super) fn changes(&self, earlier: &Self) -> Vec<String> {
        let has_hashes = earlier.models().is_some() && self.models().is_some();
        let [before, after] = [earlier, self].map(|record| deciding_keys(json!(record.config), has_hashes));
        [differences(&before, &after), self.changed_inputs(earlier)].concat()
    }

    /// Refuses a folder whose rows came from other models, programs or files.
    pub fn check_folder(&self, folder: &Path) -> Result<()> {
        let earlier = Self::load(folder)?;
        if earlier.rows.is_empty() { Ok(()) } else { refuse_changes(folder, &self.changed_inputs(&earlier)) }
    }

    /// What a report ends with.
    pub(crate) fn settings(&self) -> Value {
        json!({"config": self.config, "provenance": self.provenance})
    }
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
