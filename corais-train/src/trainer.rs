//! The training loop.
//!
//! burn-train's own loop saves once an epoch, in several files that are not written atomically together, and saves
//! nothing when it is interrupted. That is why this loop is ours.

use std::path::Path;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use burn::train::Interrupter;
use corais_core::io::{FolderLock, sha256, to_yaml, write_atomic};
use corais_core::{Error, Instance, Result, Scenario, Seed};
use corais_model::{Backend, Model, Networks, TensorFile};

use crate::config::TrainConfig;
use crate::folder::checkpoint::{self, Record};
use crate::folder::{self, Start, Writer};
use crate::learner::Learner;
use crate::metrics::{self, Measures, MetricsRow};
use crate::task::Scores;
use crate::{Algorithms, Rewards, ignored_keys};

/// What a running training reports.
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
    best: Arc<Model>,
    record: Record,
    warnings: Vec<String>,
}

impl Trainer {
    /// Checks the config. `init` is the model that `train.init` names, if it names one.
    pub fn new(config: &TrainConfig, init: Option<Model>, networks: &Networks, rewards: &Rewards) -> Result<Self> {
        Self::with_algorithms(config, init, networks, rewards, &Algorithms::default())
    }

    /// The same, where `train.algorithm` may name one of your own.
    pub fn with_algorithms(
        config: &TrainConfig,
        init: Option<Model>,
        networks: &Networks,
        rewards: &Rewards,
        algorithms: &Algorithms,
    ) -> Result<Self> {
        Self::with_scenarios(config, init, networks, rewards, algorithms, Vec::new())
    }

    /// The same, with the streams that `data.simulation` describes.
    #[doc(hidden)]
    pub fn with_scenarios(
        config: &TrainConfig,
        init: Option<Model>,
        networks: &Networks,
        rewards: &Rewards,
        algorithms: &Algorithms,
        scenarios: Vec<Scenario>,
    ) -> Result<Self> {
        let mut config = config.clone();
        let bytes = |model: &Model| {
            model.weights().iter().chain(model.statistics()).flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>()
        };
        let init_hash = init.as_ref().map(|model| sha256(&bytes(model)));
        let model = match init {
            Some(model) => model,
            None => Model::untrained(
                networks.architecture(&config.model.clone().into()).map_err(|error| error.at("model"))?,
                Seed::new(config.seed),
            ),
        };
        let learner = Learner::with_scenarios(&config, &model, rewards, algorithms, scenarios)?;
        let warnings = ignored_keys::warnings(&config, model.architecture(), &*learner.task)?;
        config.train.options = learner.task.options().unwrap_or(config.train.options);
        config.model = model.architecture().config().as_object().cloned().unwrap_or_default();
        let started = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let record = Record {
            config,
            data_hash: learner.task.data_hash(),
            init_hash,
            counters: learner.counters,
            rows: Vec::new(),
            sums: Measures::default(),
            seconds: 0.0,
            started,
        };
        Ok(Self { learner, best: Arc::new(model), record, warnings })
    }

    /// The settings that have no effect. `run` reports them too.
    #[doc(hidden)]
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The model as it starts.
    #[doc(hidden)]
    pub fn model(&self) -> &Model {
        &self.best
    }

