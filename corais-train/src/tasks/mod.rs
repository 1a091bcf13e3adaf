//! The tasks that can be learned. Nothing outside this folder tells them apart.

pub mod batches;
pub mod streams;

use corais_core::{Error, Result, Scenario};
use corais_model::{BATCHES, Backend, Model, STREAMS};

use crate::config::TrainConfig;
use crate::task::Task;
use batches::reward::Rewards;

/// The task that the model's network is for. `scenarios` are those of `data.simulation`.
pub(crate) fn open(
    config: &TrainConfig,
    model: &Model,
    rewards: &Rewards,
    scenarios: Vec<Scenario>,
    backend: &Backend,
) -> Result<Box<dyn Task>> {
    Ok(match model.architecture().task() {
        BATCHES => Box::new(batches::Batches::open(config, model, rewards, backend)?),
        STREAMS => Box::new(streams::Streams::open(config, model, rewards, scenarios)?),
        other => return Err(Error::failed(format!("there is no way to train for {other}"))),
    })
}
