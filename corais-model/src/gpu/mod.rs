//! GPU kernels for our layers, written in CubeCL.
//!
//! A launch costs the host more time than most of these kernels take on the device, so each does as much of a
//! layer as it can. They use shared memory and barriers, but no atomics and no assumed warp size. Sums are
//! therefore taken in a fixed order, which makes a run repeatable, and a software driver runs the same source.

mod attention;
mod autodiff;
mod column_norm;
mod dense;
mod launch;
mod maximum;
mod norm;
mod row_norm;
mod vectors;

pub(crate) use attention::{WIDEST_HEAD, attend};
pub(crate) use dense::dense;
pub(crate) use launch::can_run_kernels;
pub(crate) use maximum::max_over_items;
pub(crate) use norm::{Over, normalise};
pub(crate) use vectors::{join, sum_of_squares};
