//! A simulation's edges and requests, ready for any method.

use std::collections::BTreeMap;
use std::sync::Arc;

use corais_core::{Disturbance, Edge, Instance, Request, Result, Scenario, Scheduler, Site, limits, require};
use serde_json::{Value, json};

use super::arrivals::{self, Arrival};
use super::config::{ListedEdge, Offer, Simulation};
use super::engine::Engine;
use super::outcome::{Fate, Outcome};
use super::system::System;
use super::{growth, warnings};

/// A simulation's edges and requests, ready for any method.
pub struct World {
    config: Arc<Simulation>,
    system: Arc<System>,
    /// Where the settings ask for more than the edges can serve.
    overloaded: Option<String>,
    /// The requests, in order of time.
    pub arrivals: Vec<Arrival>,
    /// Settings without effect, and what its files may have been misread in.
    pub warnings: Vec<String>,
    /// Those of the warnings that are about the edges and the requests, and so bear on every figure.
    pub data_warnings: Vec<String>,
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
        let data_warnings = warnings.clone();
        warnings.extend(warnings::unused_keys(config, traced, system.edges.len()));
        let overloaded = growth::foreseen(config, &system)?;
        Ok(Self { config: config.clone().into(), system: system.into(), overloaded, arrivals, warnings, data_warnings })
    }

    /// Runs the system with one scheduler.
    pub fn run(&self, scheduler: &dyn Scheduler) -> Result<Outcome> {
        Ok(self.run_each_request(scheduler)?.0)
    }

    /// The same, with what became of each of the arrivals.
    pub fn run_each_request(&self, scheduler: &dyn Scheduler) -> Result<(Outcome, Vec<Fate>)> {
        let engine = Engine::new(self.config.clone(), self.system.clone(), (&self.arrivals).into())?;
        let (mut outcome, fates) = engine.run(scheduler)?;
        outcome.growing_queue = self.overloaded.clone().or(outcome.growing_queue);
        Ok((outcome, fates))
    }

    /// The system at its start, for a caller that decides each round itself.
    pub(super) fn into_engine(self) -> Result<Engine<'static>> {
        Engine::new(self.config, self.system, self.arrivals.into())
    }

    /// The settings that it was made from.
    pub fn config(&self) -> &Simulation {
        &self.config
    }

    /// The id of an edge, by index.
    pub fn edge_id(&self, edge: usize) -> &str {
        &self.system.edges[edge].id
    }

    /// The name of a service, by index.
    pub fn service_name(&self, service: usize) -> &str {
        &self.system.services[service].0
    }

    /// The settings of a live scheduler and of each live edge that play this world, at `scale` real seconds for
    /// each of its own, and with `size_unit` bytes for each unit of size.
    pub fn live_settings(&self, scale: f64, size_unit: f64) -> Result<(Value, Vec<Value>)> {
        let config = &self.config;
        let system = &self.system;
        require!(
            !config.has_failures()
                && config.noise == 0.0
                && !config.exponential
                && system.services.len() == 1
                && system.edges.iter().all(|edge| edge.region == 0),
            "live: only one region with one service can be played, without outages, failures or noise; leave those out, or `live`"
        );
        require!(system.edges.len() <= 64, "live: each edge is a process; give at most 64");
        let transfer_cost = system.transfer_cost * scale;
        let live_id = |index: usize| format!("e{:02}", index + 1);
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

    /// A scenario for each region and service that has requests. They have no failures, and decisions take no time.
    /// `warnings` is told of the requests that a scenario cannot hold as they are.
    pub fn scenarios(&self, warnings: &mut Vec<String>) -> Result<Vec<Scenario>> {
        let system = &self.system;
        let mut scenarios = Vec::new();
        let mut moved = 0;
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for (index, arrival) in self.arrivals.iter().enumerate() {
            groups.entry((system.edges[arrival.source].region, arrival.service)).or_default().push(index);
        }
        for ((region, service), members) in groups {
            let offer = |index: usize| {
                system.edges[index]
                    .services
                    .get(self.service_name(service))
                    .filter(|_| system.edges[index].region == region)
            };
            let mut order: Vec<usize> = (0..system.edges.len()).collect();
            order.sort_by_key(|index| (offer(*index).is_none(), &system.edges[*index].id));
            let mut edges = Vec::new();
            let mut outside = Vec::new();
            let mut places = vec![0; order.len()];
            for (place, &index) in order.iter().enumerate() {
                let ListedEdge { id, position, .. } = &system.edges[index];
                match offer(index) {
                    Some(offer) => edges.push(Edge::new(id, *position, offer.replicas.get(), offer.compute.clone())),
                    None => outside.push(Site::new(id, *position)),
                }
                places[index] = place;
            }
            let offering = &order[..edges.len()];
            for members in members.chunks(limits::REQUESTS).filter(|_| !offering.is_empty()) {
                let arrivals = || members.iter().map(|index| &self.arrivals[*index]);
                let request = |arrival: &Arrival| {
                    let is_offered = offer(arrival.source).is_some();
                    moved += usize::from(!is_offered);
                    let source = if is_offered { arrival.source } else { system.nearest(arrival.source, offering) };
                    Request::new(places[source], places[arrival.destination], arrival.sizes[0], arrival.sizes[1])
                };
                let requests = arrivals().map(request).collect();
                let instance = Instance::new(system.transfer_cost, edges.clone(), outside.clone(), requests)?;
                let times = arrivals().map(|arrival| arrival.time).collect();
                let config = &self.config;
                let noise = members.iter().filter(|_| config.is_noisy()).map(|index| config.noise_of(*index)).collect();
                let disturbance = Disturbance { noise, latency: config.latency, gather: config.gather };
                scenarios.push(Scenario::new(instance.on_map(&system.map), times).disturbed(disturbance));
            }
        }
        require!(!scenarios.is_empty(), "no request starts in a region that offers its service; offer it there");
        let unserved = self.arrivals.len() - scenarios.iter().map(|scenario| scenario.times.len()).sum::<usize>();
        if unserved > 0 {
            warnings.push(format!("{unserved} requests are left out, since their region does not offer their service"));
        }
        if moved > 0 {
            warnings.push(format!(
                "{moved} requests start at an edge without their service. They count as starting at the nearest edge with it, as they do for a scheduler"
            ));
        }
        Ok(scenarios)
    }
}
