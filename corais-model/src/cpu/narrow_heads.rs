//! Training attention whose heads are too narrow for a matrix product to pay. Every vector lane has a head of its own.

use std::f32::consts::LOG2_E;
use std::ops::Range;

use bytemuck::Zeroable;
use pulp::{Arch, Simd, WithSimd};

use super::buffer::Buffer;
use super::heads::Heads;
use super::vector::exp2;

/// The backward pass keeps the scores' gradients of so many queries in the cache.
const BLOCK_QUERIES: usize = 10;

/// All heads of a batch, each of which has `SIZE` columns.
#[derive(Clone, Copy)]
pub(crate) struct NarrowHeads<'a, const SIZE: usize> {
    pub arch: Arch,
    /// Those of the queries, the keys, the values and the results.
    pub layout: [Heads; 4],
    pub heads: usize,
    pub scale: f32,
    pub queries: &'a [f32],
    /// The keys and the values.
    pub items: &'a [f32],
}

impl<const SIZE: usize> NarrowHeads<'_, SIZE> {
    /// Returns what the backward pass needs: for each query, its keys' weights and then their total.
    pub fn forward(self, results: &mut [f32]) -> Buffer {
        self.arch.dispatch(Forward(self, results))
    }

    /// Writes the gradients of the queries and of the items, or of both to the one if they share a tensor.
    pub fn backward(self, weights: &[f32], results: &[f32], of_results: &[f32], of_inputs: &mut [Buffer]) {
        self.arch.dispatch(Backward { heads: self, weights, results, of_results, of_inputs })
    }

    /// The heads that share a vector.
    fn groups(&self, lanes: usize) -> impl Iterator<Item = Range<usize>> {
        (0..self.heads).step_by(lanes).map(move |first| first..self.heads.min(first + lanes))
    }
}

struct Forward<'a, const SIZE: usize>(NarrowHeads<'a, SIZE>, &'a mut [f32]);

impl<const SIZE: usize> WithSimd for Forward<'_, SIZE> {
    type Output = Buffer;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Buffer {
        let Self(heads, out) = self;
        let [query, key, value, result] = heads.layout;
        let zero = simd.splat_f32s(0.0);
        let mut kept = Buffer::dirty(heads.heads.next_multiple_of(S::F32_LANES) * query.rows * (key.rows + 1));
        let mut rows = S::as_mut_simd_f32s(&mut kept).0.chunks_exact_mut(key.rows + 1);
        for group in heads.groups(S::F32_LANES) {
            let keys = gather::<S, SIZE>(heads.items, key, &group, 1.0);
            let values = gather::<S, SIZE>(heads.items, value, &group, 1.0);
            // Each query makes way for its result.
            let mut queries = gather::<S, SIZE>(heads.queries, query, &group, heads.scale * LOG2_E);
            for (query, row) in queries.iter_mut().zip(&mut rows) {
                let mut largest = simd.splat_f32s(f32::MIN);
                for (score, key) in row.iter_mut().zip(&keys) {
                    *score = dot(simd, zero, query, key);
                    largest = simd.max_f32s(largest, *score);
                }
                let mut total = zero;
                for score in &mut row[..keys.len()] {
                    *score = exp2(simd, simd.sub_f32s(*score, largest));
                    total = simd.add_f32s(total, *score);
                }
                let mut sums = [zero; SIZE];
                for (weight, value) in row.iter().zip(&values) {
                    add_scaled(simd, &mut sums, value, *weight);
                }
                row[keys.len()] = total;
                for (result, sum) in query.iter_mut().zip(sums) {
                    *result = simd.div_f32s(sum, total);
                }
            }
            scatter::<S, SIZE>(out, result, &group, &queries, 1.0);
        }
        kept
    }
}

struct Backward<'a, const SIZE: usize> {
    heads: NarrowHeads<'a, SIZE>,
    weights: &'a [f32],
    results: &'a [f32],
    of_results: &'a [f32],
    of_inputs: &'a mut [Buffer],
}

