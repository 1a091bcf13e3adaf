//! `corais run`, `corais simulate` and `corais references`.

use std::path::{Path, PathBuf};

use clap::Args;
use corais_bench::RunOptions;
use corais_bench::parts::build_datasets;
use corais_core::Result;
use corais_lab::system::{prototype, simulation};
use corais_lab::{Kind, Monitor, Settings, evaluate};

use crate::console::{Console, note, show};
use crate::context::{Context, Overrides};

#[derive(Args)]
struct Target {
    /// The folder to write [default: runs/NAME, numbered if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the run in the folder
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    overrides: Overrides,
}

impl Target {
    fn execute(self, context: &Context, mut settings: Settings, mut options: RunOptions) -> Result<()> {
        settings.set_backend(context.backend)?;
        options.overwrite = self.overwrite;
        let (catalogue, reuse, origin) =
            (context.catalogue, options.resume || options.overwrite, settings.document.origin());
        let work = |out: &Path| {
            let report = match settings.kind {
                Some(Kind::Prototype) => prototype::run(catalogue, &settings, out, &options, &mut Console::new())?,
                Some(Kind::Simulation) => simulation::run(
                    catalogue,
                    &settings.typed(Kind::Simulation)?,
                    origin,
                    out,
                    &options,
                    &mut Console::new(),
                )?,
                _ => evaluate(catalogue, settings.evaluation()?, out, options, &mut Console::new())?,
            };
            note(format!("report: {}", out.join("report.html").display()));
            show(report.to_markdown())
        };
        match &self.out {
            Some(out) => work(out),
            None => settings.in_default_folder(reuse, work),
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
    /// Continue the run in the folder
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Run the slow methods whose rows are otherwise stored
    #[arg(long)]
    recompute: bool,
    /// Take part I of N of the instances, counting from 0; `corais report` joins the parts
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<(usize, usize)>,
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parts = text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
    parts.ok_or("give two whole numbers, as in 0/4")
}

impl Run {
    pub fn execute(self, context: &Context) -> Result<()> {
        let mut settings = context.open(&self.experiment, &self.target.overrides.set)?;
        if self.recompute {
            settings.document.set("recompute", true.into())?;
        }
        let mut options = RunOptions::default();
        (options.resume, options.shard) = (self.resume, self.shard);
        self.target.execute(context, settings, options)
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
        let mut settings = context.open(&self.config, &self.target.overrides.set)?;
        settings.kind.get_or_insert(Kind::Simulation);
        self.target.execute(context, settings, RunOptions::default())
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
        let experiment = context.open(&self.experiment, &self.overrides.set)?.evaluation()?;
        let (registry, mut console) =
            (context.catalogue.registry(context.backend.unwrap_or(&experiment.backend))?, Console::new());
        build_datasets(&experiment, &registry, &self.also, &self.out, &mut |at| {
            console.progress(at.done as u64, at.total as u64, at.task)
        })?;
        show(self.out.display())
    }
}
