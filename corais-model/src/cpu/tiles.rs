//! The small products that attention is made of: a few rows of numbers by a few vectors, all in registers.

use bytemuck::Zeroable;
use pulp::Simd;

use super::matmul::View;

/// Six rows by two vectors leave AVX2 one register to spare. With none, the compiler keeps a sum in memory.
pub(super) const TILE: usize = 6;
/// For the columns that are left over.
const SMALL_TILE: usize = 4;

/// A copy of a matrix, with zero columns added so that tiles cover it.
pub(super) struct Table {
    values: Vec<f32>,
    pub rows: usize,
    pub width: usize,
}

impl Table {
    pub fn new(view: View) -> Self {
        let width = view.columns.next_multiple_of(SMALL_TILE);
        let mut values = vec![0.0; view.rows * width];
        for (row, target) in values.chunks_exact_mut(width).enumerate() {
            target[..view.columns].copy_from_slice(view.row(row));
        }
        Self { values, rows: view.rows, width }
    }

    /// For each tile of rows, their columns in turn.
    pub fn tiles(view: View) -> Vec<[f32; TILE]> {
        let mut tiles = vec![[0.0; TILE]; view.rows.div_ceil(TILE) * view.columns];
        for row in 0..view.rows {
            for (tile, value) in tiles[row / TILE * view.columns..].iter_mut().zip(view.row(row)) {
                tile[row % TILE] = *value;
            }
        }
        tiles
    }

    /// Adds to each column's sums the rows from `first` on, each times its weights.
    #[inline(always)]
    pub fn add_weighted_rows<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        first: usize,
        weights: &[[S::f32s; VECTORS]],
        sums: &mut [[S::f32s; VECTORS]],
    ) {
        let mut column = 0;
        while column < self.width {
            let rows = self.values[first * self.width..].chunks_exact(self.width);
            let rest = &mut sums[column..];
            column += match self.width - column {
                4 | 8 => add_columns::<S, SMALL_TILE, VECTORS>(simd, rows, column, weights, rest),
                _ => add_columns::<S, TILE, VECTORS>(simd, rows, column, weights, rest),
            };
        }
    }
}

/// Returns how many columns it has done.
#[inline(always)]
fn add_columns<S: Simd, const COLUMNS: usize, const VECTORS: usize>(
    simd: S,
    rows: std::slice::ChunksExact<f32>,
    column: usize,
    weights: &[[S::f32s; VECTORS]],
    sums: &mut [[S::f32s; VECTORS]],
) -> usize {
    const COVERED: &str = "tiles cover a table";
    let sums = sums.first_chunk_mut::<COLUMNS>().expect(COVERED);
    *sums = add_products(simd, *sums, rows.map(|row| row[column..].first_chunk().expect(COVERED)), weights);
    COLUMNS
}

/// Adds the outer product of each pair of `numbers` and `vectors`.
#[inline(always)]
pub(super) fn add_products<'a, S: Simd, const ROWS: usize, const VECTORS: usize>(
    simd: S,
    mut sums: [[S::f32s; VECTORS]; ROWS],
    numbers: impl Iterator<Item = &'a [f32; ROWS]>,
    vectors: &[[S::f32s; VECTORS]],
) -> [[S::f32s; VECTORS]; ROWS] {
    for (numbers, vectors) in numbers.zip(vectors) {
        for (sums, number) in sums.iter_mut().zip(numbers) {
            let number = simd.splat_f32s(*number);
            for (sum, vector) in sums.iter_mut().zip(vectors) {
                *sum = simd.mul_add_e_f32s(number, *vector, *sum);
            }
        }
    }
    sums
}

/// The columns of a scaled matrix, with each row in a lane of its own. Spare lanes hold 0.
#[inline(always)]
pub(super) fn across_lanes<S: Simd, const VECTORS: usize>(view: View, scale: f32) -> Vec<[S::f32s; VECTORS]> {
    let mut vectors = vec![[S::f32s::zeroed(); VECTORS]; view.columns];
    let flat: &mut [f32] = bytemuck::cast_slice_mut(vectors.as_flattened_mut());
    for row in 0..view.rows {
        for (column, value) in view.row(row).iter().enumerate() {
            flat[column * VECTORS * S::F32_LANES + row] = value * scale;
        }
    }
    vectors
}

#[inline(always)]
pub(super) fn lanes_of<S: Simd>(vectors: &[S::f32s]) -> &[f32] {
    bytemuck::cast_slice(vectors)
}
