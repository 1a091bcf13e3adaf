//! Attention that takes the keys a block at a time, so that its scores stay in the cache (Milakov and Gimelshein's
//! online softmax). Every vector lane has a query of its own.

use std::f32::consts::LOG2_E;

use pulp::{Arch, Simd, WithSimd};

use super::matmul::View;
use super::tiles::{TILE, Table, across_lanes, add_products, lanes_of};
use super::vector::exp2;

const BLOCK_KEYS: usize = 16 * TILE;
/// So many queries share a block of keys while it is in the first-level cache.
const BLOCK_QUERIES: usize = 256;

/// The attention of each query over all keys, row by row.
pub(crate) fn stream(arch: Arch, [queries, keys, values]: [View; 3], scale: f32) -> Vec<f32> {
    arch.dispatch(Head { queries, scale: scale * LOG2_E, keys: Table::tiles(keys), values: Table::new(values) })
}

struct Head<'a> {
    queries: View<'a>,
    /// It turns scores into powers of two.
    scale: f32,
    keys: Vec<[f32; TILE]>,
    values: Table,
}

/// The queries that fill some vectors, and what they have gathered from the keys so far.
struct Gathered<S: Simd, const VECTORS: usize> {
    columns: Vec<[S::f32s; VECTORS]>,
    sums: Vec<[S::f32s; VECTORS]>,
    largest: [S::f32s; VECTORS],
    totals: [S::f32s; VECTORS],
}

impl WithSimd for Head<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let View { rows, columns, .. } = self.queries;
        let mut out = Vec::with_capacity(rows * columns);
        while out.len() < rows * columns {
            let left = (rows - out.len() / columns).min(BLOCK_QUERIES);
            let vectors = left.div_ceil(S::F32_LANES);
            if S::REGISTER_COUNT >= 32 && vectors >= 4 {
                self.attend::<S, 4>(simd, vectors / 4, &mut out);
            } else if vectors >= 2 {
                self.attend::<S, 2>(simd, vectors / 2, &mut out);
            } else {
                self.attend::<S, 1>(simd, 1, &mut out);
            }
        }
        out
    }
}

impl Head<'_> {
    /// Adds the next queries to `out`: so many groups, each of which fills `VECTORS`.
    #[inline(always)]
    fn attend<S: Simd, const VECTORS: usize>(&self, simd: S, groups: usize, out: &mut Vec<f32>) {
        let size = self.queries.columns;
        let width = VECTORS * S::F32_LANES;
        let zeros = [simd.splat_f32s(0.0); VECTORS];
        let mut all = Vec::with_capacity(groups);
        for group in 0..groups {
            let queries = self.queries.rows_from(out.len() / size + group * width, width);
            all.push(Gathered {
                columns: across_lanes::<S, VECTORS>(queries, self.scale),
                sums: vec![zeros; self.values.width],
                largest: [simd.splat_f32s(f32::MIN); VECTORS],
                totals: zeros,
            });
        }
        let mut scores = [[zeros; TILE]; BLOCK_KEYS / TILE];
        for first in (0..self.values.rows).step_by(BLOCK_KEYS) {
            for gathered in &mut all {
                self.gather(simd, first, &mut scores, gathered);
            }
        }
        for Gathered { sums, totals, .. } in &all {
            let sums = lanes_of::<S>(sums.as_flattened());
            let count = width.min(self.queries.rows - out.len() / size);
            for (lane, total) in lanes_of::<S>(totals).iter().take(count).enumerate() {
                out.extend((0..size).map(|column| sums[column * width + lane] / total));
            }
        }
    }

    /// Takes in the block of keys from `first` on.
    #[inline(always)]
    fn gather<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        first: usize,
        scores: &mut [[[S::f32s; VECTORS]; TILE]],
        gathered: &mut Gathered<S, VECTORS>,
    ) {
        let size = self.queries.columns;
        let zeros = [[simd.splat_f32s(0.0); VECTORS]; TILE];
        for (scores, keys) in scores.iter_mut().zip(self.keys[first / TILE * size..].chunks_exact(size)) {
            *scores = add_products(simd, zeros, keys.iter(), &gathered.columns);
        }
        let scores = &mut scores.as_flattened_mut()[..BLOCK_KEYS.min(self.values.rows - first)];
        let mut largest = gathered.largest;
        let mut totals = gathered.totals;
        for row in scores.iter() {
            for (most, score) in largest.iter_mut().zip(row) {
                *most = simd.max_f32s(*most, *score);
            }
        }
        for vector in 0..VECTORS {
            let factor = exp2(simd, simd.sub_f32s(gathered.largest[vector], largest[vector]));
            totals[vector] = simd.mul_f32s(totals[vector], factor);
            for sums in &mut gathered.sums {
                sums[vector] = simd.mul_f32s(sums[vector], factor);
            }
        }
        for row in scores.iter_mut() {
            for ((score, most), total) in row.iter_mut().zip(largest).zip(&mut totals) {
                *score = exp2(simd, simd.sub_f32s(*score, most));
                *total = simd.add_f32s(*total, *score);
            }
        }
        gathered.largest = largest;
        gathered.totals = totals;
        self.values.add_weighted_rows(simd, first, scores, &mut gathered.sums);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn streaming_agrees_with_a_plain_softmax() {
        let mut rng = corais_core::Seed::new(1).rng();
        for _ in 0..30 {
            let [rows, count, size] = [300, 300, 20].map(|most| 1 + rng.below(most));
            let [queries, keys, values] = [rows, count, count]
                .map(|rows| (0..rows * size).map(|_| rng.between([-4.0, 4.0]) as f32).collect::<Vec<_>>());
            for arch in [Arch::new(), Arch::Scalar] {
                let found = stream(arch, [&queries, &keys, &values].map(|it| View::new(it, size)), 0.5);
                for (query, found) in queries.chunks(size).zip(found.chunks(size)) {
                    let weight =
                        |key: &[f32]| f64::from(key.iter().zip(query).map(|(a, b)| 0.5 * a * b).sum::<f32>()).exp();
                    let weights: Vec<f64> = keys.chunks(size).map(weight).collect();
                    for (column, found) in found.iter().enumerate() {
                        let sum: f64 = weights
                            .iter()
                            .zip(values.chunks(size))
                            .map(|(weight, row)| weight * f64::from(row[column]))
                            .sum();
                        assert!((sum / weights.iter().sum::<f64>() - f64::from(*found)).abs() < 1e-4);
                    }
                }
            }
        }
    }
}
