//! CPU kernels as a back-end extension of Burn: operations of its `Flex` back end that its autodiff records.

use std::mem::MaybeUninit;
use std::sync::Arc;

use burn::backend::autodiff::checkpoint::{base::Checkpointer, strategy::NoCheckpointing};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
pub(super) use burn::backend::flex::FlexTensor;
use burn::backend::flex::Layout;
use burn::backend::tensor::FloatTensor;
use burn::backend::{Autodiff, BackendTensor, DispatchTensorKind, Flex};
use burn::tensor::{DType, Shape, Tensor};
use burn_std::{AccessError, AccessPolicy, AllocationController, AllocationProperty, Bytes};

use crate::cpu::buffer::Buffer;

/// Which form of the layers runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kernels {
    /// Ours, on the CPU.
    Fused,
    /// Ours, on a GPU. A layer that has none there takes its plain form.
    #[cfg(feature = "gpu")]
    Gpu,
    /// Burn's own operations.
    #[default]
    Plain,
}

impl Kernels {
    pub fn is_gpu(self) -> bool {
        !matches!(self, Self::Fused | Self::Plain)
    }
}

/// One operation on `N` contiguous tensors.
pub(super) trait Kernel<const N: usize>: Send + Sync + 'static {
    /// If `is_tracked`, it keeps what `backward` needs beyond the inputs and the output.
    fn forward(&mut self, inputs: [&FlexTensor; N], is_tracked: bool) -> FlexTensor;

    /// The gradient of each input that is `needed`, from the output's.
    fn backward(
        &self,
        inputs: &[FlexTensor; N],
        output: &FlexTensor,
        gradient: FlexTensor,
        needed: [bool; N],
    ) -> [Option<FlexTensor>; N];
}

/// A tensor of any rank, on its way into a kernel.
pub(super) enum Operand {
    Constant(FlexTensor),
    Tracked(Box<FloatTensor<Autodiff<Flex>>>),
}

impl<const D: usize> From<Tensor<D>> for Operand {
    #[inline]
    fn from(tensor: Tensor<D>) -> Self {
        const ELSEWHERE: &str = "a layer's input must be on the device of its weights";
        match tensor.into_dispatch().kind {
            DispatchTensorKind::Flex(BackendTensor::Float(tensor)) => Self::Constant(contiguous(tensor)),
            DispatchTensorKind::Autodiff(inner) => match *inner {
                DispatchTensorKind::Flex(BackendTensor::Autodiff(tensor)) => Self::Tracked(Box::new(tensor)),
                _ => panic!("{ELSEWHERE}"),
            },
            _ => panic!("{ELSEWHERE}"),
        }
    }
}

impl Operand {
    #[inline]
    pub fn into_constant(self) -> Option<FlexTensor> {
        if let Self::Constant(tensor) = self { Some(tensor) } else { None }
    }
}

#[inline]
fn contiguous(tensor: FlexTensor) -> FlexTensor {
    if tensor.is_contiguous() { tensor } else { tensor.to_contiguous() }
}

#[inline]
pub(super) fn constant<const D: usize>(tensor: FlexTensor) -> Tensor<D> {
    Tensor::from_primitive::<Flex>(tensor)
}

#[inline]
pub(super) fn run<K: Kernel<N>, const N: usize, const D: usize>(mut kernel: K, operands: [Operand; N]) -> Tensor<D> {
    let constants =
        operands.each_ref().map(|operand| if let Operand::Constant(tensor) = operand { Some(tensor) } else { None });
    match constants.iter().all(Option::is_some) {
        true => constant(kernel.forward(constants.map(|tensor| tensor.expect("all are there")), false)),
        false => record(kernel, operands),
    }
}

fn record<K: Kernel<N>, const N: usize, const D: usize>(mut kernel: K, operands: [Operand; N]) -> Tensor<D> {
    let tracked = operands.map(|operand| match operand {
        Operand::Constant(tensor) => FloatTensor::<Autodiff<Flex>>::new(tensor),
        Operand::Tracked(tensor) => *tensor,
    });
    let nodes = tracked.each_ref().map(|tensor| tensor.node());
    let inputs = tracked.map(|tensor| contiguous(tensor.into_primitive()));
    let output = kernel.forward(inputs.each_ref(), true);
    Tensor::from_primitive::<Autodiff<Flex>>(match Step.prepare::<NoCheckpointing>(nodes).compute_bound().stateful() {
        OpsKind::Tracked(step) => {
            step.finish(Saved { kernel: Arc::new(kernel), inputs, output: output.clone() }, output)
        }
        OpsKind::UnTracked(step) => step.finish(output),
    })
}

