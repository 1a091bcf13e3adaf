//! A simulation's work items: each method under each seed of each case.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use corais_bench::RunOptions;
use corais_bench::parts::{Over, OwnMetrics, Record, Report, Row, measure_run, model_read, write_requests};
use corais_core::io::without_private_paths;
use corais_core::{MethodEntry, Registry, Result};
use corais_edge::{Case, Client, Outcome, Simulation, World};
use serde_json::json;

use super::case_methods::{CaseMethods, Ready, keep_known_optima};
use super::cluster::{Cluster, Staging};
use super::provenance::provenance;
use super::training_data::TrainingData;
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::cases_of;

/// A simulation's cases, once all of them have been checked.
pub(crate) struct CheckedCases {
    /// Each with its own settings.
    pub cases: Vec<(Case, Simulation)>,
    /// What may have been misread in their files.
    data_warnings: Vec<String>,
}

impl CheckedCases {
    pub fn new(
        catalogue: &Catalogue,
        registry: &Registry,
        config: &Simulation,
        monitor: &mut dyn Monitor,
    ) -> Result<Self> {
        let mut cases = cases_of(&config.reading_from(&catalogue.files), monitor)?;
        let case_count = cases.len();
        let mut labels_by_warning = BTreeMap::<String, Vec<&str>>::new();
        for (index, (case, own)) in cases.iter_mut().enumerate() {
            let world = own.objective.with_metrics(registry.metrics(), false).and_then(|objective| {
                own.objective = objective;
                World::new(own)
            });
            let world = world
                .map_err(|error| if config.cases.is_empty() { error } else { error.at(format!("cases.{index}")) })?;
            own.live.map(|scale| world.live_settings(scale, 1.0)).transpose()?;
            monitor.warn_all(&world.warnings);
            for warning in world.data_warnings {
                let paths = own.files().map(|path| path.display().to_string());
                let shown = paths.fold(warning, |text, path| text.replace(&path, &without_private_paths(&path)));
                labels_by_warning.entry(shown).or_default().push(&case.label);
            }
        }
        let with_place = |(warning, labels): (String, Vec<&str>)| match labels.len() < case_count {
            true => format!("In `{}`: {warning}", labels.join("`, `")),
            false => warning,
        };
        let data_warnings = labels_by_warning.into_iter().map(with_place).collect();
        keep_known_optima(registry, &mut cases)?;
        let names =
            |own: &Simulation| MethodEntry::parse_all(&own.methods).iter().flat_map(MethodEntry::names).collect();
        let rows = Vec::from_iter(cases.iter().map(|(case, own)| (case.label.clone(), names(own))));
        for (index, verdict) in config.verdicts.iter().enumerate() {
            verdict.check(&rows).map_err(|error| error.at(format!("verdicts[{index}]")))?;
        }
        for (index, figure) in config.figures.iter().enumerate() {
            let has_row = |name: &String| rows.iter().any(|(_, names): &(_, Vec<String>)| names.contains(name));
            if !figure.methods.iter().all(has_row) || figure.cases.iter().any(|case| *case >= rows.len()) {
                monitor.warn(&format!(
                    "part of `figures.{index}` has no effect: it names a row or a case that there is not"
                ));
            }
        }
        Ok(Self { cases, data_warnings })
    }
}

/// One case, ready to run.
struct Work {
    case: Case,
    config: Simulation,
    methods: CaseMethods,
    /// What its models were trained on.
    seen: Vec<(String, TrainingData)>,
}

/// A simulation that has been checked and has not begun.
pub(crate) struct Plan {
    work: Vec<Work>,
    pub record: Record<Simulation>,
    metrics: OwnMetrics,
    /// These have been given already.
    data_warnings: Vec<String>,
}

impl Plan {
    pub fn new(catalogue: &Catalogue, config: &Simulation, backend: &str, monitor: &mut dyn Monitor) -> Result<Self> {
        let registry = catalogue.registry(backend)?;
        let mut work = Vec::new();
        let mut models = Vec::new();
        let CheckedCases { cases, data_warnings } = CheckedCases::new(catalogue, &registry, config, monitor)?;
        for (case, config) in cases {
            let (methods, used) = CaseMethods::new(&registry, &case, &config, monitor)?;
            models.extend(used);
            let seen =
                TrainingData::of_models(catalogue.shipped, &MethodEntry::parse_all(&config.methods), &config.models)?;
            work.push(Work { case, config, methods, seen });
        }
        let files: BTreeSet<_> = work.iter().flat_map(|work| work.config.files()).collect();
        let hashes = files.into_iter().map(|path| Ok((path.display().to_string(), catalogue.files.sha256(path)?)));
        let planned = work.iter().map(|work| work.config.seeds().len() * work.config.methods.len()).sum();
        let mut record = Record::new(config.clone(), provenance()).with_models(&models).with_planned_rows(planned);
        record.add_warnings(data_warnings.iter().cloned());
        record.provenance["files"] = hashes.collect::<Result<_>>()?;
        let metrics = record.adopt_metrics(&registry)?;
        Ok(Self { work, record, metrics, data_warnings })
    }

