//! `corais run`, `corais simulate` and `corais references`.

use std::path::{Path, PathBuf};

use clap::Args;
use corais_bench::parts::{Report, build_datasets};
use corais_bench::{Experiment, Progress, RunOptions};
use corais_core::Result;

use super::report::evaluation_report;
use crate::cli::{Context, Overrides};
use crate::console::{Meter, note, show, stop_flag};
use crate::settings::{Kind, Settings, provenance};
use crate::system::{prototype, simulation};
use crate::{App, assets, curves};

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
        let out = self.out.unwrap_or_else(|| settings.default_folder(options.resume || options.overwrite));
        let report = match settings.kind {
            Some(Kind::Prototype) => prototype::run(context.app, &settings, &out, &options)?,
            Some(Kind::Simulation) => simulation::run(context.app, &settings, &out, &options)?,
            _ => evaluate(context.app, settings.evaluation()?, &out, options)?,
        };
        note(format!("report: {}", out.join("report.html").display()));
        show(report.to_markdown())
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
        let mut settings = Settings::open(&self.experiment, &self.target.overrides.set)?;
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
        let mut settings = Settings::open(&self.config, &self.target.overrides.set)?;
        settings.kind.get_or_insert(Kind::Simulation);
        self.target.execute(context, settings, RunOptions::default())
    }
}

/// Runs an evaluation into `out`, and writes its report there.
pub(crate) fn evaluate(app: &App, mut experiment: Experiment, out: &Path, mut options: RunOptions) -> Result<Report> {
    curves::shipped(&experiment.curves)?;
    let (registry, datasets) = (app.registry(&experiment.backend)?, assets::datasets()?);
    (experiment.provenance, options.stop) = (Some(provenance()), stop_flag());
    let run = experiment.run(&registry, &datasets, out, &options, &mut metered())?;
    let report = evaluation_report(&run, &datasets)?;
    report.write(out)?;
    Ok(report)
}

pub(super) fn metered() -> impl FnMut(Progress) {
    let mut meter = Meter::new();
    move |progress| meter.update(progress.done as u64, progress.total as u64, progress.task)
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
        let experiment = Settings::open(&self.experiment, &self.overrides.set)?.evaluation()?;
        build_datasets(&experiment, &context.registry()?, &self.also, &self.out, &mut metered())?;
        show(self.out.display())
    }
}
