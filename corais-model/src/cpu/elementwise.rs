//! Operations on each element, or along each row.

use std::rc::Rc;

use super::buffer::Buffer;
use super::tape::{Tape, Value};
use super::vector::{dot, larger, softmax_rows, tanh, vectorized};

impl Tape<'_> {
    pub(crate) fn detach(&self, input: &Value) -> Value {
        self.constant(input, input.columns)
    }

    /// `slopes` gives the result's derivatives by its two arguments.
    #[inline(always)]
    fn binary(
        &self,
        a: &Value,
        b: &Value,
        apply: impl Fn(f32, f32) -> f32,
        slopes: impl Fn(f32, f32) -> [f32; 2] + 'static,
    ) -> Value {
        assert_eq!(a.len(), b.len());
        let mut out = Buffer::dirty(a.len());
        vectorized!(out.iter_mut().zip(a.iter().zip(b.iter())).for_each(|(out, (a, b))| *out = apply(*a, *b)));
        let (a, b) = (a.clone(), b.clone());
        self.record(out, a.columns, a.step.or(b.step).is_some(), move |mut gradient, gradients| {
            let pairs = || a.iter().zip(b.iter());
            if let Some(total) = gradients.of(&b) {
                vectorized!(
                    total
                        .iter_mut()
                        .zip(gradient.iter().zip(pairs()))
                        .for_each(|(total, (slope, (a, b)))| *total += slope * slopes(*a, *b)[1])
                );
            }
            vectorized!(gradient.iter_mut().zip(pairs()).for_each(|(slope, (a, b))| *slope *= slopes(*a, *b)[0]));
            gradients.add(&a, gradient);
        })
    }

    pub(crate) fn add(&self, a: &Value, b: &Value) -> Value {
        self.binary(a, b, |a, b| a + b, |_, _| [1.0, 1.0])
    }

    pub(crate) fn sub(&self, a: &Value, b: &Value) -> Value {
        self.binary(a, b, |a, b| a - b, |_, _| [1.0, -1.0])
    }

    pub(crate) fn max(&self, a: &Value, b: &Value) -> Value {
        self.binary(a, b, |a, b| larger(b, a), |a, b| if b > a { [0.0, 1.0] } else { [1.0, 0.0] })
    }

    pub(crate) fn relu_of_sum(&self, a: &Value, b: &Value) -> Value {
        self.binary(a, b, |a, b| larger(0.0, a + b), |a, b| if a + b > 0.0 { [1.0; 2] } else { [0.0; 2] })
    }

    /// Each row of `rows` times its entry in the one column of `factors`.
    pub(crate) fn weigh(&self, rows: &Value, factors: &Value) -> Value {
        let width = rows.columns;
        if width == 1 {
            return self.binary(rows, factors, |a, b| a * b, |a, b| [b, a]);
        }
        let scale = move |values: &mut [f32], factors: &[f32]| {
            vectorized!(for (row, factor) in values.chunks_exact_mut(width).zip(factors) {
                row.iter_mut().for_each(|value| *value *= factor);
            })
        };
        let mut out = Buffer::copy_of(rows);
        scale(&mut out, factors);
        let (rows, factors) = (rows.clone(), factors.clone());
        self.record(out, width, true, move |mut gradient, gradients| {
            if let Some(totals) = gradients.of(&factors) {
                vectorized!(for (total, (slopes, row)) in
                    totals.iter_mut().zip(gradient.chunks_exact(width).zip(rows.chunks_exact(width)))
                {
                    *total += dot(slopes, row);
                });
            }
            scale(&mut gradient, &factors);
            gradients.add(&rows, gradient);
        })
    }

    /// `slope` gives the derivative from the result.
    #[inline(always)]
    fn unary(&self, input: &Value, apply: impl Fn(f32) -> f32, slope: impl Fn(f32) -> f32 + 'static) -> Value {
        let mut out = Buffer::dirty(input.len());
        vectorized!(for (out, value) in out.iter_mut().zip(input.iter()) {
            *out = apply(*value);
        });
        let (out, input) = (Rc::new(out), input.clone());
        self.record(out.clone(), input.columns, input.step.is_some(), move |mut gradient, gradients| {
            vectorized!(gradient.iter_mut().zip(out.iter()).for_each(|(total, result)| *total *= slope(*result)));
            gradients.add(&input, gradient);
        })
    }

    pub(crate) fn scale(&self, input: &Value, factor: f32) -> Value {
        self.unary(input, |value| value * factor, move |_| factor)
    }

    /// `outer * tanh(inner * input)`.
    pub(crate) fn tanh(&self, input: &Value, inner: f32, outer: f32) -> Value {
        self.unary(
            input,
            #[inline(always)]
            |value| outer * tanh(inner * value),
            move |result| inner * (outer - result * result / outer),
        )
    }

    /// The softmax of each run of `choices` numbers.
    pub(crate) fn softmax(&self, logits: &Value, choices: usize) -> Value {
        let mut out = Buffer::copy_of(logits);
        softmax_rows(&mut out, choices);
        let (out, logits) = (Rc::new(out), logits.clone());
        self.record(out.clone(), logits.columns, logits.step.is_some(), move |mut gradient, gradients| {
            for (slopes, shares) in gradient.chunks_exact_mut(choices).zip(out.chunks_exact(choices)) {
                let mean: f32 = slopes.iter().zip(shares).map(|(slope, share)| slope * share).sum();
                slopes.iter_mut().zip(shares).for_each(|(slope, share)| *slope = (*slope - mean) * share);
            }
            gradients.add(&logits, gradient);
        })
    }
}
