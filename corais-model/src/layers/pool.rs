//! Sums and maxima over the rows of each group.

use std::ops::Range;

use burn::tensor::Tensor;

use super::extension::*;
use super::rows::{Groups, Pick, Rows, row_at};
use crate::cpu::buffer::Buffer;
use crate::cpu::vector::{larger, vectorized};

/// A row for each group: the sums of some columns, and then the maxima of some. No value may be negative.
#[derive(Clone)]
pub(crate) struct Pooling {
    pub groups: Groups,
    pub sums: Range<usize>,
    pub maxima: Range<usize>,
    /// Multiplies the sums.
    pub scale: f32,
}

impl Pooling {
    /// The mean and the maximum of every column, over groups of one size.
    pub fn mean_and_max(groups: &Groups, width: usize) -> Self {
        Self {
            groups: groups.clone(),
            sums: 0..width,
            maxima: 0..width,
            scale: groups.count() as f32 / groups.of_row().len() as f32,
        }
    }

    /// Each row counts times its entry in the column of `weights`, if there is one.
    pub fn apply(self, kernels: Kernels, rows: Rows, weights: Option<&Tensor<2>>) -> Tensor<2> {
        if kernels == Kernels::Fused {
            let ([pick], [rows]) = Rows::split([rows]);
            return match weights {
                Some(weights) => run(Pool(self, pick), [rows, weights.clone().into()]),
                None => run(Pool(self, pick), [rows]),
            };
        }
        let arranged =
            self.groups.arrange(weights.into_iter().fold(rows.plain(), |rows, weights| rows * weights.clone()));
        let columns =
            |range: &Range<usize>| (!range.is_empty()).then(|| arranged.clone().narrow(2, range.start, range.len()));
        let parts = [
            columns(&self.sums).map(|it| it.sum_dim(1) * self.scale),
            columns(&self.maxima).map(|it| kernels.max_over_items(it)),
        ];
        Tensor::cat(parts.into_iter().flatten().collect(), 2).squeeze_dim(1)
    }
}

impl Kernels {
    /// From `[instances, items, width]` to `[instances, 1, width]`.
    pub fn max_over_items(self, items: Tensor<3>) -> Tensor<3> {
        #[cfg(feature = "gpu")]
        if self.is_gpu() {
            return crate::gpu::max_over_items(items);
        }
        items.max_dim(1)
    }

    /// The running maximum along the first axis. No value may be negative.
    pub fn running_max(self, values: Tensor<3>) -> Tensor<3> {
        if !(self.is_gpu() && values.is_autodiff()) {
            return values.cummax(0);
        }
        // The gradient of Burn's own is added up with atomics, in no fixed order. Here each step takes the maximum
        // of all steps, with those after it set to 0.
        let [steps, rows, width] = values.dims();
        let so_far = Tensor::<2>::ones([steps, steps], &values.device()).tril(0).reshape([steps, steps, 1]);
        self.max_over_items(values.reshape([1, steps, rows * width]) * so_far).reshape([steps, rows, width])
    }
}

/// Its inputs are the rows and perhaps their weights.
struct Pool(Pooling, Pick);

impl<const N: usize> Kernel<N> for Pool {
    fn forward(&mut self, inputs: [&FlexTensor; N], _: bool) -> FlexTensor {
        let Pooling { groups, sums, maxima, scale } = &self.0;
        let picked = self.1.rows();
        let input = values(inputs[0]);
        let width = width(inputs[0]);
        let weights = inputs.get(1).copied().map_or(&[][..], values);
        let columns = sums.len() + maxima.len();
        let mut buffer = Buffer::zeros(groups.count() * columns);
        let out = &mut buffer[..];
        vectorized!(for (index, group) in groups.of_row().iter().enumerate() {
            let row = &input[row_at(picked, index) * width..];
            let weight = weights.get(index).copied().unwrap_or(1.0);
            let (totals, largest) = out[*group as usize * columns..][..columns].split_at_mut(sums.len());
            totals.iter_mut().zip(&row[sums.start..]).for_each(|(total, value)| *total += value * weight * scale);
            largest
                .iter_mut()
                .zip(&row[maxima.start..])
                .for_each(|(most, value)| *most = larger(value * weight, *most));
        });
        tensor(buffer, [groups.count(), columns])
    }

    fn backward(
        &self,
        inputs: &[FlexTensor; N],
        output: &FlexTensor,
        mut gradient: FlexTensor,
        needed: [bool; N],
    ) -> [Option<FlexTensor>; N] {
        let Pooling { groups, sums, maxima, scale } = &self.0;
        let picked = self.1.rows();
        let input = values(&inputs[0]);
        let width = width(&inputs[0]);
        let weights = inputs.get(1).map_or(&[][..], values);
        let output = values(output);
        let gradient = values_mut(&mut gradient);
        let columns = sums.len() + maxima.len();
        let mut buffers = [Buffer::zeros(input.len()), Buffer::zeros(weights.len())];
        let [of_rows, of_weights] = buffers.each_mut().map(|buffer| &mut buffer[..]);
        vectorized!(for (index, group) in groups.of_row().iter().enumerate() {
            let start = row_at(picked, index) * width;
            let weight = weights.get(index).copied().unwrap_or(1.0);
            let (row, of_row) = (&input[start..][..width], &mut of_rows[start..][..width]);
            let (of_sums, of_maxima) = gradient[*group as usize * columns..][..columns].split_at_mut(sums.len());
            of_row[sums.clone()].iter_mut().zip(of_sums.iter()).for_each(|(total, part)| *total = part * scale);
            // The first row to reach a maximum takes its gradient.
            let largest = &output[*group as usize * columns + sums.len()..];
            for (((total, value), part), most) in
                of_row[maxima.clone()].iter_mut().zip(&row[maxima.start..]).zip(of_maxima).zip(largest)
            {
                let taken = if value * weight == *most && *most > 0.0 { *part } else { 0.0 };
                (*total, *part) = (*total + taken, *part - taken);
            }
            if let Some(total) = of_weights.get_mut(index) {
                *total = crate::cpu::vector::dot(of_row, row);
                of_row.iter_mut().for_each(|total| *total *= weight);
            }
        });
        let mut buffers = buffers.into_iter();
        std::array::from_fn(|index| buffers.next().filter(|_| needed[index]).map(|buffer| like(&inputs[index], buffer)))
    }
}
