//! Weighted sums of picked rows with an activation, joining, and a softmax.

use burn::tensor::Tensor;
use burn::tensor::activation::{relu, softmax};

use super::extension::*;
use super::rows::{Pick, Rows, row_at};
use crate::cpu::buffer::Buffer;
use crate::cpu::vector::{larger, softmax_rows, tanh, vectorized};

#[derive(Clone, Copy)]
enum Activation {
    None,
    Relu,
    /// This times the hyperbolic tangent.
    Tanh(f32),
}

impl Kernels {
    /// The sum of the parts, each times its factor.
    pub fn sum<const N: usize>(self, parts: [Rows; N], factors: [f32; N]) -> Tensor<2> {
        self.activated(parts, factors, Activation::None)
    }

    pub fn relu_of_sum<const N: usize>(self, parts: [Rows; N]) -> Tensor<2> {
        self.activated(parts, [1.0; N], Activation::Relu)
    }

    /// `limit` times the hyperbolic tangent of such a sum.
    pub fn squash<const N: usize>(self, parts: [Rows; N], factors: [f32; N], limit: f32) -> Tensor<2> {
        self.activated(parts, factors, Activation::Tanh(limit))
    }

    fn activated<const N: usize>(self, parts: [Rows; N], factors: [f32; N], activation: Activation) -> Tensor<2> {
        if self == Self::Fused {
            let (picks, operands) = Rows::split(parts);
            return run(Sum { picks, factors, activation }, operands);
        }
        let terms = parts.into_iter().zip(factors).map(|(part, factor)| part.plain() * factor);
        let sum = terms.reduce(|sum, term| sum + term).expect("a sum has a term");
        match activation {
            Activation::None => sum,
            Activation::Relu => relu(sum),
            Activation::Tanh(limit) => sum.tanh() * limit,
        }
    }

    /// The matrices' columns, side by side.
    pub fn side_by_side<const N: usize>(self, parts: [&Tensor<2>; N]) -> Tensor<2> {
        match self {
            Self::Fused => run(Join, parts.map(|part| part.clone().into())),
            _ => Tensor::cat(parts.map(Tensor::clone).into(), 1),
        }
    }

    /// The softmax of each run of `choices` rows of a column.
    pub fn softmax(self, logits: Tensor<2>, choices: usize) -> Tensor<2> {
        match self {
            Self::Fused => run(Softmax(choices), [logits.into()]),
            _ => softmax(logits.clone().reshape([logits.dims()[0] / choices, choices]), 1).reshape(logits.dims()),
        }
    }
}

struct Sum<const N: usize> {
    picks: [Pick; N],
    factors: [f32; N],
    activation: Activation,
}

#[inline(always)]
fn add_scaled(total: &mut [f32], part: &[f32], factor: f32) {
    total.iter_mut().zip(part).for_each(|(total, part)| *total += part * factor);
}

impl<const N: usize> Kernel<N> for Sum<N> {
    fn forward(&mut self, inputs: [&FlexTensor; N], _: bool) -> FlexTensor {
        let count = self.picks[0].count(dims(inputs[0])[0]);
        let width = width(inputs[0]);
        let mut buffer = Buffer::zeros(count * width);
        let out = &mut buffer[..];
        vectorized!({
            for ((input, pick), factor) in inputs.into_iter().map(values).zip(&self.picks).zip(self.factors) {
                match pick.rows() {
                    (first, []) => add_scaled(out, &input[first * width..], factor),
                    rows => {
                        for (row, out) in out.chunks_exact_mut(width).enumerate() {
                            add_scaled(out, &input[row_at(rows, row) * width..], factor);
                        }
                    }
                }
            }
            match self.activation {
                Activation::None => {}
                Activation::Relu => out.iter_mut().for_each(|value| *value = larger(0.0, *value)),
                Activation::Tanh(limit) => {
                    for value in out.iter_mut() {
                        *value = limit * tanh(*value);
                    }
                }
            }
        });
        tensor(buffer, [count, width])
    }

    fn backward(
        &self,
        inputs: &[FlexTensor; N],
        output: &FlexTensor,
        mut gradient: FlexTensor,
        needed: [bool; N],
    ) -> [Option<FlexTensor>; N] {
        let width = width(output);
        let pairs = values_mut(&mut gradient).iter_mut().zip(values(output));
        vectorized!(match self.activation {
            Activation::None => {}
            Activation::Relu => pairs.for_each(|(part, value)| *part *= f32::from(*value > 0.0)),
            Activation::Tanh(limit) => pairs.for_each(|(part, value)| *part *= limit - value * value / limit),
        });
        let of_input = |index: usize| {
            let pick = &self.picks[index];
            let factor = self.factors[index];
            if matches!(pick, Pick::All) && factor == 1.0 {
                return gradient.clone();
            }
            let mut buffer = Buffer::zeros(values(&inputs[index]).len());
            let total = &mut buffer[..];
            let parts = values(&gradient);
            vectorized!(match pick.rows() {
                (first, []) => add_scaled(&mut total[first * width..], parts, factor),
                rows => {
                    for (row, parts) in parts.chunks_exact(width).enumerate() {
                        add_scaled(&mut total[row_at(rows, row) * width..], parts, factor);
                    }
                }
            });
            like(&inputs[index], buffer)
        };
        std::array::from_fn(|index| needed[index].then(|| of_input(index)))
    }
}

struct Join;

impl<const N: usize> Kernel<N> for Join {
    fn forward(&mut self, inputs: [&FlexTensor; N], _: bool) -> FlexTensor {
        let rows = dims(inputs[0])[0];
        let columns = inputs.into_iter().map(width).sum();
        let mut start = 0;
        let mut out = Buffer::dirty(rows * columns);
        for input in inputs {
            for (out, row) in out.chunks_exact_mut(columns).zip(values(input).chunks_exact(width(input))) {
                out[start..][..row.len()].copy_from_slice(row);
            }
            start += width(input);
        }
        tensor(out, [rows, columns])
    }

    fn backward(
        &self,
        inputs: &[FlexTensor; N],
        _: &FlexTensor,
        gradient: FlexTensor,
        _: [bool; N],
    ) -> [Option<FlexTensor>; N] {
        let mut end = 0;
        inputs.each_ref().map(|input| {
            end += width(input);
            Some(gradient.narrow(1, end - width(input), width(input)).to_contiguous())
        })
    }
}

struct Softmax(usize);

impl Kernel<1> for Softmax {
    fn forward(&mut self, [logits]: [&FlexTensor; 1], _: bool) -> FlexTensor {
        let mut out = Buffer::copy_of(values(logits));
        softmax_rows(&mut out, self.0);
        like(logits, out)
    }

    fn backward(
        &self,
        _: &[FlexTensor; 1],
        output: &FlexTensor,
        mut gradient: FlexTensor,
        _: [bool; 1],
    ) -> [Option<FlexTensor>; 1] {
        for (parts, probabilities) in
            values_mut(&mut gradient).chunks_exact_mut(self.0).zip(values(output).chunks_exact(self.0))
        {
            let mean: f32 = parts.iter().zip(probabilities).map(|(part, probability)| part * probability).sum();
            parts.iter_mut().zip(probabilities).for_each(|(part, probability)| *part = (*part - mean) * probability);
        }
        [Some(gradient)]
    }
}