#[derive(Debug)]
struct Step;

#[derive(Clone)]
struct Saved<const N: usize> {
    kernel: Arc<dyn Kernel<N>>,
    inputs: [FlexTensor; N],
    output: FlexTensor,
}

impl<const N: usize> std::fmt::Debug for Saved<N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.inputs.fmt(f)
    }
}

impl<const N: usize> Backward<Flex, N> for Step {
    type State = Saved<N>;

    fn backward(self, ops: Ops<Saved<N>, N>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let Saved { kernel, inputs, output } = ops.state;
        let needed = ops.parents.each_ref().map(Option::is_some);
        let parts = kernel.backward(&inputs, &output, contiguous(gradients.consume::<Flex>(&ops.node)), needed);
        for (parent, part) in ops.parents.into_iter().zip(parts) {
            if let Some((parent, part)) = parent.zip(part) {
                gradients.register::<Flex>(parent.id, part);
            }
        }
    }
}

/// Of a contiguous tensor, as every kernel's are.
#[inline]
pub(super) fn values(tensor: &FlexTensor) -> &[f32] {
    &tensor.storage()[tensor.layout().start_offset()..][..dims(tensor).iter().product()]
}

/// Its values to change, which are copied first if another tensor shares them.
pub(super) fn values_mut(tensor: &mut FlexTensor) -> &mut [f32] {
    if !tensor.is_unique() || tensor.storage::<f32>().len() != values(tensor).len() {
        *tensor = like(tensor, Buffer::copy_of(values(tensor)));
    }
    tensor.storage_mut()
}

#[inline]
pub(super) fn dims(tensor: &FlexTensor) -> &[usize] {
    tensor.layout().shape()
}

/// The length of its last axis.
#[inline]
pub(super) fn width(tensor: &FlexTensor) -> usize {
    dims(tensor)[dims(tensor).len() - 1]
}

pub(super) fn tensor(buffer: Buffer, shape: impl Into<Shape>) -> FlexTensor {
    let length = size_of_val(&*buffer);
    // SAFETY: a buffer is initialised over its whole length.
    let bytes = unsafe { Bytes::from_controller(Box::new(Lent(buffer)), length) };
    FlexTensor::new(bytes, Layout::contiguous(shape.into()), DType::F32)
}

pub(super) fn like(other: &FlexTensor, buffer: Buffer) -> FlexTensor {
    tensor(buffer, other.layout().shape().clone())
}

/// A tensor with the shape of `other`, but for the last axis.
pub(super) fn with_width(other: &FlexTensor, width: usize, buffer: Buffer) -> FlexTensor {
    let mut shape = other.layout().shape().clone();
    shape[dims(other).len() - 1] = width;
    tensor(buffer, shape)
}

/// A tensor's memory goes back to the buffers' free list, and so is never cleared.
struct Lent(Buffer);

impl AllocationController for Lent {
    fn alloc_align(&self) -> usize {
        align_of::<f32>()
    }

    fn property(&self) -> AllocationProperty {
        AllocationProperty::Native
    }

    unsafe fn memory_mut(&mut self, _: AccessPolicy) -> Result<&mut [MaybeUninit<u8>], AccessError> {
        // SAFETY: the same memory, and the caller writes nothing uninitialised to it.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), size_of_val(&*self.0)) })
    }

    fn memory(&self, _: AccessPolicy) -> Result<&[MaybeUninit<u8>], AccessError> {
        // SAFETY: the same memory, read as bytes.
        Ok(unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), size_of_val(&*self.0)) })
    }
}

/// Whether a kernel of this many multiplications repays waking other threads. Training has them busy with shards.
pub(super) fn is_worth_sharing(multiplications: usize, is_tracked: bool) -> bool {
    !is_tracked && multiplications > 3_000_000 && rayon::current_num_threads() > 1
}
