//! Batch, instance and layer normalisation, with the skip connection before it.

use std::sync::{Arc, OnceLock};

use burn::module::{Module, Param};
use burn::tensor::module::{batch_norm, batch_norm_train};
use burn::tensor::{Tensor, TensorData};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::extension::*;
use crate::cpu::buffer::Buffer;
use crate::cpu::vector::{add_to, dot, sum, vectorized};
use crate::definition::batch::Batch;

pub(crate) const EPSILON: f32 = 1e-5;

/// What a normalisation layer averages over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum NormKind {
    /// The items of all instances in a shard, as in the paper; running statistics at inference.
    #[default]
    Batch,
    /// The items of one instance.
    Instance,
    /// The features of one item.
    Layer,
}

/// A normalisation layer, from [`Parameters::norm`](crate::Parameters::norm).
#[derive(Module, Debug)]
pub struct Norm {
    pub(crate) gain: Param<Tensor<1>>,
    pub(crate) shift: Param<Tensor<1>>,
    /// The running mean, then the running variance.
    pub(crate) running: Option<Tensor<1>>,
    #[module(skip)]
    pub(crate) kind: NormKind,
    pub(crate) offset: usize,
    #[module(skip)]
    pub(crate) kernels: Kernels,
}

impl Norm {
    /// Normalises `input + skip`, without storing that sum.
    ///
    /// # Shapes
    /// - input, skip, output: `[instances, items, width]`
    pub fn forward_sum(&self, input: Tensor<3>, skip: Tensor<3>, batch: &Batch) -> Tensor<3> {
        #[cfg(feature = "gpu")]
        if self.kernels.is_gpu() && input.dims() == skip.dims() {
            return self.on_gpu(input, Some(skip), batch);
        }
        if self.kernels != Kernels::Fused || input.dims() != skip.dims() {
            return self.forward(input + skip, batch);
        }
        let running =
            self.running.clone().filter(|_| batch.keeps_statistics).and_then(|it| Operand::from(it).into_constant());
        let seen = Arc::new(OnceLock::new());
        let kernel = Normalise { kind: self.kind, running, seen: seen.clone(), standard: None, scales: Vec::new() };
        let output = run(kernel, [input.into(), skip.into(), self.gain.val().into(), self.shift.val().into()]);
        if let Some(seen) = seen.get() {
            let statistics = Tensor::from_data(TensorData::from(&seen[..]), &batch.device().without_autodiff());
            batch.saw(self.offset, seen.len(), statistics);
        }
        output
    }

    /// # Shapes
    /// - input, output: `[instances, items, width]`
    pub fn forward(&self, input: Tensor<3>, batch: &Batch) -> Tensor<3> {
        #[cfg(feature = "gpu")]
        if self.kernels.is_gpu() {
            return self.on_gpu(input, None, batch);
        }
        let axis = match self.kind {
            NormKind::Batch => return self.over_batch(input, batch),
            NormKind::Instance => 1,
            NormKind::Layer => 2,
        };
        let centred = input.clone() - input.mean_dim(axis);
        let deviation = (centred.clone().square().mean_dim(axis) + f64::from(EPSILON)).sqrt();
        centred / deviation * self.gain.val().unsqueeze() + self.shift.val().unsqueeze()
    }

    #[cfg(feature = "gpu")]
    fn on_gpu(&self, input: Tensor<3>, skip: Option<Tensor<3>>, batch: &Batch) -> Tensor<3> {
        use crate::gpu::{Over, normalise};
        let [instances, items, _] = input.dims();
        let running = self.running.clone().filter(|_| batch.keeps_statistics);
        let is_measured = self.kind == NormKind::Batch && running.is_none();
        let over = match (self.kind, running) {
            (NormKind::Batch, Some(running)) => Over::Running(running.into()),
            (NormKind::Batch, None) if (instances * items).is_multiple_of(batch.shards) => {
                Over::Columns { groups: batch.shards }
            }
            // These rows do not belong to the shards one by one, so training will not join this network's shards.
            (NormKind::Batch, None) => Over::Columns { groups: 1 },
            (NormKind::Instance, _) => Over::Columns { groups: instances },
            (NormKind::Layer, _) => Over::Rows,
        };
        let (gain, shift) = (self.gain.val().into(), self.shift.val().into());
        let (output, statistics) = match skip {
            Some(skip) => normalise([gain, shift, input.into(), skip.into()], over),
            None => normalise([gain, shift, input.into()], over),
        };
        if is_measured {
            batch.saw(self.offset, 2 * self.gain.dims()[0], statistics);
        }
        output
    }

