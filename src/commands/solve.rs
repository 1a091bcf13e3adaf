//! `corais solve`.

use std::path::{Path, PathBuf};

use clap::Args;
use corais_bench::parts::{Figure, schedule_figure, significant};
use corais_core::io::{DistanceSource, read_instance_csv, read_instances};
use corais_core::{Decision, Error, Instance, ModelChoice, Result, Scheduler, Seed, decide, require};
use serde_json::json;

use crate::console::{show, warn};
use crate::context::Context;

/// The best method at about 10 ms in the `frontier` experiment.
const DEFAULT_METHOD: &str = "search:10ms";

#[derive(Args)]
pub(crate) struct Input {
    /// Instances as .json, .yaml or .jsonl (- is stdin); with --requests, a CSV file of edges
    pub file: PathBuf,
    /// The CSV file of requests that goes with a CSV file of edges
    #[arg(long, value_name = "FILE", requires = "transfer_cost")]
    requests: Option<PathBuf>,
    /// For CSV files: the time to move one unit of data over one unit of distance
    #[arg(long, value_name = "C", requires = "requests")]
    transfer_cost: Option<f64>,
    /// Measured distances: a CSV file with the ids in its header and first column
    #[arg(long, value_name = "FILE")]
    distances: Option<PathBuf>,
    /// Take only this instance of the file, counting from 0
    #[arg(long, value_name = "I")]
    index: Option<usize>,
}

impl Input {
    /// Each instance with its place in the file.
    fn read(&self) -> Result<Vec<(usize, Instance)>> {
        let mut warnings = Vec::new();
        let matrix = self.distances.clone().map(|path| DistanceSource::File(path).open(&mut warnings)).transpose()?;
        let all = match (&self.requests, self.transfer_cost) {
            (Some(requests), Some(cost)) => {
                let (instance, notes) = read_instance_csv(&self.file, requests, cost, matrix.as_ref())?;
                warnings.extend(notes);
                vec![instance]
            }
            _ => read_instances(&self.file, matrix.as_ref())?,
        };
        warnings.into_iter().chain(all.iter().find_map(|one| one.map().warning())).for_each(warn);
        require!(
            self.index.unwrap_or(0) < all.len(),
            "{} holds {} instances; give an --index below that",
            self.file.display(),
            all.len()
        );
        Ok(all.into_iter().enumerate().filter(|(index, _)| self.index.is_none_or(|wanted| wanted == *index)).collect())
    }

    pub fn read_one(&self) -> Result<Instance> {
        let mut all = self.read()?;
        require!(all.len() == 1, "{} holds {} instances; choose one with --index", self.file.display(), all.len());
        Ok(all.remove(0).1)
    }
}

