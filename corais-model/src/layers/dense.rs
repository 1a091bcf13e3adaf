//! A linear layer, with its ReLU if it has one.

use std::sync::OnceLock;

use burn::module::{Module, Param};
use burn::nn::Linear;
use burn::tensor::Tensor;
use burn::tensor::activation::relu;
use burn::tensor::module::linear;
use rayon::prelude::*;

use super::extension::*;
use crate::cpu::buffer::Buffer;
use crate::cpu::matmul::{BLOCK_DEPTH, Finish, Packed, View, multiply};
use crate::cpu::vector::{add_to, vectorized};

/// A linear layer over the last axis, from [`Parameters::dense`](crate::Parameters::dense).
#[derive(Module, Debug)]
pub struct Dense {
    weight: Param<Tensor<2>>,
    bias: Option<Param<Tensor<1>>>,
    #[module(skip)]
    kernels: Kernels,
    #[module(skip)]
    packed: PackedOnce,
}

/// Made on first use, unless the weights are being trained. A clone starts anew, since Burn may then change them.
#[derive(Default)]
struct PackedOnce(OnceLock<Option<(Packed, Option<FlexTensor>)>>);

impl Clone for PackedOnce {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for PackedOnce {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("packed")
    }
}

impl Dense {
    pub(crate) fn new(Linear { weight, bias }: Linear, kernels: Kernels) -> Self {
        Self { weight, bias, kernels, packed: PackedOnce::default() }
    }

    /// `[inputs, outputs]`.
    pub fn weight(&self) -> Tensor<2> {
        self.weight.val()
    }

    /// # Shapes
    /// - input: `[..., inputs]`
    /// - output: `[..., outputs]`
    pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        self.apply(input, false)
    }

    /// The same, and then a ReLU.
    pub fn forward_relu<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        self.apply(input, true)
    }

    /// This layer's output for that of `first`. Where `first` widens few inputs, their weights are multiplied
    /// instead, which is less work than taking every row through this layer.
    pub(crate) fn forward_after(&self, first: &Self, input: Tensor<3>, widened: Tensor<3>) -> Tensor<3> {
        let [instances, items, inputs] = input.dims();
        // On a GPU the further launches would cost more than the work that they save.
        let is_cheaper = 8 * inputs <= widened.dims()[2].min(instances * items) && !self.kernels.is_gpu();
        let Some(bias) = first.bias.as_ref().filter(|_| is_cheaper && self.bias.is_none()) else {
            return self.forward(widened);
        };
        // A last input of 1 carries the bias.
        let ones = input.clone().narrow(2, 0, 1).ones_like();
        let input = Tensor::cat(vec![input, ones], 2);
        let weight = self.forward(Tensor::cat(vec![first.weight(), bias.val().unsqueeze()], 0));
        match self.kernels {
            Kernels::Fused => run(Product { has_relu: false }, [input.into(), weight.into()]),
            _ => linear(input, weight, None),
        }
    }

    /// The product with this layer's transposed weight, from `[rows, outputs]` to `[rows, inputs]`.
    pub(crate) fn forward_transposed(&self, input: Tensor<2>) -> Tensor<2> {
        #[cfg(feature = "gpu")]
        if self.kernels.is_gpu() {
            return crate::gpu::dense([input.into(), self.weight().transpose().into()], false);
        }
        input.matmul(self.weight().transpose())
    }

    fn apply<const D: usize>(&self, input: Tensor<D>, has_relu: bool) -> Tensor<D> {
        #[cfg(feature = "gpu")]
        if self.kernels.is_gpu() && !input.dims().contains(&0) {
            return match &self.bias {
                Some(bias) => crate::gpu::dense([input.into(), self.weight().into(), bias.val().into()], has_relu),
                None => crate::gpu::dense([input.into(), self.weight().into()], has_relu),
            };
        }
        if self.kernels != Kernels::Fused {
            let output = linear(input, self.weight.val(), self.bias.as_ref().map(Param::val));
            return if has_relu { relu(output) } else { output };
        }
        match (Operand::from(input), self.packed.0.get_or_init(|| self.pack()), &self.bias) {
            (Operand::Constant(input), Some((packed, bias)), _) => {
                let finish = Finish { accumulate: false, bias: bias.as_ref().map(values), relu: has_relu };
                constant(product(&input, packed, finish, false))
            }
            (input, _, Some(bias)) => run(Product { has_relu }, [input, self.weight.val().into(), bias.val().into()]),
            (input, _, None) => run(Product { has_relu }, [input, self.weight.val().into()]),
        }
    }

    fn pack(&self) -> Option<(Packed, Option<FlexTensor>)> {
        let weight = Operand::from(self.weight.val()).into_constant()?;
        let bias = self.bias.as_ref().and_then(|bias| Operand::from(bias.val()).into_constant());
        Some((Packed::new(View::new(values(&weight), width(&weight))), bias))
    }
}

