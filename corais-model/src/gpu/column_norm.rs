//! The kernels of batch and instance normalisation, which average down each column of a group of rows.
//!
//! A sum takes two launches. In the first, each block sums one chunk of a group's rows. In the second, each block
//! adds up the chunks' sums, and then works on its own chunk again.

use cubecl::prelude::*;

use super::launch::THREADS;
use crate::layers::NORM_EPSILON;

/// The columns of a block. Neighbouring threads read neighbouring numbers of a row.
pub(super) const COLUMNS: usize = 32;
/// The threads of a block that share a column.
const LANES: usize = THREADS / COLUMNS;

/// A layer's output, and perhaps the skip connection that is added to it.
#[derive(CubeLaunch, CubeType)]
pub(super) struct Terms {
    input: Box<[f32]>,
    skip: Box<[f32]>,
    #[cube(comptime)]
    has_skip: bool,
}

#[cube]
impl Terms {
    pub(super) fn at(&self, index: usize) -> f32 {
        let mut sum = self.input[index];
        if comptime![self.has_skip] {
            sum += self.skip[index];
        }
        sum
    }
}

#[derive(CubeLaunch, CubeType)]
pub(super) struct Tiling {
    groups: usize,
    /// The rows in a group.
    rows: usize,
    width: usize,
    /// The chunks in a group.
    chunks: usize,
}

/// What one thread works on. It takes every `LANES`-th row from `row` up to `end`.
#[derive(CubeType)]
struct Place {
    group: usize,
    chunk: usize,
    column: usize,
    lane: usize,
    row: usize,
    end: usize,
}

/// Every thread must reach each barrier. So one that lies beyond the last column or block repeats the last one's
/// work, and writes the same numbers.
#[cube]
fn place(tiling: &Tiling) -> Place {
    let across = tiling.width.div_ceil(COLUMNS);
    let block = min(CUBE_POS, tiling.groups * tiling.chunks * across - 1);
    let group = block / across / tiling.chunks;
    let chunk = block / across % tiling.chunks;
    let lane = UNIT_POS as usize / COLUMNS;
    let chunk_rows = tiling.rows.div_ceil(tiling.chunks);
    Place {
        group,
        chunk,
        column: min(block % across * COLUMNS + UNIT_POS as usize % COLUMNS, tiling.width - 1),
        lane,
        row: group * tiling.rows + chunk * chunk_rows + lane,
        end: group * tiling.rows + min((chunk + 1) * chunk_rows, tiling.rows),
    }
}

/// The sum over the threads of a block that share a column.
#[cube]
fn sum_lanes(own: f32) -> f32 {
    let mut all = Shared::<[f32]>::new_slice(THREADS);
    all[UNIT_POS as usize] = own;
    sync_cube();
    let mut total = 0.0f32;
    #[unroll]
    for lane in 0..LANES {
        total += all[lane * COLUMNS + UNIT_POS as usize % COLUMNS];
    }
    sync_cube();
    total
}

/// Stores a chunk's two sums for a column.
#[cube]
fn store_sums(tiling: &Tiling, place: &Place, first: f32, second: f32, sums: &mut [f32]) {
    let first = sum_lanes(first);
    let second = sum_lanes(second);
    if place.lane == 0 {
        let start = (place.group * tiling.chunks + place.chunk) * 2 * tiling.width + place.column;
        sums[start] = first;
        sums[start + tiling.width] = second;
    }
}

/// The mean over a whole group, from its chunks' first (0) or second (1) sums.
#[cube]
fn group_mean(tiling: &Tiling, place: &Place, sums: &[f32], #[comptime] which: usize) -> f32 {
    let mut total = 0.0f32;
    for chunk in range_stepped(place.lane, tiling.chunks, LANES) {
        total += sums[((place.group * tiling.chunks + chunk) * 2 + which) * tiling.width + place.column];
    }
    sum_lanes(total) / f32::cast_from(tiling.rows)
}

/// Moments are taken about the group's first row, so that a large mean does not swamp the variance.
#[cube]
fn origin(tiling: &Tiling, place: &Place, terms: &Terms) -> f32 {
    terms.at(place.group * tiling.rows * tiling.width + place.column)
}

