//! Matrix products with the right-hand side packed ahead of time.
//!
//! A general library packs both sides on every call. Here a layer's weights are packed once for
//! all shards or all decisions, and bias and ReLU are applied while a tile is still in registers.

use pulp::{Arch, Simd, WithSimd};

use super::buffer::Buffer;
use super::vector::prefetch;

/// A tile is this many rows by two vectors: twelve accumulators, which fit AVX2's sixteen registers.
const TILE_ROWS: usize = 6;
/// Rows and depth of the left-hand block that stays in the second-level cache.
const BLOCK_ROWS: usize = 96;
pub(crate) const BLOCK_DEPTH: usize = 256;

/// A matrix within a slice.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    data: &'a [f32],
    pub rows: usize,
    pub columns: usize,
    row_stride: usize,
    column_stride: usize,
}

impl<'a> View<'a> {
    pub fn new(data: &'a [f32], columns: usize) -> Self {
        Self::strided(data, data.len() / columns, columns, columns)
    }

    /// Every element of a view lies within its slice; the kernel relies on this check.
    pub fn strided(data: &'a [f32], rows: usize, columns: usize, row_stride: usize) -> Self {
        assert!(rows > 0 && columns > 0 && (rows - 1) * row_stride + columns <= data.len());
        Self { data, rows, columns, row_stride, column_stride: 1 }
    }

    pub fn transposed(self) -> Self {
        Self {
            data: self.data,
            rows: self.columns,
            columns: self.rows,
            row_stride: self.column_stride,
            column_stride: self.row_stride,
        }
    }

    /// Up to `count` rows from `start` on.
    pub fn rows_from(self, start: usize, count: usize) -> Self {
        assert!(start < self.rows && count > 0);
        Self { data: &self.data[start * self.row_stride..], rows: count.min(self.rows - start), ..self }
    }

    pub fn row(&self, row: usize) -> &'a [f32] {
        assert_eq!(self.column_stride, 1);
        &self.data[row * self.row_stride..][..self.columns]
    }
}

/// A right-hand side, as panels that are one tile wide.
pub(crate) struct Packed {
    panels: Buffer,
    arch: Arch,
    depth: usize,
    pub columns: usize,
}

impl Packed {
    pub fn new(view: View) -> Self {
        Self::with(view, view.columns, Arch::new())
    }

    /// Packs `view` with zero columns added up to `columns`.
    pub fn with(view: View, columns: usize, arch: Arch) -> Self {
        struct Pack<'a>(View<'a>, usize);
        impl WithSimd for Pack<'_> {
            type Output = Buffer;

            #[inline(always)]
            fn with_simd<S: Simd>(self, _: S) -> Buffer {
                let Self(view, columns) = self;
                let width = 2 * S::F32_LANES;
                let mut panels = Buffer::dirty(columns.next_multiple_of(width) * view.rows);
                for (index, panel) in panels.chunks_exact_mut(width * view.rows).enumerate() {
                    let first = index * width;
                    let count = width.min(view.columns.saturating_sub(index * width));
                    if count < width {
                        panel.fill(0.0);
                    }
                    if view.column_stride == 1 && count == width {
                        for (row, target) in panel.chunks_exact_mut(width).enumerate() {
                            target.copy_from_slice(&view.data[row * view.row_stride + first..][..width]);
                        }
                    } else if view.row_stride == 1 {
                        for column in 0..count {
                            let source = &view.data[(first + column) * view.column_stride..][..view.rows];
                            panel
                                .chunks_exact_mut(width)
                                .zip(source)
                                .for_each(|(target, value)| target[column] = *value);
                        }
                    } else {
                        for (row, target) in panel.chunks_exact_mut(width).enumerate() {
                            target[..count].copy_from_slice(&view.row(row)[view.columns - count..]);
                        }
                    }
                }
                panels
            }
        }
        Self { panels: arch.dispatch(Pack(view, columns)), arch, depth: view.rows, columns }
    }
}

/// What happens to a product on its way out.
#[derive(Clone, Copy, Default)]
pub(crate) struct Finish<'a> {
    /// Add to what the output holds, rather than replace it.
    pub accumulate: bool,
    pub bias: Option<&'a [f32]>,
    pub relu: bool,
}

impl Finish<'_> {
    pub const SET: Self = Self { accumulate: false, bias: None, relu: false };
    pub const ADD: Self = Self { accumulate: true, bias: None, relu: false };
}

/// `out = left × right`, where the rows of `out` are `stride` apart.
pub(crate) fn multiply(out: &mut [f32], stride: usize, left: View, right: &Packed, finish: Finish) {
    assert_eq!(left.columns, right.depth, "the widths of a layer and of its input");
    assert!((left.rows - 1) * stride + right.columns <= out.len());
    assert!(finish.bias.is_none_or(|bias| bias.len() == right.columns));
    right.arch.dispatch(Product { out, stride, left, right, finish });
}

