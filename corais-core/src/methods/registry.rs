//! Method strings, and the schedulers that they name.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::methods::batch::earliest_finish::Earliest;
use crate::methods::batch::genetic::Genetic;
use crate::methods::batch::list_heuristics::ListHeuristic;
use crate::methods::batch::paper_baselines::{Local, Predicted, Random};
use crate::methods::batch::search::Search;
use crate::methods::batch::swarm::Swarm;
use crate::methods::budget::Budget;
use crate::methods::stream::lookahead::Lookahead;
use crate::methods::stream::round_robin::RoundRobin;
use crate::methods::stream::rules::Rule;
use crate::milp::Milp;
use crate::{Admission, Error, MethodEntry, Metric, Result, Scheduler, invalid, limits, require, unknown_name};

/// Which model each network method uses: a file or a shipped model's name, by method name.
/// The key `*` stands for every network.
pub type ModelChoice = BTreeMap<String, String>;

/// A method string, taken apart: `name:argument`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MethodCall<'a> {
    /// What stands before the colon.
    pub name: &'a str,
    /// What stands after it.
    pub argument: Option<&'a str>,
    /// The model that the user chose for this method.
    pub model: Option<&'a str>,
}

impl MethodCall<'_> {
    /// Returns `scheduler`, or an error if the call has an argument.
    pub fn plain(&self, scheduler: impl Scheduler + 'static) -> Result<Box<dyn Scheduler>> {
        require!(self.argument.is_none(), "it takes no argument; write `{}`", self.name);
        Ok(Box::new(scheduler))
    }

    /// The argument as a number of samples.
    pub fn samples(&self) -> Result<usize> {
        let count = self.argument.and_then(|text| text.parse().ok());
        count.filter(|count| (1..=limits::SAMPLES).contains(count)).ok_or_else(|| {
            invalid!("give a number of samples from 1 to {}, as in `{}:1000`", limits::SAMPLES, self.name)
        })
    }
}

/// A method, as `corais list` shows it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MethodInfo {
    /// Its name and the form of its argument, as in `random:K`.
    pub usage: String,
    /// What it does, in a line.
    pub about: String,
}

impl MethodInfo {
    /// What stands before the colon.
    pub fn name(&self) -> &str {
        self.usage.split(':').next().unwrap_or_default()
    }
}

type Factory = dyn Fn(&MethodCall) -> Result<Box<dyn Scheduler>> + Send + Sync;

/// The methods, and the user's metrics, that can be named in YAML and on the command line.
#[derive(Clone, Default)]
pub struct Registry {
    methods: Vec<(MethodInfo, Arc<Factory>)>,
    metrics: Vec<(String, Metric)>,
}

impl Registry {
    /// Every method that needs no network.
    pub fn classical() -> Self {
        let mut registry = Self::default();
        registry.add("local", "every request stays at its source", |call| call.plain(Local));
        registry.add("predicted", "every request runs at its destination, if that is in the region", |call| {
            call.plain(Predicted)
        });
        registry.add("random:K", "the best of K random assignments", |call| {
            Ok(Box::new(Random { samples: call.samples()? }))
        });
        registry.add("earliest", "largest request first, each to the edge where it ends soonest", |call| {
            call.plain(Earliest)
        });
        registry.add("round-robin", "each request to the next edge, starting with the first", |call| {
            call.plain(RoundRobin)
        });
        registry.add("min-min", "again and again, the request that can finish first, to its best edge", |call| {
            call.plain(ListHeuristic::MinMin)
        });
        registry.add("max-min", "the same with the request whose best finishing time is greatest", |call| {
            call.plain(ListHeuristic::MaxMin)
        });
        registry.add("sufferage", "the same with the request that would lose most on its second-best edge", |call| {
            call.plain(ListHeuristic::Sufferage)
        });
        registry.add("genetic:TIME|STEPS", "a genetic algorithm", |call| Ok(Box::new(Genetic::parse(call.argument)?)));
        registry
            .add("swarm:TIME|STEPS", "particle swarm optimisation", |call| Ok(Box::new(Swarm::parse(call.argument)?)));
        registry.add("search:TIME|STEPS", "local search; `A+search:2ms` starts from method A's answer", |call| {
            Ok(Box::new(Search { start: None, budget: Budget::parse(call.argument)? }))
        });
        registry.add("milp:TIME[,warm][,highs]", "the paper's integer program, with a time limit", |call| {
            Ok(Box::new(Milp::parse(call.argument.unwrap_or_default())?))
        });
        registry.add("soonest", "each request in turn to the edge with its least response time", |call| {
            call.plain(Rule::Soonest)
        });
        registry.add("priced:P", "the same, with a price on the computing time that it takes from others", |call| {
            Ok(Box::new(Rule::Priced(Rule::amounts(call.argument, [Rule::PRICE], -1e6)?[0])))
        });
        registry.add("least-work", "the edge with the least remaining work for each replica", |call| {
            call.plain(Rule::LeastWork)
        });
        registry.add("marginal", "the edge with its least response time plus delay to others", |call| {
            call.plain(Rule::Marginal)
        });
        registry.add("tuned:SPARE,PRICE|case", "the same, with a rebate and a price on its computing time", |call| {
            require!(
                call.argument != Some("case"),
                "only a simulation has a case to tune for; write `tuned`, or give two numbers"
            );
            let [spare, price] = Rule::amounts(call.argument, Rule::TUNED, -1e6)?;
            Ok(Box::new(Rule::Tuned { spare, price }))
        });
        registry.add("admission:A,B,C|case", "the least rise in the objective, with prices; it may refuse", |call| {
            require!(
                call.argument != Some("case"),
                "only a simulation has a case to tune for; write `admission`, or give three numbers"
            );
            Ok(Box::new(Admission(Rule::amounts(call.argument, Admission::TUNED.0, -1e6)?)))
        });
        registry.add("lookahead:FUTURES,ARRIVALS", "the edge that does best in futures drawn from the past", |call| {
            Ok(Box::new(Lookahead::parse(call.argument)?))
        });
        registry.add("optimum", "in a simulation of two plain servers, the best that any method can do", |_| {
            Err(invalid!("only a simulation tells it the arrivals; use it in `corais simulate`, or take `lookahead`"))
        });
        registry.add("shortest-queue", "the edge with the fewest requests for each replica", |call| {
            call.plain(Rule::ShortestQueue)
        });
        registry.add("two-choices", "the better of two random edges, by the same count", |call| {
            call.plain(Rule::TwoChoices)
        });
        registry.add("card:THRESHOLD", "small requests to short queues, and large ones to long queues", |call| {
            Ok(Box::new(Rule::Card(Rule::amounts(call.argument, [Rule::THRESHOLD], 0.0)?[0])))
        });
        registry
    }

