//! Linear layers and other matrix products.

use std::rc::Rc;

use rayon::prelude::*;

use super::buffer::Buffer;
use super::matmul::{BLOCK_DEPTH, Finish, Packed, View, multiply};
use super::tape::{Tape, Value};
use super::vector::{add_to, vectorized};

/// `out += leftᵀ × right`, a stretch of their shared rows at a time.
fn add_outer_products(out: &mut [f32], left: View, right: View) {
    for row in (0..left.rows).step_by(BLOCK_DEPTH) {
        let packed = Packed::new(right.rows_from(row, BLOCK_DEPTH));
        multiply(out, right.columns, left.rows_from(row, BLOCK_DEPTH).transposed(), &packed, Finish::ADD);
    }
}

impl Tape<'_> {
    pub(crate) fn linear(&self, layer: &str, input: &Value) -> Value {
        self.dense(layer, input, false, false)
    }

    pub(crate) fn linear_relu(&self, layer: &str, input: &Value) -> Value {
        self.dense(layer, input, false, true)
    }

    /// The product with the transpose of a layer that has no bias.
    pub(crate) fn linear_transposed(&self, layer: &str, input: &Value) -> Value {
        self.dense(layer, input, true, false)
    }

    fn dense(&self, layer: &str, input: &Value, transposed: bool, relu: bool) -> Value {
        let (weight, bias) = (
            self.weights.index(layer, "weight"),
            self.weights.find(layer, "bias").map(|bias| self.weights.range(bias)),
        );
        let matrix = self.weights.matrix(weight, transposed);
        let columns = matrix.columns;
        let mut out = Buffer::dirty(input.rows() * columns);
        self.product(
            &mut out,
            input.view(),
            matrix,
            Finish { accumulate: false, bias: bias.clone().map(|bias| &self.weights.values[bias]), relu },
        );

        let (out, input) = (Rc::new(out), input.clone());
        let activations = relu.then(|| out.clone());
        self.record(out, columns, true, move |mut gradient, gradients| {
            if let Some(activations) = activations {
                vectorized!(
                    gradient
                        .iter_mut()
                        .zip(activations.iter())
                        .for_each(|(slope, value)| *slope *= f32::from(*value > 0.0))
                );
            }
            if let Some(bias) = bias {
                let total = &mut gradients.weights[bias];
                vectorized!(for row in gradient.chunks_exact(columns) {
                    add_to(total, row);
                });
            }
            let (source, slopes) = (gradients.source, View::new(&gradient, columns));
            let (left, right) = if transposed { (slopes, input.view()) } else { (input.view(), slopes) };
            add_outer_products(&mut gradients.weights[source.range(weight)], left, right);
            if let Some((total, accumulate)) = gradients.raw(&input) {
                multiply(
                    total,
                    input.columns,
                    slopes,
                    source.matrix(weight, !transposed),
                    Finish { accumulate, ..Finish::SET },
                );
            }
        })
    }

    fn product(&self, out: &mut [f32], left: View, right: &Packed, finish: Finish) {
        if self.shares(left.rows * left.columns * right.columns) && left.rows >= 24 {
            let rows = left.rows.div_ceil(rayon::current_num_threads()).next_multiple_of(6).min(384);
            let part = |(index, out): (usize, &mut [f32])| {
                multiply(out, right.columns, left.rows_from(index * rows, rows), right, finish)
            };
            out.par_chunks_mut(rows * right.columns).enumerate().for_each(part);
        } else {
            multiply(out, right.columns, left, right, finish);
        }
    }

    /// Within each instance, the dot product of every row of `a` with every row of `b`.
    pub(crate) fn dot_rows(&self, a: &Value, b: &Value, instances: usize) -> Value {
        let (a_rows, b_rows, width) = (a.rows() / instances, b.rows() / instances, a.columns);
        let mut out = Buffer::dirty(a.rows() * b_rows);
        for (instance, out) in out.chunks_exact_mut(a_rows * b_rows).enumerate() {
            let right = Packed::new(b.view().rows_from(instance * b_rows, b_rows).transposed());
            self.product(out, a.view().rows_from(instance * a_rows, a_rows), &right, Finish::SET);
        }
        let (a, b) = (a.clone(), b.clone());
        self.record(out, b_rows, true, move |gradient, gradients| {
            let (mut a_slopes, mut b_slopes) = (Buffer::dirty(a.len()), Buffer::zeros(b.len()));
            for (instance, slopes) in gradient.chunks_exact(a_rows * b_rows).enumerate() {
                let slopes = View::new(slopes, b_rows);
                let right = Packed::new(b.view().rows_from(instance * b_rows, b_rows));
                multiply(&mut a_slopes[instance * a_rows * width..], width, slopes, &right, Finish::SET);
                add_outer_products(
                    &mut b_slopes[instance * b_rows * width..],
                    slopes,
                    a.view().rows_from(instance * a_rows, a_rows),
                );
            }
            gradients.add(&a, a_slopes);
            gradients.add(&b, b_slopes);
        })
    }
}
