//! Multi-head attention. Its kernel reads straight from the projections, with no permuting.
//!
//! In training, heads of 4 or 8 columns have a kernel of their own. The others' scores are held as
//! `[keys, queries]`, so that a softmax runs down the columns and every vector lane has a query of its own.

use burn::module::Module;
use burn::tensor::Tensor;
use burn::tensor::module::attention;
use burn::tensor::ops::AttentionModuleOptions;
use pulp::Arch;
use rayon::prelude::*;

use super::extension::*;
use crate::cpu::buffer::Buffer;
use crate::cpu::heads::Heads;
use crate::cpu::matmul::{Finish, Packed, View, multiply};
use crate::cpu::narrow_heads::NarrowHeads;
use crate::cpu::streaming::stream;
use crate::cpu::vector::{LANES, add_to, dot, exp, larger, vectorized};

/// The plain form holds no more scores than this at inference. Training keeps them all, for the backward pass.
const MOST_SCORES: usize = 1 << 24;

/// Attention without its projections, from [`Parameters::attention`](crate::Parameters::attention).
/// At inference it works in blocks, so memory does not grow with the square of the items.
#[derive(Module, Debug)]
pub struct Attention {
    pub(crate) heads: usize,
    #[module(skip)]
    pub(crate) kernels: Kernels,
}

impl Attention {
    /// Each item attends over all items of its instance.
    ///
    /// # Shapes
    /// - items: `[instances, items, 3 * width]`, with queries, keys and values side by side
    /// - output: `[instances, items, width]`
    pub fn among(&self, items: Tensor<3>) -> Tensor<3> {
        let width = items.dims()[2] / 3;
        match self.kernels {
            Kernels::Fused => run(self.kernel(width), [items.into()]),
            #[cfg(feature = "gpu")]
            Kernels::Gpu if self.fits_gpu_kernel(width) => crate::gpu::attend([items.into()], width, self.heads),
            _ => self.over(items.clone().narrow(2, 0, width), items.narrow(2, width, 2 * width)),
        }
    }

    /// # Shapes
    /// - queries, output: `[instances, queries, width]`
    /// - keys_values: `[instances, items, 2 * width]`
    pub fn over(&self, queries: Tensor<3>, keys_values: Tensor<3>) -> Tensor<3> {
        let [instances, count, width] = queries.dims();
        if self.kernels == Kernels::Fused {
            return run(self.kernel(width), [queries.into(), keys_values.into()]);
        }
        #[cfg(feature = "gpu")]
        if self.kernels.is_gpu() && self.fits_gpu_kernel(width) {
            return crate::gpu::attend([queries.into(), keys_values.into()], width, self.heads);
        }
        let split = |tensor: Tensor<3>| {
            let items = tensor.dims()[1];
            tensor.reshape([instances, items, self.heads, width / self.heads]).swap_dims(1, 2)
        };
        let keys = keys_values.clone().narrow(2, 0, width);
        let values = keys_values.narrow(2, width, width);
        let [queries, keys, values] = [queries, keys, values].map(split);
        let block = if queries.is_autodiff() { count } else { MOST_SCORES / (instances * self.heads * keys.dims()[2]) };
        in_blocks(queries, keys, values, block.max(1)).swap_dims(1, 2).reshape([instances, count, width])
    }

    fn head_size(&self, width: usize) -> usize {
        assert!(width.is_multiple_of(self.heads), "{} heads do not divide the width {width}", self.heads);
        width / self.heads
    }

    /// Wider heads take the plain form, whose matrix products are efficient for them.
    #[cfg(feature = "gpu")]
    fn fits_gpu_kernel(&self, width: usize) -> bool {
        self.head_size(width) <= crate::gpu::WIDEST_HEAD
    }

    fn kernel(&self, width: usize) -> Attend {
        Attend { width: self.head_size(width) * self.heads, heads: self.heads, probabilities: None }
    }
}

