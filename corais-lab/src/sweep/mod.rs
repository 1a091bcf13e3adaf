//! Sweeps: many trainings and evaluations, each in a folder that says how far it has come.

mod config;
mod job;
mod manifest;
mod method_lists;
mod plan;
mod report;
mod scoring;
mod setting;
mod slurm;
mod task;

use std::path::Path;
use std::sync::atomic::Ordering;

use corais_bench::parts::{Report, remove_results};
use corais_core::Result;
use corais_core::io::FolderLock;

pub use config::SweepConfig;
use plan::Plan;
pub use report::report;
pub use task::Task;

use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::Settings;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Here,
    Slurm { wait: bool },
}

pub enum Ending {
    /// Slurm's ids of the jobs.
    Submitted(Vec<String>),
    /// With how many points failed or are unfinished.
    Reported(Report, usize),
}

/// Does what the folder lacks.
pub fn run(
    catalogue: &Catalogue,
    settings: &Settings,
    backend: Option<&str>,
    out: &Path,
    place: Place,
    monitor: &mut dyn Monitor,
) -> Result<Ending> {
    let plan = Plan::new(catalogue, settings, backend, monitor)?;
    if place != Place::Here {
        monitor.warn_all(&slurm::Options::new(&plan.manifest.config.slurm)?.warnings);
        plan.needs.iter().try_for_each(|needs| slurm::check(&plan.manifest.config.slurm, needs, monitor))?;
    }
    let _lock = FolderLock::acquire(out)?;
    slurm::refuse_while_queued(out, place != Place::Here)?;
    plan.write(catalogue, out, monitor)?;
    let stages = plan.manifest.missing(out);
    let count = stages.iter().map(Vec::len).sum::<usize>();
    monitor.note(&format!("points: {}, tasks to do: {count}", plan.manifest.points.len()));
    if count > 0 {
        // An earlier report would pass for that of the sweep as it now is.
        remove_results(out)?;
    }

    if let (Place::Slurm { wait }, 1..) = (place, count) {
        let jobs = slurm::submit(&plan.manifest.config.slurm, &stages, &catalogue.flags(&plan.methods), out, monitor)?;
        if !wait {
            return Ok(Ending::Submitted(jobs));
        }
        slurm::wait(out, monitor)?;
    } else {
        for (index, task) in stages.iter().flatten().enumerate() {
            monitor.note(&format!("task {} of {count}: {task}", index + 1));
            match task.run(catalogue, out, monitor) {
                Err(error) if monitor.stop_flag().load(Ordering::Relaxed) => return Err(error),
                Err(error) => monitor.note(&format!("{task} failed: {error}")),
                Ok(()) => {}
            }
        }
    }
    let (report, unfinished) = report(catalogue.shipped, out, out, &[])?;
    monitor.warn_all(report.doubts());
    report.replace(out)?;
    Ok(Ending::Reported(report, unfinished))
}
