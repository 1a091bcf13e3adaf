//! An evaluation, from its resolved settings to its report.

use std::path::Path;

use corais_bench::parts::Report;
use corais_bench::{Experiment, Run, RunOptions};
use corais_core::{Result, unknown_name};

use super::provenance::provenance;
use super::training_data::TrainingData;
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::Shipped;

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
    let run = experiment.run(&registry, &catalogue.shipped.datasets()?, out, options, &mut |at| monitor.advance(at))?;
    if options.shard.is_none_or(|(_, shards)| shards == 1) {
        monitor.warn_all(&run.warnings());
    }
    for table in run.experiment.tables() {
        for case in &table.cases {
            if case.file.is_some()
                && let Some(warning) = table.instances_of(case)?.iter().find_map(|it| it.map().warning())
            {
                monitor.warn(&format!("{}: {warning}", case.label));
            }
            for (model, seen) in TrainingData::of_models(catalogue.shipped, &table.models_of(case))? {
                let mut rows = run.rows.iter().filter(|row| row.table == table.name && row.case == case.label);
                if rows.any(|row| seen.has_instance(&row.hash)) {
                    monitor.warn(&format!(
                        "{model} was trained on instances of `{}`, so its scores flatter it; score it on others",
                        case.label
                    ));
                }
            }
        }
    }
    report(catalogue.shipped, &run)
}

pub(super) fn report(shipped: &Shipped, run: &Run) -> Result<Report> {
    Report::of_run(run, &shipped.datasets()?)
}
