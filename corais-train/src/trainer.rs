//! The training loop, and the folder that it writes.
//!
//! burn-train's own loop checkpoints once an epoch, in several files that are not atomic together,
//! and saves nothing when interrupted. So its step and its interrupter are used, with this loop.

use std::path::Path;
use std::time::{Instant, SystemTime};

use burn::train::Interrupter;
use corais_core::io::{FolderLock, differences, to_yaml, write_atomic};
use corais_core::{Error, Result, Seed, require};
use corais_model::{Model, Networks, TensorFile};

use crate::checkpoint::{self, Record};
use crate::data::Source;
use crate::learner::{Learner, Measures, store_model};
use crate::metrics::{self, MetricsRow, write_metrics};
use crate::validation::Validator;
use crate::{Rewards, TrainConfig, tensorboard};

/// What to do with a folder that holds an earlier run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// Refuse it.
    Fresh,
    /// Continue it. Without a checkpoint, start from step 0.
    Resume,
    /// Replace it.
    Overwrite,
}

/// News from a running training.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// This many steps are done.
    Step(u64),
    /// A row was added to the metrics.
    Validated(&'a MetricsRow),
    /// Something is wrong, and the run goes on.
    Warning(String),
}

/// How a run ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Steps taken; fewer than configured if the run was interrupted.
    pub step: u64,
    /// The validation of the model that was kept.
    pub best: MetricsRow,
}

/// A training run that has been checked and has not begun.
pub struct Trainer {
    learner: Learner,
    best: Model,
    record: Record,
}

impl Trainer {
    /// Checks the config. `init` is the model that `train.init` names, if it names one.
    pub fn new(config: &TrainConfig, init: Option<Model>, networks: &Networks, rewards: &Rewards) -> Result<Self> {
        let mut config = config.clone();
        let model = match init {
            Some(model) => model,
            None => Model::untrained(
                networks.architecture(&config.model.clone().into()).map_err(|error| error.at("model"))?,
                Seed::new(config.seed),
            ),
        };
        config.model = model.architecture().config().as_object().cloned().unwrap_or_default();
        let learner = Learner::new(&config, &model, rewards)?;
        let data_hash = match &learner.source {
            Source::File { training, held_out } => {
                let seed =
                    training.iter().chain(held_out).fold(Seed::new(0), |seed, instance| seed.split(&instance.hash()));
                Some(format!("{:016x}", seed.rng().bits()))
            }
            Source::Generated(_) => None,
        };
        let started = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let record = Record {
            config,
            data_hash,
            counters: learner.counters,
            rows: Vec::new(),
            sums: Measures::default(),
            seconds: 0.0,
            started,
        };
        Ok(Self { learner, best: model, record })
    }

    /// Trains into the folder `out` until the last step, or until `stop` is set; both save first.
    pub fn run(
        mut self,
        out: &Path,
        start: Start,
        stop: &Interrupter,
        mut observe: impl FnMut(Event),
    ) -> Result<Outcome> {
        let _lock = FolderLock::acquire(out)?;
        self.prepare_folder(out, start, &mut observe)?;
        write_atomic(&out.join("config.yaml"), to_yaml(&self.record.config)?)?;
        let validator = Validator::new(&self.learner)?;
        if self.record.rows.is_empty() {
            self.validate(&validator)?;
            self.save(out)?;
        }
        self.publish(out)?;
        observe(Event::Step(self.learner.counters.step));

        let TrainConfig { train, validation, .. } = self.record.config.clone();
        let (clock, earlier) = (Instant::now(), self.record.seconds);
        while self.learner.counters.step < train.steps {
            let step = self.learner.counters.step + 1;
            let stopped = |error: Error| match error {
                Error::Failed(reason) => Error::failed(format!(
                    "step {step}: {reason}. {} keeps the last good model; if the run diverged, lower train.learning_rate or set train.clip",
                    out.display()
                )),
                other => other,
            };
            let (measures, sums) = (self.learner.advance().map_err(stopped)?, &mut self.record.sums);
            sums.cost += measures.cost;
            sums.entropy += measures.entropy;
            sums.gradient_norm += measures.gradient_norm;
            self.record.seconds = earlier + clock.elapsed().as_secs_f64();
            observe(Event::Step(step));

            if step.is_multiple_of(validation.every) || step == train.steps {
                observe(Event::Validated(&self.validate(&validator).map_err(stopped)?));
                self.publish(out)?;
            }
            let interrupted = stop.should_stop();
            if step.is_multiple_of(train.checkpoint_every) || step == train.steps || interrupted {
                self.save(out).map_err(stopped)?;
            }
            if interrupted {
                break;
            }
        }
        let best = MetricsRow::best(&self.record.rows).cloned();
        Ok(Outcome {
            step: self.learner.counters.step,
            best: best.ok_or_else(|| Error::failed("the run has no validation"))?,
        })
    }

