//! An evaluation, from its resolved settings to its report.

use std::path::Path;

use corais_bench::parts::Report;
use corais_bench::{Experiment, Run, RunOptions};
use corais_core::Result;

use crate::catalogue::Catalogue;
use crate::curves;
use crate::monitor::Monitor;
use crate::provenance::provenance;
use crate::shipped::Shipped;

/// Runs an evaluation into `out`, and writes its report there.
pub fn evaluate(
    catalogue: &Catalogue,
    mut experiment: Experiment,
    out: &Path,
    mut options: RunOptions,
    monitor: &mut dyn Monitor,
) -> Result<Report> {
    curves::shipped(catalogue.shipped, &experiment)?;
    let (registry, datasets) = (catalogue.registry(&experiment.backend)?, catalogue.shipped.datasets()?);
    monitor.warn_all(&experiment.warnings());
    (experiment.provenance, options.stop) = (Some(provenance()), monitor.stop_flag());
    let run = experiment.run(&registry, &datasets, out, &options, &mut |at| {
        monitor.progress(at.done as u64, at.total as u64, at.task)
    })?;
    if options.shard.is_none_or(|(_, shards)| shards == 1) {
        monitor.warn_all(&late_warnings(&run));
    }
    let report = report(catalogue.shipped, &run)?;
    report.write(out)?;
    Ok(report)
}

/// Settings that only the rows show to have had no effect.
fn late_warnings(run: &Run) -> Vec<String> {
    let mut warnings = Vec::new();
    for table in run.experiment.tables() {
        let rows = || run.rows.iter().filter(|row| row.table == table.name);
        if table.reference != Experiment::default().reference
            && table.datasets.is_none()
            && rows().all(|row| row.reference_stored)
            && !was_stored_with(table, run)
        {
            warnings.push(format!("{}: `reference` has no effect: every instance has a stored reference", table.name));
        }
        for (case, file) in table.cases.iter().filter_map(|case| Some((case, case.file.as_ref()?))) {
            let held = rows().filter(|row| row.case == case.label).map(|row| row.instance + 1).max().unwrap_or(0);
            let wanted =
                table.instances.map(|count| count.min(case.at_most.unwrap_or(count)) as f64 * table.instances_factor);
            warnings.extend(
                wanted
                    .filter(|wanted| *wanted > held as f64)
                    .map(|_| format!("`instances` asks for more than the {held} that {} holds", file.display())),
            );
            if table.instances.or(case.at_most).is_none() && table.instances_factor != 1.0 {
                warnings.push(format!(
                    "`instances_factor` has no effect on {}: all of a file is taken unless `instances` is set",
                    file.display()
                ));
            }
        }
    }
    warnings
}

fn was_stored_with(table: &Experiment, run: &Run) -> bool {
    run.rows.iter().any(|row| row.table == table.name && row.reference_by == table.reference)
}

pub(crate) fn report(shipped: &Shipped, run: &Run) -> Result<Report> {
    let (mut report, curves) = (Report::of_run(run, &shipped.datasets()?)?, curves::shipped(shipped, &run.experiment)?);
    if !curves.is_empty() {
        report.sections.push(curves::section(&curves)?);
    }
    Ok(report)
}
