//! A linear layer. The matrix products are Burn's, which use tensor cores; the bias and the ReLU are one kernel.

use std::sync::Arc;

use burn::tensor::{DType, Tensor};
use burn_cubecl::kernel::matmul::{MatmulStrategy, matmul};
use burn_cubecl::ops::numeric::add;
use cubecl::prelude::*;

use super::autodiff::{Operand, run};
use super::launch::*;
use super::vectors::{partial_sums, sum_rows};

/// The most rows in one part of a weight's gradient.
const PART_ROWS: usize = 512;

/// The operands are the input, the weight and perhaps the bias.
pub(crate) fn dense<const N: usize, const D: usize>(operands: [Operand; N], has_relu: bool) -> Tensor<D> {
    run(operands, |inputs| {
        let (input, weight, bias) = (inputs[0].clone(), inputs[1].clone(), inputs.get(2));
        let (rows, columns) = (length(&input) / width(&input), width(&weight));
        assert_eq!(width(&input), weight.meta.shape()[0], "the width of a linear layer's input");
        let mut shape = input.meta.shape().clone();
        shape[D - 1] = columns;
        let output = view(&product(view(&input, [rows, width(&input)]), weight.clone()), shape);
        if bias.is_some() || has_relu {
            finish::launch(
                &output.client,
                thread_for_each(&output, length(&output)),
                block_size(),
                buffer(&output),
                buffer(bias.unwrap_or(&weight)),
                bias.is_some(),
                has_relu,
            );
        }
        let after_relu = has_relu.then(|| output.clone());
        let backward = move |gradient: CubeTensor, needed: [bool; N]| {
            let gradient = view(&gradient, [rows, columns]);
            let (gradient, summed) = match &after_relu {
                Some(output) => through_relu(&gradient, output),
                None => (gradient.clone(), gradient),
            };
            let of_input = || view(&product(gradient.clone(), transposed(&weight)), input.meta.shape().clone());
            let of_weight = || weight_gradient(&input, &gradient);
            let of_bias = || sum_rows(summed.clone(), columns);
            let parts: [&dyn Fn() -> CubeTensor; 3] = [&of_input, &of_weight, &of_bias];
            std::array::from_fn(|index| needed[index].then(parts[index]))
        };
        (output, Arc::new(backward))
    })
}

fn transposed(tensor: &CubeTensor) -> CubeTensor {
    let rank = tensor.meta.num_dims();
    let mut transposed = tensor.clone();
    transposed.meta.swap(rank - 2, rank - 1);
    transposed
}

fn product(left: CubeTensor, right: CubeTensor) -> CubeTensor {
    let mut shape = left.meta.shape().clone();
    shape[left.meta.num_dims() - 1] = width(&right);
    let output = empty(&left, shape);
    matmul(left, right, Some(output), MatmulStrategy::default(), DType::F32).expect("Burn has a kernel for a product")
}

/// Burn's product cannot split its inner dimension, which here runs over every row of the batch. So the rows are
/// cut into parts, each part gets a product of its own in one launch, and those are summed.
fn weight_gradient(input: &CubeTensor, gradient: &CubeTensor) -> CubeTensor {
    let (inputs, outputs) = (width(input), width(gradient));
    let rows = length(input) / inputs;
    let over = |first: usize, parts: usize, each: usize| {
        let [input, gradient] = [input, gradient].map(|tensor| {
            let mut cut = view(tensor, [parts, each, width(tensor)]);
            cut.handle = cut.handle.offset_start((first * width(tensor) * size_of::<f32>()) as u64);
            cut
        });
        view(&sum_rows(product(transposed(&input), gradient), inputs * outputs), [inputs, outputs])
    };
    let fewest = rows.div_ceil(PART_ROWS);
    match (fewest..=2 * fewest).find(|parts| rows.is_multiple_of(*parts)) {
        Some(parts) => over(0, parts, rows / parts),
        // The rest starts at a multiple of 2,048 bytes, which meets every device's alignment.
        None => add(over(0, rows / PART_ROWS, PART_ROWS), over(rows - rows % PART_ROWS, 1, rows % PART_ROWS)),
    }
}

/// The gradient before a ReLU, and partial sums of its rows for the bias.
fn through_relu(gradient: &CubeTensor, output: &CubeTensor) -> (CubeTensor, CubeTensor) {
    let columns = width(gradient);
    let (masked, sums) = (empty_like(gradient), empty(gradient, [partial_sums(length(gradient) / columns), columns]));
    mask_and_sum::launch(
        &gradient.client,
        thread_for_each(gradient, length(&sums)),
        block_size(),
        buffer(gradient),
        buffer(output),
        buffer(&masked),
        buffer(&sums),
    );
    (masked, sums)
}

#[cube(launch)]
fn finish(output: &mut [f32], bias: &[f32], #[comptime] has_bias: bool, #[comptime] has_relu: bool) {
    if ABSOLUTE_POS < output.len() {
        let mut value = output[ABSOLUTE_POS];
        if has_bias {
            value += bias[ABSOLUTE_POS % bias.len()];
        }
        if has_relu {
            // Unlike `max`, this keeps a NaN, so a run that diverges is noticed.
            value = select(value < 0.0f32, 0.0f32, value);
        }
        output[ABSOLUTE_POS] = value;
    }
}

#[cube(launch)]
fn mask_and_sum(gradient: &[f32], output: &[f32], masked: &mut [f32], sums: &mut [f32]) {
    if ABSOLUTE_POS < sums.len() {
        let mut total = 0.0f32;
        let mut index = ABSOLUTE_POS;
        while index < gradient.len() {
            let part = select(output[index] > 0.0f32, gradient[index], 0.0f32);
            masked[index] = part;
            total += part;
            index += sums.len();
        }
        sums[ABSOLUTE_POS] = total;
    }
}
