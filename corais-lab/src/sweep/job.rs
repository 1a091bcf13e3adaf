//! One point's settings, with all its changes applied.

use corais_core::{Error, Result};
use corais_model::Backend;
use corais_train::TrainConfig;
use serde_json::{Value, json};

use super::scoring::Scoring;
use super::slurm::Needs;
use super::task::{EVALUATE, TRAIN, on_cpu};
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::runs::training;
use crate::settings::{Kind, Replaced, Settings};

/// One point's training and scoring.
pub(super) struct Job {
    pub train: Option<(Settings, TrainConfig)>,
    pub scoring: Option<Scoring>,
    pub replaced: Vec<Replaced>,
}

impl Job {
    /// Each change has its name, its key and its value.
    pub fn resolve<'a>(
        [mut train, mut evaluate]: [Option<Settings>; 2],
        changes: impl Iterator<Item = (String, &'a str, Value)>,
        monitor: &mut dyn Monitor,
    ) -> Result<Self> {
        for (name, key, value) in changes {
            let (target, inner) = match key.strip_prefix("evaluate.") {
                Some(inner) => (evaluate.as_mut(), inner),
                None => (train.as_mut().or(evaluate.as_mut()), key),
            };
            let target = target.ok_or_else(|| {
                Error::input(format!("`{key}` changes the evaluation, and there is none; give `evaluate`"))
            })?;
            target.set(&name, inner, value)?;
        }
        let mut replaced = Vec::new();
        for settings in train.iter().chain(&evaluate) {
            monitor.warn_all(settings.document.warnings());
            replaced.extend_from_slice(settings.replaced());
        }
        let train = train.map(|train| train.typed(Kind::Train).map(|config| (train, config))).transpose()?;
        let scoring = evaluate.as_ref().map(|evaluate| Scoring::open(evaluate, train.is_some())).transpose()?;
        if let (Some(settings), Some(Scoring::Simulation(config))) = (&evaluate, &scoring) {
            replaced.extend(settings.replaced_by_cases(config));
        }
        Ok(Self { train, scoring, replaced })
    }

    pub fn files(&self) -> Vec<(&'static str, Value)> {
        self.train
            .iter()
            .map(|train| (TRAIN, json!(train.1)))
            .chain(self.scoring.iter().map(|scoring| (EVALUATE, scoring.to_value())))
            .collect()
    }

    /// Warns of settings without effect, adds to `methods`, and says what the job needs. No device is touched,
    /// since this may be a login node.
    pub fn inspect(
        &self,
        catalogue: &Catalogue,
        methods: &mut Vec<String>,
        monitor: &mut dyn Monitor,
    ) -> Result<Vec<Needs>> {
        let mut needs = Vec::new();
        let mut scoring = self.scoring.clone();
        if let Some((settings, config)) = &self.train {
            needs.push(Needs {
                backend: config.backend.clone(),
                shards: Some(config.train.shards.min(config.train.batch_size)),
            });
            // A point that cannot train fails by itself later, and the others go on.
            if let (Ok((trainer, _)), Some(scoring)) =
                (training::prepare(catalogue, settings, &on_cpu(config), monitor), &mut scoring)
            {
                scoring.use_model(catalogue, trainer.model().architecture().name(), "", monitor);
            }
        }
        if let Some(scoring) = &mut scoring {
            needs.push(Needs { backend: scoring.backend().clone(), shards: None });
            methods.extend(scoring.checked_methods(catalogue, monitor)?);
        }
        for name in needs.iter().flat_map(|needs| needs.backend.split(',')) {
            Backend::family_of(name)?;
        }
        Ok(needs)
    }
}
