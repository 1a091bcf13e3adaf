//! Multi-head attention, read straight from the packed projections.
//!
//! No score is ever stored. The forward pass keeps each query's log-sum-exp, and the backward pass computes the
//! probabilities again from it, as FlashAttention does (Dao et al., 2022). A thread holds one row of one head in
//! its registers, and its block brings the other side's rows into shared memory, a tile at a time.

use std::sync::Arc;

use burn::tensor::Tensor;
use cubecl::prelude::*;

use super::autodiff::{Operand, run};
use super::launch::*;

/// A wider head would not fit in a thread's registers.
pub(crate) const WIDEST_HEAD: usize = 64;
/// The threads in a block, each with a query or a key of its own.
const BLOCK: usize = 64;
/// The rows in a tile. Two tiles of the widest head stay within the 16 kB that every GPU has.
const TILE: usize = 25;

/// The queries are the first `width` columns of the first operand; the keys and then the values end the last.
pub(crate) fn attend<const N: usize>(operands: [Operand; N], width: usize, heads: usize) -> Tensor<3> {
    run(operands, |inputs| {
        let [instances, queries, query_stride] = inputs[0].meta.shape().dims();
        let [others, keys, key_stride] = inputs[N - 1].meta.shape().dims();
        assert!(
            instances == others && key_stride == if N == 1 { 3 * width } else { 2 * width },
            "attention's keys and values must have the instances and the width of its queries"
        );
        let size = width / heads;
        let layout = move || LayoutLaunch::new(instances, heads, queries, keys, query_stride, key_stride, size);
        let grid = move |on: &CubeTensor, rows: usize| blocks(on, instances * heads * rows.div_ceil(BLOCK));
        let threads = CubeDim::new_1d(BLOCK as u32);

        let output = empty(&inputs[0], [instances, queries, width]);
        let log_sums = empty(&output, [instances, heads, queries]);
        let [first, last, out, logs] = [&inputs[0], &inputs[N - 1], &output, &log_sums].map(buffer);
        attention::launch(&output.client, grid(&output, queries), threads, layout(), first, last, out, logs);

        let result = output.clone();
        let backward = move |gradient: CubeTensor, _| {
            // The two kernels write every column of the inputs' gradients, so none needs clearing.
            let (parts, means) = (inputs.each_ref().map(empty_like), empty_like(&log_sums));
            let saved = || {
                let [first, last, logs, gradient] = [&inputs[0], &inputs[N - 1], &log_sums, &gradient].map(buffer);
                SavedLaunch::new(first, last, logs, gradient)
            };
            let [out, stored, part] = [&output, &means, &parts[0]].map(buffer);
            let client = &output.client;
            query_gradient::launch(client, grid(&output, queries), threads, layout(), saved(), out, stored, part);
            let [stored, part] = [&means, &parts[N - 1]].map(buffer);
            key_gradient::launch(client, grid(&output, keys), threads, layout(), saved(), stored, part);
            parts.map(Some)
        };
        (result, Arc::new(backward))
    })
}

#[derive(CubeLaunch, CubeType)]
struct Layout {
    instances: usize,
    heads: usize,
    queries: usize,
    keys: usize,
    query_stride: usize,
    key_stride: usize,
    /// The columns of one head.
    #[cube(comptime)]
    size: usize,
}

/// What both backward kernels read.
#[derive(CubeLaunch, CubeType)]
struct Saved {
    queries: Box<[f32]>,
    items: Box<[f32]>,
    log_sums: Box<[f32]>,
    gradient: Box<[f32]>,
}

/// A thread's own row, and where the first row of its head starts in each tensor.
#[derive(CubeType)]
struct Place {
    row: usize,
    /// A thread beyond the last row only helps to load tiles.
    has_row: bool,
    query: usize,
    key: usize,
    value: usize,
    output: usize,
    log_sum: usize,
    /// The length of a row of the output.
    width: usize,
    scale: f32,
}

