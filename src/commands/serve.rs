//! `corais scheduler` and `corais edge`.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::sync::Mutex;

use clap::Args;
use corais_core::{GeneratorConfig, Instance, ModelChoice, Result, Schedule, Seed};
use corais_edge::{EdgeConfig, SchedulerConfig, checked_assignment};

use super::solve::ignores_objective;
use crate::console::{note, show, stop_flag, warn};
use crate::context::{Context, Flag, Overrides};
use corais_lab::{Kind, Settings};

#[derive(Args)]
struct Server {
    /// A YAML file of settings; `corais init --from edge` or `--from scheduler` writes one
    config: Option<String>,
    /// HOST:PORT. Any host but loopback needs CORAIS_TOKEN; port 0 takes a free one
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    #[command(flatten)]
    overrides: Overrides,
    /// End at once when stdin closes, as it does when the parent process dies
    #[arg(long)]
    end_with_stdin: bool,
}

impl Server {
    fn settings(&self, context: &Context, flags: &[(&'static str, Option<&str>)]) -> Result<Settings> {
        let listen = ("listen", self.listen.as_deref());
        let flags: Vec<Flag> =
            flags.iter().chain([&listen]).map(|(key, value)| (*key, value.map(Into::into))).collect();
        let settings = match &self.config {
            Some(source) => context.open_with(source, &self.overrides.set, &flags)?,
            None => context.parse("", &self.overrides.set, &flags)?,
        };
        if self.end_with_stdin {
            std::thread::spawn(|| {
                std::io::copy(&mut std::io::stdin(), &mut std::io::sink()).ok();
                std::process::exit(1);
            });
        }
        Ok(settings)
    }
}

fn announce(address: SocketAddr) {
    show(format!("listening on {address}")).ok();
}

#[derive(Args)]
pub(crate) struct Scheduler {
    #[command(flatten)]
    server: Server,
    /// A method from `corais list` [default: earliest]
    #[arg(long)]
    method: Option<String>,
    /// The network's model: a file, a training folder or a shipped model's name
    #[arg(long, value_name = "FILE")]
    model: Option<String>,
    /// Do not name the model; a run that starts many schedulers does so itself
    #[arg(long, hide = true)]
    quiet: bool,
}

impl Scheduler {
    pub fn execute(self, context: &Context) -> Result<()> {
        let flags =
            [("method", self.method.as_deref()), ("model", self.model.as_deref()), ("backend", context.backend)];
        let mut config: SchedulerConfig = self.server.settings(context, &flags)?.typed(Kind::Scheduler)?;
        config.warnings().iter().for_each(warn);
        let models: ModelChoice = config.model.iter().map(|model| ("*".to_owned(), model.clone())).collect();
        let method = context.catalogue.registry(&config.backend)?.build_with(&config.method, &models)?;
        config.objective = config.objective.with_metrics(context.catalogue.methods.metrics(), false)?;
        if !method.follows(&config.objective) {
            warn(ignores_objective(&config.method, &config.objective));
        }
        let model = method.model_id().filter(|id| !id.is_program());
        model.iter().filter(|_| !self.quiet).for_each(|model| note(format!("model: {model}")));
        // The first decision of a network is slow, and no client should pay for it.
        let mut sample = GeneratorConfig::default();
        sample.scale = "2,2,2".parse()?;
        if model.is_some() {
            method.schedule(&sample.build()?.instance(Seed::new(0), 0), Seed::new(0))?;
        }
        let externals = context.catalogue.externals.iter().filter(|external| !external.is_used());
        externals
            .for_each(|external| warn(format!("--external has no effect: the method is not `{}`", external.name())));
        config.serve(Box::new(Outspoken { method, strangers: Default::default() }), &stop_flag(), &announce)
    }
}

/// A region goes on when its method fails, so this is where the failure is told.
struct Outspoken {
    method: Box<dyn corais_core::Scheduler>,
    /// The edges that the distances lack.
    strangers: Mutex<HashSet<String>>,
}

impl corais_core::Scheduler for Outspoken {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        for (id, _) in instance.sites().filter(|site| instance.map().lacks(site.0)) {
            if self.strangers.lock().is_ok_and(|mut known| known.insert(id.to_owned())) {
                warn(format!("`distances` lacks the edge `{id}`, so its position is used"));
            }
        }
        let tell = |error: &_| note(format!("error: this round's requests stay at their sources: {error}"));
        checked_assignment(self.method.as_ref(), instance, seed).map(Schedule::new).inspect_err(tell)
    }
}

#[derive(Args)]
pub(crate) struct Edge {
    #[command(flatten)]
    server: Server,
    /// A name that no other edge has
    #[arg(long)]
    id: Option<String>,
    /// HOST:PORT of the region's scheduler
    #[arg(long, value_name = "ADDRESS")]
    scheduler: Option<String>,
}

impl Edge {
    pub fn execute(self, context: &Context) -> Result<()> {
        let settings =
            self.server.settings(context, &[("id", self.id.as_deref()), ("scheduler", self.scheduler.as_deref())])?;
        let config: EdgeConfig = settings.typed(Kind::Edge)?;
        config.warnings().iter().for_each(warn);
        config.serve(&stop_flag(), &announce)
    }
}
