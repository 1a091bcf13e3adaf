//! An evaluation, from its resolved settings to its report.

use std::path::Path;

use corais_bench::parts::Report;
use corais_bench::{Experiment, RunOptions};
use corais_core::{Instance, MethodEntry, ModelChoice, Result, unknown_name};

use super::provenance::provenance;
use super::training_data::TrainingData;
use crate::methods::Catalogue;
use crate::monitor::Monitor;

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
    record.report(&datasets).inspect(|report| monitor.warn_all(report.doubts()))
}
