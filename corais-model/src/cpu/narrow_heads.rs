//! Training attention whose heads are too narrow for a matrix product to pay. Every vector lane has a head of its own.
//!
//! Queries go in pairs, and keys or columns in fours. That makes eight sums at a time, which share their loads.

use std::f32::consts::LOG2_E;
use std::ops::Range;

use bytemuck::Zeroable;
use pulp::{Arch, Simd, WithSimd};

use super::buffer::Buffer;
use super::heads::Heads;
use super::vector::{exp2, prefetch};

/// The backward pass keeps the scores' gradients of so many pairs of queries in the cache.
const BLOCK_PAIRS: usize = 10;
/// So many keys, or columns of a head, are worked on at a time.
const TILE: usize = 4;

type Pair<S> = [<S as Simd>::f32s; 2];
type Row<S, const SIZE: usize> = [<S as Simd>::f32s; SIZE];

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
    /// Returns what the backward pass needs: for each pair of queries, the keys' weights and then their totals.
    pub fn forward(self, results: &mut [f32]) -> Buffer {
        const { assert!(SIZE.is_multiple_of(TILE)) };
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
        let stride = kept_per_pair(key.rows);
        let mut kept = Buffer::dirty(heads.heads.next_multiple_of(S::F32_LANES) * padded(query.rows) * stride);
        let mut rows = S::as_mut_simd_f32s(&mut kept).0.as_chunks_mut::<2>().0.chunks_exact_mut(stride);
        for group in heads.groups(S::F32_LANES) {
            let mut keys = gather::<S, SIZE>(heads.items, key, &group, 1.0);
            // The padding must not have a larger score than every real key.
            let (real, padding) = keys.split_at_mut(key.rows);
            padding.fill(real[0]);
            let values = gather::<S, SIZE>(heads.items, value, &group, 1.0);
            // Each query makes way for its result.
            let mut queries = gather::<S, SIZE>(heads.queries, query, &group, heads.scale * LOG2_E);
            for (pair, row) in queries.as_chunks_mut().0.iter_mut().zip(&mut rows) {
                let weights = &mut row[..keys.len()];
                let mut largest = [simd.splat_f32s(f32::MIN); 2];
                for (scores, keys) in weights.as_chunks_mut().0.iter_mut().zip(keys.as_chunks().0) {
                    *scores = dots(simd, [zero; 2], pair, keys);
                    for [first, second] in *scores {
                        largest = [simd.max_f32s(largest[0], first), simd.max_f32s(largest[1], second)];
                    }
                }
                weights[key.rows..].fill([simd.splat_f32s(f32::MIN); 2]);
                let totals = exponentiate(simd, weights, largest);
                *pair = [[zero; SIZE]; 2];
                add_weighted(simd, pair, weights, &values);
                for (result, total) in pair.iter_mut().zip(totals) {
                    for part in result {
                        *part = simd.div_f32s(*part, total);
                    }
                }
                row[keys.len()] = totals;
            }
            scatter::<S, SIZE>(out, result, &group, &queries, 1.0);
        }
        kept
    }
}