    /// The rule that validation compares with.
    #[doc(hidden)]
    pub fn rule(&self) -> &'static str {
        self.learner.task.rule()
    }

    /// The instances of `data.file`, held out or not.
    #[doc(hidden)]
    pub fn own_instances(&self) -> Vec<&Instance> {
        self.learner.task.own_instances()
    }

    /// Refuses a folder whose run had other settings, data or `train.init`.
    #[doc(hidden)]
    pub fn check_folder(&self, out: &Path) -> Result<()> {
        let newest = checkpoint::list(out).into_iter().find_map(|(_, path)| checkpoint::load(&path).ok());
        newest
            .map_or(Ok(()), |(mut record, _)| record.continue_as(&self.record))
            .map_err(|error| error.at(out.display()))
    }

    fn restore(&mut self, mut stored: Record, mut file: TensorFile) -> Result<()> {
        stored.continue_as(&self.record)?;
        self.best = Arc::new(self.learner.restore(&mut file, stored.counters)?.with_stored("best", &mut file)?);
        self.record = stored;
        Ok(())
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
        if let Some((stored, file)) = folder::prepare(out, start, |text| observe(Event::Warning(text)))? {
            self.restore(stored, file).map_err(|error| error.at(out.display()))?;
        }
        self.warnings.drain(..).for_each(|text| observe(Event::Warning(text)));
        write_atomic(&out.join("config.yaml"), to_yaml(&self.record.config)?)?;
        // A GPU would stand idle while the host writes. On a CPU no core is free for that anyway.
        let mut writer = Writer::new(out, self.record.config.backend.split(',').any(Backend::compiles_kernels));
        if self.record.rows.is_empty() {
            self.validate()?;
            self.save(&mut writer)?;
        }
        self.publish(&mut writer)?;
        observe(Event::Step(self.learner.counters.step));

        let TrainConfig { train, validation, .. } = self.record.config.clone();
        let stopped_at = |step: u64| {
            move |error: Error| match error {
                Error::Failed(reason) => Error::failed(format!(
                    "step {step}: {reason}. {} keeps the last good model; if the run diverged, lower train.learning_rate or set train.clip",
                    out.display()
                )),
                other => other,
            }
        };
        let clock = Instant::now();
        let earlier = self.record.seconds;
        while self.learner.counters.step < train.last_step() {
            let step = self.learner.counters.step + 1;
            let stopped = stopped_at(step);
            let measures = self.learner.advance().map_err(stopped)?;
            self.record.sums = std::mem::take(&mut self.record.sums).plus(measures);
            self.record.seconds = earlier + clock.elapsed().as_secs_f64();
            observe(Event::Step(step));

            if step.is_multiple_of(validation.every) || step == train.steps {
                self.validate_and_publish(&mut writer, &mut observe).map_err(stopped)?;
            }
            let interrupted = stop.should_stop();
            if step.is_multiple_of(train.checkpoint_every) || step == train.last_step() || interrupted {
                self.save(&mut writer).map_err(stopped)?;
            }
            writer.check().map_err(stopped)?;
            if interrupted {
                break;
            }
        }
        // A run that `train.stop_at` ends between two validations gets one more. No checkpoint holds that one, so a
        // run that goes on from here has the rows and the model of an unbroken run.
        let step = self.learner.counters.step;
        if step == train.last_step() && self.record.rows.last().is_some_and(|row| row.step < step) {
            self.validate_and_publish(&mut writer, &mut observe).map_err(stopped_at(step))?;
        }
        writer.finish().map_err(stopped_at(step))?;
        let best = MetricsRow::best(&self.record.rows).cloned();
        Ok(Outcome {
            step: self.learner.counters.step,
            best: best.ok_or_else(|| Error::failed("the run has no validation"))?,
        })
    }

    fn validate(&mut self) -> Result<MetricsRow> {
        let model = self.learner.model()?;
        let step = self.learner.counters.step;
        let record = &mut self.record;
        let Scores { greedy, sampled, of_rule } =
            self.learner.task.validate(&record.config, &model, &self.learner.backends[0])?;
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
            learning_rate: self.learner.run.rate_at(step.saturating_sub(1)),
            greedy,
            sampled,
            earliest: of_rule,
            version: metrics::VERSION,
            logged: sums.logged_means(),
        };
        if record.rows.iter().all(|earlier| row.score() < earlier.score()) {
            self.best = Arc::new(model);
        }
        record.rows.push(row.clone());
        Ok(row)
    }

    fn validate_and_publish(&mut self, writer: &mut Writer, observe: &mut impl FnMut(Event)) -> Result<()> {
        observe(Event::Validated(&self.validate()?));
        if let Some(text) = metrics::collapse_warning(&self.record.rows) {
            observe(Event::Warning(text));
        }
        self.publish(writer)
    }

    fn publish(&self, writer: &mut Writer) -> Result<()> {
        let (record, best) = (self.record.clone(), self.best.clone());
        writer.write(move |out| folder::publish(out, &record, &best))
    }

    fn save(&mut self, writer: &mut Writer) -> Result<()> {
        let mut file = TensorFile::default();
        self.learner.store(&mut file)?;
        self.record.counters = self.learner.counters;
        let (record, best) = (self.record.clone(), self.best.clone());
        writer.write(move |out| {
            best.store("best", &mut file);
            checkpoint::save(out, &record, file)
        })
    }
}
