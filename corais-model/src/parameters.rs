//! Named weights, kept in one flat vector.
//!
//! One vector makes a training step a few large transfers, and lets files, the optimiser and the
//! fused kernels share one description of the weights.

use std::collections::HashMap;
use std::ops::Range;

use burn::module::Param;
use burn::nn::Linear;
use burn::tensor::{Device, Tensor};
use corais_core::{Result, Seed, require};

use crate::{Norm, NormKind};

#[derive(Clone, Copy, Debug)]
enum Start {
    Constant(f32),
    Uniform(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub name: String,
    pub shape: Vec<usize>,
    pub range: Range<usize>,
    start: Start,
}

/// Where each named tensor lies in a flat vector.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub entries: Vec<Entry>,
    by_name: HashMap<String, usize>,
}

impl Layout {
    pub fn len(&self) -> usize {
        self.entries.last().map_or(0, |entry| entry.range.end)
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    fn push(&mut self, name: String, shape: &[usize], start: Start) -> Range<usize> {
        let range = self.len()..self.len().saturating_add(shape.iter().fold(1, |size, side| side.saturating_mul(size)));
        self.by_name.insert(name.clone(), self.entries.len());
        self.entries.push(Entry { name, shape: shape.to_vec(), range: range.clone(), start });
        range
    }

    pub fn check(&self) -> Result<()> {
        const MOST_WEIGHTS: usize = 200_000_000;
        require!(
            self.len() <= MOST_WEIGHTS,
            "{} weights are over the limit of {MOST_WEIGHTS}; make the network smaller",
            self.len()
        );
        require!(
            self.by_name.len() == self.entries.len(),
            "two of the network's layers share a name; give each its own"
        );
        Ok(())
    }

    /// Fresh values. Each tensor's depend only on the seed and its name.
    pub fn draw(&self, seed: Seed) -> Vec<f32> {
        let mut values = Vec::with_capacity(self.len());
        for entry in &self.entries {
            let mut rng = seed.split(&entry.name).rng();
            values.extend(entry.range.clone().map(|_| match entry.start {
                Start::Constant(value) => value,
                Start::Uniform(bound) => rng.between([-bound, bound]) as f32,
            }));
        }
        values
    }
}

/// Hands a network its weights, by name.
#[derive(Default)]
pub struct Parameters {
    pub(crate) weights: Layout,
    pub(crate) statistics: Layout,
    /// The flat weights and running statistics; `None` while only the layout is being recorded.
    source: Option<(Tensor<1>, Option<Tensor<1>>)>,
    training: bool,
    /// The tensors that were handed out, flat, for collecting their gradients.
    pub(crate) leaves: Vec<Tensor<1>>,
}

impl Parameters {
    pub(crate) fn bound(weights: Tensor<1>, statistics: Option<Tensor<1>>, training: bool) -> Self {
        Self { source: Some((weights, statistics)), training, ..Self::default() }
    }

    /// A weight tensor that starts uniform on (-bound, bound).
    pub fn tensor<const D: usize>(&mut self, name: &str, shape: [usize; D], bound: f64) -> Param<Tensor<D>> {
        self.weight(name.to_owned(), shape, Start::Uniform(bound))
    }

    /// A linear layer with a bias, initialised as in the paper: uniform within 1/√inputs.
    pub fn linear(&mut self, name: &str, inputs: usize, outputs: usize) -> Linear {
        let weight = self.projection(name, inputs, outputs).weight;
        Linear { weight, bias: Some(self.tensor(&format!("{name}.bias"), [outputs], (inputs as f64).sqrt().recip())) }
    }

    /// The same without a bias.
    pub fn projection(&mut self, name: &str, inputs: usize, outputs: usize) -> Linear {
        Linear {
            weight: self.tensor(&format!("{name}.weight"), [inputs, outputs], (inputs as f64).sqrt().recip()),
            bias: None,
        }
    }

    /// A normalisation layer.
    pub fn norm(&mut self, name: &str, width: usize, kind: NormKind) -> Norm {
        let gain = self.weight(format!("{name}.gain"), [width], Start::Constant(1.0));
        let shift = self.weight(format!("{name}.shift"), [width], Start::Constant(0.0));
        let offset = self.statistics.len();
        let mut running = None;
        if kind == NormKind::Batch {
            self.statistics.push(format!("{name}.mean"), &[width], Start::Constant(0.0));
            self.statistics.push(format!("{name}.variance"), &[width], Start::Constant(1.0));
            running =
                self.source.as_ref().and_then(|source| source.1.clone()).map(|all| all.narrow(0, offset, 2 * width));
        }
        Norm { gain, shift, running, kind, offset }
    }

    fn weight<const D: usize>(&mut self, name: String, shape: [usize; D], start: Start) -> Param<Tensor<D>> {
        let range = self.weights.push(name, &shape, start);
        let id = burn::module::ParamId::new();
        let Some((all, _)) = &self.source else {
            // A stand-in of one number, so that a layout can be checked before anything is allocated.
            return Param::initialized(id, Tensor::zeros([1; D], &stand_in_device()));
        };
        let mut flat = all.clone().narrow(0, range.start, range.len());
        if self.training {
            flat = flat.autodiff().require_grad();
            self.leaves.push(flat.clone());
        }
        Param::initialized(id, flat.reshape(shape))
    }
}

fn stand_in_device() -> Device {
    crate::Backend::default().device().clone()
}