/// Turns scores into weights, and returns their totals.
#[inline(always)]
fn exponentiate<S: Simd>(simd: S, scores: &mut [Pair<S>], largest: Pair<S>) -> Pair<S> {
    let stride = kept_per_pair(scores.len());
    let mut totals = [simd.splat_f32s(0.0); 2];
    for scores in scores {
        prefetch_row_below::<S>(std::slice::from_ref(scores), stride);
        for side in 0..2 {
            scores[side] = exp2(simd, simd.sub_f32s(scores[side], largest[side]));
            totals[side] = simd.add_f32s(totals[side], scores[side]);
        }
    }
    totals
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
        let stride = kept_per_pair(key.rows);
        let mut of_scores = vec![[zero; 2]; BLOCK_PAIRS * stride];
        let all_weights = S::as_simd_f32s(self.weights).0.as_chunks().0.chunks_exact(padded(query.rows) / 2 * stride);
        for (group, weights) in heads.groups(S::F32_LANES).zip(all_weights) {
            let queries = gather::<S, SIZE>(heads.queries, query, &group, 1.0);
            let keys = gather::<S, SIZE>(heads.items, key, &group, 1.0);
            let values = gather::<S, SIZE>(heads.items, value, &group, 1.0);
            let negated = gather::<S, SIZE>(self.results, result, &group, -1.0);
            let mut of_results = gather::<S, SIZE>(self.of_results, result, &group, 1.0);
            let mut of_queries = vec![[zero; SIZE]; queries.len()];
            let mut of_keys = vec![[zero; SIZE]; keys.len()];
            let mut of_values = of_keys.clone();
            for (block, weights) in weights.chunks(BLOCK_PAIRS * stride).enumerate() {
                let first = block * BLOCK_PAIRS;
                let rows = weights.chunks_exact(stride).zip(of_scores.chunks_exact_mut(stride));
                for (index, (weights, of_scores)) in (first..).zip(rows) {
                    let of_pair = &mut of_results.as_chunks_mut::<2>().0[index];
                    let mut offsets = [zero; 2];
                    for side in 0..2 {
                        for (part, negated) in of_pair[side].iter_mut().zip(&negated[2 * index + side]) {
                            // The weights were not divided by their total.
                            *part = simd.div_f32s(*part, weights[keys.len()][side]);
                            offsets[side] = simd.mul_add_e_f32s(*part, *negated, offsets[side]);
                        }
                    }
                    let tiles = of_scores.as_chunks_mut::<TILE>().0.iter_mut().zip(weights.as_chunks::<TILE>().0);
                    for ((of_scores, weights), values) in tiles.zip(values.as_chunks().0) {
                        prefetch_row_below::<S>(weights, stride);
                        let of_weights = dots(simd, offsets, of_pair, values);
                        for key in 0..TILE {
                            for side in 0..2 {
                                of_scores[key][side] = simd.mul_f32s(of_weights[key][side], weights[key][side]);
                            }
                        }
                    }
                    add_weighted(simd, &mut of_queries.as_chunks_mut().0[index], of_scores, &keys);
                }
                add_down_columns(simd, &mut of_values, weights, &of_results[2 * first..]);
                add_down_columns(simd, &mut of_keys, &of_scores[..weights.len()], &queries[2 * first..]);
            }
            let last = of_inputs.len() - 1;
            scatter::<S, SIZE>(&mut of_inputs[0], query, &group, &of_queries, heads.scale);
            scatter::<S, SIZE>(&mut of_inputs[last], key, &group, &of_keys, heads.scale);
            scatter::<S, SIZE>(&mut of_inputs[last], value, &group, &of_values, 1.0);
        }
    }
}

#[inline(always)]
fn padded(rows: usize) -> usize {
    rows.next_multiple_of(TILE)
}

/// A weight for each key, and their total.
#[inline(always)]
fn kept_per_pair(keys: usize) -> usize {
    padded(keys) + 1
}

/// The kept weights are too many for the cache.
#[inline(always)]
fn prefetch_row_below<S: Simd>(weights: &[Pair<S>], stride: usize) {
    let below = weights.as_ptr().wrapping_add(stride).cast::<f32>();
    for line in 0..size_of_val(weights) / 64 {
        prefetch(below.wrapping_add(16 * line));
    }
}

/// For each of `rows`, `start` plus its dot products with the pair.
#[inline(always)]
fn dots<S: Simd, const SIZE: usize>(
    simd: S,
    start: Pair<S>,
    pair: &[Row<S, SIZE>; 2],
    rows: &[Row<S, SIZE>; TILE],
) -> [Pair<S>; TILE] {
    let mut sums = [start; TILE];
    for column in 0..SIZE {
        for (sums, row) in sums.iter_mut().zip(rows) {
            for (sum, side) in sums.iter_mut().zip(pair) {
                *sum = simd.mul_add_e_f32s(side[column], row[column], *sum);
            }
        }
    }
    sums
}

