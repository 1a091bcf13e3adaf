//! From a sweep's config to a folder of settings for each point.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use corais_core::io::{Document, FolderLock, differences, to_yaml, write_atomic};
use corais_core::{Error, Result, Seed, require};
use corais_model::Backend;
use corais_train::TrainConfig;
use serde_json::{Value, json};

use super::config::{Changes, SweepConfig};
use super::manifest::{MANIFEST, Manifest, Point, is_sweep};
use super::scoring::Scoring;
use super::slurm::Needs;
use super::task::{EVALUATE, TRAIN, on_cpu};
use crate::catalogue::Catalogue;
use crate::monitor::Monitor;
use crate::settings::{Kind, Settings};
use crate::training;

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
        let (config, origin): (SweepConfig, _) = (settings.typed(Kind::Sweep)?, settings.document.origin());
        let open = |source: &Option<String>| {
            let opened = source.as_ref().map(|source| settings.open_beside(source));
            opened.map(|opened| opened.and_then(|mut opened| opened.set_backend(backend).map(|()| opened))).transpose()
        };
        let bases = [open(&config.train)?, open(&config.evaluate)?];
        monitor.warn_all(&config.warnings());
        let (mut needs, mut methods) = (BTreeSet::new(), Vec::new());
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
                let at_point = |error: Error| error.at(format!("{origin}: point `{label}`"));
                let job = Job::resolve(bases.clone(), changes, monitor).map_err(at_point)?;
                if seed == config.seeds[0] {
                    methods.extend(job.scoring.iter().flat_map(Scoring::methods));
                    needs.extend(job.inspect(catalogue, &config, monitor).map_err(at_point)?);
                    if backend.is_some() && config.set.keys().chain(setting.keys()).any(|key| key == "backend") {
                        monitor.warn("--backend has no effect where the sweep sets `backend` itself");
                    }
                }
                files.push(job.files());
                points.push(Point { folder, label: label.clone(), seed });
            }
        }
        Ok(Self { manifest: Manifest { version: 1, config, points }, needs, methods, files })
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

/// One point's training and scoring.
struct Job {
    train: Option<(Settings, TrainConfig)>,
    scoring: Option<Scoring>,
}

impl Job {
    fn resolve(
        [mut train, mut evaluate]: [Option<Settings>; 2],
        changes: impl Iterator<Item = (String, Value)>,
        monitor: &mut dyn Monitor,
    ) -> Result<Self> {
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
        train.iter().chain(&evaluate).for_each(|settings| monitor.warn_all(settings.document.warnings()));
        let train = train.map(|train| train.typed(Kind::Train).map(|config| (train, config))).transpose()?;
        Ok(Self {
            scoring: evaluate.as_ref().map(|evaluate| Scoring::open(evaluate, train.is_some())).transpose()?,
            train,
        })
    }

    fn files(&self) -> Vec<(&'static str, Value)> {
        self.train
            .iter()
            .map(|train| (TRAIN, json!(train.1)))
            .chain(self.scoring.iter().map(|scoring| (EVALUATE, scoring.to_value())))
            .collect()
    }

    /// Warns of settings without effect, and checks the back ends' names. No device is touched, since this may be a login node.
    fn inspect(&self, catalogue: &Catalogue, sweep: &SweepConfig, monitor: &mut dyn Monitor) -> Result<Vec<Needs>> {
        let (mut needs, mut scoring) = (Vec::new(), self.scoring.clone());
        if let Some((settings, config)) = &self.train {
            needs.push(Needs {
                backend: config.backend.clone(),
                shards: Some(config.train.shards.min(config.train.batch_size)),
            });
            // A point that cannot train fails by itself later, and the others go on.
            if let (Ok(trainer), Some(scoring)) =
                (training::prepare(catalogue, settings, &on_cpu(config), monitor), &mut scoring)
            {
                scoring.use_model(catalogue, trainer.model().architecture().name(), "", monitor);
            }
        }
        if let Some(scoring) = &mut scoring {
            needs.push(Needs { backend: scoring.backend().clone(), shards: None });
            scoring.inspect(sweep.shards, monitor)?;
        }
        needs
            .iter()
            .flat_map(|needs| needs.backend.split(','))
            .try_for_each(|name| Backend::family_of(name).map(drop))?;
        Ok(needs)
    }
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
