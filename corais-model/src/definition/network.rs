//! What a network must provide.

use burn::tensor::Tensor;
use corais_core::{Board, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::batch::Batch;
use super::parameters::Parameters;

/// The task of a [`Network`], which names how it is trained and run.
pub const BATCHES: &str = "batches";
/// The task of a network that places a stream's requests one by one.
pub const STREAMS: &str = "streams";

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

/// A [`Network`] with its weights in place, whatever its type.
pub(crate) type BatchNetwork = Box<dyn Fn(&Batch) -> Tensor<3> + Send + Sync>;

/// A network that scores each edge for one request of a stream.
pub(crate) trait StreamNetwork: Send + Sync {
    /// Adds a row of inputs for each edge.
    fn features(&self, board: &Board, request: usize, rows: &mut Vec<f32>);

    /// The length of such a row.
    fn inputs(&self) -> usize;

    /// # Shapes
    /// - features: `[decisions * edges, inputs]`
    /// - output: `[decisions * edges, 1]`
    fn logits(&self, features: Tensor<2>, edges: usize) -> Tensor<2>;
}