    fn over_batch(&self, input: Tensor<3>, batch: &Batch) -> Tensor<3> {
        let [instances, items, width] = input.dims();
        let rows = input.reshape([instances * items, width]);
        let gain = self.gain.val();
        let shift = self.shift.val();
        let output = match self.running.clone().filter(|_| batch.keeps_statistics) {
            Some(running) if batch.is_training() => {
                let [mean, variance] = [0, width].map(|start| running.clone().narrow(0, start, width).autodiff());
                (rows - mean.unsqueeze()) * (gain / (variance + f64::from(EPSILON)).sqrt()).unsqueeze()
                    + shift.unsqueeze()
            }
            Some(running) => batch_norm(
                rows,
                gain,
                shift,
                running.clone().narrow(0, 0, width),
                running.narrow(0, width, width),
                f64::from(EPSILON),
            ),
            None => {
                let seen = batch_norm_train(rows, gain, shift, f64::from(EPSILON));
                batch.saw(self.offset, 2 * width, Tensor::cat(vec![seen.mean, seen.variance], 0).without_autodiff());
                seen.output
            }
        };
        output.reshape([instances, items, width])
    }
}

/// Its inputs are the two terms, the gain and the shift.
struct Normalise {
    kind: NormKind,
    running: Option<FlexTensor>,
    /// A batch norm's means and variances.
    seen: Arc<OnceLock<Vec<f32>>>,
    /// The sum with mean 0 and variance 1, and the factors that made it so.
    standard: Option<Buffer>,
    scales: Vec<f32>,
}

impl Normalise {
    /// How many numbers share their statistics.
    fn group(&self, input: &FlexTensor) -> usize {
        let axes = match self.kind {
            NormKind::Batch => 0,
            NormKind::Instance => 1,
            NormKind::Layer => 2,
        };
        dims(input)[axes..].iter().product()
    }
}

