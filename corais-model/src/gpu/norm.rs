//! A skip connection and the normalisation after it. This file launches the kernels of the two below it.

use std::sync::Arc;

use burn::tensor::Tensor;
use burn_cubecl::kernel::slice;
use cubecl::prelude::*;

use super::autodiff::{Operand, constant, run, untracked};
use super::column_norm::{self, COLUMNS, TermsLaunch, TilingLaunch};
use super::launch::*;
use super::row_norm::{self, ROWS};
use super::vectors::sum_rows;

/// Where a normalisation takes its means and variances from.
pub(crate) enum Over {
    /// Each column, within each of this many equal groups of rows.
    Columns { groups: usize },
    /// These means and then these variances, one for each column.
    Running(Box<Tensor<1>>),
    /// Each row.
    Rows,
}

/// The operands are the gain, the shift, the input and perhaps a second term to add to it.
/// With the output come the statistics: for each group of rows, its means and then its variances.
pub(crate) fn normalise<const N: usize>(operands: [Operand; N], over: Over) -> (Tensor<3>, Tensor<1>) {
    let mut seen = None;
    let output = run(operands, |inputs| {
        let pass = Pass::new(&inputs, &over);
        let output = pass.forward(&inputs[1], over);
        seen = Some(constant(pass.statistics.clone()));
        let backward = move |gradient: CubeTensor, _| {
            let parts = pass.backward(&gradient);
            std::array::from_fn(|index| Some(parts[index.min(2)].clone()))
        };
        (output, Arc::new(backward))
    });
    (output, seen.expect("the forward pass has run"))
}

/// What the backward pass needs of the forward one.
struct Pass {
    gain: CubeTensor,
    terms: Vec<CubeTensor>,
    statistics: CubeTensor,
    groups: usize,
    /// The rows in a group.
    rows: usize,
    /// A group's rows are cut into this many chunks, and a block of threads takes some columns of one chunk.
    chunks: usize,
    is_running: bool,
    is_by_row: bool,
}

impl Pass {
    fn new(inputs: &[CubeTensor], over: &Over) -> Self {
        let (gain, input) = (&inputs[0], &inputs[2]);
        assert_eq!(width(input), width(gain), "the width of a norm's input");
        let groups = if let Over::Columns { groups } = over { *groups } else { 1 };
        let rows = length(input) / width(input) / groups;
        let is_by_row = matches!(over, Over::Rows);
        Self {
            gain: gain.clone(),
            terms: inputs[2..].to_vec(),
            statistics: empty(input, [2 * if is_by_row { rows } else { groups * width(input) }]),
            groups,
            rows,
            // A block walks its own rows and then every chunk's sums, so the square root keeps both walks short.
            chunks: rows.isqrt().div_ceil(2),
            is_running: matches!(over, Over::Running(_)),
            is_by_row,
        }
    }

    fn terms(&self) -> TermsLaunch {
        let (first, last) = (&self.terms[0], &self.terms[self.terms.len() - 1]);
        TermsLaunch::new(buffer(first), buffer(last), self.terms.len() > 1)
    }

    fn tiling(&self) -> TilingLaunch {
        TilingLaunch::new(self.groups, self.rows, width(&self.gain), self.chunks)
    }

    fn column_blocks(&self) -> CubeCount {
        blocks(&self.gain, self.groups * self.chunks * width(&self.gain).div_ceil(COLUMNS))
    }

    fn row_blocks(&self) -> CubeCount {
        blocks(&self.gain, self.rows.div_ceil(ROWS))
    }

    /// Room for two sums of each column in each chunk.
    fn partial_sums(&self) -> CubeTensor {
        empty(&self.gain, [self.groups * self.chunks, 2 * width(&self.gain)])
    }

    fn forward(&self, shift: &CubeTensor, over: Over) -> CubeTensor {
        let (client, output) = (&self.gain.client, empty_like(&self.terms[0]));
        let [gain, shift, statistics, out] = [&self.gain, shift, &self.statistics, &output].map(buffer);
        let known = match over {
            Over::Rows => {
                let grid = self.row_blocks();
                row_norm::normalise_rows::launch(
                    client,
                    grid,
                    block_size(),
                    self.terms(),
                    gain,
                    shift,
                    statistics,
                    out,
                );
                return output;
            }
            Over::Running(running) => untracked(*running),
            Over::Columns { .. } => {
                let (grid, sums) = (self.column_blocks(), self.partial_sums());
                column_norm::sum_moments::launch(
                    client,
                    grid,
                    block_size(),
                    self.tiling(),
                    self.terms(),
                    buffer(&sums),
                );
                sums
            }
        };
        column_norm::normalise_columns::launch(
            client,
            self.column_blocks(),
            block_size(),
            self.tiling(),
            self.terms(),
            gain,
            shift,
            buffer(&known),
            statistics,
            out,
            self.is_running,
        );
        output
    }

    /// The gradients of the gain, of the shift and of each term.
    fn backward(&self, gradient: &CubeTensor) -> [CubeTensor; 3] {
        let (client, sums, of_terms) = (&gradient.client, self.partial_sums(), empty_like(gradient));
        column_norm::sum_gradients::launch(
            client,
            self.column_blocks(),
            block_size(),
            self.tiling(),
            self.terms(),
            buffer(&self.statistics),
            buffer(gradient),
            buffer(&sums),
            self.is_by_row,
        );
        let [gain, statistics, gradient, out] = [&self.gain, &self.statistics, gradient, &of_terms].map(buffer);
        if self.is_by_row {
            let grid = self.row_blocks();
            row_norm::rows_gradient::launch(client, grid, block_size(), self.terms(), gain, statistics, gradient, out);
        } else {
            column_norm::columns_gradient::launch(
                client,
                self.column_blocks(),
                block_size(),
                self.tiling(),
                self.terms(),
                gain,
                statistics,
                gradient,
                buffer(&sums),
                out,
                self.is_running,
            );
        }
        let width = width(&self.gain);
        let totals = sum_rows(sums, 2 * width);
        let [of_shift, of_gain] = [0..width, width..2 * width].map(|half| slice(totals.clone(), &[half]));
        [of_gain, of_shift, of_terms]
    }
}
