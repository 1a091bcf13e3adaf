//! The paper's prototype: each burst runs on live processes, and in the simulator.

mod config;
mod report;

use std::net::SocketAddr;
use std::path::Path;

use corais_bench::RunOptions;
use corais_bench::parts::Report;
use corais_core::{Result, Seed};
use corais_edge::{Client, World};
use serde::{Deserialize, Serialize};
use serde_json::json;

pub(crate) use config::PrototypeConfig;
use config::edge_id;
pub(super) use report::report;

use super::cluster::Cluster;
use super::{Record, claim};
use crate::App;
use crate::console::{Meter, stop_flag};
use crate::settings::{Kind, Settings};

pub(super) const FILE: &str = "prototype.json";

/// One burst. Times are at full scale.
#[derive(Serialize, Deserialize)]
pub(crate) struct Row {
    distribution: String,
    requests: usize,
    method: String,
    live: f64,
    simulated: f64,
}

pub(crate) fn run(app: &App, settings: &Settings, out: &Path, options: &RunOptions) -> Result<Report> {
    let config: PrototypeConfig = settings.typed(Kind::Prototype)?;
    let registry = app.registry(&config.backend)?;
    let prepare = || {
        config.check()?;
        let schedulers = config.methods.iter().map(|method| registry.build_with(method, &config.models));
        World::new(&config.simulation(1)?)?;
        schedulers.collect::<Result<Vec<_>>>()
    };
    let schedulers = prepare().map_err(|error| error.at(settings.document.origin()))?;
    let (_lock, stop, mut meter) = (claim(out, options)?, stop_flag(), Meter::new());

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
                meter.update(done, total as u64, &format!("{method}, {requests} requests, {}", distribution.name));
                world.arrivals = config.burst(distribution, requests, repeat);
                let simulated = world.run(scheduler.as_ref())?.makespan;
                // Fresh servers start where the simulator does, and so draw the same samples.
                let (_cluster, edges) = start(&config, method, requests)?;
                let live = Client::burst(
                    &edges,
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
                });
                record.write(&out.join(FILE), "prototype")?;
            }
        }
    }
    report(&record).and_then(|report| report.write(out).map(|()| report))
}

/// A scheduler and the edges, with every time scaled.
fn start(config: &PrototypeConfig, method: &str, requests: usize) -> Result<(Cluster, Vec<(String, SocketAddr)>)> {
    let (mut cluster, scale) = (Cluster::default(), config.time_scale);
    let network = method.split([':', '+']).next().unwrap_or_default();
    let model = config.models.get(network).or_else(|| config.models.get("*"));
    let (transfer_cost, gather) = (config.transfer_cost * scale, config.gather_a_request * requests as f64 * scale);
    let settings = json!({"method": method, "model": model, "backend": config.backend, "seed": config.seed, "transfer_cost": transfer_cost, "gather": gather});
    let scheduler = cluster.start("scheduler", &settings)?;
    let mut edges = Vec::new();
    for (index, edge) in config.edges.iter().enumerate() {
        let compute: Vec<f64> = edge.compute.coefficients().iter().map(|coefficient| coefficient * scale).collect();
        let settings = json!({
            "id": edge_id(index),
            "scheduler": scheduler,
            "position": edge.position,
            "size_unit": config.size_unit(),
            "link_delay": transfer_cost,
            "services": {"emulated": {"replicas": edge.replicas, "compute": compute}},
        });
        edges.push((edge_id(index), cluster.start("edge", &settings)?));
    }
    Ok((cluster, edges))
}