/// For a kernel that gives a thread to each of a head's `rows` queries or keys.
#[cube]
fn place(layout: &Layout, rows: usize) -> Place {
    let size = comptime![layout.size];
    let blocks = rows.div_ceil(BLOCK);
    let count = layout.instances * layout.heads;
    let head = min(CUBE_POS / blocks, count - 1);
    let row = CUBE_POS % blocks * BLOCK + UNIT_POS as usize;
    let instance = head / layout.heads;
    let column = head % layout.heads * size;
    let width = layout.heads * size;
    let value = (instance * layout.keys + 1) * layout.key_stride - width + column;
    Place {
        row: min(row, rows - 1),
        has_row: row < rows && CUBE_POS < count * blocks,
        query: instance * layout.queries * layout.query_stride + column,
        key: value - width,
        value,
        output: instance * layout.queries * width + column,
        log_sum: head * layout.queries,
        width,
        scale: 1.0f32 / f32::sqrt(f32::cast_from(size)),
    }
}

#[cube]
fn read_row(source: &[f32], start: usize, factor: f32, #[comptime] size: usize) -> Array<f32> {
    let mut row = Array::<f32>::new(size);
    #[unroll]
    for column in 0..size {
        row[column] = source[start + column] * factor;
    }
    row
}

#[cube]
fn write_row(target: &mut [f32], start: usize, row: &Array<f32>, factor: f32, #[comptime] size: usize) {
    #[unroll]
    for column in 0..size {
        target[start + column] = row[column] * factor;
    }
}

#[cube]
fn zero_row(#[comptime] size: usize) -> Array<f32> {
    let mut row = Array::<f32>::new(size);
    #[unroll]
    for column in 0..size {
        row[column] = 0.0f32;
    }
    row
}

/// The alignment lets the compiler read four numbers at once.
#[cube]
fn new_tile(#[comptime] size: usize) -> Shared<[f32]> {
    Shared::<[f32]>::new_aligned_slice(comptime![TILE * size], 16usize)
}

/// The whole block copies `rows` rows of one head.
#[cube]
fn load_tile(
    tile: &mut Shared<[f32]>,
    source: &[f32],
    start: usize,
    stride: usize,
    rows: usize,
    #[comptime] size: usize,
) {
    for index in range_stepped(UNIT_POS as usize, rows * size, BLOCK) {
        tile[index] = source[start + index / size * stride + index % size];
    }
}

#[cube]
fn dot(own: &Array<f32>, tile: &Shared<[f32]>, row: usize, #[comptime] size: usize) -> f32 {
    let mut total = 0.0f32;
    #[unroll]
    for column in 0..size {
        total = fma(own[column], tile[row * size + column], total);
    }
    total
}

#[cube]
fn add_scaled(total: &mut Array<f32>, tile: &Shared<[f32]>, row: usize, factor: f32, #[comptime] size: usize) {
    #[unroll]
    for column in 0..size {
        total[column] = fma(factor, tile[row * size + column], total[column]);
    }
}

#[cube(launch)]
fn attention(layout: &Layout, queries: &[f32], items: &[f32], output: &mut [f32], log_sums: &mut [f32]) {
    let size = comptime![layout.size];
    let place = place(layout, layout.queries);
    let query = read_row(queries, place.query + place.row * layout.query_stride, place.scale, size);
    let mut keys = new_tile(size);
    let mut values = new_tile(size);
    let mut sum = zero_row(size);
    // The softmax is taken in one walk: when a larger score comes, what was summed so far is scaled down.
    let mut largest = f32::new(-1e30f32);
    let mut total = 0.0f32;
    for first in range_stepped(0usize, layout.keys, TILE) {
        let rows = min(layout.keys - first, TILE);
        load_tile(&mut keys, items, place.key + first * layout.key_stride, layout.key_stride, rows, size);
        load_tile(&mut values, items, place.value + first * layout.key_stride, layout.key_stride, rows, size);
        sync_cube();
        if place.has_row {
            for row in 0..rows {
                let score = dot(&query, &keys, row, size);
                if score > largest {
                    let shrink = f32::exp(largest - score);
                    total *= shrink;
                    #[unroll]
                    for column in 0..size {
                        sum[column] *= shrink;
                    }
                    largest = score;
                }
                let weight = f32::exp(score - largest);
                total += weight;
                add_scaled(&mut sum, &values, row, weight, size);
            }
        }
        sync_cube();
    }
    if place.has_row {
        write_row(output, place.output + place.row * place.width, &sum, 1.0f32 / total, size);
        log_sums[place.log_sum + place.row] = largest + f32::ln(total);
    }
}

