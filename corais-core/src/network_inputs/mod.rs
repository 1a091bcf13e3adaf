//! An instance as numbers for a network. It needs no Burn, so the Python package gives the same numbers.

mod extra;
mod paper;
pub(crate) mod problem;

pub use extra::{ExtraInputs, Scaled};
pub use paper::{edge_features, edge_width, request_features, request_width};
pub use problem::feature;
