//! What a sweep scores each point with, and how a point's model gets into it.

use std::collections::BTreeSet;
use std::path::Path;

use corais_bench::parts::Record;
use corais_bench::{Experiment, RunOptions};
use corais_core::io::FolderLock;
use corais_core::{Method, MethodEntry, Registry, Result, model_readers, require, unknown_name};
use corais_edge::Simulation;
use serde_json::{Value, json};

use super::method_lists::{self, Visit};
use crate::methods::{Catalogue, control_of};
use crate::monitor::Monitor;
use crate::runs::case_methods::is_made_for_case;
use crate::runs::{evaluation, simulation};
use crate::settings::{Kind, Settings};

#[derive(Clone)]
pub(super) enum Scoring {
    Evaluation(Box<Experiment>),
    Simulation(Box<Simulation>),
}

impl Scoring {
    /// Only a training can use several devices, so after one this takes the first.
    pub fn open(settings: &Settings, follows_training: bool) -> Result<Self> {
        let mut scoring = match settings.kind {
            Some(Kind::Simulation) => Self::Simulation(Box::new(settings.typed(Kind::Simulation)?)),
            _ => Self::Evaluation(Box::new(settings.evaluation()?)),
        };
        let backend = scoring.backend();
        require!(
            follows_training || !backend.contains(','),
            "only training can use several devices; give one of `{backend}`"
        );
        backend.truncate(backend.find(',').unwrap_or(backend.len()));
        Ok(scoring)
    }

    pub fn backend(&mut self) -> &mut String {
        match self {
            Self::Evaluation(experiment) => &mut experiment.backend,
            Self::Simulation(simulation) => &mut simulation.backend,
        }
    }

    pub fn to_value(&self) -> Value {
        match self {
            Self::Evaluation(experiment) => json!(experiment),
            Self::Simulation(simulation) => {
                let mut value = json!(simulation);
                value["kind"] = json!(Kind::Simulation);
                value
            }
        }
    }

    fn each_list(&mut self, visit: &mut Visit) {
        match self {
            Self::Evaluation(experiment) => method_lists::in_evaluation(experiment, visit),
            Self::Simulation(simulation) => method_lists::in_simulation(simulation, visit),
        }
    }

    /// Makes the methods of `network` read `path`. If there are none, those of another network become its own.
    pub fn use_model(&mut self, catalogue: &Catalogue, network: &str, path: &str, monitor: &mut dyn Monitor) {
        let mut entries = Vec::new();
        self.each_list(&mut |methods, _| entries.extend(MethodEntry::parse_all(methods)));
        // A row with a model of its own keeps it, also where a verdict or a figure names that row.
        let kept = Vec::from_iter(entries.iter().filter(|it| it.model.is_some()).map(|it| it.title().plain));
        let is_open = |entry: &MethodEntry| entry.model.is_none() && !kept.contains(&entry.method.text);
        let mut named = Vec::from_iter(entries.iter().filter(|it| is_open(it)).map(|it| it.method.name.clone()));
        named.retain(|name| catalogue.networks.list().any(|known| known.0 == name));
        let has = |name: &&str| named.iter().any(|other| other == name);
        let Some(stand_in) = [network, "corais"].into_iter().find(has).or(named.first().map(String::as_str)) else {
            let method = catalogue.usual_method(network, "1000");
            return monitor.warn(&format!(
                "no method of `evaluate` is a network, so the trained models are not scored; add `{method}`"
            ));
        };
        let control = control_of(network);
        let has_decodings = catalogue.networks.has_decodings(network);
        let mut had_own = false;
        self.each_list(&mut |methods, models| {
            for text in methods.iter_mut().filter(|_| stand_in != network) {
                let entry = MethodEntry::parse(text);
                let Method { name, argument, .. } = &entry.method;
                if is_open(&entry) && (name == stand_in || *name == control_of(stand_in)) {
                    let argument = has_decodings.then(|| argument.as_deref().unwrap_or("greedy"));
                    let method =
                        entry.method.starting_with(if name == stand_in { network } else { &control }, argument);
                    *text = MethodEntry { method, ..entry }.to_item();
                }
            }
            let mut seen = std::collections::HashSet::new();
            methods.retain(|method| seen.insert(method.clone()));
            had_own |= models.and_then(|models| models.insert(network.to_owned(), path.to_owned())).is_some();
        });
        if let Self::Simulation(simulation) = self {
            simulation.cases.iter_mut().for_each(|case| had_own |= method_lists::drop_own_model(case, network));
        }
        if had_own {
            monitor.warn(&format!("`evaluate.models.{network}` has no effect: each point's own model takes its place"));
        }
    }