/// The factor that gives numbers of this variance a variance of 1.
#[cube]
pub(super) fn scale_of(variance: f32) -> f32 {
    1.0f32 / f32::sqrt(variance + NORM_EPSILON)
}

#[cube(launch)]
pub(super) fn sum_moments(tiling: &Tiling, terms: &Terms, sums: &mut [f32]) {
    let place = place(tiling);
    let origin = origin(tiling, &place, terms);
    let mut first = 0.0f32;
    let mut second = 0.0f32;
    for row in range_stepped(place.row, place.end, LANES) {
        let value = terms.at(row * tiling.width + place.column) - origin;
        first += value;
        second += value * value;
    }
    store_sums(tiling, &place, first, second, sums);
}

/// `known` holds the running statistics, or else the sums of `sum_moments`.
#[cube(launch)]
#[allow(clippy::too_many_arguments)]
pub(super) fn normalise_columns(
    tiling: &Tiling,
    terms: &Terms,
    gain: &[f32],
    shift: &[f32],
    known: &[f32],
    statistics: &mut [f32],
    output: &mut [f32],
    #[comptime] is_running: bool,
) {
    let place = place(tiling);
    let mut mean = known[place.column];
    let mut variance = known[tiling.width + place.column];
    if comptime![!is_running] {
        let offset = group_mean(tiling, &place, known, 0usize);
        mean = origin(tiling, &place, terms) + offset;
        variance = max(group_mean(tiling, &place, known, 1usize) - offset * offset, 0.0f32);
    }
    if place.chunk == 0 && place.lane == 0 {
        statistics[2 * place.group * tiling.width + place.column] = mean;
        statistics[(2 * place.group + 1) * tiling.width + place.column] = variance;
    }
    let factor = gain[place.column] * scale_of(variance);
    let offset = shift[place.column];
    for row in range_stepped(place.row, place.end, LANES) {
        let index = row * tiling.width + place.column;
        output[index] = (terms.at(index) - mean) * factor + offset;
    }
}

/// Sums the gradient, and its product with the normalised input. These are the gradients of the shift and the
/// gain. With `is_by_row` the statistics are a layer norm's, two for each row.
#[cube(launch)]
pub(super) fn sum_gradients(
    tiling: &Tiling,
    terms: &Terms,
    statistics: &[f32],
    gradient: &[f32],
    sums: &mut [f32],
    #[comptime] is_by_row: bool,
) {
    let place = place(tiling);
    let mut mean = 0.0f32;
    let mut scale = 0.0f32;
    if comptime![!is_by_row] {
        mean = statistics[2 * place.group * tiling.width + place.column];
        scale = scale_of(statistics[(2 * place.group + 1) * tiling.width + place.column]);
    }
    let mut plain = 0.0f32;
    let mut weighted = 0.0f32;
    for row in range_stepped(place.row, place.end, LANES) {
        if is_by_row {
            mean = statistics[2 * row];
            scale = scale_of(statistics[2 * row + 1]);
        }
        let index = row * tiling.width + place.column;
        plain += gradient[index];
        weighted += gradient[index] * (terms.at(index) - mean) * scale;
    }
    store_sums(tiling, &place, plain, weighted, sums);
}

#[cube(launch)]
#[allow(clippy::too_many_arguments)]
pub(super) fn columns_gradient(
    tiling: &Tiling,
    terms: &Terms,
    gain: &[f32],
    statistics: &[f32],
    gradient: &[f32],
    sums: &[f32],
    of_terms: &mut [f32],
    #[comptime] is_running: bool,
) {
    let place = place(tiling);
    let mean = statistics[2 * place.group * tiling.width + place.column];
    let scale = scale_of(statistics[(2 * place.group + 1) * tiling.width + place.column]);
    // Running statistics do not depend on the input, so no gradient passes through them.
    let mut plain = 0.0f32;
    let mut weighted = 0.0f32;
    if comptime![!is_running] {
        plain = group_mean(tiling, &place, sums, 0usize);
        weighted = group_mean(tiling, &place, sums, 1usize);
    }
    let factor = gain[place.column] * scale;
    for row in range_stepped(place.row, place.end, LANES) {
        let index = row * tiling.width + place.column;
        of_terms[index] = (gradient[index] - plain - (terms.at(index) - mean) * scale * weighted) * factor;
    }
}
