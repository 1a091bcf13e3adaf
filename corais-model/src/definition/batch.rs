//! What a network is given.

use std::cell::RefCell;

use burn::tensor::{Device, Tensor};

use super::problem::Problem;
use crate::backend::Backend;

/// Instances of one shape, each with at least one request, on their way through a network.
pub struct Batch<'a> {
    problems: &'a [Problem<'a>],
    backend: &'a Backend,
    training: bool,
    /// Whether batch norms use their running statistics, and leave them as they are.
    pub(crate) keeps_statistics: bool,
    /// What each batch norm saw, by the offset of its running statistics.
    pub(crate) statistics: RefCell<Vec<(usize, Tensor<1>)>>,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(problems: &'a [Problem<'a>], backend: &'a Backend, training: bool) -> Self {
        Self { problems, backend, training, keeps_statistics: !training, statistics: RefCell::default() }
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

    /// The name of its back end.
    #[doc(hidden)]
    pub fn backend_name(&self) -> &str {
        self.backend.name()
    }

    /// Copies features to that device.
    pub fn tensor<const D: usize>(&self, values: Vec<f32>, shape: [usize; D]) -> Tensor<D> {
        let tensor = self.backend.upload(values, shape);
        if self.training { tensor.autodiff() } else { tensor }
    }

    /// Notes what the batch norm with this offset of its running statistics saw.
    pub(crate) fn saw(&self, offset: usize, statistics: Tensor<1>) {
        self.statistics.borrow_mut().push((offset, statistics));
    }
}