/// Burn's attention, for `block` queries at a time.
fn in_blocks(queries: Tensor<4>, keys: Tensor<4>, values: Tensor<4>, block: usize) -> Tensor<4> {
    let [_, _, count, size] = queries.dims();
    // Naming the usual scale keeps a GPU from Burn's flash kernel. That one rounds to half precision, and for most
    // numbers of items it falls back on the whole score matrix anyway.
    let options = AttentionModuleOptions { scale: Some(1.0 / (size as f64).sqrt()), ..Default::default() };
    let attend = |queries| attention(queries, keys.clone(), values.clone(), None, None, options);
    if block >= count {
        return attend(queries);
    }
    Tensor::cat(queries.split(block, 2).into_iter().map(attend).collect(), 2)
}

/// The queries are the first `width` columns of the first input; the keys and then the values end the last.
struct Attend {
    width: usize,
    heads: usize,
    probabilities: Option<Buffer>,
}

impl Attend {
    /// The query, key, value and output, and the scores' scale.
    fn layout(&self, queries: &FlexTensor, items: &FlexTensor) -> ([Heads; 4], f32) {
        let size = self.width / self.heads;
        let head = |tensor: &FlexTensor, first_column| Heads {
            rows: dims(tensor)[1],
            stride: width(tensor),
            first_column,
            size,
            count: self.heads,
        };
        let query = head(queries, 0);
        let key = head(items, width(items) - 2 * self.width);
        let value = head(items, width(items) - self.width);
        ([query, key, value, Heads { stride: self.width, ..query }], (size as f32).sqrt().recip())
    }

    fn narrow<'a, const SIZE: usize>(&self, queries: &'a FlexTensor, items: &'a FlexTensor) -> NarrowHeads<'a, SIZE> {
        let (layout, scale) = self.layout(queries, items);
        let heads = dims(queries)[0] * self.heads;
        NarrowHeads { arch: Arch::new(), layout, heads, scale, queries: values(queries), items: values(items) }
    }

    fn backward_by_products<const N: usize>(
        &self,
        inputs: &[FlexTensor; N],
        out: &FlexTensor,
        gradient: &FlexTensor,
        parts: &mut [Buffer; N],
    ) {
        let ([query, key, value, output], scale) = self.layout(&inputs[0], &inputs[N - 1]);
        let queries = values(&inputs[0]);
        let items = values(&inputs[N - 1]);
        let stride = query.rows.next_multiple_of(LANES);
        let mut of_scores = Buffer::dirty(key.rows * stride);
        let mut means = Buffer::zeros(stride);
        let probabilities = self.probabilities.as_deref().unwrap_or_default();
        for (index, weights) in probabilities.chunks_exact(key.rows * stride).enumerate() {
            let (of_output, results) = (output.view(values(gradient), index), output.view(values(out), index));
            let mut set = |input: usize, head: Heads, left: View, right: View| {
                multiply(&mut parts[input][head.start(index)..], head.stride, left, &Packed::new(right), Finish::SET)
            };
            set(N - 1, value, View::strided(weights, key.rows, query.rows, stride), of_output);
            multiply(
                &mut of_scores,
                stride,
                value.view(items, index),
                &padded_transpose(of_output, stride),
                Finish::SET,
            );
            vectorized!({
                for (row, mean) in means[..query.rows].iter_mut().enumerate() {
                    *mean = dot(of_output.row(row), results.row(row));
                }
                let means = means.as_chunks::<LANES>().0;
                for (row, weights) in of_scores.chunks_exact_mut(stride).zip(weights.chunks_exact(stride)) {
                    for ((part, weights), means) in
                        row.as_chunks_mut::<LANES>().0.iter_mut().zip(weights.as_chunks::<LANES>().0).zip(means)
                    {
                        *part = std::array::from_fn(|lane| (part[lane] - means[lane]) * weights[lane] * scale);
                    }
                }
            });
            let scores = View::strided(&of_scores, key.rows, query.rows, stride);
            set(N - 1, key, scores, query.view(queries, index));
            set(0, query, scores.transposed(), key.view(items, index));
        }
    }
}