/// Adds to each of two totals all `rows`, each times its factor for that total.
#[inline(always)]
fn add_weighted<S: Simd, const SIZE: usize>(
    simd: S,
    totals: &mut [Row<S, SIZE>; 2],
    factors: &[Pair<S>],
    rows: &[Row<S, SIZE>],
) {
    for tile in 0..SIZE / TILE {
        let mut sums = [totals[0].as_chunks().0[tile], totals[1].as_chunks().0[tile]];
        for (factors, row) in factors.iter().zip(rows) {
            add_scaled(simd, &mut sums, *factors, &row.as_chunks().0[tile]);
        }
        [totals[0].as_chunks_mut().0[tile], totals[1].as_chunks_mut().0[tile]] = sums;
    }
}

/// Adds to each key's totals the queries' rows, each times its factor for that key.
#[inline(always)]
fn add_down_columns<S: Simd, const SIZE: usize>(
    simd: S,
    totals: &mut [Row<S, SIZE>],
    factors: &[Pair<S>],
    rows: &[Row<S, SIZE>],
) {
    let stride = kept_per_pair(totals.len());
    let pairs = &rows.as_chunks::<2>().0[..factors.len() / stride];
    for (two_keys, totals) in totals.as_chunks_mut::<2>().0.iter_mut().enumerate() {
        for tile in 0..SIZE / TILE {
            let mut sums = [totals[0].as_chunks().0[tile], totals[1].as_chunks().0[tile]];
            for (index, pair) in pairs.iter().enumerate() {
                let factors = &factors[index * stride + 2 * two_keys..][..2];
                for (side, row) in pair.iter().enumerate() {
                    add_scaled(simd, &mut sums, [factors[0][side], factors[1][side]], &row.as_chunks().0[tile]);
                }
            }
            [totals[0].as_chunks_mut().0[tile], totals[1].as_chunks_mut().0[tile]] = sums;
        }
    }
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, sums: &mut [Row<S, TILE>; 2], factors: Pair<S>, row: &Row<S, TILE>) {
    for (column, value) in row.iter().enumerate() {
        for (sums, factor) in sums.iter_mut().zip(factors) {
            sums[column] = simd.mul_add_e_f32s(factor, *value, sums[column]);
        }
    }
}

/// The scaled rows of a group of heads. Spare lanes and the padding hold 0.
#[inline(always)]
fn gather<S: Simd, const SIZE: usize>(
    data: &[f32],
    part: Heads,
    group: &Range<usize>,
    scale: f32,
) -> Vec<Row<S, SIZE>> {
    let starts: Vec<usize> = group.clone().map(|head| part.start(head)).collect();
    let mut rows = vec![[S::f32s::zeroed(); SIZE]; padded(part.rows)];
    for (index, row) in rows[..part.rows].iter_mut().enumerate() {
        for (head, start) in bytemuck::cast_slice_mut::<_, f32>(row).chunks_exact_mut(SIZE).zip(&starts) {
            head.copy_from_slice(&data[start + index * part.stride..][..SIZE]);
        }
    }
    for row in &mut rows {
        *row = transposed::<S, SIZE>(*row, SIZE, scale);
    }
    rows
}

/// The inverse of [`gather`].
#[inline(always)]
fn scatter<S: Simd, const SIZE: usize>(
    data: &mut [f32],
    part: Heads,
    group: &Range<usize>,
    rows: &[Row<S, SIZE>],
    scale: f32,
) {
    let starts: Vec<usize> = group.clone().map(|head| part.start(head)).collect();
    for (index, row) in rows[..part.rows].iter().enumerate() {
        let row = transposed::<S, SIZE>(*row, S::F32_LANES, scale);
        for (head, start) in bytemuck::cast_slice::<_, f32>(&row).chunks_exact(SIZE).zip(&starts) {
            data[start + index * part.stride..][..SIZE].copy_from_slice(head);
        }
    }
}

/// Reads the lanes as a matrix with so many columns. The sizes are constants, so this compiles to shuffles.
#[inline(always)]
fn transposed<S: Simd, const SIZE: usize>(matrix: Row<S, SIZE>, columns: usize, scale: f32) -> Row<S, SIZE> {
    let rows = SIZE * S::F32_LANES / columns;
    let source: &[f32] = bytemuck::cast_slice(&matrix);
    let mut out = matrix;
    let target: &mut [f32] = bytemuck::cast_slice_mut(&mut out);
    for column in 0..columns {
        for row in 0..rows {
            target[column * rows + row] = source[row * columns + column] * scale;
        }
    }
    out
}
