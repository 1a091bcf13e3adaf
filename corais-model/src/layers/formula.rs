//! A formula on the numbers of each row, written once. The plain form runs it on Burn's columns; the kernel runs
//! it on several rows at once, and differentiates it with dual numbers.

use std::array::from_fn;

use burn::tensor::Tensor;
use pulp::{Arch, Simd, WithSimd};

use super::extension::*;
use super::rows::{Pick, Rows, row_at};
use crate::cpu::buffer::Buffer;
use crate::cpu::vector::exp2;

/// What a formula computes with.
pub(crate) trait Real: Clone {
    fn plus(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn max(&self, other: &Self) -> Self;
    fn scaled(&self, factor: f32) -> Self;
    /// `outer * tanh(inner * self)`.
    fn squash(&self, inner: f32, outer: f32) -> Self;
}

/// `apply` and what it calls must be `#[inline(always)]`, to be compiled for the CPU's vector instructions.
pub(crate) trait Formula<const IN: usize, const OUT: usize>: Send + Sync + Sized + 'static {
    fn apply<T: Real>(&self, inputs: &[T; IN]) -> [T; OUT];

    /// The parts' columns, side by side, are the inputs.
    fn on<const N: usize>(self, kernels: Kernels, parts: [Rows; N]) -> Tensor<2> {
        if kernels == Kernels::Fused {
            let (picks, operands) = Rows::split(parts);
            return run(RowByRow::<Self, IN, OUT, N>(self, picks), operands);
        }
        let joined = Tensor::cat(parts.map(Rows::plain).into(), 1);
        Tensor::cat(self.apply(&from_fn(|column| joined.clone().narrow(1, column, 1))).into(), 1)
    }
}

impl Real for Tensor<2> {
    fn plus(&self, other: &Self) -> Self {
        self.clone() + other.clone()
    }

    fn minus(&self, other: &Self) -> Self {
        self.clone() - other.clone()
    }

    fn times(&self, other: &Self) -> Self {
        self.clone() * other.clone()
    }

    fn max(&self, other: &Self) -> Self {
        self.clone().max_pair(other.clone())
    }

    fn scaled(&self, factor: f32) -> Self {
        self.clone() * factor
    }

    fn squash(&self, inner: f32, outer: f32) -> Self {
        self.scaled(inner).tanh() * outer
    }
}

/// A number of each of several rows, with its derivative by one input.
#[derive(Clone, Copy)]
struct Dual<S: Simd> {
    simd: S,
    value: S::f32s,
    change: S::f32s,
}

/// Where nothing reads `change`, as in the forward pass, the compiler leaves it out.
impl<S: Simd> Real for Dual<S> {
    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        let simd = self.simd;
        Self { simd, value: simd.add_f32s(self.value, other.value), change: simd.add_f32s(self.change, other.change) }
    }

    #[inline(always)]
    fn minus(&self, other: &Self) -> Self {
        let simd = self.simd;
        Self { simd, value: simd.sub_f32s(self.value, other.value), change: simd.sub_f32s(self.change, other.change) }
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let simd = self.simd;
        let change = simd.mul_add_e_f32s(self.change, other.value, simd.mul_f32s(other.change, self.value));
        Self { simd, value: simd.mul_f32s(self.value, other.value), change }
    }

    #[inline(always)]
    fn max(&self, other: &Self) -> Self {
        let simd = self.simd;
        let change = simd.select_f32s(simd.less_than_f32s(self.value, other.value), other.change, self.change);
        Self { simd, value: simd.max_f32s(other.value, self.value), change }
    }

    #[inline(always)]
    fn scaled(&self, factor: f32) -> Self {
        let simd = self.simd;
        let factor = self.simd.splat_f32s(factor);
        Self { simd, value: simd.mul_f32s(self.value, factor), change: simd.mul_f32s(self.change, factor) }
    }

    #[inline(always)]
    fn squash(&self, inner: f32, outer: f32) -> Self {
        let Self { simd, value, change } = self.scaled(inner);
        let one = self.simd.splat_f32s(1.0);
        let decay = exp2(simd, simd.mul_f32s(simd.abs_f32s(value), simd.splat_f32s(-2.0 * std::f32::consts::LOG2_E)));
        let size = simd.div_f32s(simd.sub_f32s(one, decay), simd.add_f32s(one, decay));
        let value = simd.or_f32s(simd.abs_f32s(size), simd.and_f32s(value, simd.splat_f32s(-0.0)));
        Self { simd, value, change: simd.mul_f32s(change, simd.sub_f32s(one, simd.mul_f32s(size, size))) }.scaled(outer)
    }
}

struct RowByRow<F, const IN: usize, const OUT: usize, const N: usize>(F, [Pick; N]);

