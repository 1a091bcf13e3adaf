//! Sweeps: many trainings and evaluations, each in a folder that says how far it has come.

mod config;
mod plan;
mod report;
pub(crate) mod slurm;
mod task;

pub(crate) use config::SweepConfig;
pub(crate) use plan::{Plan, is_sweep};
pub(crate) use report::report;
pub(crate) use task::Task;