/// Also stores `means`: for each query, the mean gradient of its probabilities, which `key_gradient` needs too.
#[cube(launch)]
fn query_gradient(layout: &Layout, saved: &Saved, output: &[f32], means: &mut [f32], of_queries: &mut [f32]) {
    let size = comptime![layout.size];
    let place = place(layout, layout.queries);
    let own = place.query + place.row * layout.query_stride;
    let query = read_row(&saved.queries, own, place.scale, size);
    let gradient = read_row(&saved.gradient, place.output + place.row * place.width, 1.0f32, size);
    let log_sum = saved.log_sums[place.log_sum + place.row];
    let mut mean = 0.0f32;
    #[unroll]
    for column in 0..size {
        mean += gradient[column] * output[place.output + place.row * place.width + column];
    }
    let mut keys = new_tile(size);
    let mut values = new_tile(size);
    let mut sum = zero_row(size);
    for first in range_stepped(0usize, layout.keys, TILE) {
        let rows = min(layout.keys - first, TILE);
        load_tile(&mut keys, &saved.items, place.key + first * layout.key_stride, layout.key_stride, rows, size);
        load_tile(&mut values, &saved.items, place.value + first * layout.key_stride, layout.key_stride, rows, size);
        sync_cube();
        if place.has_row {
            for row in 0..rows {
                let probability = f32::exp(dot(&query, &keys, row, size) - log_sum);
                let of_score = probability * (dot(&gradient, &values, row, size) - mean);
                add_scaled(&mut sum, &keys, row, of_score, size);
            }
        }
        sync_cube();
    }
    if place.has_row {
        write_row(of_queries, own, &sum, place.scale, size);
        means[place.log_sum + place.row] = mean;
    }
}

/// The gradients of the keys and of the values.
#[cube(launch)]
fn key_gradient(layout: &Layout, saved: &Saved, means: &[f32], of_items: &mut [f32]) {
    let size = comptime![layout.size];
    let place = place(layout, layout.keys);
    let own = place.row * layout.key_stride;
    let key = read_row(&saved.items, place.key + own, place.scale, size);
    let value = read_row(&saved.items, place.value + own, 1.0f32, size);
    let mut queries = new_tile(size);
    let mut gradients = new_tile(size);
    let mut of_key = zero_row(size);
    let mut of_value = zero_row(size);
    for first in range_stepped(0usize, layout.queries, TILE) {
        let rows = min(layout.queries - first, TILE);
        let start = place.query + first * layout.query_stride;
        load_tile(&mut queries, &saved.queries, start, layout.query_stride, rows, size);
        load_tile(&mut gradients, &saved.gradient, place.output + first * place.width, place.width, rows, size);
        sync_cube();
        if place.has_row {
            for row in 0..rows {
                let query = place.log_sum + first + row;
                let probability = f32::exp(dot(&key, &queries, row, size) - saved.log_sums[query]);
                let of_score = probability * (dot(&value, &gradients, row, size) - means[query]);
                add_scaled(&mut of_value, &gradients, row, probability, size);
                add_scaled(&mut of_key, &queries, row, of_score, size);
            }
        }
        sync_cube();
    }
    if place.has_row {
        write_row(of_items, place.key + own, &of_key, place.scale, size);
        write_row(of_items, place.value + own, &of_value, 1.0f32, size);
    }
}
