//! What a network must provide, and what it is given.

use std::cell::RefCell;

use burn::tensor::{Device, Int, Tensor};
use corais_core::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::cpu::{Tape, Value};
use crate::{Backend, Parameters, Problem};

type FusedLogits<Config> = fn(&Config, &Tape, &[Problem]) -> Value;

/// A Burn module that scores each request's choices of edge.
pub trait Network: Sized + Send + Sync + 'static {
    /// The keys under `model:` in YAML. They are stored in the model's file.
    type Config: Serialize + DeserializeOwned + Send + Sync + 'static;

    /// Builds the layers. Every weight must come from `parameters`, which draws, loads or shares it.
    fn init(config: &Self::Config, parameters: &mut Parameters) -> Self;

    /// # Shapes
    /// - output: `[instances, requests, choices]`, as [`Batch::shape`] gives them
    fn logits(&self, batch: &Batch) -> Tensor<3>;

    /// Refuses a config that `init` could not build.
    fn check(_config: &Self::Config) -> Result<()> {
        Ok(())
    }

    /// With more edges than this, each request chooses from a shortlist; see [`Problem::edge`].
    fn most_choices(_config: &Self::Config) -> usize {
        usize::MAX
    }

    /// The same function on the fused CPU kernels, for the built-in networks.
    #[doc(hidden)]
    const FUSED: Option<FusedLogits<Self::Config>> = None;
}

/// Instances of one shape, each with at least one request, on their way through a network.
pub struct Batch<'a> {
    problems: &'a [Problem<'a>],
    backend: &'a Backend,
    training: bool,
    /// What each batch norm saw, by the offset of its running statistics.
    pub(crate) statistics: RefCell<Vec<(usize, Tensor<1>)>>,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(problems: &'a [Problem<'a>], backend: &'a Backend, training: bool) -> Self {
        Self { problems, backend, training, statistics: RefCell::default() }
    }

    /// The instances.
    pub fn problems(&self) -> &'a [Problem<'a>] {
        self.problems
    }

    /// `[instances, requests, choices]`.
    pub fn shape(&self) -> [usize; 3] {
        let first = &self.problems[0];
        [self.problems.len(), first.instance().requests().len(), first.choices()]
    }

    /// Whether gradients will be taken.
    pub fn is_training(&self) -> bool {
        self.training
    }

    /// The device that the network's weights are on.
    pub fn device(&self) -> Device {
        let device = self.backend.device().clone();
        if self.training { device.autodiff() } else { device }
    }

    /// Copies features to that device.
    pub fn tensor<const D: usize>(&self, values: Vec<f32>, shape: [usize; D]) -> Tensor<D> {
        let tensor = self.backend.upload(values, shape);
        if self.training { tensor.autodiff() } else { tensor }
    }

    pub(crate) fn indices(&self, indices: &[u32]) -> Tensor<1, Int> {
        self.backend.upload_indices(indices, &self.device())
    }
}
