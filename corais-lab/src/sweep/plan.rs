//! From a sweep's config to a folder of settings for each point.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use corais_core::io::{Document, FolderLock, differences, to_yaml, write_atomic};
use corais_core::{Error, Result, Seed, require};
use serde_json::{Value, json};

use super::config::{Changes, SweepConfig};
use super::job::Job;
use super::manifest::{MANIFEST, Manifest, Point, is_sweep};
use super::scoring::Scoring;
use super::slurm::Needs;
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::{Kind, Replaced, Settings};

pub(crate) struct Plan {
    pub manifest: Manifest,
    /// What the tasks ask of a machine, each kind once.
    pub needs: BTreeSet<Needs>,
    /// Every method that some point runs.
    pub methods: Vec<String>,
    /// Each point's files, with every key resolved.
    files: Vec<Vec<(&'static str, Value)>>,
}

impl Plan {
    /// A misspelt key in any point is found here, before anything runs.
    pub fn new(
        catalogue: &Catalogue,
        settings: &Settings,
        backend: Option<&str>,
        monitor: &mut dyn Monitor,
    ) -> Result<Self> {
        let config: SweepConfig = settings.typed(Kind::Sweep)?;
        let origin = settings.document.origin();
        let open = |source: &String| {
            let mut opened = settings.open_beside(source)?;
            opened.set_flag("backend", backend).map(|()| opened)
        };
        let bases = [config.train.as_ref().map(open).transpose()?, config.evaluate.as_ref().map(open).transpose()?];
        monitor.warn_all(&config.warnings());
        let seed = bases.iter().flatten().next().and_then(|base| base.document.get("seed"));
        if let Some(seed) = seed.filter(|seed| **seed != 1 && settings.document.get("seeds").is_none()) {
            monitor
                .warn(&format!("`seed` {seed} has no effect: a sweep's `seeds` replace it, and are [1] if left out"));
        }

        let all = config.settings().map_err(|error| error.at(origin))?;
        let mut plan = Self {
            manifest: Manifest { version: 1, config: config.clone(), points: Vec::new() },
            needs: BTreeSet::new(),
            methods: Vec::new(),
            files: Vec::new(),
        };
        let mut folders = HashSet::new();
        let mut replaced = Vec::new();
        for (index, setting) in all.iter().enumerate() {
            let point = index * config.points.len() / all.len();
            let name = |key: &str| {
                if config.grid.contains_key(key) { format!("grid.{key}") } else { format!("points.{point}.{key}") }
            };
            let written = label(setting, |_| String::new());
            let at_point = |error: Error| error.at(format!("{origin}: point `{written}`"));
            let mut own_seeds = Vec::new();
            for &seed in &config.seeds {
                let folder = format!("{}-seed{seed}", folder_name(&written));
                require!(
                    folders.insert(folder.clone()),
                    "{origin}: the point `{written}` with seed {seed} appears twice; remove one"
                );
                let changes = config.set.iter().map(|(key, value)| (format!("set.{key}"), &key[..], value.clone()));
                let changes = changes.chain(setting.iter().map(|(key, value)| (name(key), &key[..], value.clone())));
                let changes = changes.chain([("seeds".into(), "seed", seed.into())]);
                let job = Job::resolve(bases.clone(), changes, monitor).map_err(at_point)?;
                if seed == config.seeds[0] {
                    plan.needs.extend(job.inspect(catalogue, &mut plan.methods, monitor).map_err(at_point)?);
                    replaced.push(job.replaced.clone());
                }
                if let (None, Some(Scoring::Simulation(simulation))) = (&job.train, &job.scoring) {
                    own_seeds.extend(simulation.seeds());
                }
                let label = label(setting, |key| remark(&replaced[index], &name(key)));
                plan.files.push(job.files());
                plan.manifest.points.push(Point { folder, label, seed });
            }
            let distinct = own_seeds.iter().collect::<HashSet<_>>().len();
            if distinct < own_seeds.len() {
                monitor.warn(&format!(
                    "the sweep's `seeds` share runs, since the simulation has `seeds` too: only {distinct} of {} differ. The report counts each once, by the simulation's seed; give `seeds` in one of the two files",
                    own_seeds.len()
                ));
            }
        }
        warn_of_replaced(&replaced, monitor);
        Ok(plan)
    }

    /// Writes the points' settings. Finished work under other settings is never taken as done.
    pub fn write(&self, catalogue: &Catalogue, out: &Path, monitor: &mut dyn Monitor) -> Result<()> {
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
            self.manifest
                .tasks(point)
                .iter()
                .flatten()
                .filter(|_| begun)
                .try_for_each(|task| task.check(catalogue, out, monitor))?;
        }
        write_atomic(&out.join(MANIFEST), format!("{:#}\n", json!(self.manifest)))?;
        writes.iter().try_for_each(|(path, text)| write_atomic(path, text))
    }
}

/// `replaced` has a list for each setting.
fn warn_of_replaced(replaced: &[Vec<Replaced>], monitor: &mut dyn Monitor) {
    for one in replaced.iter().flatten() {
        // A key for every point is there for some of them to vary.
        let is_default = one.change.name.starts_with("set.") && one.by.starts_with("points.");
        let is_same = |other: &Replaced| other.change.name == one.change.name && other.change.key == one.change.key;
        if !is_default || replaced.iter().all(|setting| setting.iter().any(is_same)) {
            monitor.warn(&one.to_string());
        }
    }
}

/// A setting's changes, each followed by what `remark` says of its key.
fn label(setting: &Changes, remark: impl Fn(&str) -> String) -> String {
    let parts: Vec<String> = setting.iter().map(|(key, value)| format!("{key}={value}{}", remark(key))).collect();
    if parts.is_empty() { "base".into() } else { parts.join(", ") }
}

/// A label must not claim a value that its point does not run with.
fn remark(replaced: &[Replaced], name: &str) -> String {
    let describe = |replaced: &Replaced| {
        let part = if replaced.change.within.is_empty() { String::new() } else { format!("{} ", replaced.change.key) };
        format!(" ({part}replaced{})", replaced.place().replace('`', ""))
    };
    replaced.iter().filter(|replaced| replaced.change.name == name).map(describe).collect()
}

/// Readable, safe on any file system, and the same however the grid around it grows.
fn folder_name(label: &str) -> String {
    let words: Vec<&str> =
        label.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let readable: String = words.join("-").chars().take(60).collect();
    format!("{readable}-{:08x}", Seed::new(0).split(label).rng().bits() as u32)
}