#[derive(Args)]
pub(crate) struct Method {
    /// A method from `corais list`, such as earliest, corais:1000 or pairwise:aware+search:2ms
    /// [default: search:10ms; with --model, that model's best of 1000; with --external, that program]
    #[arg(long)]
    method: Option<String>,
    /// The network's model: a file, a training folder or a shipped model's name
    #[arg(long, value_name = "FILE")]
    model: Option<String>,
    /// Decides the samples
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

impl Method {
    /// The method string, and its scheduler.
    pub fn build(&self, context: &Context) -> Result<(String, Box<dyn Scheduler>)> {
        let registry = context.registry()?;
        let catalogue = context.catalogue;
        let Some(source) = &self.model else {
            let usual = if let [only] = &catalogue.externals[..] { only.name() } else { DEFAULT_METHOD };
            let method = self.method.as_deref().unwrap_or(usual);
            return Ok((method.to_owned(), registry.build(method)?));
        };
        let network = catalogue.open_model(source)?.0.architecture().name().to_owned();
        let usual = catalogue.usual_method(&network, "1000");
        let method = self.method.clone().unwrap_or_else(|| usual.clone());
        let scheduler = registry.build_with(&method, &ModelChoice::from([("*".to_owned(), source.clone())]))?;
        require!(
            scheduler.model_id().is_some_and(|id| !id.is_program()),
            "`{method}` uses no model; leave out --model, or use `{usual}`"
        );
        Ok((method, scheduler))
    }
}

#[derive(Args)]
pub(crate) struct Solve {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    method: Method,
    /// Print a line of JSON for each instance
    #[arg(long)]
    json: bool,
    /// Draw the map and each edge's timeline to a .svg, .pdf or .png file (the first instance, or --index)
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl Solve {
    pub fn execute(self, context: &Context) -> Result<()> {
        self.plot.as_deref().map(Figure::check_path).transpose()?;
        let (method, scheduler) = self.method.build(context)?;
        if context.backend.is_some_and(|name| name != "flex") && corais_core::model_readers(&[&method]).is_empty() {
            warn(format!("--backend has no effect: `{method}` is no network"));
        }
        let instances = self.input.read()?;
        let mut unsolved = 0;
        let mut plot = self.plot.as_deref();
        let mut doubts = instances.iter().filter_map(|(index, instance)| Some((index, scheduler.doubt(instance)?)));
        if let Some((index, doubt)) = doubts.next() {
            let others = Some(doubts.count()).filter(|count| *count > 0).map(|count| format!(" and {count} more"));
            warn(format!("{}, instance {index}{}: {doubt}", self.input.file.display(), others.unwrap_or_default()));
        }
        for (place, (index, instance)) in instances.iter().enumerate() {
            if place > 0 {
                scheduler.settle();
            }
            // One seed for all, so that an instance gets the same answer alone as in a file.
            let decision = decide(scheduler.as_ref(), instance, Seed::new(self.method.seed))
                .map_err(|error| error.at(format!("{}, instance {index}", self.input.file.display())))?;
            if decision.weights_unused && instance.edges().len() > 1 {
                warn(format!(
                    "the weights of `{method}` could play no part in an answer, as with a single request, or with requests or edges that are all alike"
                ));
            }
            unsolved += usize::from(decision.assignment.is_none());
            draw(plot.take(), instance, &decision, &method)?;
            show(render(instance, *index, &method, &decision, self.json))?;
        }
        match unsolved {
            0 => Ok(()),
            _ => Err(Error::failed(format!(
                "{unsolved} of {} instances are unsolved; give `{method}` more time, or use `search`",
                instances.len()
            ))),
        }
    }
}

fn draw(path: Option<&Path>, instance: &Instance, decision: &Decision, method: &str) -> Result<()> {
    match (path, &decision.assignment) {
        (Some(path), Some(assignment)) => schedule_figure(instance, assignment, method)?.save(path),
        _ => Ok(()),
    }
}

pub(super) fn render(instance: &Instance, index: usize, method: &str, decision: &Decision, json: bool) -> String {
    let Decision { status, makespan, lower_bound, seconds, .. } = decision;
    let ids: Option<Vec<&str>> =
        decision.assignment.as_ref().map(|edges| edges.iter().map(|edge| instance.id(*edge)).collect());
    if json {
        let line = json!({"method": method, "status": status, "assignment": ids, "makespan": makespan, "lower_bound": lower_bound, "seconds": seconds});
        return line.to_string();
    }
    const SHOWN: usize = 20;
    let name = instance.name().map_or(format!("instance {index}"), |name| name.replace(char::is_control, " "));
    let found = makespan.map_or(String::new(), |makespan| format!(", makespan {}", significant(makespan, 6)));
    let ids = ids.unwrap_or_default();
    let more = if ids.len() > SHOWN { format!(" ... (--json gives all {})", ids.len()) } else { String::new() };
    let edges = ids[..ids.len().min(SHOWN)].join(" ").replace(char::is_control, " ");
    let edges = if ids.is_empty() { edges } else { format!("\n  edges: {edges}{more}") };
    let bound = significant(*lower_bound, 6);
    let time = significant(seconds * 1e3, 3);
    format!("{name}: {method}, {}{found}, lower bound {bound}, {time} ms{edges}", status.name())
}
