//! The commands and the flags that they share.

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use corais_core::{Error, Result, require};
use corais_lab::{Catalogue, External};

use crate::commands::*;
use crate::console::{note, show, warn};
use crate::context::Context;

/// Learned and classical schedulers for multi-edge computing, and the experiments that compare them.
#[derive(Parser)]
#[command(
    name = "corais",
    version,
    after_help = "Start with `corais run`. `corais list` shows every name that you can use."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Where networks run: flex (the default), ndarray, cuda[:i], wgpu, vulkan, metal, rocm or cpu. Training takes a list
    #[arg(long, global = true, help_heading = "Global options")]
    backend: Option<String>,
    /// CPU threads for networks [default: all cores]
    #[arg(long, global = true, help_heading = "Global options", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Make a program the method NAME: it gets an instance on each line, and prints {"assignment": [edge ids]}
    #[arg(long, global = true, help_heading = "Global options", value_name = "NAME=COMMAND")]
    external: Vec<String>,
    /// How long such a program may take to start, or to answer
    #[arg(long, global = true, help_heading = "Global options", value_name = "SECONDS", default_value_t = 60.0)]
    #[arg(overrides_with = "external_timeout")]
    external_timeout: f64,
}

#[derive(Subcommand)]
enum Command {
    /// Run an experiment, and write its results, tables, figures and report
    Run(run::Run),
    /// Train a network
    Train(train::Train),
    /// Schedule the instances of a file
    Solve(solve::Solve),
    /// Print instances as JSON Lines: random ones, or a simulation's requests
    Generate(generate::Generate),
    /// Fit an edge's compute function to measured times
    Fit(fit::Fit),
    /// Show the experiments, methods, models and back ends
    List,
    /// Redraw or compare stored runs, without recomputing
    Report(report::Redraw),
    /// Train and evaluate a grid of settings, here or on Slurm
    Sweep(sweep::Sweep),
    /// Write an instance's integer program as LP or MPS
    Export(milp::Export),
    /// Score another solver's solution to an exported program
    Score(milp::Score),
    /// Find and store the references and slow rows of an experiment
    References(run::References),
    /// Compare a back end with the CPU, and measure its speed
    Check(check::Check),
    /// Simulate the edge system under each of several methods
    Simulate(run::Simulate),
    /// Offer a simulation as episodes to learn from: reset and step, over lines of JSON
    Env(env::Env),
    /// Serve as a region's scheduler
    Scheduler(serve::Scheduler),
    /// Serve as an edge
    Edge(serve::Edge),
    /// Write a commented experiment to start from
    Init(init::Init),
    /// Print the JSON Schema of a kind of file
    Schema(schema::Schema),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    #[command(hide = true)]
    SweepTask(sweep::SweepTask),
}

pub(crate) fn main(catalogue: &Catalogue) -> ExitCode {
    match dispatch(catalogue, Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            note(format!("error: {error}"));
            ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
        }
    }
}

fn dispatch(catalogue: &Catalogue, cli: Cli) -> Result<()> {
    if let Some(threads) = cli.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global().map_err(Error::failed)?;
    }
    require!((0.001..=1e9).contains(&cli.external_timeout), "--external-timeout: give 0.001 to 1e9 seconds");
    let mut catalogue = Catalogue { files: Default::default(), ..catalogue.clone() };
    for flag in &cli.external {
        let external = External::parse(flag, std::time::Duration::from_secs_f64(cli.external_timeout))?;
        let is_new = catalogue.externals.iter().all(|other| other.name() != external.name());
        require!(is_new, "--external: `{}` is given twice; give each program its own name", external.name());
        catalogue.externals.push(external);
    }
    let may_leave_unused = matches!(cli.command, Command::List | Command::SweepTask(_));
    execute(cli.command, &Context { catalogue: &catalogue, backend: cli.backend.as_deref() })?;
    for external in catalogue.externals.iter().filter(|external| !external.is_used() && !may_leave_unused) {
        warn(format!(
            "--external has no effect: no method is `{}`; add it to `methods`, or name it with --method",
            external.name()
        ));
    }
    Ok(())
}

fn execute(command: Command, context: &Context) -> Result<()> {
    match command {
        Command::Run(command) => command.execute(context),
        Command::Train(command) => command.execute(context),
        Command::Solve(command) => command.execute(context),
        Command::Generate(command) => command.execute(context),
        Command::Fit(command) => command.execute(),
        Command::List => list::execute(context),
        Command::Report(command) => command.execute(context),
        Command::Sweep(command) => command.execute(context),
        Command::Export(command) => command.execute(),
        Command::Score(command) => command.execute(),
        Command::References(command) => command.execute(context),
        Command::Check(command) => command.execute(context),
        Command::Simulate(command) => command.execute(context),
        Command::Env(command) => command.execute(context),
        Command::Scheduler(command) => command.execute(context),
        Command::Edge(command) => command.execute(context),
        Command::Init(command) => command.execute(context),
        Command::Schema(command) => command.execute(),
        Command::SweepTask(command) => command.execute(context),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "corais", &mut script);
            show(String::from_utf8_lossy(&script))
        }
    }
}
