//! What a training algorithm must provide.

use burn::tensor::Tensor;
use corais_core::Result;
use corais_model::Parameters;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::shard::Shard;

/// A way to train a network for batches, written as a loss in Burn's tensors.
///
/// Each step draws a batch of instances, and splits it into shards. For each shard the trainer calls `collect` once,
/// and then `loss` once for each update. It takes the gradient, and sees to Adam, validation, checkpoints and back ends.
///
/// A value of this type is built anew for every call, so it cannot remember anything. What must last from one update to
/// the next belongs in its `Experience`, and what must last longer belongs in its weights. That keeps resuming exact.
///
/// `examples/paper_loss.rs` is the shortest example, and `ppo.rs` in this crate uses all that there is.
pub trait Algorithm: Sized + Send + Sync + 'static {
    /// The keys under `train.options` in YAML.
    type Config: Serialize + DeserializeOwned + Send + Sync + 'static;
    /// What it gathers from a shard before the first update, such as sampled schedules.
    type Experience: Send + 'static;

    /// Builds it. Any weights of its own, such as a value head's, come from `parameters`, as a network's do. They are
    /// trained with the network's and kept in checkpoints, but are no part of the model that the run writes.
    fn init(config: &Self::Config, parameters: &mut Parameters) -> Self;

    /// Gathers experience with the weights as they are before the step's first update.
    fn collect(&self, shard: &Shard) -> Result<Self::Experience>;

    /// The loss under the current weights, as a mean over the shard's instances.
    fn loss(&self, shard: &Shard, experience: &Self::Experience) -> Result<Tensor<1>>;

    /// How many updates it makes from each batch.
    fn updates(_config: &Self::Config) -> usize {
        1
    }

    /// Refuses a config that it could not train with.
    fn check(_config: &Self::Config) -> Result<()> {
        Ok(())
    }
}
