//! What a sweep scores each point with, and how a point's model gets into it.

use std::path::Path;

use corais_bench::{Experiment, RunOptions};
use corais_core::io::FolderLock;
use corais_core::{Method, ModelChoice, Result, require};
use corais_edge::Simulation;
use serde_json::{Value, json};

use crate::methods::{Catalogue, control_of};
use crate::monitor::Monitor;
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

    /// Visits each list of methods with its models, if it has any.
    fn each_list(&mut self, visit: &mut dyn FnMut(&mut Vec<String>, Option<&mut ModelChoice>)) {
        fn single(method: &mut Option<String>, visit: &mut dyn FnMut(&mut Vec<String>, Option<&mut ModelChoice>)) {
            let mut list = Vec::from_iter(method.take());
            visit(&mut list, None);
            *method = list.pop();
        }
        fn within(experiment: &mut Experiment, visit: &mut dyn FnMut(&mut Vec<String>, Option<&mut ModelChoice>)) {
            visit(&mut experiment.methods, Some(&mut experiment.models));
            visit(&mut experiment.stored, None);
            single(&mut experiment.also_against, visit);
            experiment.figures.iter_mut().for_each(|figure| visit(&mut figure.methods, None));
            experiment.parts.iter_mut().for_each(|part| within(part, visit));
        }
        match self {
            Self::Evaluation(experiment) => within(experiment, visit),
            Self::Simulation(simulation) => {
                visit(&mut simulation.methods, Some(&mut simulation.models));
                single(&mut simulation.against, visit);
            }
        }
    }

    /// Makes the methods of `network` read `path`. If there are none, those of another network become its own.
    pub fn use_model(&mut self, catalogue: &Catalogue, network: &str, path: &str, monitor: &mut dyn Monitor) {
        let mut named = Vec::new();
        self.each_list(&mut |methods, _| {
            named.extend(methods.iter().map(|method| Method::parse(method).name.to_owned()))
        });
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
        self.each_list(&mut |methods, models| {
            for text in methods.iter_mut().filter(|_| stand_in != network) {
                let method = Method::parse(text);
                if method.name == stand_in || method.name == control_of(stand_in) {
                    let argument = has_decodings.then(|| method.argument.unwrap_or("greedy"));
                    *text =
                        Method { name: if method.name == stand_in { network } else { &control }, argument, ..method }
                            .to_string();
                }
            }
            let mut seen = std::collections::HashSet::new();
            methods.retain(|method| seen.insert(method.clone()));
            if models.and_then(|models| models.insert(network.to_owned(), path.to_owned())).is_some() {
                monitor.warn(&format!(
                    "`evaluate.models.{network}` has no effect: each point's own model takes its place"
                ));
            }
        });
    }

    /// Every method that it runs, once its settings have been checked.
    pub fn checked_methods(&self, monitor: &mut dyn Monitor) -> Result<Vec<String>> {
        match self {
            Self::Evaluation(experiment) => {
                monitor.warn_all(&experiment.warnings());
                let tables = experiment.tables().into_iter();
                Ok(tables
                    .flat_map(|table| table.rows().into_iter().chain([&table.reference[..]]))
                    .map(str::to_owned)
                    .collect())
            }
            Self::Simulation(config) => {
                Ok(simulation::checked_cases(config, monitor)?.into_iter().flat_map(|(_, own)| own.methods).collect())
            }
        }
    }

    /// Refuses finished rows that came from other models or files.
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
        report.write(folder)
    }
}
