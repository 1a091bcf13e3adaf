//! Operations that pick, join and pool rows.

use std::ops::Range;
use std::rc::Rc;

use super::buffer::Buffer;
use super::tape::{Tape, Value};
use super::vector::{add_to, vectorized};

/// `target[i] += source[indices[i]]`, for rows of `width`.
fn add_gathered(target: &mut [f32], source: &[f32], indices: &[u32], width: usize) {
    if width == 1 {
        return target.iter_mut().zip(indices).for_each(|(target, index)| *target += source[*index as usize]);
    }
    vectorized!(for (target, index) in target.chunks_exact_mut(width).zip(indices) {
        add_to(target, &source[*index as usize * width..][..width]);
    })
}

/// `target[indices[i]] += source[i]`, for rows of `width`.
fn add_scattered(target: &mut [f32], source: &[f32], indices: &[u32], width: usize) {
    if width == 1 {
        return source.iter().zip(indices).for_each(|(value, index)| target[*index as usize] += value);
    }
    vectorized!(for (source, index) in source.chunks_exact(width).zip(indices) {
        add_to(&mut target[*index as usize * width..][..width], source);
    })
}

impl Tape<'_> {
    /// The rows at `indices`.
    pub(crate) fn select(&self, input: &Value, indices: &Rc<[u32]>) -> Value {
        let (input, indices, width) = (input.clone(), indices.clone(), input.columns);
        let mut out = Buffer::zeros(indices.len() * width);
        add_gathered(&mut out, &input, &indices, width);
        self.record(out, width, input.step.is_some(), move |gradient, gradients| {
            if let Some(total) = gradients.of(&input) {
                add_scattered(total, &gradient, &indices, width);
            }
        })
    }

    /// `base`, with each row of `rows` added to the row that its index names.
    pub(crate) fn add_into(&self, base: &Value, indices: &Rc<[u32]>, rows: &Value) -> Value {
        let (base, indices, rows, width) = (base.clone(), indices.clone(), rows.clone(), base.columns);
        let mut out = Buffer::copy_of(&base);
        add_scattered(&mut out, &rows, &indices, width);
        self.record(out, width, true, move |gradient, gradients| {
            if let Some(total) = gradients.of(&rows) {
                add_gathered(total, &gradient, &indices, width);
            }
            gradients.add(&base, gradient);
        })
    }

    /// The same with the maximum in place of the sum. The first row to reach it gets the gradient.
    pub(crate) fn max_into(&self, base: &Value, indices: &Rc<[u32]>, rows: &Value) -> Value {
        let (base, indices, rows, width) = (base.clone(), indices.clone(), rows.clone(), base.columns);
        let mut out = Buffer::copy_of(&base);
        let most = &mut out[..];
        vectorized!(for (row, index) in rows.chunks_exact(width).zip(indices.iter()) {
            most[*index as usize * width..][..width]
                .iter_mut()
                .zip(row)
                .for_each(|(most, value)| *most = most.max(*value));
        });
        let out = Rc::new(out);
        self.record(out.clone(), width, true, move |mut gradient, gradients| {
            let claim = |totals: &mut [f32], values: &[f32], most: &[f32], slopes: &mut [f32]| {
                for ((total, value), (most, slope)) in totals.iter_mut().zip(values).zip(most.iter().zip(slopes)) {
                    let share = if value == most { *slope } else { 0.0 };
                    (*total, *slope) = (*total + share, *slope - share);
                }
            };
            let mut base_slopes = Buffer::zeros(base.len());
            claim(&mut base_slopes, &base, &out, &mut gradient);
            gradients.add(&base, base_slopes);
            if let Some(totals) = gradients.of(&rows) {
                let (out, gradient) = (&out[..], &mut gradient[..]);
                vectorized!(for ((totals, row), index) in
                    totals.chunks_exact_mut(width).zip(rows.chunks_exact(width)).zip(indices.iter())
                {
                    let start = *index as usize * width;
                    claim(totals, row, &out[start..], &mut gradient[start..]);
                });
            }
        })
    }

    /// A stretch of rows.
    pub(crate) fn narrow(&self, input: &Value, rows: Range<usize>) -> Value {
        let (input, range) = (input.clone(), rows.start * input.columns..rows.end * input.columns);
        self.record(
            Buffer::copy_of(&input[range.clone()]),
            input.columns,
            input.step.is_some(),
            move |gradient, gradients| {
                if let Some(total) = gradients.of(&input) {
                    vectorized!(add_to(&mut total[range], &gradient));
                }
            },
        )
    }

    /// The parts side by side.
    pub(crate) fn concat(&self, parts: &[&Value]) -> Value {
        self.join(parts, parts[0].rows(), parts.iter().map(|part| part.columns).sum())
    }

    /// The parts one below the other.
    pub(crate) fn stack(&self, parts: &[&Value]) -> Value {
        self.join(parts, 1, parts[0].columns)
    }

    /// Cuts each part into `runs` equal runs, and interleaves them.
    fn join(&self, parts: &[&Value], runs: usize, columns: usize) -> Value {
        let parts: Vec<Value> = parts.iter().map(|part| (*part).clone()).collect();
        let stride = parts.iter().map(|part| part.len() / runs).sum();
        let mut out = Buffer::dirty(runs * stride);
        let mut start = 0;
        for part in &parts {
            match part.len() / runs {
                1 => out.chunks_exact_mut(stride).zip(part.iter()).for_each(|(out, value)| out[start] = *value),
                length => out
                    .chunks_exact_mut(stride)
                    .zip(part.chunks_exact(length))
                    .for_each(|(out, run)| out[start..][..length].copy_from_slice(run)),
            }
            start += part.len() / runs;
        }
        self.record(out, columns, true, move |gradient, gradients| {
            let mut start = 0;
            for part in &parts {
                match (gradients.of(part), part.len() / runs) {
                    (Some(totals), 1) => totals
                        .iter_mut()
                        .zip(gradient.chunks_exact(stride))
                        .for_each(|(total, slopes)| *total += slopes[start]),
                    (Some(totals), length) => totals
                        .chunks_exact_mut(length)
                        .zip(gradient.chunks_exact(stride))
                        .for_each(|(total, slopes)| add_to(total, &slopes[start..])),
                    (None, _) => {}
                }
                start += part.len() / runs;
            }
        })
    }
}
