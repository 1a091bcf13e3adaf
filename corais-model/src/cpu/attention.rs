//! Multi-head attention, read straight from the projections with no permuting.
//!
//! Scores are held as `[keys, queries]`, so that a softmax runs down the columns and every vector
//! lane has a query of its own.

use rayon::prelude::*;

use super::buffer::Buffer;
use super::matmul::{Finish, Packed, View, multiply};
use super::streaming::stream;
use super::tape::{Tape, Value};
use super::vector::{LANES, add_to, dot, exp, larger, vectorized};

/// Where one head of one instance lies within a value.
#[derive(Clone, Copy)]
struct Head {
    rows: usize,
    stride: usize,
    first_column: usize,
    size: usize,
    heads: usize,
}

impl Head {
    fn start(&self, index: usize) -> usize {
        index / self.heads * self.rows * self.stride + self.first_column + index % self.heads * self.size
    }

    fn view<'a>(&self, data: &'a [f32], index: usize) -> View<'a> {
        View::strided(&data[self.start(index)..], self.rows, self.size, self.stride)
    }
}

impl Tape<'_> {
    /// The queries are the first `width` columns of `queries`; the keys and then the values are the
    /// last `2 * width` columns of `items`. The two may be one value.
    pub(crate) fn attend(&self, queries: &Value, items: &Value, width: usize, heads: usize, instances: usize) -> Value {
        let size = width / heads;
        let head = |value: &Value, first_column| Head {
            rows: value.rows() / instances,
            stride: value.columns,
            first_column,
            size,
            heads,
        };
        let (query, key, value) =
            (head(queries, 0), head(items, items.columns - 2 * width), head(items, items.columns - width));
        let output = Head { stride: width, ..query };
        let scale = (size as f32).sqrt().recip();
        let mut out = Buffer::dirty(queries.rows() * width);

        if !self.training {
            let (queries, items): (&[f32], &[f32]) = (queries, items);
            let one =
                |index| stream(query.view(queries, index), key.view(items, index), value.view(items, index), scale);
            let all = 0..instances * heads;
            let results: Vec<Vec<f32>> = if self.shares(2 * out.len() * key.rows) {
                all.into_par_iter().map(one).collect()
            } else {
                all.map(one).collect()
            };
            for (index, result) in results.iter().enumerate() {
                for (row, values) in result.chunks_exact(size).enumerate() {
                    out[output.start(index) + row * width..][..size].copy_from_slice(values);
                }
            }
            return self.record(out, width, false, |_, _| {});
        }

        let stride = query.rows.next_multiple_of(LANES);
        let mut shares = Buffer::dirty(instances * heads * key.rows * stride);
        for (index, shares) in shares.chunks_exact_mut(key.rows * stride).enumerate() {
            multiply(
                shares,
                stride,
                key.view(items, index),
                &padded_transpose(query.view(queries, index), stride),
                Finish::SET,
            );
            softmax_columns(shares, stride, scale);
            let shares = View::strided(shares, key.rows, query.rows, stride).transposed();
            multiply(
                &mut out[output.start(index)..],
                width,
                shares,
                &Packed::new(value.view(items, index)),
                Finish::SET,
            );
        }

        let (out, queries, items) = (std::rc::Rc::new(out), queries.clone(), items.clone());
        self.record(out.clone(), width, true, move |gradient, gradients| {
            // Every column of both gradients is written below, so neither needs clearing.
            let mut item_slopes = Buffer::dirty(items.len());
            let mut query_slopes = (queries.step != items.step).then(|| Buffer::dirty(queries.len()));
            let (mut score_slopes, mut mean_slopes) = (Buffer::dirty(key.rows * stride), Buffer::zeros(stride));
            for (index, shares) in shares.chunks_exact(key.rows * stride).enumerate() {
                let (slopes, results) = (output.view(&gradient, index), output.view(&out, index));
                multiply(
                    &mut item_slopes[value.start(index)..],
                    value.stride,
                    View::strided(shares, key.rows, query.rows, stride),
                    &Packed::new(slopes),
                    Finish::SET,
                );
                multiply(
                    &mut score_slopes,
                    stride,
                    value.view(&items, index),
                    &padded_transpose(slopes, stride),
                    Finish::SET,
                );
                vectorized!({
                    for (row, mean) in mean_slopes[..query.rows].iter_mut().enumerate() {
                        *mean = dot(slopes.row(row), results.row(row));
                    }
                    let means = mean_slopes.as_chunks::<LANES>().0;
                    for (slopes, shares) in score_slopes.chunks_exact_mut(stride).zip(shares.chunks_exact(stride)) {
                        for ((slopes, shares), means) in
                            slopes.as_chunks_mut::<LANES>().0.iter_mut().zip(shares.as_chunks::<LANES>().0).zip(means)
                        {
                            *slopes = std::array::from_fn(|lane| (slopes[lane] - means[lane]) * shares[lane] * scale);
                        }
                    }
                });
                let scores = View::strided(&score_slopes, key.rows, query.rows, stride);
                multiply(
                    &mut item_slopes[key.start(index)..],
                    key.stride,
                    scores,
                    &Packed::new(query.view(&queries, index)),
                    Finish::SET,
                );
                let target = query_slopes.as_mut().unwrap_or(&mut item_slopes);
                multiply(
                    &mut target[query.start(index)..],
                    query.stride,
                    scores.transposed(),
                    &Packed::new(key.view(&items, index)),
                    Finish::SET,
                );
            }
            gradients.add(&items, item_slopes);
            if let Some(slopes) = query_slopes {
                gradients.add(&queries, slopes);
            }
        })
    }
}

/// The transpose, packed, with zero columns up to `columns`, so that products fill whole vectors.
fn padded_transpose(view: View, columns: usize) -> Packed {
    Packed::with(view.transposed(), columns, pulp::Arch::new(), Buffer::dirty)
}

/// Replaces each column of scaled scores by its softmax.
fn softmax_columns(scores: &mut [f32], columns: usize, scale: f32) {
    let (mut largest, mut totals) = (Buffer::dirty(columns), Buffer::zeros(columns));
    let (largest, totals) = (&mut largest[..], &mut totals[..]);
    vectorized!({
        for (index, stored) in largest.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let mut most = [f32::MIN; LANES];
            for row in scores.chunks_exact(columns) {
                let row = &row.as_chunks::<LANES>().0[index];
                most = std::array::from_fn(|lane| larger(row[lane], most[lane]));
            }
            *stored = most;
        }
        for row in scores.chunks_exact_mut(columns) {
            row.iter_mut().zip(largest.iter()).for_each(|(score, most)| *score = exp((*score - most) * scale));
            add_to(totals, row);
        }
        totals.iter_mut().for_each(|total| *total = total.recip());
        for row in scores.chunks_exact_mut(columns) {
            for (row, scales) in row.as_chunks_mut::<LANES>().0.iter_mut().zip(totals.as_chunks::<LANES>().0) {
                *row = std::array::from_fn(|lane| row[lane] * scales[lane]);
            }
        }
    })
}
