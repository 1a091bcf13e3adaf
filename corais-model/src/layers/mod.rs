//! Layers with fast kernels for the CPU and for GPUs, and a plain form in Burn's own operations.
//!
//! A general tensor library pays for a pass over memory, and on a GPU for a launch, at every operation. These do a
//! whole sublayer at a time. Each file has a layer's plain form and its CPU kernel, and `extension.rs` hands those
//! kernels to Burn's autodiff. The GPU kernels are in `gpu/`.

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
#[cfg(feature = "gpu")]
pub(crate) use norm::EPSILON as NORM_EPSILON;
pub use norm::{Norm, NormKind};
pub(crate) use pool::Pooling;
pub(crate) use rows::{Groups, Rows};
