//! From a sweep's config to a folder of settings for each point.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use corais_bench::parts::{MANIFEST, Report, deciding_keys, is_sweep};
use corais_core::io::{Document, FolderLock, differences, to_yaml, write_atomic};
use corais_core::{Error, Result, require};
use serde_json::{Value, json};

use super::config::SweepConfig;
use super::job::Job;
use super::manifest::{Manifest, Point};
use super::scoring::Scoring;
use super::setting::Setting;
use super::slurm::Needs;
use super::task::{TRAIN, Task};
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::{Kind, Replaced, Settings, cases_of};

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

        let manifest = Manifest { version: 1, config: config.clone(), points: Vec::new() };
        let mut plan = Self { manifest, needs: BTreeSet::new(), methods: Vec::new(), files: Vec::new() };
        let mut replaced = Vec::new();
        let mut titles = HashSet::new();
        for setting in Setting::all(&config).map_err(|error| error.at(origin))? {
            let at_point = |error: Error| error.at(format!("{origin}: point `{}`", setting.key(&[])));
            let resolve = |seed: &u64| Job::resolve(bases.clone(), setting.layers(*seed), monitor);
            let jobs = config.seeds.iter().map(resolve).collect::<Result<Vec<_>>>().map_err(at_point)?;
            plan.needs.extend(jobs[0].inspect(catalogue, &mut plan.methods, monitor).map_err(at_point)?);
            warn_of_shared_runs(&jobs, monitor).map_err(at_point)?;
            for (job, &seed) in jobs.iter().zip(&config.seeds) {
                let folder = format!("{}-seed{seed}", setting.folder_name());
                plan.manifest.points.push(Point { folder, label: setting.key(&jobs[0].replaced), seed });
                plan.files.push(job.files());
            }
            let title = setting.for_report(&setting.key(&[])).title().plain;
            require!(
                titles.insert(title.clone()),
                "{origin}: the point `{title}` appears twice; remove one, or give each a `label` of its own"
            );
            replaced.push(jobs[0].replaced.clone());
        }
        let mut folders = HashSet::new();
        if let Some(Point { label, seed, .. }) = plan.manifest.points.iter().find(|it| !folders.insert(&it.folder)) {
            return Err(Error::input(format!(
                "{origin}: the point `{label}` with seed {seed} appears twice; remove one"
            )));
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
        let mut extended = Vec::new();
        let mut restyled = Vec::new();
        for (point, files) in self.manifest.points.iter().zip(&self.files) {
            let folder = out.join(&point.folder);
            let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten();
            let begun = entries.into_iter().any(|entry| entry.path().join("config.yaml").exists());
            for (name, settings) in files {
                let path = folder.join(name);
                if begun && path.exists() {
                    let [mut then, mut now] = [Document::read(&path)?.typed()?, settings.clone()];
                    for keys in [&mut then, &mut now] {
                        ["/backend", "/train/stop_at"]
                            .iter()
                            .for_each(|key| drop(keys.pointer_mut(key).map(Value::take)));
                    }
                    if *name != TRAIN && !differences(&then, &now).is_empty() {
                        [then, now] = [then, now].map(|keys| deciding_keys(keys, false));
                        restyled.extend(self.manifest.tasks(point)[1].iter().map(|task| task.folder(out)));
                    }
                    let changes = differences(&then, &now);
                    require!(
                        changes.is_empty(),
                        "{}: the config has changed: {}. Put it back, or choose another --out",
                        path.display(),
                        changes.join("; ")
                    );
                    let training = Task { point: point.folder.clone(), shard: None };
                    if *name == TRAIN && training.is_extended(catalogue, out, settings)? {
                        extended.push(training);
                    }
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
        // The new settings are written last, so that a sweep which is stopped here finds the same to do again.
        extended.iter().try_for_each(|training| training.reopen(out))?;
        // Without its report a task is run again. It then keeps its rows, and gives them their new labels and metrics.
        restyled.iter().try_for_each(|folder| Report::remove(folder))?;
        write_atomic(&out.join(MANIFEST), format!("{:#}\n", json!(self.manifest)))?;
        writes.iter().try_for_each(|(path, text)| write_atomic(path, text))
    }
}

/// `replaced` has a list for each setting.
fn warn_of_replaced(replaced: &[Vec<Replaced>], monitor: &mut dyn Monitor) {
    for one in replaced.iter().flatten() {
        // A key for every point is there for some of them to vary.
        let is_default = one.change.name.starts_with("set.") && one.by.starts_with("points.");
        let is_same = |other: &Replaced| other.change == one.change;
        if !is_default || replaced.iter().all(|setting| setting.iter().any(is_same)) {
            monitor.warn(&one.to_string());
        }
    }
}

/// With a training the seeds are its own, and every model is meant to meet the same requests.
fn warn_of_shared_runs(jobs: &[Job], monitor: &mut dyn Monitor) -> Result<()> {
    let mut runs = Vec::new();
    for job in jobs.iter().filter(|job| job.train.is_none()) {
        let Some(Scoring::Simulation(simulation)) = &job.scoring else { continue };
        for (index, (_, own)) in cases_of(simulation, monitor)?.iter().enumerate() {
            runs.extend(own.seeds().into_iter().map(|seed| (index, seed)));
        }
    }
    let distinct = runs.iter().collect::<HashSet<_>>().len();
    if distinct < runs.len() {
        monitor.warn(&format!(
            "the sweep's `seeds` share runs, since the simulation sets seeds too: only {distinct} of {} differ. The report counts each once, by the simulation's seed; give `seeds` in one of the two files",
            runs.len()
        ));
    }
    Ok(())
}
