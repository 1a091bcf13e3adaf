//! `corais sweep`, and the command that its Slurm jobs run.

use std::path::PathBuf;

use clap::Args;
use corais_core::{Error, Result};
use corais_lab::sweep::{self, Ending, Place, Task};

use crate::console::{Console, show, show_report};
use crate::context::{Context, Overrides};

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
        let settings = context.open(&self.config, &self.overrides.set)?;
        let out = &self.out;
        let place = if self.slurm { Place::Slurm { wait: self.wait } } else { Place::Here };
        let ending = sweep::run(context.catalogue, &settings, context.backend, out, place, &mut Console::new())?;
        let (report, unfinished) = match ending {
            Ending::Reported(report, unfinished) => (report, unfinished),
            Ending::Submitted(jobs) => {
                return show(format!(
                    "submitted Slurm jobs {}; when they end: corais report {}",
                    jobs.join(", "),
                    out.display()
                ));
            }
        };
        show_report(&report, out)?;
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
        Task::from_list(&self.out.join(self.list), self.index)?.run(context.catalogue, &self.out, &mut Console::new())
    }
}