/// A matrix's numbers, its width, and the rows that are read.
type Part<'a> = (&'a [f32], usize, (usize, &'a [u32]));

impl<F, const IN: usize, const OUT: usize, const N: usize> RowByRow<F, IN, OUT, N> {
    fn parts<'a>(&'a self, inputs: [&'a FlexTensor; N]) -> [Part<'a>; N] {
        from_fn(|index| (values(inputs[index]), width(inputs[index]), self.1[index].rows()))
    }
}

/// The columns of `count` rows from `first` on, a lane for each row.
#[inline(always)]
fn gather<S: Simd, const IN: usize>(simd: S, parts: &[Part], first: usize, count: usize) -> [Dual<S>; IN] {
    let mut columns = [simd.splat_f32s(0.0); IN];
    let (flat, mut start): (&mut [f32], _) = (bytemuck::cast_slice_mut(&mut columns), 0);
    for (input, width, rows) in parts {
        for lane in 0..count {
            for (column, value) in input[row_at(*rows, first + lane) * width..][..*width].iter().enumerate() {
                flat[(start + column) * S::F32_LANES + lane] = *value;
            }
        }
        start += width;
    }
    let mut duals = [Dual { simd, value: simd.splat_f32s(0.0), change: simd.splat_f32s(0.0) }; IN];
    for (dual, column) in duals.iter_mut().zip(&columns) {
        dual.value = *column;
    }
    duals
}

#[inline(always)]
fn lanes<S: Simd>(vector: &S::f32s) -> &[f32] {
    bytemuck::cast_slice(std::slice::from_ref(vector))
}

struct Forward<'a, F, const IN: usize, const OUT: usize>(&'a F, &'a [Part<'a>], &'a mut [[f32; OUT]]);

impl<F: Formula<IN, OUT>, const IN: usize, const OUT: usize> WithSimd for Forward<'_, F, IN, OUT> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(formula, parts, out) = self;
        for (chunk, rows) in out.chunks_mut(S::F32_LANES).enumerate() {
            let mut results = [simd.splat_f32s(0.0); OUT];
            for (result, dual) in
                results.iter_mut().zip(&formula.apply(&gather(simd, parts, chunk * S::F32_LANES, rows.len())))
            {
                *result = dual.value;
            }
            for (lane, row) in rows.iter_mut().enumerate() {
                for (out, result) in row.iter_mut().zip(&results) {
                    *out = lanes::<S>(result)[lane];
                }
            }
        }
    }
}

/// The formula, its inputs, the output's gradient, and the totals of the inputs that need one.
struct Backward<'a, F, const IN: usize, const OUT: usize>(&'a F, &'a [Part<'a>], &'a [f32], &'a mut [Option<Buffer>]);

impl<F: Formula<IN, OUT>, const IN: usize, const OUT: usize> WithSimd for Backward<'_, F, IN, OUT> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(formula, parts, gradient, totals) = self;
        for first in (0..gradient.len() / OUT).step_by(S::F32_LANES) {
            let count = S::F32_LANES.min(gradient.len() / OUT - first);
            let of_outputs = gather::<S, OUT>(simd, &[(gradient, OUT, (0, &[]))], first, count);
            let mut inputs = gather::<S, IN>(simd, parts, first, count);
            let mut start = 0;
            for ((_, width, rows), total) in parts.iter().zip(totals.iter_mut()) {
                let total = total.as_deref_mut().unwrap_or_default();
                for column in 0..if total.is_empty() { 0 } else { *width } {
                    inputs[start + column].change = simd.splat_f32s(1.0);
                    let mut sum = simd.splat_f32s(0.0);
                    for (result, of_output) in formula.apply(&inputs).iter().zip(&of_outputs) {
                        sum = simd.mul_add_e_f32s(result.change, of_output.value, sum);
                    }
                    inputs[start + column].change = simd.splat_f32s(0.0);
                    for (lane, part) in lanes::<S>(&sum)[..count].iter().enumerate() {
                        total[row_at(*rows, first + lane) * width + column] += part;
                    }
                }
                start += width;
            }
        }
    }
}

impl<F: Formula<IN, OUT>, const IN: usize, const OUT: usize, const N: usize> Kernel<N> for RowByRow<F, IN, OUT, N> {
    fn forward(&mut self, inputs: [&FlexTensor; N], _: bool) -> FlexTensor {
        let count = self.1[0].count(dims(inputs[0])[0]);
        let mut out = Buffer::dirty(count * OUT);
        Arch::new().dispatch(Forward::<F, IN, OUT>(&self.0, &self.parts(inputs), out.as_chunks_mut().0));
        tensor(out, [count, OUT])
    }

    fn backward(
        &self,
        inputs: &[FlexTensor; N],
        _: &FlexTensor,
        gradient: FlexTensor,
        needed: [bool; N],
    ) -> [Option<FlexTensor>; N] {
        let mut totals: [_; N] = from_fn(|index| needed[index].then(|| Buffer::zeros(values(&inputs[index]).len())));
        Arch::new().dispatch(Backward::<F, IN, OUT>(
            &self.0,
            &self.parts(inputs.each_ref()),
            values(&gradient),
            &mut totals,
        ));
        from_fn(|index| totals[index].take().map(|total| like(&inputs[index], total)))
    }
}
