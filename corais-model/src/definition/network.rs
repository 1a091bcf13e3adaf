//! What a network must provide.

use burn::tensor::Tensor;
use corais_core::{Result, Situation, require};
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

/// A Burn module that scores each edge for one request of a stream.
pub trait StreamNetwork: Sized + Send + Sync + 'static {
    /// The keys under `model:` in YAML. They are stored in the model's file.
    type Config: Serialize + DeserializeOwned + Send + Sync + 'static;

    /// Builds the layers, as [`Network::init`] does.
    fn init(config: &Self::Config, parameters: &mut Parameters) -> Self;

    /// Adds a row of inputs for each edge, in their order. All rows have one length. A network that
    /// [refuses](StreamNetwork::refuses) adds one more row, for that choice.
    fn inputs(&self, situation: &Situation, rows: &mut Vec<f32>);

    /// Training draws an edge from the softmax of its logits, and a scheduler takes the highest.
    ///
    /// # Shapes
    /// - inputs: `[decisions, edges, length of a row]`
    /// - output: `[decisions, edges]`
    fn logits(&self, inputs: Tensor<3>) -> Tensor<2>;

    /// Whether refusing the request is one more choice, after the edges. Its logit is ignored where
    /// [`Situation::rise_of_refusal`] is `None`.
    fn refuses(&self) -> bool {
        false
    }

    /// Refuses a config that `init` could not build.
    fn check(_config: &Self::Config) -> Result<()> {
        Ok(())
    }
}

/// A [`StreamNetwork`] with its weights in place, whatever its type.
pub(crate) trait AnyStreamNetwork: Send + Sync {
    fn add_inputs(&self, situation: &Situation, rows: &mut Vec<f32>);

    fn forward(&self, inputs: Tensor<3>) -> Result<Tensor<2>>;

    fn has_refusal(&self) -> bool;
}

impl<N: StreamNetwork> AnyStreamNetwork for N {
    fn add_inputs(&self, situation: &Situation, rows: &mut Vec<f32>) {
        self.inputs(situation, rows);
    }

    fn has_refusal(&self) -> bool {
        self.refuses()
    }

    fn forward(&self, inputs: Tensor<3>) -> Result<Tensor<2>> {
        let [decisions, edges, _] = inputs.dims();
        let logits = self.logits(inputs);
        require!(
            logits.dims() == [decisions, edges],
            "the network's logits have the shape {:?}; give [decisions, edges], which is [{decisions}, {edges}] here",
            logits.dims()
        );
        Ok(logits)
    }
}