impl<const SIZE: usize> WithSimd for Backward<'_, SIZE> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { heads, of_inputs, .. } = self;
        let [query, key, value, result] = heads.layout;
        let zero = simd.splat_f32s(0.0);
        let stride = key.rows + 1;
        let mut of_scores = vec![zero; BLOCK_QUERIES * stride];
        let all_weights = S::as_simd_f32s(self.weights).0.chunks_exact(query.rows * stride);
        for (group, weights) in heads.groups(S::F32_LANES).zip(all_weights) {
            let queries = gather::<S, SIZE>(heads.queries, query, &group, 1.0);
            let keys = gather::<S, SIZE>(heads.items, key, &group, 1.0);
            let values = gather::<S, SIZE>(heads.items, value, &group, 1.0);
            let negated = gather::<S, SIZE>(self.results, result, &group, -1.0);
            let mut of_results = gather::<S, SIZE>(self.of_results, result, &group, 1.0);
            let mut of_queries = vec![[zero; SIZE]; query.rows];
            let mut of_keys = vec![[zero; SIZE]; key.rows];
            let mut of_values = of_keys.clone();
            for (block, weights) in weights.chunks(BLOCK_QUERIES * stride).enumerate() {
                let first = block * BLOCK_QUERIES;
                let rows = weights.chunks_exact(stride).zip(of_scores.chunks_exact_mut(stride));
                for (index, (weights, of_scores)) in (first..).zip(rows) {
                    // The weights were not divided by their total.
                    for part in &mut of_results[index] {
                        *part = simd.div_f32s(*part, weights[key.rows]);
                    }
                    let of_result = of_results[index];
                    let offset = dot(simd, zero, &of_result, &negated[index]);
                    for ((of_score, weight), value) in of_scores.iter_mut().zip(weights).zip(&values) {
                        *of_score = simd.mul_f32s(dot(simd, offset, &of_result, value), *weight);
                    }
                    let mut sums = [zero; SIZE];
                    for (of_score, key) in of_scores.iter().zip(&keys) {
                        add_scaled(simd, &mut sums, key, *of_score);
                    }
                    of_queries[index] = sums;
                }
                add_down_columns(simd, &mut of_values, weights, &of_results[first..]);
                add_down_columns(simd, &mut of_keys, &of_scores[..weights.len()], &queries[first..]);
            }
            let last = of_inputs.len() - 1;
            scatter::<S, SIZE>(&mut of_inputs[0], query, &group, &of_queries, heads.scale);
            scatter::<S, SIZE>(&mut of_inputs[last], key, &group, &of_keys, heads.scale);
            scatter::<S, SIZE>(&mut of_inputs[last], value, &group, &of_values, 1.0);
        }
    }
}

/// Adds to each key's sums the queries' rows, each times its factor for that key.
#[inline(always)]
fn add_down_columns<S: Simd, const SIZE: usize>(
    simd: S,
    totals: &mut [[S::f32s; SIZE]],
    factors: &[S::f32s],
    rows: &[[S::f32s; SIZE]],
) {
    let stride = totals.len() + 1;
    let rows = &rows[..factors.len() / stride];
    for (key, total) in totals.iter_mut().enumerate() {
        let mut sums = *total;
        for (query, row) in rows.iter().enumerate() {
            add_scaled(simd, &mut sums, row, factors[query * stride + key]);
        }
        *total = sums;
    }
}

#[inline(always)]
fn dot<S: Simd, const SIZE: usize>(simd: S, mut sum: S::f32s, a: &[S::f32s; SIZE], b: &[S::f32s; SIZE]) -> S::f32s {
    for (a, b) in a.iter().zip(b) {
        sum = simd.mul_add_e_f32s(*a, *b, sum);
    }
    sum
}

#[inline(always)]
fn add_scaled<S: Simd, const SIZE: usize>(simd: S, sums: &mut [S::f32s; SIZE], row: &[S::f32s; SIZE], factor: S::f32s) {
    for (sum, value) in sums.iter_mut().zip(row) {
        *sum = simd.mul_add_e_f32s(factor, *value, *sum);
    }
}

/// The scaled rows of a group of heads. Spare lanes hold 0.
#[inline(always)]
fn gather<S: Simd, const SIZE: usize>(
    data: &[f32],
    part: Heads,
    group: &Range<usize>,
    scale: f32,
) -> Vec<[S::f32s; SIZE]> {
    let mut rows = vec![[S::f32s::zeroed(); SIZE]; part.rows];
    for (lane, head) in group.clone().enumerate() {
        for (row, source) in rows.iter_mut().zip(data[part.start(head)..].chunks(part.stride)) {
            for (vector, value) in row.iter_mut().zip(&source[..SIZE]) {
                bytemuck::cast_slice_mut(std::slice::from_mut(vector))[lane] = value * scale;
            }
        }
    }
    rows
}

/// The inverse of [`gather`].
#[inline(always)]
fn scatter<S: Simd, const SIZE: usize>(
    data: &mut [f32],
    part: Heads,
    group: &Range<usize>,
    rows: &[[S::f32s; SIZE]],
    scale: f32,
) {
    for (lane, head) in group.clone().enumerate() {
        for (row, target) in rows.iter().zip(data[part.start(head)..].chunks_mut(part.stride)) {
            for (vector, value) in row.iter().zip(&mut target[..SIZE]) {
                *value = bytemuck::cast_slice::<_, f32>(std::slice::from_ref(vector))[lane] * scale;
            }
        }
    }
}
