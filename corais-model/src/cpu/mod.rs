//! Loops over slices, with vector instructions chosen at run time. Nothing here knows of Burn or of a network.

pub(crate) mod buffer;
pub(crate) mod heads;
pub(crate) mod matmul;
pub(crate) mod narrow_heads;
pub(crate) mod streaming;
mod tiles;
pub(crate) mod vector;
