//! One head of attention at inference, in blocks that stay in cache (Milakov and Gimelshein's
//! online softmax). Every vector lane has a query of its own.

use std::f32::consts::LOG2_E;

use pulp::{Arch, Simd, WithSimd};

use super::matmul::View;
use super::vector::exp2;

/// Keys, or output columns, that are worked on at once.
const TILE: usize = 4;
const BLOCK_KEYS: usize = 96;

/// The attention of each query over all keys, row by row.
pub(crate) fn stream(queries: View, keys: View, values: View, scale: f32) -> Vec<f32> {
    stream_on(Arch::new(), queries, keys, values, scale)
}

fn stream_on(arch: Arch, queries: View, keys: View, values: View, scale: f32) -> Vec<f32> {
    let size = keys.columns;
    let count = keys.rows;
    let mut head = Head {
        queries,
        count,
        scale: scale * LOG2_E,
        keys: vec![[0.0; TILE]; count.div_ceil(TILE) * size],
        values: vec![[0.0; TILE]; size.div_ceil(TILE) * count],
    };
    for row in 0..count {
        for (tile, key) in head.keys[row / TILE * size..].iter_mut().zip(keys.row(row)) {
            tile[row % TILE] = *key;
        }
        for (tile, part) in values.row(row).chunks(TILE).enumerate() {
            head.values[tile * count + row][..part.len()].copy_from_slice(part);
        }
    }
    arch.dispatch(head)
}

struct Head<'a> {
    queries: View<'a>,
    count: usize,
    /// It turns scores into powers of two.
    scale: f32,
    /// For each tile of keys, their columns in turn.
    keys: Vec<[f32; TILE]>,
    /// For each tile of columns, the keys in turn.
    values: Vec<[f32; TILE]>,
}

impl WithSimd for Head<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let size = self.queries.columns;
        let widest = if S::REGISTER_COUNT >= 32 { 4 } else { 3 };
        let mut out = vec![0.0; self.queries.rows * size];
        for (block, out) in out.chunks_mut(widest * S::F32_LANES * size).enumerate() {
            let queries = self.queries.rows_from(block * widest * S::F32_LANES, out.len() / size);
            match queries.rows.div_ceil(S::F32_LANES) {
                1 => self.attend::<S, 1>(simd, queries, out),
                2 => self.attend::<S, 2>(simd, queries, out),
                3 => self.attend::<S, 3>(simd, queries, out),
                _ => self.attend::<S, 4>(simd, queries, out),
            }
        }
        out
    }
}

impl Head<'_> {
    #[inline(always)]
    fn attend<S: Simd, const VECTORS: usize>(&self, simd: S, queries: View, out: &mut [f32]) {
        let size = queries.columns;
        let width = VECTORS * S::F32_LANES;
        let zeros = [simd.splat_f32s(0.0); VECTORS];
        let mut columns = vec![zeros; size];
        let flat: &mut [f32] = bytemuck::cast_slice_mut(columns.as_flattened_mut());
        for row in 0..queries.rows {
            for (column, value) in queries.row(row).iter().enumerate() {
                flat[column * width + row] = value * self.scale;
            }
        }
        let mut sums = vec![[zeros; TILE]; size.div_ceil(TILE)];
        let mut scores = [[zeros; TILE]; BLOCK_KEYS / TILE];
        let mut largest = [simd.splat_f32s(f32::MIN); VECTORS];
        let mut totals = zeros;

        for (block, keys) in self.keys.chunks(BLOCK_KEYS / TILE * size).enumerate() {
            for (scores, keys) in scores.iter_mut().zip(keys.chunks_exact(size)) {
                *scores = add_products(simd, [zeros; TILE], keys, &columns);
            }
            let first = block * BLOCK_KEYS;
            let scores = &mut scores.as_flattened_mut()[..BLOCK_KEYS.min(self.count - first)];
            let mut rescale = largest;
            for row in scores.iter() {
                for (most, score) in largest.iter_mut().zip(row) {
                    *most = simd.max_f32s(*most, *score);
                }
            }
            for ((factor, most), total) in rescale.iter_mut().zip(largest).zip(&mut totals) {
                *factor = exp2(simd, simd.sub_f32s(*factor, most));
                *total = simd.mul_f32s(*total, *factor);
            }
            for row in scores.iter_mut() {
                for ((score, most), total) in row.iter_mut().zip(largest).zip(&mut totals) {
                    *score = exp2(simd, simd.sub_f32s(*score, most));
                    *total = simd.add_f32s(*total, *score);
                }
            }
            for (sums, values) in sums.iter_mut().zip(self.values.chunks_exact(self.count)) {
                let mut earlier = *sums;
                for row in &mut earlier {
                    for (sum, factor) in row.iter_mut().zip(rescale) {
                        *sum = simd.mul_f32s(*sum, factor);
                    }
                }
                *sums = add_products(simd, earlier, &values[first..], scores);
            }
        }

        let (sums, totals): (&[f32], &[f32]) =
            (bytemuck::cast_slice(sums.as_flattened().as_flattened()), bytemuck::cast_slice(&totals));
        for (row, (out, total)) in out.chunks_exact_mut(size).zip(totals).enumerate() {
            for (column, value) in out.iter_mut().enumerate() {
                *value = sums[column * width + row] / total;
            }
        }
    }
}

/// Adds the outer product of each pair of `numbers` and `vectors`, all in registers.
#[inline(always)]
fn add_products<S: Simd, const VECTORS: usize>(
    simd: S,
    mut sums: [[S::f32s; VECTORS]; TILE],
    numbers: &[[f32; TILE]],
    vectors: &[[S::f32s; VECTORS]],
) -> [[S::f32s; VECTORS]; TILE] {
    for (numbers, vectors) in numbers.iter().zip(vectors) {
        for (sums, number) in sums.iter_mut().zip(numbers) {
            let number = simd.splat_f32s(*number);
            for (sum, vector) in sums.iter_mut().zip(vectors) {
                *sum = simd.mul_add_e_f32s(number, *vector, *sum);
            }
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn streaming_agrees_with_a_plain_softmax() {
        let mut rng = corais_core::Seed::new(1).rng();
        for _ in 0..30 {
            let [rows, count, size] = [150, 300, 20].map(|most| 1 + rng.below(most));
            let [queries, keys, values] = [rows, count, count]
                .map(|rows| (0..rows * size).map(|_| rng.between([-4.0, 4.0]) as f32).collect::<Vec<_>>());
            for arch in [Arch::new(), Arch::Scalar] {
                let found =
                    stream_on(arch, View::new(&queries, size), View::new(&keys, size), View::new(&values, size), 0.5);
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
