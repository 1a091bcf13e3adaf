//! What a network is given.

use std::cell::RefCell;
use std::ops::Range;

use burn::tensor::{Device, Tensor};

use crate::Problem;
use crate::backend::Backend;

/// Instances of one shape, each with at least one request, on their way through a network.
pub struct Batch<'a> {
    problems: &'a [Problem<'a>],
    pub(crate) backend: &'a Backend,
    training: bool,
    /// Whether batch norms use their running statistics, and leave them as they are.
    pub(crate) keeps_statistics: bool,
    /// The instances are this many shards of one size, and a batch norm takes statistics for each.
    #[cfg_attr(not(feature = "gpu"), allow(dead_code))]
    pub(crate) shards: usize,
    /// What each batch norm saw, shard after shard, with the place of its running statistics.
    pub(crate) statistics: RefCell<Vec<(Range<usize>, Tensor<1>)>>,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(problems: &'a [Problem<'a>], backend: &'a Backend, training: bool) -> Self {
        Self { problems, backend, training, keeps_statistics: !training, shards: 1, statistics: RefCell::default() }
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

    /// Notes what a batch norm saw. Its `length` running statistics start at `offset`.
    pub(crate) fn saw(&self, offset: usize, length: usize, statistics: Tensor<1>) {
        self.statistics.borrow_mut().push((offset..offset + length, statistics));
    }
}
