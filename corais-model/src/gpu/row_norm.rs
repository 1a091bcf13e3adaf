//! The kernels of layer normalisation, which averages along each row.

use cubecl::prelude::*;

use super::column_norm::{Terms, scale_of};
use super::launch::THREADS;

/// The threads of a block that share a row.
const LANES: usize = 32;
/// The rows of a block.
pub(super) const ROWS: usize = THREADS / LANES;

/// Every thread must reach each barrier, so one beyond the last row repeats that row's work.
#[cube]
fn own_row(rows: usize) -> usize {
    min(CUBE_POS * ROWS + UNIT_POS as usize / LANES, rows - 1)
}

/// A row's mean, from the sums of the threads that share it.
#[cube]
fn row_mean(own: f32, width: usize) -> f32 {
    let mut all = Shared::<[f32]>::new_slice(THREADS);
    all[UNIT_POS as usize] = own;
    sync_cube();
    let mut total = 0.0f32;
    #[unroll]
    for lane in 0..LANES {
        total += all[UNIT_POS as usize / LANES * LANES + lane];
    }
    sync_cube();
    total / f32::cast_from(width)
}

#[cube(launch)]
pub(super) fn normalise_rows(terms: &Terms, gain: &[f32], shift: &[f32], statistics: &mut [f32], output: &mut [f32]) {
    let width = gain.len();
    let row = own_row(output.len() / width);
    let lane = UNIT_POS as usize % LANES;
    let mut total = 0.0f32;
    for column in range_stepped(lane, width, LANES) {
        total += terms.at(row * width + column);
    }
    let mean = row_mean(total, width);
    let mut squares = 0.0f32;
    for column in range_stepped(lane, width, LANES) {
        let centred = terms.at(row * width + column) - mean;
        squares += centred * centred;
    }
    let variance = row_mean(squares, width);
    if lane == 0 {
        statistics[2 * row] = mean;
        statistics[2 * row + 1] = variance;
    }
    let scale = scale_of(variance);
    for column in range_stepped(lane, width, LANES) {
        output[row * width + column] = (terms.at(row * width + column) - mean) * scale * gain[column] + shift[column];
    }
}

#[cube(launch)]
pub(super) fn rows_gradient(terms: &Terms, gain: &[f32], statistics: &[f32], gradient: &[f32], of_terms: &mut [f32]) {
    let width = gain.len();
    let row = own_row(gradient.len() / width);
    let lane = UNIT_POS as usize % LANES;
    let mean = statistics[2 * row];
    let scale = scale_of(statistics[2 * row + 1]);
    let mut plain = 0.0f32;
    let mut weighted = 0.0f32;
    for column in range_stepped(lane, width, LANES) {
        let part = gradient[row * width + column] * gain[column];
        plain += part;
        weighted += part * (terms.at(row * width + column) - mean) * scale;
    }
    let plain = row_mean(plain, width);
    let weighted = row_mean(weighted, width);
    for column in range_stepped(lane, width, LANES) {
        let index = row * width + column;
        let standard = (terms.at(index) - mean) * scale;
        of_terms[index] = (gradient[index] * gain[column] - plain - standard * weighted) * scale;
    }
}