    /// A shard takes whole seeds of cases, so that methods which are compared run on one machine.
    pub fn run(
        self,
        catalogue: &Catalogue,
        out: &Path,
        options: &RunOptions,
        monitor: &mut dyn Monitor,
    ) -> Result<Report> {
        let seeds = self.work.iter().flat_map(|work| work.config.seeds().into_iter().map(move |seed| (work, seed)));
        let items = options.share_of(seeds)?;
        let named =
            Vec::from_iter(self.metrics.iter().map(|(name, _)| name).filter(|name| self.record.names_metric(name)));
        let needs_regions = self.record.config.per_region;
        // Rows from before there were fingerprints may have figures that have since been corrected. A stream's rows
        // keep no choices, so those that lack a figure of the report are run again too.
        let is_current = |row: &&Row| {
            let has_metrics = named.iter().all(|name| row.own_metrics.contains_key(*name));
            !row.text("fingerprint").is_empty() && has_metrics && (!needs_regions || row.value("regions").is_array())
        };
        let record = self.record.fill(out, options, &mut |at| monitor.advance(at), |journal| {
            journal.total = items.iter().map(|(_, (work, _))| work.config.methods.len()).sum();
            for &(item, (Work { case, config, methods, seen }, seed)) in &items {
                let world = World::new(&config.with_seed(seed))?;
                for (model, _) in seen.iter().filter(|(_, seen)| seen.has_requests_of(&world)) {
                    journal.warn(format!(
                        "{model} was trained on requests that are scored here, so its scores flatter it; use another trace or seed, or a `warmup` that covers them"
                    ))?;
                }
                for (number, entry) in MethodEntry::parse_all(&config.methods).iter().enumerate() {
                    let mut row = Row::new("", &case.label, Over::Seeds, seed, entry);
                    if let Some(earlier) = journal.made(&row).filter(is_current) {
                        journal.keep(earlier.clone());
                        continue;
                    }
                    journal.begin(format!("simulating {} {}", entry.title(), case.label).trim_end())?;
                    let Ready { scheduler, stands_for } = methods.ready(number, config)?;
                    let played = stands_for.as_deref().map_or(entry.clone(), MethodEntry::parse);
                    let (outcome, request_outcomes) = world.run_each_request(scheduler.as_ref())?;
                    let live = config.live.map(|scale| play(catalogue, &world, &played, scale, options)).transpose()?;
                    row.model = model_read(scheduler.as_ref(), entry, &config.models);
                    let row = row.under(&config.objective, scheduler.as_ref());
                    let row = measure_run(row, &world, &outcome, &request_outcomes, &self.metrics)?.with(json!({
                        "group": case.group,
                        "draw": case.draw,
                        "item": item,
                        "load": config.load(),
                        "stands_for": stands_for,
                        "live": live,
                    }));
                    if config.per_request {
                        write_requests(out, &row, number, &world, &request_outcomes)?;
                    }
                    journal.add(row)?;
                }
            }
            Ok(())
        })?;
        if items.is_empty() {
            monitor.warn("a shard is empty, since there are more shards than seeds in all cases");
        }
        let report = record.report()?;
        report.doubts().iter().filter(|it| !self.data_warnings.contains(it)).for_each(|it| monitor.warn(it));
        Ok(report)
    }
}

/// The same requests through real processes. Only their response times are measured.
fn play(
    catalogue: &Catalogue,
    world: &World,
    entry: &MethodEntry,
    time_scale: f64,
    options: &RunOptions,
) -> Result<Outcome> {
    const LARGEST_BYTES: f64 = 2e5;
    let config = world.config();
    let largest = world.arrivals.iter().flat_map(|arrival| arrival.sizes).fold(1e-3, f64::max);
    let size_unit = (LARGEST_BYTES / largest).clamp(1e-3, 1e9);
    let staging = Staging {
        catalogue,
        models: &config.models,
        backend: &config.backend,
        time_scale,
        size_unit,
        refit: config.refits(),
    };
    let cluster = Cluster::of(world, entry, &staging)?;
    let seconds = Client::stream(&cluster.edges, &world.arrivals, size_unit, time_scale, &options.stop)?;
    let counted = seconds.iter().zip(&world.arrivals).filter(|(_, arrival)| config.counts(arrival.time));
    Ok(Outcome::of_requests(counted.map(|(seconds, arrival)| (arrival.needs(), seconds / time_scale, 0.0))))
}
