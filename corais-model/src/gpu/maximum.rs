//! The maximum over each instance's items. The gradient of Burn's own is scattered with atomics.

use std::sync::Arc;

use burn::tensor::Tensor;
use cubecl::prelude::*;

use super::autodiff::run;
use super::launch::*;

/// From `[instances, items, width]` to `[instances, 1, width]`.
pub(crate) fn max_over_items(input: Tensor<3>) -> Tensor<3> {
    let [instances, items, width] = input.dims();
    run([input.into()], |[input]| {
        let [maxima, winners] = [(); 2].map(|()| empty(&input, [instances, 1, width]));
        let [all, largest, places] = [&input, &maxima, &winners].map(buffer);
        let grid = thread_for_each(&input, length(&maxima));
        find_maxima::launch(&input.client, grid, block_size(), all, largest, places, items, width);
        let backward = move |gradient: CubeTensor, _| {
            let of_input = empty(&gradient, [instances, items, width]);
            let [given, places, out] = [&gradient, &winners, &of_input].map(buffer);
            let grid = thread_for_each(&gradient, length(&of_input));
            maxima_gradient::launch(&gradient.client, grid, block_size(), given, places, out, items, width);
            [Some(of_input)]
        };
        (maxima, Arc::new(backward))
    })
}

/// `winners` gets the first item that reaches each maximum.
#[cube(launch)]
fn find_maxima(input: &[f32], maxima: &mut [f32], winners: &mut [u32], items: usize, width: usize) {
    if ABSOLUTE_POS < maxima.len() {
        let start = ABSOLUTE_POS / width * items * width + ABSOLUTE_POS % width;
        let mut largest = input[start];
        let mut winner = 0usize;
        for item in 1..items {
            let value = input[start + item * width];
            if value > largest {
                largest = value;
                winner = item;
            }
        }
        maxima[ABSOLUTE_POS] = largest;
        winners[ABSOLUTE_POS] = winner as u32;
    }
}

#[cube(launch)]
fn maxima_gradient(gradient: &[f32], winners: &[u32], of_input: &mut [f32], items: usize, width: usize) {
    if ABSOLUTE_POS < of_input.len() {
        let row = ABSOLUTE_POS / width;
        let place = row / items * width + ABSOLUTE_POS % width;
        of_input[ABSOLUTE_POS] = select(winners[place] as usize == row % items, gradient[place], 0.0f32);
    }
}
