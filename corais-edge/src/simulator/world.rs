//! A simulation's edges and requests, ready for any method.

use corais_core::{Edge, Instance, Request, Result, Scenario, Scheduler, Site, require};
use serde_json::{Value, json};

use super::arrivals::{self, Arrival};
use super::config::{ListedEdge, Offer, Simulation};
use super::outcome::Outcome;
use super::system::System;
use super::{engine, warnings};

/// A simulation's edges and requests, ready for any method.
pub struct World {
    config: Simulation,
    system: System,
    /// The requests, in order of time.
    pub arrivals: Vec<Arrival>,
    /// Settings without effect, and what its files may have been misread in.
    pub warnings: Vec<String>,
}

impl Simulation {
    /// Runs the system with one scheduler. `methods` and `models` are for the caller to build it from.
    pub fn run(&self, scheduler: &dyn Scheduler) -> Result<Outcome> {
        World::new(self)?.run(scheduler)
    }
}

impl World {
    /// Checks the settings, reads the files that they name, and draws the rest.
    pub fn new(config: &Simulation) -> Result<Self> {
        config.check()?;
        let mut warnings = Vec::new();
        let system = System::new(config, &mut warnings)?;
        let (arrivals, traced) = arrivals::draw(config, &system, &mut warnings)?;
        warnings.extend(warnings::unused_keys(config, traced, system.edges.len()));
        Ok(Self { config: config.clone(), system, arrivals, warnings })
    }

    /// Runs the system with one scheduler.
    pub fn run(&self, scheduler: &dyn Scheduler) -> Result<Outcome> {
        engine::run(&self.config, &self.system, &self.arrivals, scheduler)
    }

    /// The settings of a live scheduler and of each live edge that play this world, at `scale` real seconds for
    /// each of its own, and with `size_unit` bytes for each unit of size.
    pub fn live_settings(&self, scale: f64, size_unit: f64) -> Result<(Value, Vec<Value>)> {
        let (config, system) = (&self.config, &self.system);
        require!(
            !config.has_failures()
                && config.noise == 0.0
                && !config.exponential
                && system.services.len() == 1
                && system.edges.iter().all(|edge| edge.region == 0),
            "live: only one region with one service can be played, without outages, failures or noise; leave those out, or `live`"
        );
        require!(system.edges.len() <= 64, "live: each edge is a process; give at most 64");
        let (transfer_cost, live_id) = (system.transfer_cost * scale, |index: usize| format!("e{:02}", index + 1));
        let edge = |(index, edge): (usize, &ListedEdge)| {
            let offer = |offer: &Offer| {
                let compute: Vec<f64> =
                    offer.compute.coefficients().iter().map(|coefficient| coefficient * scale).collect();
                ("emulated".to_owned(), json!({"replicas": offer.replicas, "compute": compute}))
            };
            let services: serde_json::Map<_, _> =
                edge.services.get(&*system.services[0].0).map(offer).into_iter().collect();
            json!({"id": live_id(index), "position": edge.position, "size_unit": size_unit, "link_delay": transfer_cost, "services": services})
        };
        let mut scheduler =
            json!({"seed": config.seed, "transfer_cost": transfer_cost, "gather": config.gather * scale});
        if !system.map.is_flat() {
            let spots = || system.edges.iter().map(|edge| system.map.spot(&edge.id, edge.position)).enumerate();
            let row =
                |from| spots().map(|(index, to)| (live_id(index), system.map.distance(from, to))).collect::<Value>();
            scheduler["distances"] = spots().map(|(index, from)| (live_id(index), row(from))).collect();
        }
        Ok((scheduler, system.edges.iter().enumerate().map(edge).collect()))
    }

    /// One scenario for each region and service that has requests. Only transfers and computing take time in them.
    pub fn scenarios(&self) -> Result<Vec<Scenario>> {
        let (system, mut scenarios) = (&self.system, Vec::new());
        let regions: std::collections::BTreeSet<usize> = system.edges.iter().map(|edge| edge.region).collect();
        for (region, (service, (name, _))) in
            regions.iter().flat_map(|region| system.services.iter().enumerate().map(move |service| (region, service)))
        {
            let offer = |index: usize| {
                system.edges[index].services.get(&**name).filter(|_| system.edges[index].region == *region)
            };
            let mut order: Vec<usize> = (0..system.edges.len()).collect();
            order.sort_by_key(|index| (offer(*index).is_none(), &system.edges[*index].id));
            let (mut edges, mut outside, mut places) = (Vec::new(), Vec::new(), vec![0; order.len()]);
            for (place, index) in order.into_iter().enumerate() {
                let (id, position) = (&system.edges[index].id, system.edges[index].position);
                match offer(index) {
                    Some(offer) => edges.push(Edge::new(id, position, offer.replicas.get(), offer.compute.clone())),
                    None => outside.push(Site::new(id, position)),
                }
                places[index] = place;
            }
            let own = self
                .arrivals
                .iter()
                .filter(|arrival| arrival.service == service && places[arrival.source] < edges.len());
            let request = |it: &Arrival| {
                (it.time, Request::new(places[it.source], places[it.destination], it.sizes[0], it.sizes[1]))
            };
            let (times, requests): (Vec<_>, Vec<_>) = own.take(corais_core::limits::REQUESTS).map(request).unzip();
            if !times.is_empty() {
                let instance = Instance::new(system.transfer_cost, edges, outside, requests)?.on_map(&system.map);
                scenarios.push(Scenario { instance, times });
            }
        }
        require!(!scenarios.is_empty(), "no request starts at an edge that offers its service; offer it there");
        Ok(scenarios)
    }
}
