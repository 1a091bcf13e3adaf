//! `corais run`, `corais simulate` and `corais references`.

use std::path::{Path, PathBuf};

use clap::Args;
use corais_bench::RunOptions;
use corais_bench::parts::build_datasets;
use corais_core::Result;
use corais_core::io::FolderLock;
use corais_lab::{Kind, Monitor, Settings, runs};

use crate::console::{Console, show, show_report, stop_flag};
use crate::context::{Context, Flag, Overrides};

/// The flags of every kind of run.
#[derive(Args)]
struct Target {
    /// The folder to write [default: runs/NAME, numbered if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the run in the folder
    #[arg(long)]
    overwrite: bool,
    /// Continue the run in the folder
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Take part I of N of the instances or the seeds, counting from 0; `corais report` joins the parts, and so does --resume
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<(usize, usize)>,
    /// For a simulation: also write a row for each request, under requests/
    #[arg(long)]
    per_request: bool,
    #[command(flatten)]
    overrides: Overrides,
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parts = text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
    parts.ok_or("give two whole numbers, as in 0/4")
}

fn switch(key: &'static str, is_on: bool) -> Flag {
    (key, is_on.then_some(true.into()))
}

impl Target {
    fn open(&self, context: &Context, source: &str, recompute: bool) -> Result<Settings> {
        let flags = [context.backend_flag(), switch("recompute", recompute), switch("per_request", self.per_request)];
        context.open_with(source, &self.overrides.set, &flags)
    }

    fn execute(&self, context: &Context, settings: &Settings) -> Result<()> {
        let mut options = RunOptions::default();
        options.overwrite = self.overwrite;
        options.resume = self.resume;
        options.shard = self.shard;
        options.stop = stop_flag();
        let work = |out: &Path| {
            let report = runs::run(context.catalogue, settings, out, &options, &mut Console::new())?;
            let _lock = FolderLock::acquire(out)?;
            report.replace(out)?;
            show_report(&report, out)
        };
        match &self.out {
            Some(out) => work(out),
            None => settings.in_default_folder(self.resume || self.overwrite, work),
        }
    }
}

#[derive(Args)]
pub(crate) struct Run {
    /// A YAML file or a built-in name
    #[arg(default_value = "quick")]
    experiment: String,
    #[command(flatten)]
    target: Target,
    /// Run the slow methods whose rows are otherwise stored
    #[arg(long)]
    recompute: bool,
}

impl Run {
    pub fn execute(self, context: &Context) -> Result<()> {
        self.target.execute(context, &self.target.open(context, &self.experiment, self.recompute)?)
    }
}

#[derive(Args)]
pub(crate) struct Simulate {
    /// A YAML file; `corais init --from simulation` writes one
    #[arg(default_value = "simulation")]
    config: String,
    #[command(flatten)]
    target: Target,
}

impl Simulate {
    pub fn execute(self, context: &Context) -> Result<()> {
        let mut settings = self.target.open(context, &self.config, false)?;
        settings.kind.get_or_insert(Kind::Simulation);
        self.target.execute(context, &settings)
    }
}

#[derive(Args)]
pub(crate) struct References {
    /// A YAML file or a built-in name
    experiment: String,
    /// The folder to add to; an experiment's `datasets` key reads it
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also try this method on each instance that is not yet proven
    #[arg(long, value_name = "METHOD")]
    also: Vec<String>,
    #[command(flatten)]
    overrides: Overrides,
}

impl References {
    pub fn execute(self, context: &Context) -> Result<()> {
        let experiment =
            context.open_with(&self.experiment, &self.overrides.set, &[context.backend_flag()])?.evaluation()?;
        let registry = context.catalogue.registry(&experiment.backend)?;
        let mut console = Console::new();
        build_datasets(&experiment, &registry, &self.also, &self.out, &mut |at| console.advance(at))?;
        show(self.out.display())
    }
}
