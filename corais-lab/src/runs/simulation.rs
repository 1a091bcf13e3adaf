//! A simulation's work items: each method under each seed of each case.

use std::collections::BTreeSet;
use std::path::Path;

use corais_bench::RunOptions;
use corais_bench::parts::{Record, Report, SimulationRow, model_read, write_requests};
use corais_core::Result;
use corais_core::io::file_sha256;
use corais_edge::{Case, Client, Outcome, Simulation, World};

use super::case_methods::{CaseMethods, Ready, keep_known_optima};
use super::cluster::{Cluster, Staging};
use super::provenance::provenance;
use super::training_data::TrainingData;
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::cases_of;

/// Each case with its own settings, once all of them have been checked.
pub(crate) fn checked_cases(config: &Simulation, monitor: &mut dyn Monitor) -> Result<Vec<(Case, Simulation)>> {
    let cases = cases_of(config, monitor)?;
    for (index, (_, own)) in cases.iter().enumerate() {
        let world = World::new(own);
        let world =
            world.map_err(|error| if config.cases.is_empty() { error } else { error.at(format!("cases.{index}")) })?;
        own.live.map(|scale| world.live_settings(scale, 1.0)).transpose()?;
        monitor.warn_all(&world.warnings);
    }
    Ok(cases)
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
}

impl Plan {
    pub fn new(catalogue: &Catalogue, config: &Simulation, backend: &str, monitor: &mut dyn Monitor) -> Result<Self> {
        let registry = catalogue.registry(backend)?;
        let mut work = Vec::new();
        let mut models = Vec::new();
        let mut cases = checked_cases(config, monitor)?;
        keep_known_optima(&registry, &mut cases)?;
        for (case, config) in cases {
            let (methods, used) = CaseMethods::new(&registry, &case, &config, monitor)?;
            models.extend(used);
            let seen = TrainingData::of_models(catalogue.shipped, &config.models)?;
            work.push(Work { case, config, methods, seen });
        }
        let files: BTreeSet<_> =
            work.iter().flat_map(|work| work.config.files()).filter(|path| path.is_file()).collect();
        let hashes = files.into_iter().map(|path| Ok((path.display().to_string(), file_sha256(path)?)));
        let mut record = Record::new(config.clone(), provenance()).with_models(&models);
        record.provenance["files"] = hashes.collect::<Result<_>>()?;
        Ok(Self { work, record })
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
        let mut flattered = Vec::new();
        let record = self.record.fill(out, options, &mut |at| monitor.advance(at), |journal| {
            journal.total = items.iter().map(|(_, (work, _))| work.config.methods.len()).sum();
            for &(item, (Work { case, config, methods, seen }, seed)) in &items {
                let world = World::new(&config.with_seed(seed))?;
                flattered.extend(seen.iter().filter(|(_, seen)| seen.has_requests_of(&world)).map(|(model, _)| model));
                for (number, method) in config.methods.iter().enumerate() {
                    // Rows from before there were fingerprints may have figures that have since been corrected.
                    let earlier = journal.earlier(["", &case.label, method], seed);
                    if let Some(earlier) = earlier.filter(|row| !row.outcome.fingerprint.is_empty()) {
                        journal.keep(earlier.clone());
                        continue;
                    }
                    journal.begin(format!("simulating {method} {}", case.label).trim_end())?;
                    let Ready { scheduler, stands_for } = methods.ready(number, config)?;
                    let live = |scale| play(catalogue, &world, stands_for.as_ref().unwrap_or(method), scale, options);
                    let (outcome, fates) = world.run_each_request(scheduler.as_ref())?;
                    let row = SimulationRow {
                        method: method.clone(),
                        case: case.label.clone(),
                        group: case.group.clone(),
                        draw: case.draw,
                        seed: Some(seed),
                        item,
                        load: config.load(),
                        model: model_read(scheduler.as_ref(), method, &config.models),
                        stands_for: stands_for.clone(),
                        outcome,
                        live: config.live.map(live).transpose()?,
                    };
                    if config.per_request {
                        write_requests(out, &row, number, &world, &fates)?;
                    }
                    journal.add(row)?;
                }
            }
            Ok(())
        })?;
        if items.is_empty() {
            monitor.warn("a shard is empty, since there are more shards than seeds in all cases");
        }
        for model in flattered {
            monitor.warn(&format!(
                "{model} was trained on requests that are scored here, so its scores flatter it; use another trace or seed, or a `warmup` that covers them"
            ));
        }
        monitor.warn_all(&record.warnings()?);
        record.report()
    }
}

/// The same requests through real processes. Only their response times are measured.
fn play(catalogue: &Catalogue, world: &World, method: &str, time_scale: f64, options: &RunOptions) -> Result<Outcome> {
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
    let cluster = Cluster::of(world, method, &staging)?;
    let seconds = Client::stream(&cluster.edges, &world.arrivals, size_unit, time_scale, &options.stop)?;
    let counted = seconds.iter().zip(&world.arrivals).filter(|(_, arrival)| config.counts(arrival.time));
    Ok(Outcome::of_responses(counted.map(|(seconds, _)| seconds / time_scale).collect()))
}
