//! A case's schedulers, some of which are made for that case: `tuned:case`, `admission:case` and `optimum`.

use std::sync::OnceLock;

use corais_bench::parts::{ModelUse, tuned_on_trace};
use corais_core::{Error, MethodEntry, Registry, Result, Scheduler};
use corais_edge::{Case, Simulation};

use crate::monitor::Monitor;

const TUNED: &str = "tuned:case";
const ADMISSION: &str = "admission:case";
const OPTIMUM: &str = "optimum";

/// Takes `optimum` out of the cases for which it is not known, unless that is all of them, or all that one has.
pub(super) fn keep_known_optima(registry: &Registry, cases: &mut [(Case, Simulation)]) -> Result<()> {
    if registry.build(OPTIMUM).is_ok() {
        return Ok(());
    }
    let is_optimum = |item: &String| MethodEntry::parse(item).method.text == OPTIMUM;
    let mut refusals = Vec::new();
    let mut is_known = false;
    for (case, config) in cases.iter_mut().filter(|case| case.1.methods.iter().any(is_optimum)) {
        let Err(reason) = config.optimum() else {
            is_known = true;
            continue;
        };
        let refusal = Error::input(format!("method `{OPTIMUM}` is known only for two plain servers: {reason}"));
        config.methods.retain(|item| !is_optimum(item));
        if config.methods.is_empty() && !case.label.is_empty() {
            return Err(refusal.at(format!("the case `{}` has no other method", case.label)));
        }
        refusals.push(refusal);
    }
    refusals.into_iter().next().filter(|_| !is_known).map_or(Ok(()), Err)
}

/// Whether a simulation makes this method itself, where the registry cannot.
pub(crate) fn is_made_for_case(method: &str) -> bool {
    [TUNED, ADMISSION, OPTIMUM].contains(&method)
}

/// A method that is ready to run.
pub(super) struct Ready {
    pub scheduler: Box<dyn Scheduler>,
    /// The method string that a method tuned for its case has come to stand for.
    pub stands_for: Option<String>,
}

/// In the order of a case's `methods`. Tuning takes seconds, so it waits until its case is run.
pub(super) struct CaseMethods(Vec<OnceLock<Ready>>);

impl CaseMethods {
    /// Also gives the models that they read.
    pub fn new(
        registry: &Registry,
        case: &Case,
        config: &Simulation,
        monitor: &mut dyn Monitor,
    ) -> Result<(Self, Vec<ModelUse>)> {
        let mut methods = Vec::new();
        let mut models = Vec::new();
        for entry in MethodEntry::parse_all(&config.methods) {
            // A user's own method of one of these names comes first.
            let scheduler = match registry.build_entry(&entry, &config.models) {
                Err(_) if entry.method.text == OPTIMUM => Box::new(config.optimum()?),
                Err(_) if is_made_for_case(&entry.method.text) => {
                    if config.is_traced() {
                        monitor.warn(&tuned_on_trace(&entry.method.text));
                    }
                    methods.push(OnceLock::new());
                    continue;
                }
                built => built?,
            };
            models.extend(ModelUse::of(["", &case.label], &entry, scheduler.as_ref(), &config.models));
            methods.push(Ready { scheduler, stands_for: None }.into());
        }
        Ok((Self(methods), models))
    }

    /// The method at this place of `config.methods`, with all of its preparation done.
    pub fn ready(&self, place: usize, config: &Simulation) -> Result<&Ready> {
        if let Some(ready) = self.0[place].get() {
            ready.scheduler.settle();
            return Ok(ready);
        }
        let is_admission = MethodEntry::parse(&config.methods[place]).method.text == ADMISSION;
        let method = if is_admission { config.tuned_admission()? } else { config.tuned_method()? };
        let scheduler = Registry::classical().build(&method)?;
        Ok(self.0[place].get_or_init(|| Ready { scheduler, stands_for: Some(method) }))
    }
}
