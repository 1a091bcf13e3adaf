//! The two kinds of problem that can be learned. Nothing outside this folder tells them apart.

pub mod batches;
pub mod streams;

use corais_core::{Result, Scenario};
use corais_model::{Backend, Model};

use crate::Algorithms;
use crate::algorithms::Trainable;
use crate::config::TrainConfig;
use crate::settings::{AlgorithmSettings, RunSettings};
use crate::task::Task;
use batches::reward::Rewards;
use batches::{Batches, Method};

/// What a config's names refer to.
pub(crate) struct Sources<'a> {
    pub rewards: &'a Rewards,
    pub algorithms: &'a Algorithms,
    /// The streams of `data.simulation`.
    pub scenarios: Vec<Scenario>,
}

/// The task that the model's network is for.
pub(crate) fn open(
    config: &TrainConfig,
    run: &RunSettings,
    algorithm: AlgorithmSettings,
    model: &Model,
    Sources { rewards, algorithms, scenarios }: Sources,
    backend: &Backend,
) -> Result<Box<dyn Task>> {
    let with_autodiff = |algorithm: Trainable| Method::autodiff(algorithm, model, config.seed);
    let method = match algorithm {
        AlgorithmSettings::OnStreams(reinforce) => {
            return Ok(Box::new(streams::Streams::open(config, reinforce, model, rewards, scenarios)?));
        }
        AlgorithmSettings::OnBatches(reinforce) => Method::fast_path(reinforce),
        AlgorithmSettings::Autoregressive(reinforce) => with_autodiff(Trainable::reinforce(reinforce))?,
        AlgorithmSettings::Registered { algorithm, options } => with_autodiff(algorithms.open(&algorithm, options)?)?,
    };
    Ok(Box::new(Batches::open(config, run, method, model, rewards, backend)?))
}
