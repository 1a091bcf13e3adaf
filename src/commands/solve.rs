//! `corais solve`.

use std::path::{Path, PathBuf};

use clap::Args;
use corais_bench::parts::{Figure, schedule_figure, significant};
use corais_core::io::InstanceFiles;
use corais_core::{
    Decision, Error, Formula, Instance, ModelChoice, Objective, Result, Scheduler, Seed, decide, objective_warnings,
    require,
};
use serde_json::{Map, Value, json};

use crate::console::{show, warn};
use crate::context::Context;

/// The best method at about 10 ms in the `frontier` experiment.
const DEFAULT_METHOD: &str = "search:10ms";

#[derive(Args)]
pub(crate) struct Input {
    /// Instances as .json, .yaml or .jsonl (- is stdin); with --requests, a CSV file of edges
    #[arg(required_unless_present = "times")]
    file: Option<PathBuf>,
    /// The CSV file of requests that goes with a CSV file of edges
    #[arg(long, value_name = "FILE", requires = "transfer_cost", requires = "file")]
    requests: Option<PathBuf>,
    /// For CSV files: the time to move one unit of data over one unit of distance
    #[arg(long, value_name = "C", requires = "requests")]
    transfer_cost: Option<f64>,
    /// For CSV files: the energy to move one unit of data to another edge
    #[arg(long, value_name = "E", requires = "requests")]
    transfer_energy: Option<f64>,
    /// Each request's time on each edge: a CSV file with the edges' ids in its header and a row for each request.
    /// Without FILE it is the whole instance
    #[arg(long, value_name = "FILE")]
    times: Option<PathBuf>,
    /// Measured distances: a CSV file with the ids in its header and first column
    #[arg(long, value_name = "FILE", requires = "file")]
    distances: Option<PathBuf>,
    /// Take only this instance of the file, counting from 0
    #[arg(long, value_name = "I")]
    index: Option<usize>,
}

