//! An evaluation, from its resolved settings to its report.

use std::path::Path;

use corais_bench::parts::Report;
use corais_bench::{Experiment, RunOptions};
use corais_core::io::FolderLock;
use corais_core::{Instance, MethodEntry, ModelChoice, Result, unknown_name};

use super::provenance::provenance;
use super::simulation::Plan;
use super::training_data::TrainingData;
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::{Kind, Settings};

pub(crate) fn run(
    catalogue: &Catalogue,
    mut experiment: Experiment,
    out: &Path,
    options: &RunOptions,
    monitor: &mut dyn Monitor,
) -> Result<Report> {
    let curves = catalogue.shipped.curves;
    for name in experiment.all_parts().iter().flat_map(|part| &part.curves) {
        curves.get(name).ok_or_else(|| unknown_name("curve", name, curves.names()).at("curves"))?;
    }
    let registry = catalogue.registry(&experiment.backend)?;
    monitor.warn_all(&experiment.warnings());
    let mut simulations = Vec::new();
    for (source, folder) in experiment.simulation_folders() {
        let config = Settings::open(catalogue.shipped, source, &[]).and_then(|it| it.typed(Kind::Simulation));
        let plan = config.and_then(|config| Plan::new(catalogue, &config, &experiment.backend, monitor));
        simulations.push((plan.map_err(|error| error.at(format!("simulations: {source}")))?, out.join(folder)));
    }
    experiment.provenance = Some(provenance());
    let datasets = catalogue.shipped.datasets()?;
    let mut inspect = |entries: &[MethodEntry], models: &ModelChoice, instances: &[Instance]| {
        let mut warnings = Vec::from_iter(instances.iter().find_map(|it| it.map().warning()));
        for (model, seen) in TrainingData::of_models(catalogue.shipped, entries, models)? {
            if instances.iter().any(|instance| seen.has_instance(&instance.hash())) {
                warnings.push(format!(
                    "{model} was trained on instances of this case, so its scores flatter it; score it on others"
                ));
            }
        }
        Ok(warnings)
    };
    let record =
        experiment.run_inspected(&registry, &datasets, out, options, &mut |at| monitor.advance(at), &mut inspect)?;
    let mut report = record.report(&datasets)?;
    monitor.warn_all(report.doubts());
    for (plan, folder) in simulations {
        let own = plan.run(catalogue, &folder, options, monitor)?;
        FolderLock::acquire(&folder).and_then(|_lock| own.replace(&folder))?;
        report = report.then(own.into_part());
    }
    Ok(report)
}