struct Product<'a> {
    out: &'a mut [f32],
    stride: usize,
    left: View<'a>,
    right: &'a Packed,
    finish: Finish<'a>,
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, stride, left, right, finish } = self;
        let lanes = S::F32_LANES;
        let width = 2 * S::F32_LANES;
        // A transposed left side strides through memory, so it is gathered if it will be reread.
        let gather = left.column_stride >= 128 && left.row_stride == 1 && right.columns >= 64;
        let mut gathered = gather.then(|| Buffer::dirty(BLOCK_ROWS * BLOCK_DEPTH));

        for first_row in (0..left.rows).step_by(BLOCK_ROWS) {
            let block_rows = BLOCK_ROWS.min(left.rows - first_row);
            for first_k in (0..right.depth).step_by(BLOCK_DEPTH) {
                let depth = BLOCK_DEPTH.min(right.depth - first_k);
                let last = first_k + depth == right.depth;
                let finish = Finish {
                    accumulate: finish.accumulate || first_k > 0,
                    bias: finish.bias.filter(|_| last),
                    relu: finish.relu && last,
                };
                let block = &left.data[first_row * left.row_stride + first_k * left.column_stride..];
                let (block, tile_stride, row_stride, column_stride) = match &mut gathered {
                    Some(gathered) => {
                        gather_tiles(gathered, block, block_rows, depth, left.column_stride);
                        (&gathered[..], TILE_ROWS * depth, 1, TILE_ROWS)
                    }
                    None => (block, TILE_ROWS * left.row_stride, left.row_stride, left.column_stride),
                };

                for (index, panel) in right.panels.chunks_exact(width * right.depth).enumerate() {
                    let column = index * width;
                    let panel = &panel[first_k * width..][..depth * width];
                    let columns = width.min(right.columns - column);
                    let finish = Finish { bias: finish.bias.map(|bias| &bias[column..][..columns]), ..finish };
                    for (tile, row) in (0..block_rows).step_by(TILE_ROWS).enumerate() {
                        let rows = TILE_ROWS.min(block_rows - row);
                        let tile = Tile {
                            left: &block[tile * tile_stride..],
                            row_stride,
                            column_stride,
                            rows,
                            columns,
                            panel,
                        };
                        let out = &mut out[(first_row + row) * stride + column..];
                        if columns > lanes {
                            tile.run::<S, 2>(simd, out, stride, finish)
                        } else {
                            tile.run::<S, 1>(simd, out, stride, finish)
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn gather_tiles(gathered: &mut [f32], block: &[f32], rows: usize, depth: usize, column_stride: usize) {
    for k in 0..depth {
        // Lines that are this far apart are not foreseen by the processor.
        (0..rows).step_by(16).for_each(|row| prefetch(block.as_ptr().wrapping_add((k + 6) * column_stride + row)));
        let (whole, rest) = block[k * column_stride..][..rows].as_chunks::<TILE_ROWS>();
        for (tile, values) in whole.iter().enumerate() {
            gathered[(tile * depth + k) * TILE_ROWS..][..TILE_ROWS].copy_from_slice(values);
        }
        if !rest.is_empty() {
            gathered[(whole.len() * depth + k) * TILE_ROWS..][..rest.len()].copy_from_slice(rest);
        }
    }
}

struct Tile<'a> {
    left: &'a [f32],
    row_stride: usize,
    column_stride: usize,
    rows: usize,
    columns: usize,
    panel: &'a [f32],
}

impl Tile<'_> {
    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(&self, simd: S, out: &mut [f32], stride: usize, finish: Finish) {
        let lanes = S::F32_LANES;
        let panel = S::as_simd_f32s(self.panel).0.as_chunks::<2>().0;
        assert!((self.rows - 1) * self.row_stride + (panel.len() - 1) * self.column_stride < self.left.len());
        // A short tile repeats its last row, and stores only the real ones.
        let rows: [*const f32; TILE_ROWS] =
            std::array::from_fn(|row| self.left.as_ptr().wrapping_add(row.min(self.rows - 1) * self.row_stride));
        // The output is far away in memory, and there is time to fetch it while its sums are made.
        (0..self.rows).for_each(|row| prefetch(out.as_ptr().wrapping_add(row * stride)));
        let mut sums = [[simd.splat_f32s(0.0); VECTORS]; TILE_ROWS];
        let mut offset = 0;
        for right in panel {
            for (sums, row) in sums.iter_mut().zip(rows) {
                // SAFETY: the assertion above covers the last row at the last offset.
                let value = simd.splat_f32s(unsafe { *row.add(offset) });
                for (sum, right) in sums.iter_mut().zip(right) {
                    *sum = simd.mul_add_e_f32s(value, *right, *sum);
                }
            }
            offset += self.column_stride;
        }

        if self.columns < VECTORS * lanes {
            // A copy, so that the accumulators themselves never need an address.
            let spilled = sums;
            return self.store_ragged(
                bytemuck::cast_slice(spilled.as_flattened()),
                VECTORS * lanes,
                out,
                stride,
                finish,
            );
        }
        assert!((self.rows - 1) * stride + VECTORS * lanes <= out.len());
        let place = |row: usize, vector: usize| row * stride + vector * lanes;
        let out = out.as_mut_ptr();
        macro_rules! each {
            (|$row:ident, $vector:ident, $sum:ident| $body:expr) => {
                for ($row, sums) in sums.iter_mut().enumerate() {
                    if $row < self.rows {
                        for ($vector, $sum) in sums.iter_mut().enumerate() {
                            $body;
                        }
                    }
                }
            };
        }
        if finish.accumulate {
            // SAFETY: the assertion above covers the tile's real rows.
            each!(|row, vector, sum| *sum =
                simd.add_f32s(*sum, unsafe { out.add(place(row, vector)).cast::<S::f32s>().read_unaligned() }));
        }
        if let Some(bias) = finish.bias {
            let bias = &S::as_simd_f32s(bias).0[..VECTORS];
            each!(|_row, vector, sum| *sum = simd.add_f32s(*sum, bias[vector]));
        }
        if finish.relu {
            each!(|_row, _vector, sum| *sum = simd.max_f32s(simd.splat_f32s(0.0), *sum));
        }
        // SAFETY: as above.
        each!(|row, vector, sum| unsafe { out.add(place(row, vector)).cast::<S::f32s>().write_unaligned(*sum) });
    }

    #[inline(always)]
    fn store_ragged(&self, sums: &[f32], width: usize, out: &mut [f32], stride: usize, finish: Finish) {
        for (row, sums) in sums.chunks_exact(width).take(self.rows).enumerate() {
            for (column, (out, sum)) in out[row * stride..][..self.columns].iter_mut().zip(sums).enumerate() {
                let value =
                    sum + if finish.accumulate { *out } else { 0.0 } + finish.bias.map_or(0.0, |bias| bias[column]);
                *out = if finish.relu && value < 0.0 { 0.0 } else { value };
            }
        }
    }
}

/// The most that one core can multiply and add, in billions of operations a second.
pub fn peak_gflops() -> f64 {
    struct Spin(usize);
    impl WithSimd for Spin {
        type Output = usize;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> usize {
            let mut sums = [simd.splat_f32s(0.0); 12];
            for sum in &mut sums {
                *sum = std::hint::black_box(simd.splat_f32s(1.0));
            }
            let (factor, term) = std::hint::black_box((simd.splat_f32s(0.5), simd.splat_f32s(0.25)));
            for _ in 0..self.0 {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f32s(*sum, factor, term);
                }
            }
            for sum in sums {
                std::hint::black_box(sum);
            }
            2 * sums.len() * S::F32_LANES * self.0
        }
    }
    let once = |_| {
        let start = std::time::Instant::now();
        Arch::new().dispatch(Spin(5_000_000)) as f64 / start.elapsed().as_secs_f64() / 1e9
    };
    (0..10).map(once).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_agree_with_three_plain_loops() {
        let mut rng = corais_core::Seed::new(1).rng();
        for case in 0..120 {
            let [m, k, n] = [140, 300, 140].map(|most| 1 + rng.below(most));
            let mut random = |count: usize| (0..count).map(|_| rng.between([-1.0, 1.0]) as f32).collect::<Vec<_>>();
            let (a, b, bias, start) = (random(m * k), random(k * n), random(n), random(m * n));
            let left = if case % 2 == 0 { View::new(&a, k) } else { View::new(&a, m).transposed() };
            let right = if case % 3 == 0 { View::new(&b, k).transposed() } else { View::new(&b, n) };
            let finish =
                Finish { accumulate: case % 5 < 2, bias: (case % 7 < 3).then_some(&bias[..]), relu: case % 4 == 0 };
            let at =
                |view: View, row: usize, column: usize| view.data[row * view.row_stride + column * view.column_stride];
            for arch in [Arch::new(), Arch::Scalar] {
                let mut out = start.clone();
                multiply(&mut out, n, left, &Packed::with(right, n, arch), finish);
                for (index, value) in out.iter().enumerate() {
                    let (row, column) = (index / n, index % n);
                    let mut plain: f32 = (0..k).map(|inner| at(left, row, inner) * at(right, inner, column)).sum();
                    plain += if finish.accumulate { start[index] } else { 0.0 }
                        + finish.bias.map_or(0.0, |bias| bias[column]);
                    assert!((value - if finish.relu { plain.max(0.0) } else { plain }).abs() < 1e-3, "{m} {k} {n}");
                }
            }
        }
    }
}
