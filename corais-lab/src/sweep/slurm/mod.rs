//! Sweeps as Slurm's job arrays. A point's settings are in files, so no value of the user's passes through a shell.

mod commands;
mod needs;
mod options;
mod queue;
mod submit;

pub(super) use needs::{Needs, check};
pub(super) use options::Options;
pub(super) use queue::{refuse_while_queued, wait};
pub(super) use submit::submit;