impl<const N: usize> Kernel<N> for Attend {
    fn forward(&mut self, inputs: [&FlexTensor; N], is_tracked: bool) -> FlexTensor {
        let ([query, key, value, output], scale) = self.layout(inputs[0], inputs[N - 1]);
        let queries = values(inputs[0]);
        let items = values(inputs[N - 1]);
        let width = self.width;
        let instances = dims(inputs[0])[0];
        let all = 0..dims(inputs[0])[0] * self.heads;
        let mut out = Buffer::dirty(instances * query.rows * width);
        if !is_tracked {
            let one = |index| {
                stream(
                    Arch::new(),
                    [query.view(queries, index), key.view(items, index), value.view(items, index)],
                    scale,
                )
            };
            let is_shared = is_worth_sharing(2 * out.len() * key.rows, false);
            let results: Vec<Vec<f32>> =
                if is_shared { all.into_par_iter().map(one).collect() } else { all.map(one).collect() };
            for (index, result) in results.iter().enumerate() {
                for (row, values) in result.chunks_exact(query.size).enumerate() {
                    out[output.start(index) + row * width..][..query.size].copy_from_slice(values);
                }
            }
            return with_width(inputs[0], width, out);
        }
        self.probabilities = match query.size {
            4 => Some(self.narrow::<4>(inputs[0], inputs[N - 1]).forward(&mut out)),
            8 => Some(self.narrow::<8>(inputs[0], inputs[N - 1]).forward(&mut out)),
            _ => None,
        };
        if self.probabilities.is_some() {
            return with_width(inputs[0], width, out);
        }
        let stride = query.rows.next_multiple_of(LANES);
        let probabilities = self.probabilities.insert(Buffer::dirty(all.len() * key.rows * stride));
        for (index, scores) in probabilities.chunks_exact_mut(key.rows * stride).enumerate() {
            multiply(
                scores,
                stride,
                key.view(items, index),
                &padded_transpose(query.view(queries, index), stride),
                Finish::SET,
            );
            softmax_columns(scores, stride, scale);
            let weights = View::strided(scores, key.rows, query.rows, stride).transposed();
            multiply(
                &mut out[output.start(index)..],
                width,
                weights,
                &Packed::new(value.view(items, index)),
                Finish::SET,
            );
        }
        with_width(inputs[0], width, out)
    }

    fn backward(
        &self,
        inputs: &[FlexTensor; N],
        out: &FlexTensor,
        gradient: FlexTensor,
        _: [bool; N],
    ) -> [Option<FlexTensor>; N] {
        // Every column of the inputs' gradients is written, so none needs clearing.
        let mut parts = inputs.each_ref().map(|input| Buffer::dirty(values(input).len()));
        let (queries, items) = (&inputs[0], &inputs[N - 1]);
        let kept = self.probabilities.as_deref().unwrap_or_default();
        match self.width / self.heads {
            4 => self.narrow::<4>(queries, items).backward(kept, values(out), values(&gradient), &mut parts),
            8 => self.narrow::<8>(queries, items).backward(kept, values(out), values(&gradient), &mut parts),
            _ => self.backward_by_products(inputs, out, &gradient, &mut parts),
        }
        let mut inputs = inputs.iter();
        parts.map(|part| inputs.next().map(|input| like(input, part)))
    }
}

/// The transpose, packed, with zero columns up to `columns`, so that products fill whole vectors.
fn padded_transpose(view: View, columns: usize) -> Packed {
    Packed::with(view.transposed(), columns, Arch::new())
}

/// Replaces each column of scaled scores by its softmax.
fn softmax_columns(scores: &mut [f32], columns: usize, scale: f32) {
    let mut largest = Buffer::dirty(columns);
    let mut totals = Buffer::zeros(columns);
    let (largest, totals) = (&mut largest[..], &mut totals[..]);
    vectorized!({
        for (index, stored) in largest.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let mut most = [f32::MIN; LANES];
            for row in scores.chunks_exact(columns) {
                let row = &row.as_chunks::<LANES>().0[index];
                most = std::array::from_fn(|lane| larger(row[lane], most[lane]));
            }
            *stored = most;
        }
        for row in scores.chunks_exact_mut(columns) {
            row.iter_mut().zip(largest.iter()).for_each(|(score, most)| *score = exp((*score - most) * scale));
            add_to(totals, row);
        }
        totals.iter_mut().for_each(|total| *total = total.recip());
        for row in scores.chunks_exact_mut(columns) {
            for (row, scales) in row.as_chunks_mut::<LANES>().0.iter_mut().zip(totals.as_chunks::<LANES>().0) {
                *row = std::array::from_fn(|lane| row[lane] * scales[lane]);
            }
        }
    })
}