    /// Adds a method, or replaces the one with the same name. The name is `usage` up to its colon.
    pub fn add(
        &mut self,
        usage: &str,
        about: &str,
        factory: impl Fn(&MethodCall) -> Result<Box<dyn Scheduler>> + Send + Sync + 'static,
    ) {
        let info = MethodInfo { usage: usage.to_owned(), about: about.to_owned() };
        self.methods.retain(|(other, _)| other.name() != info.name());
        self.methods.push((info, Arc::new(factory)));
    }

    /// The methods, in the order that they were added.
    pub fn methods(&self) -> impl Iterator<Item = &MethodInfo> {
        self.methods.iter().map(|(info, _)| info)
    }

    /// Adds a metric, or replaces the one with the same name and for the same kind of run.
    pub fn add_metric(&mut self, name: &str, metric: Metric) {
        self.metrics.retain(|(known, other)| known != name || other.is_for_batches() != metric.is_for_batches());
        self.metrics.push((name.to_owned(), metric));
    }

    /// The metrics that were added, in order.
    #[doc(hidden)]
    pub fn metrics(&self) -> &[(String, Metric)] {
        &self.metrics
    }

    /// The scheduler that a method string names, with the default models.
    pub fn build(&self, method: &str) -> Result<Box<dyn Scheduler>> {
        self.build_with(method, &ModelChoice::new())
    }

    /// The scheduler that a method string, or any other item of a config's `methods`, names.
    pub fn build_with(&self, method: &str, models: &ModelChoice) -> Result<Box<dyn Scheduler>> {
        self.build_entry(&MethodEntry::parse(method), models)
    }

    /// The same for an item that has been parsed.
    #[doc(hidden)]
    pub fn build_entry(&self, entry: &MethodEntry, models: &ModelChoice) -> Result<Box<dyn Scheduler>> {
        const MOST_STAGES: usize = 8;
        let method = &entry.method;
        let at_method = |error: Error| error.at(format!("method `{method}`"));
        require!(method.later.len() < MOST_STAGES, "a method has at most {MOST_STAGES} stages; use one longer search");
        require!(!method.is_paced_search, "method `{method}` works only in a table; give a time, as in `search:2ms`");
        let (name, argument) = (method.name.as_str(), method.argument.as_deref());
        let model = entry.model.as_deref().or(chosen_model(models, name));
        let mut scheduler = match self.methods.iter().find(|(info, _)| info.name() == name) {
            Some((_, factory)) => factory(&MethodCall { name, argument, model }).map_err(at_method)?,
            None => return Err(unknown_name("method", name, self.methods().map(MethodInfo::name))),
        };
        for (later, argument) in method.stages().skip(1) {
            require!(later == "search", "method `{method}`: only `search` can follow a `+`, as in `{name}+search:2ms`");
            let budget = Budget::parse(argument).map_err(at_method)?;
            scheduler = Box::new(Search { start: Some(scheduler), budget });
        }
        Ok(scheduler)
    }
}

/// The model that the user chose for the method of this name.
pub fn chosen_model<'a>(models: &'a ModelChoice, name: &str) -> Option<&'a str> {
    models.get(name).or_else(|| models.get("*")).map(String::as_str)
}
