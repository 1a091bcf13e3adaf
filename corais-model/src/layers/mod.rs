//! Layers that are one fast kernel on the CPU, and plain Burn operations on every other back end.
//!
//! A general tensor library pays for a pass over memory at every operation. These do a whole sublayer at a
//! time. Each file has a layer's plain form and its kernel, and `extension.rs` hands kernels to Burn's autodiff.

mod attention;
mod dense;
mod elementwise;
mod extension;
mod formula;
mod norm;
mod pool;
mod rows;

pub use attention::Attention;
pub use dense::Dense;
pub(crate) use extension::Kernels;
pub(crate) use formula::{Formula, Real};
pub use norm::{Norm, NormKind};
pub(crate) use pool::Pooling;
pub(crate) use rows::{Groups, Rows};
