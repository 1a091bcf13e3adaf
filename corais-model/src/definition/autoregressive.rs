//! What a network that places a batch's requests one by one must provide.

use burn::tensor::{Int, Tensor, TensorData};
use corais_core::{Load, Problem, Result, largest_first};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::batch::Batch;
use super::parameters::Parameters;

/// A Burn module that encodes an instance once, and then scores the edges for each request in turn, in view of the
/// choices so far. `examples/autoregressive.rs` has one.
pub trait AutoregressiveNetwork: Sized + Send + Sync + 'static {
    /// The keys under `model:` in YAML. They are stored in the model's file.
    type Config: Serialize + DeserializeOwned + Send + Sync + 'static;
    /// What the encoder hands to the decoder, such as an embedding of each request and of each edge.
    type Encoding;

    /// Builds the layers, as [`Network::init`](crate::Network::init) does.
    fn init(config: &Self::Config, parameters: &mut Parameters) -> Self;

    /// The work that does not depend on any choice.
    fn encode(&self, batch: &Batch) -> Self::Encoding;

    /// Scores the edges in many states at once. While schedules are drawn, the states are the next turn of each
    /// schedule. For a gradient they are all turns of all schedules. So a state's logits must not depend on the other
    /// states, which rules out a batch norm here.
    ///
    /// # Shapes
    /// - output: `[instances, states, edges]`, as [`DecodingStates::shape`] gives them
    fn logits(&self, encoding: &Self::Encoding, states: &DecodingStates) -> Tensor<3>;

    /// The indices of all requests, in the order in which they are placed. By default the largest comes first.
    fn order(&self, problem: &Problem) -> Vec<usize> {
        largest_first(problem.instance())
    }

    /// Refuses a config that `init` could not build.
    fn check(_config: &Self::Config) -> Result<()> {
        Ok(())
    }
}

/// A partial schedule, at the turn of its next request.
#[derive(Clone, Copy)]
pub struct DecodingState<'a> {
    pub(crate) problem: &'a Problem<'a>,
    /// The requests that are placed, and last the next one.
    pub(crate) order: &'a [usize],
    /// The edge of each request, by its index. Only those that are placed may be read.
    pub(crate) edges: &'a [u32],
    pub(crate) loads: &'a [Load],
}

impl<'a> DecodingState<'a> {
    /// The instance.
    pub fn problem(&self) -> &'a Problem<'a> {
        self.problem
    }

    /// The index of the request that is to be placed.
    pub fn request(&self) -> usize {
        self.order[self.order.len() - 1]
    }

    /// Each edge's backlog, with the requests that it has been given so far.
    pub fn loads(&self) -> &'a [Load] {
        self.loads
    }

    /// Each earlier request with its edge, in the order in which they were placed.
    pub fn placed(&self) -> impl ExactSizeIterator<Item = (usize, usize)> + 'a {
        let edges = self.edges;
        self.order[..self.order.len() - 1].iter().map(move |request| (*request, edges[*request] as usize))
    }
}

/// Equally many states for each instance of a batch.
pub struct DecodingStates<'a> {
    pub(crate) batch: &'a Batch<'a>,
    pub(crate) states: Vec<DecodingState<'a>>,
}

impl<'a> DecodingStates<'a> {
    /// The instances. [`Batch::tensor`] copies features to the network's device.
    pub fn batch(&self) -> &'a Batch<'a> {
        self.batch
    }

    /// `[instances, states, edges]`.
    pub fn shape(&self) -> [usize; 3] {
        let [instances, _, edges] = self.batch.shape();
        [instances, self.states.len() / instances, edges]
    }

    /// The states of the first instance, then those of the second, and so on.
    pub fn iter(&self) -> impl Iterator<Item = &DecodingState<'a>> {
        self.states.iter()
    }

    /// Picks the row of each state's request.
    ///
    /// # Shapes
    /// - requests: `[instances, requests, width]`
    /// - output: `[instances, states, width]`
    pub fn of_requests(&self, requests: Tensor<3>) -> Tensor<3> {
        let ([instances, states, _], [_, count, width]) = (self.shape(), requests.dims());
        let row = |(index, state): (usize, &DecodingState)| (index / states * count + state.request()) as i32;
        let rows = TensorData::new(self.states.iter().enumerate().map(row).collect(), [self.states.len()]);
        let rows = Tensor::<1, Int>::from_data(rows, &requests.device());
        requests.reshape([instances * count, width]).select(0, rows).reshape([instances, states, width])
    }
}

/// A network's decoder, with its encoding of one batch.
pub(crate) type BoundDecoder<'a> = Box<dyn Fn(&DecodingStates) -> Tensor<3> + 'a>;

/// An [`AutoregressiveNetwork`] with its weights in place, whatever its type.
pub(crate) trait AnyAutoregressiveNetwork: Send + Sync {
    fn order_of(&self, problem: &Problem) -> Vec<usize>;

    fn decoder_for(&self, batch: &Batch) -> BoundDecoder<'_>;
}

impl<N: AutoregressiveNetwork> AnyAutoregressiveNetwork for N {
    fn order_of(&self, problem: &Problem) -> Vec<usize> {
        self.order(problem)
    }

    fn decoder_for(&self, batch: &Batch) -> BoundDecoder<'_> {
        let encoding = self.encode(batch);
        Box::new(move |states| self.logits(&encoding, states))
    }
}
