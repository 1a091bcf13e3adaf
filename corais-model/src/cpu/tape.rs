//! Values, weights, and the record of a forward pass.

use std::cell::RefCell;
use std::ops::{Deref, Range};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use super::buffer::Buffer;
use super::matmul::{Packed, View};
use super::vector::{add_to, vectorized};
use crate::Architecture;
use crate::parameters::Layout;

/// Weights on the host, with each matrix packed on first use.
pub(crate) struct CpuWeights {
    layout: Arc<Layout>,
    pub(super) statistics_layout: Arc<Layout>,
    pub(super) values: Vec<f32>,
    pub(super) statistics: Vec<f32>,
    /// Each matrix as it is, and transposed.
    packed: Vec<[OnceLock<Packed>; 2]>,
}

impl CpuWeights {
    pub fn new(architecture: &Architecture, values: Vec<f32>, statistics: Vec<f32>) -> Self {
        let layout = architecture.weights.clone();
        let packed = layout.entries.iter().map(|_| Default::default()).collect();
        Self { layout, statistics_layout: architecture.statistics.clone(), values, statistics, packed }
    }

    /// Packs every matrix now, so that the first decision is as quick as the rest.
    pub fn packed_now(self) -> Self {
        for index in (0..self.packed.len()).filter(|index| self.layout.entries[*index].shape.len() == 2) {
            self.matrix(index, false);
        }
        self
    }

    pub(super) fn find(&self, layer: &str, part: &str) -> Option<usize> {
        self.layout.find(&[layer, part].join("."))
    }

    pub(super) fn index(&self, layer: &str, part: &str) -> usize {
        self.find(layer, part).expect("the fused network uses the Burn network's layers")
    }

    pub(super) fn range(&self, index: usize) -> Range<usize> {
        self.layout.entries[index].range.clone()
    }

    pub(super) fn matrix(&self, index: usize, transposed: bool) -> &Packed {
        self.packed[index][usize::from(transposed)].get_or_init(|| {
            let view = View::new(&self.values[self.range(index)], self.layout.entries[index].shape[1]);
            let view = if transposed { view.transposed() } else { view };
            Packed::with(view, view.columns, pulp::Arch::new(), Buffer::shareable)
        })
    }
}

/// A matrix, row by row.
#[derive(Clone)]
pub struct Value {
    pub(super) data: Rc<Buffer>,
    pub(super) columns: usize,
    /// Its place on the tape, if any weight has a say in it.
    pub(super) step: Option<usize>,
}

impl Value {
    pub(crate) fn rows(&self) -> usize {
        self.data.len() / self.columns
    }

    pub(super) fn view(&self) -> View<'_> {
        View::new(&self.data, self.columns)
    }
}

impl Deref for Value {
    type Target = [f32];

    #[inline]
    fn deref(&self) -> &[f32] {
        &self.data
    }
}

/// The loss's derivatives, as the backward pass gathers them.
pub(super) struct Gradients<'a> {
    pub source: &'a CpuWeights,
    pub weights: Vec<f32>,
    values: Vec<Option<Buffer>>,
}

impl Gradients<'_> {
    /// A value's gradient so far, to add to; `None` for a constant.
    pub fn of(&mut self, value: &Value) -> Option<&mut [f32]> {
        Some(self.values[value.step?].get_or_insert_with(|| Buffer::zeros(value.len())))
    }

    /// The same without clearing: the flag says whether it must be added to rather than overwritten.
    pub fn raw(&mut self, value: &Value) -> Option<(&mut [f32], bool)> {
        let slot = &mut self.values[value.step?];
        let started = slot.is_some();
        Some((slot.get_or_insert_with(|| Buffer::dirty(value.len())), started))
    }

    pub fn add(&mut self, value: &Value, gradient: Buffer) {
        match value.step.map(|step| &mut self.values[step]) {
            Some(Some(total)) => vectorized!(add_to(total, &gradient)),
            Some(empty) => *empty = Some(gradient),
            None => {}
        }
    }

    pub fn add_copy(&mut self, value: &Value, gradient: &[f32]) {
        match self.raw(value) {
            Some((total, true)) => vectorized!(add_to(total, gradient)),
            Some((total, false)) => total.copy_from_slice(gradient),
            None => {}
        }
    }
}

/// Passes the gradient of one step's output on to its inputs.
type Backward = Box<dyn FnOnce(Buffer, &mut Gradients)>;

/// Runs operations and, in training, remembers how to undo each.
pub struct Tape<'a> {
    pub(super) weights: &'a CpuWeights,
    /// Training spreads shards over the threads; inference spreads each large operation.
    pub(super) training: bool,
    steps: RefCell<Vec<Backward>>,
    pub(super) seen_statistics: RefCell<Vec<f32>>,
}

impl<'a> Tape<'a> {
    pub(crate) fn for_inference(weights: &'a CpuWeights) -> Self {
        Self { weights, training: false, steps: RefCell::default(), seen_statistics: RefCell::default() }
    }

    pub(crate) fn for_training(weights: &'a CpuWeights) -> Self {
        Self {
            training: true,
            seen_statistics: vec![0.0; weights.statistics_layout.len()].into(),
            ..Self::for_inference(weights)
        }
    }

    pub(crate) fn constant(&self, values: &[f32], columns: usize) -> Value {
        Value { data: Rc::new(Buffer::copy_of(values)), columns, step: None }
    }

    /// Makes a value of `data`. Unless it is constant, `backward` later gets its gradient.
    pub(super) fn record(
        &self,
        data: impl Into<Rc<Buffer>>,
        columns: usize,
        varies: bool,
        backward: impl FnOnce(Buffer, &mut Gradients) + 'static,
    ) -> Value {
        let step = (self.training && varies).then(|| {
            let mut steps = self.steps.borrow_mut();
            steps.push(Box::new(backward));
            steps.len() - 1
        });
        Value { data: data.into(), columns, step }
    }

    /// Whether an operation of this many multiplications repays waking other threads.
    pub(super) fn shares(&self, multiplications: usize) -> bool {
        !self.training && multiplications > 3_000_000 && rayon::current_num_threads() > 1
    }

    /// The weights' gradient and the batch statistics, given the loss's derivative by `output`.
    pub(crate) fn backward(self, output: &Value, slopes: &[f32]) -> (Vec<f32>, Vec<f32>) {
        let steps = self.steps.into_inner();
        let values = steps.iter().map(|_| None).collect();
        let mut gradients = Gradients { source: self.weights, weights: vec![0.0; self.weights.values.len()], values };
        gradients.add_copy(output, slopes);
        for (step, backward) in steps.into_iter().enumerate().rev() {
            if let Some(gradient) = gradients.values[step].take() {
                backward(gradient, &mut gradients);
            }
        }
        (gradients.weights, self.seen_statistics.into_inner())
    }
}
