//! Opening an experiment: a built-in name or a file, with its `base` and the user's overrides.

use std::path::Path;

use corais_bench::Experiment;
use corais_core::io::{Document, FolderLock, from_value, parse_yaml};
use corais_core::{Error, Result, require, unknown_name};
use corais_edge::Simulation;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::cases::{cases_of, replaced_by_cases};
use super::layers::{Layers, Replaced};
use super::shipped::Shipped;
use crate::monitor::Monitor;

/// What a YAML file describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Evaluation,
    Train,
    Sweep,
    Simulation,
    Prototype,
    Scheduler,
    Edge,
}

impl Kind {
    pub const ALL: [Self; 7] =
        [Self::Evaluation, Self::Train, Self::Sweep, Self::Simulation, Self::Prototype, Self::Scheduler, Self::Edge];

    /// What `corais schema` calls it.
    pub fn schema_name(self) -> &'static str {
        match self {
            Self::Evaluation => "experiment",
            Self::Simulation => "simulation",
            Self::Prototype => "prototype",
            other => other.command(),
        }
    }

    pub fn command(self) -> &'static str {
        match self {
            Self::Evaluation | Self::Prototype => "run",
            Self::Train => "train",
            Self::Sweep => "sweep",
            Self::Simulation => "simulate",
            Self::Scheduler => "scheduler",
            Self::Edge => "edge",
        }
    }
}

#[derive(Clone)]
pub struct Settings {
    /// The built-in name, or the file's name without its ending.
    pub name: String,
    /// Without one, the command decides.
    pub kind: Option<Kind>,
    pub document: Document,
    layers: Layers,
    shipped: &'static Shipped,
}

impl Settings {
    /// Settings from no file.
    pub fn of_document(shipped: &'static Shipped, document: Document) -> Self {
        Self { name: String::new(), kind: None, document, layers: Layers::default(), shipped }
    }

    pub fn open(shipped: &'static Shipped, source: &str, overrides: &[String]) -> Result<Self> {
        let mut settings = Self::of_document(shipped, Document::open(source, shipped.experiments)?);
        settings.apply(overrides)?;
        // It tells an editor where the file's schema is.
        settings.document.take("$schema");
        let kind = settings.document.take("kind").map(|kind| from_value(&kind)).transpose();
        settings.kind = kind.map_err(|error| error.at(format!("{source}: kind")))?;
        // Among the built-in experiments, only evaluations leave their kind out.
        if shipped.experiments.find("experiment", source)?.is_some() {
            settings.kind.get_or_insert(Kind::Evaluation);
        }
        settings.name = Path::new(source).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(settings)
    }

    /// Applies each `key=value` of `--set`.
    pub fn apply(&mut self, assignments: &[String]) -> Result<()> {
        for assignment in assignments {
            self.document.apply(assignment)?;
            let (key, text) = assignment.split_once('=').unwrap_or_default();
            let value: Option<Value> = parse_yaml(text)?;
            self.layers.add(&format!("--set {}", key.trim()), key.trim(), &value.unwrap_or_default());
        }
        Ok(())
    }

    /// Sets a dotted key. `name` is what the user calls this change.
    pub(crate) fn set(&mut self, name: &str, key: &str, value: Value) -> Result<()> {
        self.layers.add(name, key, &value);
        self.document.set(key, value)
    }

    /// Sets a key from the flag of its name, if that was given.
    pub fn set_flag(&mut self, key: &str, value: Option<impl Into<Value>>) -> Result<()> {
        value.map_or(Ok(()), |value| self.set(&format!("--{}", key.replace('_', "-")), key, value.into()))
    }

    /// The changes that a later one has replaced.
    pub(crate) fn replaced(&self) -> &[Replaced] {
        &self.layers.replaced
    }

    /// The same where the later one is in the cases of the simulation that these settings describe.
    pub(crate) fn replaced_by_cases(&self, config: &Simulation) -> Vec<Replaced> {
        replaced_by_cases(config, &self.layers.changes)
    }

    /// What the changes so far have replaced or dropped.
    pub fn warnings(&self) -> Vec<String> {
        self.replaced().iter().map(Replaced::to_string).chain(self.document.warnings().iter().cloned()).collect()
    }

    pub fn typed<T: DeserializeOwned>(&self, wanted: Kind) -> Result<T> {
        match self.kind.filter(|kind| *kind != wanted) {
            Some(kind) => Err(Error::input(format!(
                "{0} is another kind of experiment; use `corais {1} {0}`",
                self.document.origin(),
                kind.command()
            ))),
            None => self.document.typed(),
        }
    }

    /// One case of the simulation that these settings describe, as a simulation without cases.
    pub fn simulation_case(&self, label: &str, monitor: &mut dyn Monitor) -> Result<Simulation> {
        let config: Simulation = self.typed(Kind::Simulation)?;
        let origin = self.document.origin();
        require!(!config.cases.is_empty(), "{origin} has no `cases`; leave out --case");
        let cases = cases_of(&config, monitor).map_err(|error| error.at(origin))?;
        let labels = cases.iter().map(|(case, _)| &case.label[..]);
        let found = cases.iter().find(|(case, _)| case.label == label);
        let mut own = found.ok_or_else(|| unknown_name("case", label, labels).at(origin))?.1.clone();
        own.cases.clear();
        for replaced in self.replaced_by_cases(&config) {
            if replaced.cases.is_empty() || replaced.cases.iter().any(|case| case == label) {
                monitor.warn(&replaced.to_string());
            }
        }
        Ok(own)
    }

    fn unresolved_evaluation(&self) -> Result<Experiment> {
        let mut experiment: Experiment = self.typed(Kind::Evaluation)?;
        if experiment.name.is_empty() {
            experiment.name.clone_from(&self.name);
        }
        experiment.simulations.iter_mut().for_each(|source| *source = self.document.locate(source));
        Ok(experiment)
    }

    /// The evaluation, with what it includes.
    pub fn evaluation(&self) -> Result<Experiment> {
        let open = |source: &str| self.open_beside(source)?.unresolved_evaluation();
        self.unresolved_evaluation()?.resolve(&open).map_err(|error| error.at(self.document.origin()))
    }

    /// Other settings that these name.
    pub fn open_beside(&self, source: &str) -> Result<Self> {
        Self::open(self.shipped, &self.document.locate(source), &[])
    }

    /// Gives `work` the folder `runs/NAME`, numbered if that is taken and the caller does not mean to `reuse` the latest.
    pub fn in_default_folder<T>(&self, reuse: bool, work: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        let stem = Path::new("runs").join(&self.name);
        let folder = if reuse { FolderLock::last_numbered(&stem) } else { FolderLock::new_numbered(&stem)? };
        // Bad input leaves nothing behind. Only empty folders can be removed this way.
        work(&folder).inspect_err(|_| drop(std::fs::remove_dir(&folder).and_then(|()| std::fs::remove_dir("runs"))))
    }
}
