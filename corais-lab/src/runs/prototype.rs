//! The prototype's work items: each burst runs on live processes, and in the simulator.

use std::path::Path;

use corais_bench::RunOptions;
use corais_bench::parts::{ModelUse, Over, PrototypeConfig, Record, Report, Row, model_read};
use corais_core::{MethodEntry, Result, Seed};
use corais_edge::{Client, World};
use serde_json::json;

use super::cluster::{Cluster, Staging};
use super::provenance::provenance;
use crate::methods::Catalogue;
use crate::monitor::Monitor;
use crate::settings::{Kind, Settings};

pub(super) fn run(
    catalogue: &Catalogue,
    settings: &Settings,
    out: &Path,
    options: &RunOptions,
    monitor: &mut dyn Monitor,
) -> Result<Report> {
    let config: PrototypeConfig = settings.typed(Kind::Prototype)?;
    let registry = catalogue.registry(&config.backend)?;
    let prepare = || {
        config.check()?;
        World::new(&config.simulation(1)?)?;
        config.methods.iter().map(|method| registry.build_with(method, &config.models)).collect::<Result<Vec<_>>>()
    };
    let schedulers = prepare().map_err(|error| error.at(settings.document.origin()))?;
    let methods = Vec::from_iter(MethodEntry::parse_all(&config.methods).into_iter().zip(&schedulers));
    let read = methods.iter().flat_map(|(entry, it)| ModelUse::of(["", ""], entry, it.as_ref(), &config.models));
    let models: Vec<ModelUse> = read.collect();
    monitor.warn_all(&config.warnings());

    let mut bursts = Vec::new();
    for &requests in &config.requests {
        for distribution in &config.distributions {
            bursts
                .extend((0..config.requests_a_cell.div_ceil(requests)).map(|repeat| (distribution, requests, repeat)));
        }
    }
    let planned = bursts.len() * schedulers.len();
    let bursts = options.share_of(bursts)?;
    let staging = Staging {
        catalogue,
        models: &config.models,
        backend: &config.backend,
        time_scale: config.time_scale,
        size_unit: config.size_unit(),
        refit: true,
    };
    let record = Record::new(config.clone(), provenance()).with_models(&models).with_planned_rows(planned);
    let record = record.fill(out, options, &mut |at| monitor.advance(at), |journal| {
        journal.total = bursts.len() * schedulers.len();
        for &(item, (distribution, requests, repeat)) in &bursts {
            let mut world = World::new(&config.simulation(requests)?)?;
            world.arrivals = config.burst(distribution, requests, repeat);
            for (entry, scheduler) in &methods {
                let mut row =
                    Row::new(&distribution.name, &requests.to_string(), Over::Instances, repeat as u64, entry);
                if let Some(earlier) = journal.made(&row) {
                    journal.keep(earlier.clone().with(json!({"item": item})));
                    continue;
                }
                journal.begin(&format!("{}, {requests} requests, {}", entry.title(), distribution.name))?;
                let simulated = world.run(scheduler.as_ref())?;
                // Fresh servers start where the simulator does, and so draw the same samples.
                let cluster = Cluster::of(&world, entry, &staging)?;
                let payloads = Seed::new(config.seed).index(item as u64);
                let live = Client::burst(&cluster.edges, &world.arrivals, staging.size_unit, payloads, &options.stop)?;
                row.model = model_read(scheduler.as_ref(), entry, &config.models);
                journal.add(row.with(json!({
                    "requests": requests,
                    "item": item,
                    "live": live / config.time_scale,
                    "simulated": simulated.makespan,
                    "weights_unused": (simulated.weights_unused as f64 / requests as f64).min(1.0),
                    "fallback_reason": simulated.fallback_reason,
                })))?;
            }
        }
        Ok(())
    })?;
    record.report(&catalogue.shipped.datasets()?).inspect(|report| monitor.warn_all(report.doubts()))
}
