//! What the trainer needs to know of the thing that is learned.

use std::ops::Range;

use corais_core::{Error, Instance, Objective, Result, Seed, UnusedKeys};
use corais_model::{Backend, Model, ShardGradient, StepWeights, TensorFile, TrainingRange};

use crate::config::TrainConfig;
use crate::metrics::Measures;
use crate::settings::RunSettings;

/// Where a run stands.
pub(crate) struct Step<'a> {
    pub run: &'a RunSettings,
    /// The seed of the whole run.
    pub run_seed: Seed,
    /// The steps taken so far.
    pub number: u64,
    /// The updates made so far from this step's batch.
    pub update: usize,
    /// A moving average of the steps' costs, if the baseline keeps one.
    pub average_cost: Option<f64>,
}

impl Step<'_> {
    /// Decides the step's data and samples.
    pub fn seed(&self) -> Seed {
        self.run_seed.split("train").index(self.number)
    }

    /// From 0 at the first step to 1 at the last.
    pub fn progress(&self) -> f64 {
        self.run.progress(self.number)
    }
}

/// What some shards add to an update's gradient and to its measures.
pub(crate) type ShardResult = (ShardGradient, Measures);

/// Adds results in their order, so that the sum does not depend on the threads.
pub(crate) fn total(shares: impl IntoIterator<Item = Result<ShardResult>>) -> Result<ShardResult> {
    let mut shares = shares.into_iter();
    let first = shares.next().unwrap_or_else(|| Err(Error::failed("the batch is empty")))?;
    shares.try_fold(first, |total, share| share.map(|share| (total.0.plus(share.0), total.1.plus(share.1))))
}

/// Costs on held-out data.
pub(crate) struct Scores {
    pub greedy: f64,
    pub sampled: f64,
    /// The cost under a simple rule, to compare with.
    pub of_rule: f64,
}

/// A model's logits on fixed inputs, in rows of `choices`, and the gradient of their sum with seeded factors.
pub(crate) struct Probe {
    pub logits: Vec<f32>,
    pub choices: usize,
    pub gradient: Vec<f32>,
}

impl Probe {
    pub fn factors(seed: Seed) -> impl FnMut(usize) -> Vec<f32> {
        let mut rng = seed.rng();
        move |count| (0..count).map(|_| rng.between([-1.0, 1.0]) as f32).collect()
    }
}

/// A kind of problem to learn, batches or streams, together with the algorithm that learns it.
pub(crate) trait Task: Send + Sync {
    /// Draws the data of some shards, which are ranges of places in a step's batch. Gives their share of the
    /// gradient and of the measures, and the sum of their changes to the running statistics.
    fn gradient(&self, step: &Step, weights: &StepWeights, shards: &[Range<usize>]) -> Result<ShardResult>;

    /// How many updates are made from each batch.
    fn updates(&self) -> usize {
        1
    }

    /// The network together with its algorithm's own weights, if it is trained with an [`Algorithm`](crate::Algorithm).
    fn trained_model(&self) -> Option<&Model> {
        None
    }

    /// The algorithm's `train.options`, with every default filled in.
    fn options(&self) -> Option<serde_json::Map<String, serde_json::Value>> {
        None
    }

    /// The share of its old value that [`Step::average_cost`] keeps at each step, if the baseline needs it.
    fn average_decay(&self) -> Option<f64> {
        None
    }

    /// Whether it gains from getting all the shards of a GPU at once. Otherwise each gets a thread of its own.
    fn joins_shards(&self) -> bool {
        false
    }

    fn validate(&mut self, config: &TrainConfig, model: &Model, backend: &Backend) -> Result<Scores>;

    /// What it lowers.
    fn objective(&self) -> &Objective;

    /// The name of the rule in its [`Scores`].
    fn rule(&self) -> &'static str;

    /// Runs a model on fixed inputs, so that back ends can be compared.
    fn probe(&self, model: &Model, backend: &Backend, seed: Seed) -> Result<Probe>;

    /// Warns of the keys under `data` and `validation` that it does not read, and of fields that its data lacks.
    fn warn(&self, config: &TrainConfig, keys: &mut UnusedKeys);

    /// A hash of the user's data, if it has any.
    fn data_hash(&self) -> Option<String>;

    /// The user's instances, held out or not.
    fn own_instances(&self) -> Vec<&Instance> {
        Vec::new()
    }

    fn training_range(&self) -> TrainingRange {
        TrainingRange::default()
    }

    /// Whether its gradients draw from Burn's one generator, as dropout does. Shards must then take turns.
    fn is_random(&self) -> bool {
        false
    }

    /// Lets it learn from a step that was taken. `model` copies the weights to the host, so ask only when needed.
    fn after(&mut self, _step: &Step, _model: &dyn Fn() -> Result<Model>, _backend: &Backend) -> Result<()> {
        Ok(())
    }

    /// Puts what `after` has kept in a checkpoint.
    fn store(&self, _file: &mut TensorFile) -> Result<()> {
        Ok(())
    }

    /// The inverse of `store`.
    fn restore(&mut self, _file: &mut TensorFile, _model: &Model, _backend: &Backend) -> Result<()> {
        Ok(())
    }
}
