//! A simulation's edges and requests, ready for any method.

use std::sync::Arc;

use corais_core::{Result, Scheduler, require};
use serde_json::{Value, json};

use super::arrival::Arrival;
use super::arrivals::{self, Drawn};
use super::config::{ListedEdge, Offer, Simulation};
use super::engine::Engine;
use super::outcome::{Outcome, RequestOutcome};
use super::system::System;
use super::{growth, warnings};

/// A simulation's edges and requests, ready for any method.
pub struct World {
    config: Arc<Simulation>,
    pub(super) system: Arc<System>,
    /// Where the settings ask for more than the edges can serve.
    overloaded: Option<String>,
    /// The requests, in order of time.
    pub arrivals: Vec<Arrival>,
    /// The request that would come next, if the stream is only cut off.
    pub(super) following: Option<Arrival>,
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
        let (Drawn { arrivals, following }, traced) = arrivals::draw(config, &system, &mut warnings)?;
        let data_warnings = warnings.clone();
        warnings.extend(warnings::unused_keys(config, traced, system.edges.len()));
        warnings.extend(warnings::absent_fields(config, &system, &arrivals));
        let overloaded = growth::foreseen(config, &system)?;
        Ok(Self {
            config: config.clone().into(),
            system: system.into(),
            overloaded,
            arrivals,
            following,
            warnings,
            data_warnings,
        })
    }

    /// Runs the system with one scheduler.
    pub fn run(&self, scheduler: &dyn Scheduler) -> Result<Outcome> {
        Ok(self.run_each_request(scheduler)?.0)
    }

    /// The same, with what became of each of the arrivals.
    pub fn run_each_request(&self, scheduler: &dyn Scheduler) -> Result<(Outcome, Vec<RequestOutcome>)> {
        self.config.objective.check_names()?;
        let engine = Engine::new(self.config.clone(), self.system.clone(), (&self.arrivals).into())?;
        let (mut outcome, request_outcomes) = engine.run(scheduler)?;
        // Dropping and refusing can keep the queues of an overloaded system short.
        let overloaded = self.overloaded.clone().filter(|_| outcome.dropped + outcome.refused == 0);
        outcome.growing_queue = overloaded.or(outcome.growing_queue);
        outcome.objective = self.objective_of(&outcome, &request_outcomes)?;
        Ok((outcome, request_outcomes))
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

    /// The region of an edge, by index.
    pub fn region_of(&self, edge: usize) -> usize {
        self.system.edges[edge].region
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
                && !config.arrivals.has_true_work()
                && system.services.len() == 1
                && system.edges.iter().all(|edge| edge.region == 0),
            "live: only one region with one service can be played, without outages, failures, noise or `true_work`; leave those out, or `live`"
        );
        require!(system.edges.len() <= 64, "live: each edge is a process; give at most 64");
        let transfer_cost = system.transfer_cost * scale;
        let live_id = |index: usize| format!("e{:02}", index + 1);
        let edge = |(index, edge): (usize, &ListedEdge)| {
            let offer = |offer: &Offer| {
                let compute: Vec<f64> =
                    offer.compute.coefficients().iter().map(|coefficient| coefficient * scale).collect();
                let attributes = edge.for_service(offer).attributes;
                let service = json!({"replicas": offer.replicas, "compute": compute, "power": offer.power / scale, "attributes": attributes});
                ("emulated".to_owned(), service)
            };
            let services: serde_json::Map<_, _> =
                edge.services.get(&*system.services[0].0).map(offer).into_iter().collect();
            json!({"id": live_id(index), "position": edge.position, "size_unit": size_unit, "link_delay": transfer_cost, "late": config.late, "services": services})
        };
        let mut scheduler =
            json!({"seed": config.seed, "transfer_cost": transfer_cost, "gather": config.gather * scale});
        scheduler["transfer_energy"] = system.transfer_energy.into();
        scheduler["objective"] = json!(config.objective);
        // The live servers' times are scaled, and the terms must keep their proportions.
        for name in ["makespan", "mean_response", "p99_response"] {
            if let Some(weight) = scheduler["objective"].get_mut(name) {
                *weight = json!(weight.as_f64().map(|weight| weight / scale));
            }
        }
        if !system.map.is_flat() {
            let spots = || system.edges.iter().map(|edge| system.map.spot(&edge.id, edge.position)).enumerate();
            let row =
                |from| spots().map(|(index, to)| (live_id(index), system.map.distance(from, to))).collect::<Value>();
            scheduler["distances"] = spots().map(|(index, from)| (live_id(index), row(from))).collect();
        }
        Ok((scheduler, system.edges.iter().enumerate().map(edge).collect()))
    }
}