    fn prepare_folder(&mut self, out: &Path, start: Start, observe: &mut impl FnMut(Event)) -> Result<()> {
        let checkpoints = checkpoint::list(out);
        match start {
            Start::Fresh => {
                require!(
                    !FolderLock::holds_files(out),
                    "{} is not empty; add --resume to continue its run or --overwrite to replace it, or choose another --out",
                    out.display()
                );
            }
            Start::Overwrite => {
                checkpoints.iter().try_for_each(|(_, path)| std::fs::remove_file(path).map_err(Error::writing(path)))?
            }
            Start::Resume if checkpoints.is_empty() => {
                let has_results = ["model.safetensors", "results.csv"].iter().any(|name| out.join(name).exists());
                require!(
                    !has_results,
                    "{} holds results but no checkpoint to resume; use --overwrite, or another --out",
                    out.display()
                );
            }
            Start::Resume => {
                for (_, path) in &checkpoints {
                    match checkpoint::load(path) {
                        Ok((record, file)) => {
                            return self.restore(record, file).map_err(|error| error.at(out.display()));
                        }
                        Err(error) => observe(Event::Warning(format!("skipping a damaged checkpoint: {error}"))),
                    }
                }
                return Err(Error::input(format!(
                    "{}: every checkpoint is damaged; start again with --overwrite, or fine-tune its model with train.init",
                    out.display()
                )));
            }
        }
        Ok(())
    }

    fn restore(&mut self, mut stored: Record, mut file: TensorFile) -> Result<()> {
        // These keys do not change what is learned.
        let now = &self.record.config;
        stored.config.backend.clone_from(&now.backend);
        stored.config.about.clone_from(&now.about);
        stored.config.data.file.clone_from(&now.data.file);
        (stored.config.precision, stored.config.train.checkpoint_every) = (now.precision, now.train.checkpoint_every);
        let json = |config: &TrainConfig| serde_json::to_value(config).map_err(Error::failed);
        let mut changes = differences(&json(&stored.config)?, &json(now)?);
        if stored.data_hash != self.record.data_hash {
            changes.push("the instances of data.file differ".into());
        }
        require!(
            changes.is_empty(),
            "the config has changed: {}. Put it back, or start a new run from this model with train.init",
            changes.join("; ")
        );

        self.learner.restore(&mut file, stored.counters)?;
        self.best = self.learner.take_model(&mut file, "best")?;
        self.record = stored;
        Ok(())
    }

    fn validate(&mut self, validator: &Validator) -> Result<MetricsRow> {
        let (model, step, record) = (self.learner.model()?, self.learner.counters.step, &mut self.record);
        let [greedy, sampled] = validator.score(&self.learner, &model)?;
        if !(greedy + sampled).is_finite() {
            return Err(Error::failed("the validation cost is not finite"));
        }
        let sums = std::mem::take(&mut record.sums);
        let mean = |sum: f64| record.rows.last().map(|last| sum / (step - last.step) as f64);
        let row = MetricsRow {
            step,
            instances: step * record.config.train.batch_size as u64,
            seconds: record.seconds,
            train_cost: mean(sums.cost),
            entropy: mean(sums.entropy),
            gradient_norm: mean(sums.gradient_norm),
            learning_rate: record.config.train.rate_at(step.saturating_sub(1)),
            greedy,
            sampled,
            earliest: validator.earliest,
            version: metrics::VERSION,
        };
        if record.rows.iter().all(|earlier| row.score() < earlier.score()) {
            self.best = model;
        }
        record.rows.push(row.clone());
        Ok(row)
    }

    /// Writes the files that users read. They follow from the state, so a resume can redo them.
    fn publish(&self, out: &Path) -> Result<()> {
        self.best.save(out.join("model.safetensors"), self.record.config.precision)?;
        write_metrics(&out.join("metrics.csv"), &self.record.rows)?;
        write_atomic(&out.join(tensorboard::FILE_NAME), tensorboard::encode(&self.record.rows, self.record.started))
    }

    fn save(&mut self, out: &Path) -> Result<()> {
        let mut file = TensorFile::default();
        self.learner.store(&mut file)?;
        store_model(&mut file, "best", &self.best);
        if file.tensors.values().flat_map(|tensor| &tensor.1).any(|value| !value.is_finite()) {
            return Err(Error::failed("a weight is not finite"));
        }
        self.record.counters = self.learner.counters;
        checkpoint::save(out, &self.record, file)
    }
}
