//! A skip connection and its normalisation, in one operation.

use super::buffer::Buffer;
use super::tape::{Tape, Value};
use super::vector::{add_to, dot, sum, vectorized};
use crate::NormKind;

const EPSILON: f32 = crate::norm::EPSILON as f32;

impl Tape<'_> {
    /// Normalises `a + b`.
    pub(crate) fn norm_of_sum(&self, layer: &str, kind: NormKind, instances: usize, a: &Value, b: &Value) -> Value {
        let [gain, shift] = ["gain", "shift"].map(|part| self.weights.range(self.weights.index(layer, part)));
        let (gains, shifts, width) =
            (&self.weights.values[gain.clone()], &self.weights.values[shift.clone()], a.columns);
        let layout = &self.weights.statistics_layout;
        let running = layout.find(&format!("{layer}.mean")).map(|index| layout.entries[index].range.start);
        if let Some(start) = running.filter(|_| !self.training) {
            let (means, variances) = self.weights.statistics[start..][..2 * width].split_at(width);
            let scales: Vec<f32> =
                gains.iter().zip(variances).map(|(gain, variance)| gain / (variance + EPSILON).sqrt()).collect();
            let shifts: Vec<f32> =
                shifts.iter().zip(means).zip(&scales).map(|((shift, mean), scale)| shift - mean * scale).collect();
            let mut out = Buffer::dirty(a.len());
            vectorized!(for ((out, a), b) in
                out.chunks_exact_mut(width).zip(a.chunks_exact(width)).zip(b.chunks_exact(width))
            {
                for ((((out, a), b), scale), shift) in out.iter_mut().zip(a).zip(b).zip(&scales).zip(&shifts) {
                    *out = (a + b) * scale + shift;
                }
            });
            return self.record(out, width, false, |_, _| {});
        }

        let group = match kind {
            NormKind::Batch => a.len(),
            NormKind::Instance => a.len() / instances,
            NormKind::Layer => width,
        };
        let (mut standard, mut out) = (Buffer::dirty(a.len()), Buffer::dirty(a.len()));
        let mut scales = Vec::new();
        vectorized!({
            standard.iter_mut().zip(a.iter().zip(b.iter())).for_each(|(sum, (a, b))| *sum = a + b);
            for (values, out) in standard.chunks_exact_mut(group).zip(out.chunks_exact_mut(group)) {
                let (means, variances) = moments(values, width, kind);
                if let Some(start) = running {
                    self.seen_statistics.borrow_mut()[start..][..2 * width]
                        .copy_from_slice(&[&means[..], &variances[..]].concat());
                }
                let first = scales.len();
                scales.extend(variances.iter().map(|variance| (variance + EPSILON).sqrt().recip()));
                for (row, out) in values.chunks_exact_mut(width).zip(out.chunks_exact_mut(width)) {
                    row.iter_mut()
                        .zip(means.iter().zip(&scales[first..]))
                        .for_each(|(value, (mean, scale))| *value = (*value - mean) * scale);
                    out.iter_mut()
                        .zip(row.iter())
                        .zip(gains.iter().zip(shifts))
                        .for_each(|((out, value), (gain, shift))| *out = value * gain + shift);
                }
            }
        });

        let (a, b) = (a.clone(), b.clone());
        self.record(out, width, true, move |mut gradient, gradients| {
            let gains = &gradients.source.values[gain.clone()];
            vectorized!(for ((slopes, values), scales) in
                gradient.chunks_exact_mut(group).zip(standard.chunks_exact(group)).zip(scales.chunks_exact(width))
            {
                let (mut plain, mut weighted) = (Buffer::zeros(width), Buffer::zeros(width));
                for (slopes, values) in slopes.chunks_exact(width).zip(values.chunks_exact(width)) {
                    add_to(&mut plain, slopes);
                    weighted
                        .iter_mut()
                        .zip(slopes.iter().zip(values))
                        .for_each(|(total, (slope, value))| *total += slope * value);
                }
                add_to(&mut gradients.weights[shift.clone()], &plain);
                add_to(&mut gradients.weights[gain.clone()], &weighted);
                for totals in [&mut plain, &mut weighted] {
                    if kind == NormKind::Layer {
                        let mean = dot(totals, gains) / width as f32;
                        totals.fill(mean);
                    } else {
                        totals.iter_mut().zip(gains).for_each(|(total, gain)| *total *= gain / (group / width) as f32);
                    }
                }
                for (slopes, values) in slopes.chunks_exact_mut(width).zip(values.chunks_exact(width)) {
                    for (((slope, value), (gain, scale)), (plain, weighted)) in slopes
                        .iter_mut()
                        .zip(values)
                        .zip(gains.iter().zip(scales))
                        .zip(plain.iter().zip(weighted.iter()))
                    {
                        *slope = (*slope * gain - plain - value * weighted) * scale;
                    }
                }
            });
            gradients.add_copy(&a, &gradient);
            gradients.add(&b, gradient);
        })
    }
}

/// The mean and the variance that apply to each column of a group of rows.
#[inline(always)]
fn moments(values: &[f32], width: usize, kind: NormKind) -> (Buffer, Buffer) {
    let average = |totals: &mut [f32]| {
        if kind == NormKind::Layer {
            totals.fill(sum(totals) / width as f32);
        } else {
            totals.iter_mut().for_each(|total| *total /= (values.len() / width) as f32);
        }
    };
    let (mut means, mut variances) = (Buffer::zeros(width), Buffer::zeros(width));
    for row in values.chunks_exact(width) {
        add_to(&mut means, row);
    }
    average(&mut means);
    for row in values.chunks_exact(width) {
        variances
            .iter_mut()
            .zip(row.iter().zip(means.iter()))
            .for_each(|(total, (value, mean))| *total += (value - mean) * (value - mean));
    }
    average(&mut variances);
    (means, variances)
}
