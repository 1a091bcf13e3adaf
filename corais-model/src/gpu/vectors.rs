//! Long sums, and joining many tensors into one vector.

use burn::tensor::Tensor;
use cubecl::prelude::*;

use super::autodiff::{constant, untracked};
use super::launch::*;

/// No thread adds up more numbers than this.
const LONGEST_WALK: usize = 256;

/// How many partial sums the first stage of a sum over `rows` rows leaves.
pub(super) fn partial_sums(rows: usize) -> usize {
    if rows <= LONGEST_WALK { 1 } else { rows.isqrt().max(rows.div_ceil(LONGEST_WALK)) }
}

/// Each thread sums every `sums.len()`-th number, so neighbouring threads read neighbouring numbers.
#[cube(launch)]
fn partial_sum(input: &[f32], sums: &mut [f32], #[comptime] squares: bool) {
    if ABSOLUTE_POS < sums.len() {
        let mut total = 0.0f32;
        let mut index = ABSOLUTE_POS;
        while index < input.len() {
            let value = input[index];
            if squares {
                total += value * value;
            } else {
                total += value;
            }
            index += sums.len();
        }
        sums[ABSOLUTE_POS] = total;
    }
}

fn sum_in_stages(mut input: CubeTensor, width: usize, mut squares: bool) -> CubeTensor {
    while length(&input) > width || squares {
        let sums = empty(&input, [partial_sums(length(&input) / width) * width]);
        let grid = thread_for_each(&input, length(&sums));
        partial_sum::launch(&input.client, grid, block_size(), buffer(&input), buffer(&sums), squares);
        (input, squares) = (sums, false);
    }
    view(&input, [width])
}

/// The sum of a tensor's rows of `width` numbers.
pub(super) fn sum_rows(input: CubeTensor, width: usize) -> CubeTensor {
    sum_in_stages(input, width, false)
}

/// Burn's own sum uses atomics on CUDA, so its last digits change from run to run.
pub(crate) fn sum_of_squares(vector: Tensor<1>) -> Tensor<1> {
    constant(sum_in_stages(untracked(vector), 1, true))
}

/// Copies the parts, one after another, into `joined` from `first` on.
#[cube(launch)]
fn copy_parts(parts: Sequence<Box<[f32]>>, joined: &mut [f32], first: usize) {
    let mut start = 0usize;
    #[unroll]
    for index in 0..parts.len() {
        let part = parts.index(index);
        if ABSOLUTE_POS >= start && ABSOLUTE_POS < start + part.len() {
            joined[first + ABSOLUTE_POS] = part[ABSOLUTE_POS - start];
        }
        start += part.len();
    }
}

/// The vectors one after another. Burn's `cat` takes a launch for each.
pub(crate) fn join(vectors: Vec<Tensor<1>>) -> Tensor<1> {
    const MOST_PARTS: u32 = 16;
    let parts: Vec<CubeTensor> = vectors.into_iter().map(untracked).filter(|part| length(part) > 0).collect();
    let joined = empty(&parts[0], [parts.iter().map(length).sum::<usize>()]);
    // The result and the launch's scalars take a binding each.
    let at_once = joined.client.properties().hardware.max_bindings.saturating_sub(2).clamp(1, MOST_PARTS);
    let mut first = 0;
    for some in parts.chunks(at_once as usize) {
        let mut buffers = SequenceArg::new();
        some.iter().for_each(|part| buffers.push(buffer(part)));
        let count = some.iter().map(length).sum();
        copy_parts::launch(
            &joined.client,
            thread_for_each(&joined, count),
            block_size(),
            buffers,
            buffer(&joined),
            first,
        );
        first += count;
    }
    constant(joined)
}
