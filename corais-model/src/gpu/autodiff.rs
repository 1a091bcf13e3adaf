//! Hands a pair of forward and backward kernels to Burn's autodiff.

use std::any::{Any, TypeId};
use std::sync::Arc;

use burn::backend::autodiff::checkpoint::{base::Checkpointer, strategy::NoCheckpointing};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Autodiff, Cube};
use burn::tensor::Tensor;
use burn_cubecl::kernel::into_contiguous;

use super::launch::CubeTensor;

const ELSEWHERE: &str = "a layer's input must be on the device of its weights";

/// If another crate turns on Burn's `fusion` feature, tensors have another type, which our kernels cannot read.
pub(super) fn is_unfused() -> bool {
    TypeId::of::<FloatTensor<Cube>>() == TypeId::of::<CubeTensor>()
}

/// Converts between two types that are the same without `fusion`, so that this crate also compiles with it.
fn same<A: 'static, B: 'static>(value: A) -> B {
    let mut value = Some(value);
    (&mut value as &mut dyn Any).downcast_mut::<Option<B>>().and_then(Option::take).expect("fusion is off")
}

/// A tensor's numbers without gaps. CUDA pads rows, and a slice or a transpose has strides of its own.
fn contiguous(tensor: FloatTensor<Cube>) -> CubeTensor {
    into_contiguous(same(tensor))
}

/// A tensor whose gradient is not needed, on its way into a kernel.
pub(super) fn untracked<const D: usize>(tensor: Tensor<D>) -> CubeTensor {
    contiguous(tensor.without_autodiff().try_into_primitive::<Cube>().expect(ELSEWHERE))
}

pub(super) fn constant<const D: usize>(tensor: CubeTensor) -> Tensor<D> {
    Tensor::from_primitive::<Cube>(same(tensor))
}

/// A tensor of any rank, on its way into a kernel.
pub(crate) enum Operand {
    Constant(Box<FloatTensor<Cube>>),
    Tracked(Box<FloatTensor<Autodiff<Cube>>>),
}

impl<const D: usize> From<Tensor<D>> for Operand {
    fn from(tensor: Tensor<D>) -> Self {
        match tensor.is_autodiff() {
            true => Self::Tracked(Box::new(tensor.try_into_primitive::<Autodiff<Cube>>().expect(ELSEWHERE))),
            false => Self::Constant(Box::new(tensor.try_into_primitive::<Cube>().expect(ELSEWHERE))),
        }
    }
}

/// From the output's gradient, and which inputs need one, to the gradients of those inputs.
pub(super) type Gradient<const N: usize> = Arc<dyn Fn(CubeTensor, [bool; N]) -> [Option<CubeTensor>; N] + Send + Sync>;

/// Runs `forward` on contiguous inputs. It returns its output and its gradient, which keeps what it needs.
pub(super) fn run<const N: usize, const D: usize>(
    operands: [Operand; N],
    forward: impl FnOnce([CubeTensor; N]) -> (CubeTensor, Gradient<N>),
) -> Tensor<D> {
    if operands.iter().all(|operand| matches!(operand, Operand::Constant(_))) {
        let inputs = operands.map(|operand| match operand {
            Operand::Constant(tensor) => contiguous(*tensor),
            Operand::Tracked(tensor) => contiguous(tensor.into_primitive()),
        });
        return constant(forward(inputs).0);
    }
    let tracked = operands.map(|operand| match operand {
        Operand::Constant(tensor) => FloatTensor::<Autodiff<Cube>>::new(*tensor),
        Operand::Tracked(tensor) => *tensor,
    });
    let nodes = tracked.each_ref().map(|tensor| tensor.node());
    let (output, gradient) = forward(tracked.map(|tensor| contiguous(tensor.into_primitive())));
    let step = Backward::<Cube, N>::prepare::<NoCheckpointing>(Step(gradient), nodes);
    Tensor::from_primitive::<Autodiff<Cube>>(match step.compute_bound().stateful() {
        OpsKind::Tracked(step) => step.finish((), same(output)),
        OpsKind::UnTracked(step) => step.finish(same(output)),
    })
}

struct Step<const N: usize>(Gradient<N>);

impl<const N: usize> std::fmt::Debug for Step<N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a GPU kernel")
    }
}

impl<const N: usize> Backward<Cube, N> for Step<N> {
    type State = ();

    fn backward(self, ops: Ops<(), N>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let needed = ops.parents.each_ref().map(Option::is_some);
        let parts = self.0(contiguous(gradients.consume::<Cube>(&ops.node)), needed);
        for (parent, part) in ops.parents.into_iter().zip(parts) {
            if let Some((parent, part)) = parent.zip(part) {
                gradients.register::<Cube>(parent.id, same(part));
            }
        }
    }
}