fn product(input: &FlexTensor, right: &Packed, finish: Finish, is_tracked: bool) -> FlexTensor {
    let left = View::new(values(input), width(input));
    let columns = right.columns;
    let mut out = Buffer::dirty(left.rows * columns);
    if left.rows >= 24 && is_worth_sharing(left.rows * left.columns * columns, is_tracked) {
        let rows = left.rows.div_ceil(rayon::current_num_threads()).next_multiple_of(6).min(384);
        let part = |(index, out): (usize, &mut [f32])| {
            multiply(out, columns, left.rows_from(index * rows, rows), right, finish)
        };
        out.par_chunks_mut(rows * columns).enumerate().for_each(part);
    } else {
        multiply(&mut out, columns, left, right, finish);
    }
    with_width(input, columns, out)
}

/// Its inputs are the rows, the weight and perhaps the bias.
struct Product {
    has_relu: bool,
}

impl<const N: usize> Kernel<N> for Product {
    fn forward(&mut self, inputs: [&FlexTensor; N], is_tracked: bool) -> FlexTensor {
        let finish = Finish { accumulate: false, bias: inputs.get(2).copied().map(values), relu: self.has_relu };
        product(inputs[0], &Packed::new(View::new(values(inputs[1]), width(inputs[1]))), finish, is_tracked)
    }

    fn backward(
        &self,
        inputs: &[FlexTensor; N],
        output: &FlexTensor,
        mut gradient: FlexTensor,
        needed: [bool; N],
    ) -> [Option<FlexTensor>; N] {
        if self.has_relu {
            let gradient = values_mut(&mut gradient);
            let output = values(output);
            vectorized!(gradient.iter_mut().zip(output).for_each(|(part, value)| *part *= f32::from(*value > 0.0)));
        }
        let input = View::new(values(&inputs[0]), width(&inputs[0]));
        let columns = width(output);
        let rows = values(&gradient).chunks_exact(columns);
        let gradient = View::new(values(&gradient), columns);
        let of_input = || {
            let mut out = Buffer::dirty(input.rows * input.columns);
            let weight = View::new(values(&inputs[1]), columns);
            multiply(&mut out, input.columns, gradient, &Packed::new(weight.transposed()), Finish::SET);
            out
        };
        let of_weight = || {
            let mut out = Buffer::dirty(input.columns * columns);
            for row in (0..input.rows).step_by(BLOCK_DEPTH) {
                let packed = Packed::new(gradient.rows_from(row, BLOCK_DEPTH));
                let finish = if row == 0 { Finish::SET } else { Finish::ADD };
                multiply(&mut out, columns, input.rows_from(row, BLOCK_DEPTH).transposed(), &packed, finish);
            }
            out
        };
        let of_bias = || {
            let mut out = Buffer::zeros(columns);
            let total = &mut out[..];
            vectorized!(for row in rows.clone() {
                add_to(total, row);
            });
            out
        };
        let parts: [&dyn Fn() -> Buffer; 3] = [&of_input, &of_weight, &of_bias];
        std::array::from_fn(|index| needed[index].then(|| like(&inputs[index], parts[index]())))
    }
}
