//! Fused CPU kernels with their own reverse-mode tape.
//!
//! A general tensor library pays for a pass over memory at every operation. These kernels do a
//! whole sublayer at a time, with vector instructions chosen at run time.

mod attention;
mod buffer;
mod elementwise;
mod linear;
mod matmul;
mod norm;
mod rows;
mod streaming;
mod tape;
mod vector;

pub use matmul::peak_gflops;
pub(crate) use tape::CpuWeights;
pub use tape::{Tape, Value};
pub(crate) use vector::softmax_rows;
