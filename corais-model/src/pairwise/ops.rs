//! The matrix operations that the pairwise network is written in: on Burn, and on the fused kernels.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use burn::nn::Linear;
use burn::tensor::activation::{relu, softmax};
use burn::tensor::{IndexingUpdateOp, Int, Tensor};

use crate::Batch;
use crate::cpu::{Tape, Value};

/// Declares each operation once, with its Burn form. The tape has a method of the same name.
macro_rules! operations {
    ($($(#[$doc:meta])* fn $name:ident($this:ident $(, $argument:ident: $kind:ty)*) $on_burn:block)*) => {
        pub(super) trait Ops {
            type Matrix: Clone;
            type Indices: Clone;
            fn indices(&self, indices: &[u32]) -> Self::Indices;
            fn narrow_indices(&self, indices: &Self::Indices, range: Range<usize>) -> Self::Indices;
            $($(#[$doc])* fn $name(&self $(, $argument: $kind)*) -> Self::Matrix;)*
        }

        impl Ops for OnBurn<'_> {
            type Matrix = Tensor<2>;
            type Indices = Tensor<1, Int>;
            fn indices(&self, indices: &[u32]) -> Self::Indices {
                self.batch.indices(indices)
            }
            fn narrow_indices(&self, indices: &Self::Indices, range: Range<usize>) -> Self::Indices {
                indices.clone().narrow(0, range.start, range.len())
            }
            $(fn $name(&self $(, $argument: $kind)*) -> Self::Matrix {
                let $this = self;
                $on_burn
            })*
        }

        impl Ops for Tape<'_> {
            type Matrix = Value;
            type Indices = Rc<[u32]>;
            fn indices(&self, indices: &[u32]) -> Self::Indices {
                indices.into()
            }
            fn narrow_indices(&self, indices: &Self::Indices, range: Range<usize>) -> Self::Indices {
                indices[range].into()
            }
            $(fn $name(&self $(, $argument: $kind)*) -> Self::Matrix {
                Tape::$name(self $(, $argument)*)
            })*
        }
    };
}

pub(super) struct OnBurn<'a> {
    pub layers: &'a HashMap<String, Linear>,
    pub batch: &'a Batch<'a>,
}

fn joined(parts: &[&Tensor<2>], axis: usize) -> Tensor<2> {
    Tensor::cat(parts.iter().map(|part| (*part).clone()).collect(), axis)
}

operations! {
    fn constant(on, values: &[f32], columns: usize) {
        on.batch.tensor(values.to_vec(), [values.len() / columns, columns])
    }
    /// The same values, with no gradient through them.
    fn detach(_on, input: &Self::Matrix) {
        input.clone().detach()
    }
    fn linear(on, layer: &str, input: &Self::Matrix) {
        on.layers[layer].forward(input.clone())
    }
    fn linear_relu(on, layer: &str, input: &Self::Matrix) {
        relu(on.linear(layer, input))
    }
    fn add(_on, a: &Self::Matrix, b: &Self::Matrix) {
        a.clone() + b.clone()
    }
    fn sub(_on, a: &Self::Matrix, b: &Self::Matrix) {
        a.clone() - b.clone()
    }
    fn max(_on, a: &Self::Matrix, b: &Self::Matrix) {
        a.clone().max_pair(b.clone())
    }
    fn relu_of_sum(on, a: &Self::Matrix, b: &Self::Matrix) {
        relu(on.add(a, b))
    }
    /// Each row times its entry in a column of factors.
    fn weigh(_on, rows: &Self::Matrix, factors: &Self::Matrix) {
        rows.clone() * factors.clone()
    }
    fn scale(_on, input: &Self::Matrix, factor: f32) {
        input.clone() * factor
    }
    /// `outer * tanh(inner * input)`.
    fn tanh(_on, input: &Self::Matrix, inner: f32, outer: f32) {
        (input.clone() * inner).tanh() * outer
    }
    /// The softmax of each run of `choices` rows of a column.
    fn softmax(_on, logits: &Self::Matrix, choices: usize) {
        let [rows, _] = logits.dims();
        softmax(logits.clone().reshape([rows / choices, choices]), 1).reshape([rows, 1])
    }
    fn select(_on, input: &Self::Matrix, indices: &Self::Indices) {
        input.clone().select(0, indices.clone())
    }
    /// `base`, with each row of `rows` added to the row that its index names.
    fn add_into(_on, base: &Self::Matrix, indices: &Self::Indices, rows: &Self::Matrix) {
        base.clone().select_assign(0, indices.clone(), rows.clone(), IndexingUpdateOp::Add)
    }
    /// The same with the maximum in place of the sum.
    fn max_into(on, base: &Self::Matrix, indices: &Self::Indices, rows: &Self::Matrix) {
        // Burn's own gradient for this is undefined when indices repeat, so the winners are summed.
        let (floor, values) = (base.clone().detach(), rows.clone().detach());
        let most = floor.clone().select_assign(0, indices.clone(), values.clone(), IndexingUpdateOp::Max);
        let wins = values.clone().equal(on.select(&most, indices)).float() * values.greater(on.select(&floor, indices)).float();
        let total = |rows: &Tensor<2>| on.add_into(&floor.zeros_like(), indices, rows);
        let winners = total(&wins);
        (total(&(rows.clone() * wins)) / winners.clone().clamp_min(1.0)).mask_where(winners.equal_elem(0.0), base.clone())
    }
    fn narrow(_on, input: &Self::Matrix, rows: Range<usize>) {
        input.clone().narrow(0, rows.start, rows.len())
    }
    /// The parts side by side.
    fn concat(_on, parts: &[&Self::Matrix]) {
        joined(parts, 1)
    }
    /// The parts one below the other.
    fn stack(_on, parts: &[&Self::Matrix]) {
        joined(parts, 0)
    }
}
