//! `corais sweep`, and the command that its Slurm jobs run.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use clap::Args;
use corais_core::io::FolderLock;
use corais_core::{Error, Result};

use crate::cli::{Context, Overrides};
use crate::console::{note, show, stop_flag};
use crate::settings::Settings;
use crate::sweep::{self, Plan, Task, slurm};

#[derive(Args)]
pub(crate) struct Sweep {
    /// A YAML file or a built-in name; `corais init --from sweep` writes one
    config: String,
    /// The folder for all points. Run the same command again to do what is missing
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
    /// Submit job arrays to Slurm instead of running here
    #[arg(long)]
    slurm: bool,
    /// With --slurm: wait for the jobs, and print the report
    #[arg(long, requires = "slurm")]
    wait: bool,
}

impl Sweep {
    pub fn execute(self, context: &Context) -> Result<()> {
        let plan = Plan::new(&Settings::open(&self.config, &self.overrides.set)?, context.backend)?;
        let (lock, out) = (FolderLock::acquire(&self.out)?, &self.out);
        slurm::refuse_while_queued(out)?;
        plan.write(out)?;
        let stages = plan.manifest.missing(out);
        let count = stages.iter().map(Vec::len).sum::<usize>();
        note(format!("points: {}, tasks to do: {count}", plan.manifest.points.len()));

        if self.slurm && count > 0 {
            let jobs = slurm::submit(&plan.manifest.config.slurm, &stages, out)?;
            if !self.wait {
                return show(format!(
                    "submitted Slurm jobs {}; when they end: corais report {}",
                    jobs.join(", "),
                    out.display()
                ));
            }
            slurm::wait(out)?;
        } else {
            for (index, task) in stages.iter().flatten().enumerate() {
                note(format!("task {} of {count}: {task}", index + 1));
                match task.run(context.app, out) {
                    Err(error) if stop_flag().load(Ordering::Relaxed) => return Err(error),
                    Err(error) => note(format!("{task} failed: {error}")),
                    Ok(()) => {}
                }
            }
        }
        let (report, unfinished) = sweep::report(out)?;
        report.write(out)?;
        drop(lock);
        note(format!("report: {}", out.join("report.html").display()));
        show(report.to_markdown())?;
        match unfinished {
            0 => Ok(()),
            _ => Err(Error::failed(format!(
                "points failed or unfinished: {unfinished}; the same command tries them again"
            ))),
        }
    }
}

#[derive(Args)]
pub(crate) struct SweepTask {
    /// The sweep's folder
    out: PathBuf,
    /// A list of tasks in it
    list: PathBuf,
    /// The one to run
    index: usize,
}

impl SweepTask {
    pub fn execute(self, context: &Context) -> Result<()> {
        Task::from_list(&self.out.join(self.list), self.index)?.run(context.app, &self.out)
    }
}
