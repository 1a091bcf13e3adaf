//! Batch, instance and layer normalisation.

use burn::module::{Module, Param};
use burn::tensor::Tensor;
use burn::tensor::module::{batch_norm, batch_norm_train};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Batch;

pub(crate) const EPSILON: f64 = 1e-5;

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
///
/// Burn's own batch norm shares its running statistics between clones and updates them in the order
/// that threads arrive. This one hands what it saw to the trainer, which keeps runs repeatable.
#[derive(Module, Debug)]
pub struct Norm {
    pub(crate) gain: Param<Tensor<1>>,
    pub(crate) shift: Param<Tensor<1>>,
    /// The running mean, then the running variance.
    pub(crate) running: Option<Tensor<1>>,
    #[module(skip)]
    pub(crate) kind: NormKind,
    pub(crate) offset: usize,
}

impl Norm {
    /// # Shapes
    /// - input, output: `[instances, items, width]`
    pub fn forward(&self, input: Tensor<3>, batch: &Batch) -> Tensor<3> {
        let axis = match self.kind {
            NormKind::Batch => return self.over_batch(input, batch),
            NormKind::Instance => 1,
            NormKind::Layer => 2,
        };
        let centred = input.clone() - input.mean_dim(axis);
        let deviation = (centred.clone().square().mean_dim(axis) + EPSILON).sqrt();
        centred / deviation * self.gain.val().unsqueeze() + self.shift.val().unsqueeze()
    }

    fn over_batch(&self, input: Tensor<3>, batch: &Batch) -> Tensor<3> {
        let [instances, items, width] = input.dims();
        let (rows, gain, shift) = (input.reshape([instances * items, width]), self.gain.val(), self.shift.val());
        let output = match self.running.clone().filter(|_| !batch.is_training()) {
            Some(running) => batch_norm(
                rows,
                gain,
                shift,
                running.clone().narrow(0, 0, width),
                running.narrow(0, width, width),
                EPSILON,
            ),
            None => {
                let seen = batch_norm_train(rows, gain, shift, EPSILON);
                batch
                    .statistics
                    .borrow_mut()
                    .push((self.offset, Tensor::cat(vec![seen.mean, seen.variance], 0).without_autodiff()));
                seen.output
            }
        };
        output.reshape([instances, items, width])
    }
}
