//! The paper's prototype: each burst runs on live processes, and in the simulator.

mod config;
mod report;

use std::path::Path;

use corais_bench::RunOptions;
use corais_bench::parts::{Report, model_read};
use corais_core::{Result, Seed};
use corais_edge::{Client, World};

pub use config::PrototypeConfig;
use config::Row;
use report::report;

use super::cluster::{Cluster, Staging};
use super::record::{Record, claim};
use crate::catalogue::Catalogue;
use crate::monitor::Monitor;
use crate::settings::{Kind, Settings};
use crate::shipped::Shipped;

pub(crate) const FILE: &str = "prototype.json";

pub(crate) fn redraw(shipped: &Shipped, folder: &Path) -> Result<Report> {
    report(shipped, &Record::read(&folder.join(FILE))?)
}

pub fn run(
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
        let schedulers = config.methods.iter().map(|method| registry.build_with(method, &config.models));
        World::new(&config.simulation(1)?)?;
        schedulers.collect::<Result<Vec<_>>>()
    };
    let schedulers = prepare().map_err(|error| error.at(settings.document.origin()))?;
    let (_lock, stop) = (claim(out, options)?, monitor.stop_flag());
    monitor.warn_all(&config.warnings());

    let repeats = |requests: usize| config.requests_a_cell.div_ceil(requests);
    let total = config.requests.iter().map(|size| size * repeats(*size)).sum::<usize>()
        * config.distributions.len()
        * config.methods.len();
    let mut record = Record::<_, Row>::new(config.clone());
    for (method, scheduler) in config.methods.iter().zip(schedulers) {
        for &requests in &config.requests {
            let mut world = World::new(&config.simulation(requests)?)?;
            for (distribution, repeat) in
                config.distributions.iter().flat_map(|one| (0..repeats(requests)).map(move |repeat| (one, repeat)))
            {
                let done = record.rows.iter().map(|row| row.requests as u64).sum();
                monitor.progress(done, total as u64, &format!("{method}, {requests} requests, {}", distribution.name));
                world.arrivals = config.burst(distribution, requests, repeat);
                let simulated = world.run(scheduler.as_ref())?.makespan;
                // Fresh servers start where the simulator does, and so draw the same samples.
                let staging = Staging {
                    flags: &catalogue.flags(&[method]),
                    method,
                    models: &config.models,
                    backend: &config.backend,
                    time_scale: config.time_scale,
                    size_unit: config.size_unit(),
                    refit: true,
                };
                let cluster = Cluster::of(&world, &staging)?;
                let live = Client::burst(
                    &cluster.edges,
                    &world.arrivals,
                    config.size_unit(),
                    Seed::new(config.seed).index(done),
                    &stop,
                )? / config.time_scale;
                record.rows.push(Row {
                    distribution: distribution.name.clone(),
                    requests,
                    method: method.clone(),
                    live,
                    simulated,
                    model: model_read(scheduler.as_ref(), method, &config.models),
                });
                record.write(&out.join(FILE), "prototype")?;
            }
        }
    }
    report(catalogue.shipped, &record).and_then(|report| report.write(out).map(|()| report))
}
