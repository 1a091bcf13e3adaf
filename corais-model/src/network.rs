//! What a network must provide.

use burn::tensor::Tensor;
use corais_core::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::batch::Batch;
use crate::parameters::Parameters;

/// A Burn module that scores each request's choices of edge.
pub trait Network: Sized + Send + Sync + 'static {
    /// The keys under `model:` in YAML. They are stored in the model's file.
    type Config: Serialize + DeserializeOwned + Send + Sync + 'static;

    /// Builds the layers. Every weight must come from `parameters`, which draws, loads or shares it.
    /// Any Burn module can, through [`Parameters::module`].
    fn init(config: &Self::Config, parameters: &mut Parameters) -> Self;

    /// # Shapes
    /// - output: `[instances, requests, choices]`, as [`Batch::shape`] gives them
    fn logits(&self, batch: &Batch) -> Tensor<3>;

    /// Refuses a config that `init` could not build.
    fn check(_config: &Self::Config) -> Result<()> {
        Ok(())
    }

    /// With more edges than this, each request chooses from a shortlist; see [`Problem::edge`](crate::Problem::edge).
    fn most_choices(_config: &Self::Config) -> usize {
        usize::MAX
    }
}