impl Kernel<4> for Normalise {
    fn forward(&mut self, inputs: [&FlexTensor; 4], _: bool) -> FlexTensor {
        let [a, b, gains, shifts] = inputs.map(values);
        let width = width(inputs[0]);
        assert_eq!(width, gains.len(), "the width of a norm's input");
        let mut out = Buffer::dirty(a.len());
        if let Some(running) = &self.running {
            let (means, variances) = values(running).split_at(width);
            let scales: Vec<f32> =
                gains.iter().zip(variances).map(|(gain, variance)| gain / (variance + EPSILON).sqrt()).collect();
            let shifts: Vec<f32> =
                shifts.iter().zip(means).zip(&scales).map(|((shift, mean), scale)| shift - mean * scale).collect();
            vectorized!(for ((out, a), b) in
                out.chunks_exact_mut(width).zip(a.chunks_exact(width)).zip(b.chunks_exact(width))
            {
                for ((((out, a), b), scale), shift) in out.iter_mut().zip(a).zip(b).zip(&scales).zip(&shifts) {
                    *out = (a + b) * scale + shift;
                }
            });
            return like(inputs[0], out);
        }
        let group = self.group(inputs[0]);
        let kind = self.kind;
        let mut standard = Buffer::dirty(a.len());
        vectorized!({
            standard.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum = a + b);
            for (values, out) in standard.chunks_exact_mut(group).zip(out.chunks_exact_mut(group)) {
                let (means, variances) = moments(values, width, kind);
                if kind == NormKind::Batch {
                    self.seen.get_or_init(|| [&means[..], &variances[..]].concat());
                }
                let first = self.scales.len();
                self.scales.extend(variances.iter().map(|variance| (variance + EPSILON).sqrt().recip()));
                for (row, out) in values.chunks_exact_mut(width).zip(out.chunks_exact_mut(width)) {
                    row.iter_mut()
                        .zip(means.iter().zip(&self.scales[first..]))
                        .for_each(|(value, (mean, scale))| *value = (*value - mean) * scale);
                    out.iter_mut()
                        .zip(row.iter())
                        .zip(gains.iter().zip(shifts))
                        .for_each(|((out, value), (gain, shift))| *out = value * gain + shift);
                }
            }
        });
        self.standard = Some(standard);
        like(inputs[0], out)
    }

    fn backward(
        &self,
        inputs: &[FlexTensor; 4],
        _: &FlexTensor,
        mut gradient: FlexTensor,
        _: [bool; 4],
    ) -> [Option<FlexTensor>; 4] {
        let gains = values(&inputs[2]);
        let width = width(&inputs[0]);
        let group = self.group(&inputs[0]);
        let standard = self.standard.as_deref().unwrap_or_default();
        let parts = values_mut(&mut gradient);
        let (mut of_gain, mut of_shift) = (Buffer::zeros(width), Buffer::zeros(width));
        if let Some(running) = &self.running {
            let (means, variances) = values(running).split_at(width);
            let scales: Vec<f32> = variances.iter().map(|variance| (variance + EPSILON).sqrt().recip()).collect();
            let terms = values(&inputs[0]).chunks_exact(width).zip(values(&inputs[1]).chunks_exact(width));
            vectorized!(for (parts, (a, b)) in parts.chunks_exact_mut(width).zip(terms) {
                add_to(&mut of_shift, parts);
                for ((total, part), ((a, b), mean)) in of_gain.iter_mut().zip(&*parts).zip(a.iter().zip(b).zip(means)) {
                    *total += part * (a + b - mean);
                }
                parts.iter_mut().zip(gains.iter().zip(&scales)).for_each(|(part, (gain, scale))| *part *= gain * scale);
            });
            of_gain.iter_mut().zip(&scales).for_each(|(total, scale)| *total *= scale);
        }
        // With running statistics, `standard` is empty.
        vectorized!(for ((parts, values), scales) in
            parts.chunks_exact_mut(group).zip(standard.chunks_exact(group)).zip(self.scales.chunks_exact(width))
        {
            let (mut plain, mut weighted) = (Buffer::zeros(width), Buffer::zeros(width));
            for (parts, values) in parts.chunks_exact(width).zip(values.chunks_exact(width)) {
                add_to(&mut plain, parts);
                weighted
                    .iter_mut()
                    .zip(parts.iter().zip(values))
                    .for_each(|(total, (part, value))| *total += part * value);
            }
            add_to(&mut of_shift, &plain);
            add_to(&mut of_gain, &weighted);
            for totals in [&mut plain, &mut weighted] {
                if self.kind == NormKind::Layer {
                    let mean = dot(totals, gains) / width as f32;
                    totals.fill(mean);
                } else {
                    totals.iter_mut().zip(gains).for_each(|(total, gain)| *total *= gain / (group / width) as f32);
                }
            }
            for (parts, values) in parts.chunks_exact_mut(width).zip(values.chunks_exact(width)) {
                for (((part, value), (gain, scale)), (plain, weighted)) in
                    parts.iter_mut().zip(values).zip(gains.iter().zip(scales)).zip(plain.iter().zip(weighted.iter()))
                {
                    *part = (*part * gain - plain - value * weighted) * scale;
                }
            }
        });
        [gradient.clone(), gradient, like(&inputs[2], of_gain), like(&inputs[3], of_shift)].map(Some)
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
