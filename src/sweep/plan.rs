//! From a sweep's config to a folder of settings for each point.

use std::collections::HashSet;
use std::path::Path;

use corais_core::io::{Document, FolderLock, check_version, differences, parse_json, read_text, to_yaml, write_atomic};
use corais_core::{Error, Result, Seed, require};
use corais_train::TrainConfig;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::config::Changes;
use super::task::{EVALUATE, TRAIN};
use super::{SweepConfig, Task};
use crate::settings::{Kind, Settings, beside, folder_of};

const MANIFEST: &str = "sweep.json";

pub(crate) fn is_sweep(folder: &Path) -> bool {
    folder.join(MANIFEST).exists()
}

/// One setting with one seed.
#[derive(Serialize, Deserialize)]
pub(crate) struct Point {
    pub folder: String,
    /// Shared by the seeds of one setting.
    pub label: String,
    pub seed: u64,
}

/// What a sweep's folder holds.
#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    version: u32,
    pub config: SweepConfig,
    pub points: Vec<Point>,
}

impl Manifest {
    pub fn read(out: &Path) -> Result<Self> {
        let path = out.join(MANIFEST);
        let manifest = parse_json::<Self>(&read_text(&path)?);
        manifest
            .and_then(|manifest| check_version(manifest.version, 1).map(|()| manifest))
            .map_err(|error| error.at(path.display()))
    }

    /// A point's training and its evaluation's shards.
    pub fn tasks(&self, point: &Point) -> [Vec<Task>; 2] {
        let (task, shards) = (|shard| Task { point: point.folder.clone(), shard }, self.config.shards);
        let evaluations =
            (0..shards).filter(|_| self.config.evaluate.is_some()).map(|index| task(Some((index, shards))));
        [self.config.train.iter().map(|_| task(None)).collect(), evaluations.collect()]
    }

    /// The trainings that are not done, and the evaluations, which must wait for them.
    pub fn missing(&self, out: &Path) -> [Vec<Task>; 2] {
        let of_stage = |stage| {
            self.points.iter().flat_map(move |point| self.tasks(point).into_iter().nth(stage).unwrap_or_default())
        };
        [0, 1].map(|stage| of_stage(stage).filter(|task| !task.is_done(out)).collect())
    }
}

pub(crate) struct Plan {
    pub manifest: Manifest,
    /// Each point's files, with every key resolved.
    files: Vec<Vec<(&'static str, Value)>>,
}

impl Plan {
    /// A misspelt key in any point is found here, before anything runs.
    pub fn new(settings: &Settings, backend: Option<&str>) -> Result<Self> {
        let (config, origin): (SweepConfig, _) = (settings.typed(Kind::Sweep)?, settings.document.origin());
        let open = |source: &Option<String>| {
            let opened = source.as_ref().map(|source| Settings::open(&beside(source, folder_of(origin)), &[]));
            opened.map(|opened| opened.and_then(|mut opened| opened.set_backend(backend).map(|()| opened))).transpose()
        };
        let bases = [open(&config.train)?, open(&config.evaluate)?];
        let (mut points, mut files, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        for setting in config.settings().map_err(|error| error.at(origin))? {
            let label = label(&setting);
            for &seed in &config.seeds {
                let folder = format!("{}-seed{seed}", folder_name(&label));
                require!(
                    seen.insert(folder.clone()),
                    "{origin}: the point `{label}` with seed {seed} appears twice; remove one"
                );
                let changes =
                    config.set.clone().into_iter().chain(setting.clone()).chain([("seed".into(), seed.into())]);
                files.push(
                    resolve(bases.clone(), changes).map_err(|error| error.at(format!("{origin}: point `{label}`")))?,
                );
                points.push(Point { folder, label: label.clone(), seed });
            }
        }
        Ok(Self { manifest: Manifest { version: 1, config, points }, files })
    }

    /// Writes the points' settings. Finished work under other settings is never taken as done.
    pub fn write(&self, out: &Path) -> Result<()> {
        require!(
            is_sweep(out) || !FolderLock::holds_files(out),
            "{} is not empty and holds no sweep; choose another --out",
            out.display()
        );
        let mut writes = Vec::new();
        for (point, files) in self.manifest.points.iter().zip(&self.files) {
            let folder = out.join(&point.folder);
            let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten();
            let begun = entries.into_iter().any(|entry| entry.path().join("config.yaml").exists());
            for (name, settings) in files {
                let path = folder.join(name);
                if begun && path.exists() {
                    let mut changes = differences(&Document::read(&path)?.typed()?, settings);
                    changes.retain(|change| !change.starts_with("backend "));
                    require!(
                        changes.is_empty(),
                        "{}: the config has changed: {}. Put it back, or choose another --out",
                        path.display(),
                        changes.join("; ")
                    );
                }
                writes.push((path, to_yaml(settings)?));
            }
        }
        write_atomic(&out.join(MANIFEST), format!("{:#}\n", json!(self.manifest)))?;
        writes.iter().try_for_each(|(path, text)| write_atomic(path, text))
    }
}

fn resolve(
    [mut train, mut evaluate]: [Option<Settings>; 2],
    changes: impl Iterator<Item = (String, Value)>,
) -> Result<Vec<(&'static str, Value)>> {
    for (key, value) in changes {
        let (target, inner) = match key.strip_prefix("evaluate.") {
            Some(inner) => (evaluate.as_mut(), inner),
            None => (train.as_mut().or(evaluate.as_mut()), &key[..]),
        };
        let target = target.ok_or_else(|| {
            Error::input(format!("`{key}` changes the evaluation, and there is none; give `evaluate`"))
        })?;
        target.document.set(inner, value)?;
    }
    let train = train.map(|train| train.typed::<TrainConfig>(Kind::Train).map(|config| (TRAIN, json!(config))));
    let evaluate = evaluate.map(|evaluate| evaluate.evaluation().map(|experiment| (EVALUATE, json!(experiment))));
    train.into_iter().chain(evaluate).collect()
}

fn label(setting: &Changes) -> String {
    let parts: Vec<String> = setting.iter().map(|(key, value)| format!("{key}={value}")).collect();
    if parts.is_empty() { "base".into() } else { parts.join(", ") }
}

/// Readable, safe on any file system, and the same however the grid around it grows.
fn folder_name(label: &str) -> String {
    let words: Vec<&str> =
        label.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let readable: String = words.join("-").chars().take(60).collect();
    format!("{readable}-{:08x}", Seed::new(0).split(label).rng().bits() as u32)
}