impl Input {
    /// The file that errors name.
    pub fn name(&self) -> std::path::Display<'_> {
        self.file.as_deref().or(self.times.as_deref()).unwrap_or(Path::new("")).display()
    }

    /// Each instance with its place in the file.
    fn read(&self) -> Result<Vec<(usize, Instance)>> {
        let mut warnings = Vec::new();
        let files = InstanceFiles {
            file: self.file.clone(),
            requests: self.requests.clone(),
            transfer_cost: self.transfer_cost,
            transfer_energy: self.transfer_energy,
            times: self.times.clone(),
            distances: self.distances.clone(),
        };
        let all = files.read(&mut warnings)?;
        warnings.into_iter().for_each(warn);
        require!(
            self.index.unwrap_or(0) < all.len(),
            "{} holds {} instances; give an --index below that",
            self.name(),
            all.len()
        );
        Ok(all.into_iter().enumerate().filter(|(index, _)| self.index.is_none_or(|wanted| wanted == *index)).collect())
    }

    pub fn read_one(&self) -> Result<Instance> {
        let mut all = self.read()?;
        require!(all.len() == 1, "{} holds {} instances; choose one with --index", self.name(), all.len());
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
    /// What to lower: a weighted sum of metrics, as in '{missed: 1, energy: 0.01}' [default: makespan]
    #[arg(long, value_name = "WEIGHTS")]
    objective: Option<String>,
    /// Print a line of JSON for each instance
    #[arg(long)]
    json: bool,
    /// Add a network's probabilities to that line: a row for each request, with an entry for each edge
    #[arg(long)]
    probabilities: bool,
    /// Draw the map and each edge's timeline to a .svg, .pdf or .png file (the first instance, or --index)
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

/// The warning for a method that does not follow the objective.
pub(super) fn ignores_objective(method: &str, objective: &Objective) -> String {
    format!(
        "`{method}` ignores the objective ({objective}): it decides by a rule of its own, or was trained for another"
    )
}

impl Solve {
    /// Each instance with its place in the file, and with the objective that it is solved for.
    fn instances(&self, context: &Context) -> Result<Vec<(usize, Instance)>> {
        let metrics = &context.catalogue.methods;
        let given = self.objective.as_deref().map(|text| Objective::parse(text)?.with_metrics_of(metrics));
        let given = given.transpose().map_err(|error| error.at("--objective"))?;
        let (places, instances): (Vec<usize>, Vec<Instance>) = self.input.read()?.into_iter().unzip();
        given.iter().flat_map(|objective| objective_warnings(objective, &instances)).for_each(warn);
        let with_objective = |(index, instance): (usize, Instance)| {
            let objective = given.clone().map_or_else(|| instance.objective().with_metrics_of(metrics), Ok);
            Ok((index, instance.with_objective(objective.map_err(|error| error.at(self.input.name()))?)))
        };
        places.into_iter().zip(instances).map(with_objective).collect()
    }

    pub fn execute(self, context: &Context) -> Result<()> {
        self.plot.as_deref().map(Figure::check_path).transpose()?;
        let (method, scheduler) = self.method.build(context)?;
        if context.backend.is_some_and(|name| name != "flex") && corais_core::model_readers(&[&method]).is_empty() {
            warn(format!("--backend has no effect: `{method}` is no network"));
        }
        let instances = self.instances(context)?;
        if let Some((_, instance)) = instances.iter().find(|(_, instance)| !scheduler.follows(instance.objective())) {
            warn(ignores_objective(&method, instance.objective()));
        }
        let mut unsolved = 0;
        let mut plot = self.plot.as_deref();
        let mut doubts = instances.iter().filter_map(|(index, instance)| Some((index, scheduler.doubt(instance)?)));
        if let Some((index, doubt)) = doubts.next() {
            let others = Some(doubts.count()).filter(|count| *count > 0).map(|count| format!(" and {count} more"));
            warn(format!("{}, instance {index}{}: {doubt}", self.input.name(), others.unwrap_or_default()));
        }
        for (place, (index, instance)) in instances.iter().enumerate() {
            if place > 0 {
                scheduler.settle();
            }
            let probabilities = self.probabilities.then(|| probabilities_of(scheduler.as_ref(), &method, instance));
            let probabilities = probabilities.transpose()?;
            // One seed for all, so that an instance gets the same answer alone as in a file.
            let decision = decide(scheduler.as_ref(), instance, Seed::new(self.method.seed))
                .map_err(|error| error.at(format!("{}, instance {index}", self.input.name())))?;
            if decision.weights_unused && instance.edges().len() > 1 {
                warn(format!(
                    "the weights of `{method}` could play no part in an answer, as with a single request, or with requests or edges that are all alike"
                ));
            }
            unsolved += usize::from(decision.assignment.is_none());
            draw(plot.take(), instance, &decision, &method)?;
            let own = own_metrics(context, instance, &decision)?;
            if let Some(probabilities) = probabilities {
                let mut line = json_line(instance, &method, &decision, &own);
                line["probabilities"] = json!(probabilities);
                show(line)?;
            } else {
                show(render(instance, *index, &method, &decision, &own, self.json))?;
            }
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

fn probabilities_of(scheduler: &dyn Scheduler, method: &str, instance: &Instance) -> Result<Vec<Vec<f32>>> {
    Error::catching(|| scheduler.probabilities(instance))?.ok_or_else(|| {
        Error::input(format!("--probabilities: `{method}` has none; choose a network, as in --method corais:greedy"))
    })
}

fn draw(path: Option<&Path>, instance: &Instance, decision: &Decision, method: &str) -> Result<()> {
    match (path, &decision.assignment) {
        (Some(path), Some(assignment)) => schedule_figure(instance, assignment, method)?.save(path),
        _ => Ok(()),
    }
}

/// The values of the metrics that the user's program has added.
fn own_metrics(context: &Context, instance: &Instance, decision: &Decision) -> Result<Vec<(String, f64)>> {
    let Some(assignment) = &decision.assignment else { return Ok(Vec::new()) };
    let mut values = Vec::new();
    for (name, metric) in context.catalogue.methods.metrics() {
        let is_wanted = !metric.is_optional || instance.objective().names().any(|weighed| weighed == name);
        if let (Formula::Schedule(value), true) = (&metric.formula, is_wanted) {
            let value = Error::catching(|| Ok(value(instance, assignment)));
            values.push((name.clone(), value.map_err(|error| error.at(format!("the metric `{name}`")))?));
        }
    }
    Ok(values)
}

/// The built-in metrics, the objective and the user's `own` metrics; nothing if the instance is unsolved.
fn metrics_of(decision: &Decision, own: &[(String, f64)]) -> Map<String, Value> {
    let Some(score) = &decision.score else { return Map::new() };
    let built_in = score.metrics.named().chain([("objective", score.objective)]);
    let all = built_in.map(|(name, value)| (name.to_owned(), value)).chain(own.iter().cloned());
    all.map(|(name, value)| (name, value.into())).collect()
}

fn edge_ids<'a>(instance: &'a Instance, decision: &Decision) -> Option<Vec<&'a str>> {
    decision.assignment.as_ref().map(|edges| edges.iter().map(|edge| instance.id(*edge)).collect())
}

fn json_line(instance: &Instance, method: &str, decision: &Decision, own: &[(String, f64)]) -> Value {
    json!({
        "method": method,
        "status": decision.status,
        "assignment": edge_ids(instance, decision),
        "makespan": decision.makespan,
        "lower_bound": decision.lower_bound,
        "seconds": decision.seconds,
        "metrics": decision.score.is_some().then(|| metrics_of(decision, own)),
    })
}

pub(super) fn render(
    instance: &Instance,
    index: usize,
    method: &str,
    decision: &Decision,
    own: &[(String, f64)],
    json: bool,
) -> String {
    if json {
        return json_line(instance, method, decision, own).to_string();
    }
    let Decision { status, makespan, lower_bound, seconds, .. } = decision;
    let (ids, metrics) = (edge_ids(instance, decision), metrics_of(decision, own));
    const SHOWN: usize = 20;
    let name = instance.name().map_or(format!("instance {index}"), |name| name.replace(char::is_control, " "));
    let found = makespan.map_or(String::new(), |makespan| format!(", makespan {}", significant(makespan, 6)));
    let ids = ids.unwrap_or_default();
    let more = if ids.len() > SHOWN { format!(" ... (--json gives all {})", ids.len()) } else { String::new() };
    let edges = ids[..ids.len().min(SHOWN)].join(" ").replace(char::is_control, " ");
    let edges = if ids.is_empty() { edges } else { format!("\n  edges: {edges}{more}") };
    let is_plain = instance.objective().is_default()
        && ["missed", "energy"].iter().all(|name| metrics.get(*name).is_none_or(|value| *value == 0.0));
    let shown = metrics.iter().filter(|(name, _)| *name != "makespan");
    let shown = Vec::from_iter(
        shown.map(|(name, value)| format!("{name} {}", significant(value.as_f64().unwrap_or(f64::NAN), 6))),
    );
    let others = if is_plain || shown.is_empty() { String::new() } else { format!("\n  {}", shown.join(", ")) };
    let bound = significant(*lower_bound, 6);
    let time = significant(seconds * 1e3, 3);
    format!("{name}: {method}, {}{found}, lower bound {bound}, {time} ms{others}{edges}", status.name())
}
