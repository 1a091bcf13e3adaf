//! What the trainer needs to know of the thing that is learned.

use std::ops::Range;

use corais_core::{Error, Instance, Objective, Result, Seed, UnusedKeys};
use corais_model::{Backend, Model, ShardGradient, StepWeights, TensorFile, TrainingRange};

use crate::config::TrainConfig;
use crate::metrics::Measures;

/// Where a run stands.
pub(crate) struct Step<'a> {
    pub config: &'a TrainConfig,
    /// The steps taken so far.
    pub number: u64,
    /// A moving average of their costs.
    pub average_cost: Option<f64>,
}

impl Step<'_> {
    /// Decides the step's data and samples.
    pub fn seed(&self) -> Seed {
        Seed::new(self.config.seed).split("train").index(self.number)
    }
}

/// What some instances add to a step.
pub(crate) type Share = (ShardGradient, Measures);

/// Adds shares in their order, so that the sum does not depend on the threads.
pub(crate) fn total(shares: impl IntoIterator<Item = Result<Share>>) -> Result<Share> {
    let mut shares = shares.into_iter();
    let first = shares.next().unwrap_or_else(|| Err(Error::failed("the batch is empty")))?;
    shares.try_fold(first, |total, share| share.map(|share| (total.0.plus(share.0), total.1.plus(share.1))))
}

/// Costs on held-out data.
pub(crate) struct Scores {
    pub greedy: f64,
    pub sampled: f64,
    /// That of a simple rule, for scale.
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

/// What is learned, and from what.
pub(crate) trait Task: Send + Sync {
    /// Draws the data of some shards, which are ranges of places in a step's batch. Gives their share of the
    /// gradient and of the measures, and the sum of their changes to the running statistics.
    fn gradient(&self, step: &Step, weights: &StepWeights, shards: &[Range<usize>]) -> Result<Share>;

    /// Whether it gains from getting all the shards of a GPU at once. Otherwise each gets a thread of its own.
    fn joins_shards(&self) -> bool {
        false
    }

    fn validate(&mut self, config: &TrainConfig, model: &Model, backend: &Backend) -> Result<Scores>;

    /// What it lowers.
    fn objective(&self) -> &Objective;

    /// The name of the rule in its [`Scores`].
    fn rule(&self) -> &'static str;

    /// For comparing back ends.
    fn probe(&self, model: &Model, backend: &Backend, seed: Seed) -> Result<Probe>;

    /// Names the keys that it does not read, and whatever else is odd.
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