    /// Every method that it runs, once its settings have been checked.
    pub fn checked_methods(&self, catalogue: &Catalogue, monitor: &mut dyn Monitor) -> Result<Vec<String>> {
        let registry = catalogue.registry("flex")?;
        let methods: BTreeSet<String> = match self {
            Self::Evaluation(experiment) => {
                monitor.warn_all(&experiment.warnings());
                Record::new(*experiment.clone(), Value::Null).adopt_metrics(&registry)?;
                if experiment.all_parts().iter().any(|part| !part.verdicts.is_empty()) {
                    experiment.check_verdicts(&catalogue.shipped.datasets()?)?;
                }
                let tables = experiment.tables().into_iter();
                tables
                    .flat_map(|table| table.rows().into_iter().chain([&*table.reference]))
                    .map(str::to_owned)
                    .collect()
            }
            Self::Simulation(config) => {
                Record::new(*config.clone(), Value::Null).adopt_metrics(&registry)?;
                let checked = simulation::CheckedCases::new(catalogue, &registry, config, monitor)?;
                let methods = checked.cases.into_iter().flat_map(|(_, own)| own.methods);
                methods.collect()
            }
        };
        for entry in methods.iter().map(|item| MethodEntry::parse(item)).filter(|it| !is_made_for_case(&it.method.text))
        {
            check_method(catalogue, &registry, &entry.method)?;
        }
        Ok(methods.into_iter().collect())
    }

    /// Refuses rows that came from other models, programs or files.
    pub fn check_folder(&self, catalogue: &Catalogue, folder: &Path, monitor: &mut dyn Monitor) -> Result<()> {
        match self {
            Self::Evaluation(experiment) => experiment.check_folder(&catalogue.registry("flex")?, folder),
            Self::Simulation(config) => {
                simulation::Plan::new(catalogue, config, "flex", monitor)?.record.check_folder(folder)
            }
        }
    }

    pub fn run(
        self,
        catalogue: &Catalogue,
        folder: &Path,
        shard: (usize, usize),
        monitor: &mut dyn Monitor,
    ) -> Result<()> {
        let mut options = RunOptions::default();
        // A folder without rows is replaced.
        options.overwrite = true;
        options.resume = true;
        options.shard = Some(shard);
        options.stop = monitor.stop_flag();
        let report = match self {
            Self::Evaluation(experiment) => evaluation::run(catalogue, *experiment, folder, &options, monitor)?,
            Self::Simulation(config) => simulation::Plan::new(catalogue, &config, &config.backend, monitor)?
                .run(catalogue, folder, &options, monitor)?,
        };
        let _lock = FolderLock::acquire(folder)?;
        report.replace(folder)
    }
}

/// Only a classical method is built. A network's model may not be there yet, and a program may run only on a node.
fn check_method(catalogue: &Catalogue, registry: &Registry, method: &Method) -> Result<()> {
    let Method { text, name, is_paced_search, .. } = method;
    let is_external = catalogue.externals.iter().any(|external| external.name() == name);
    if model_readers(&[text]).is_empty() && !is_paced_search && !is_external {
        return registry.build(text).map(drop);
    }
    let names = || registry.methods().map(|info| info.name());
    if *is_paced_search || names().any(|known| known == name) {
        Ok(())
    } else {
        Err(unknown_name("method", name, names()))
    }
}
