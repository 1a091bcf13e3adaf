//! A world's requests as instances, which training and users' metrics read.

use std::collections::BTreeMap;

use corais_core::{Disturbance, Error, Formula, Instance, Request, Result, Scenario, Served, Site, limits, require};

use super::config::ListedEdge;
use super::outcome::{Outcome, RequestOutcome};
use super::world::World;

/// Requests of one region for one service.
struct Part {
    instance: Instance,
    /// The index of each of its requests among the world's arrivals.
    arrivals: Vec<usize>,
    /// The index in the instance of each of the world's edges.
    places: Vec<usize>,
    /// How many of its requests start at an edge without their service.
    moved: usize,
}

impl World {
    /// It leaves out the requests whose region does not offer their service.
    fn parts(&self) -> Result<Vec<Part>> {
        let system = &self.system;
        let mut parts = Vec::new();
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for (index, arrival) in self.arrivals.iter().enumerate() {
            groups.entry((self.region_of(arrival.source), arrival.service)).or_default().push(index);
        }
        for ((region, service), members) in groups {
            let offer = |index: usize| {
                system.edges[index].services.get(self.service_name(service)).filter(|_| self.region_of(index) == region)
            };
            let mut order: Vec<usize> = (0..system.edges.len()).collect();
            order.sort_by_key(|index| (offer(*index).is_none(), &system.edges[*index].id));
            let mut edges = Vec::new();
            let mut outside = Vec::new();
            let mut places = vec![0; order.len()];
            for (place, &index) in order.iter().enumerate() {
                let ListedEdge { id, position, .. } = &system.edges[index];
                match offer(index) {
                    Some(offer) => edges.push(system.edges[index].for_service(offer)),
                    None => outside.push(Site::new(id, *position)),
                }
                places[index] = place;
            }
            let offering = &order[..edges.len()];
            for members in members.chunks(limits::REQUESTS).filter(|_| !offering.is_empty()) {
                let mut moved = 0;
                let request = |index: &usize| {
                    let arrival = &self.arrivals[*index];
                    let is_offered = offer(arrival.source).is_some();
                    moved += usize::from(!is_offered);
                    let source = if is_offered { arrival.source } else { system.nearest(arrival.source, offering) };
                    Request::new(places[source], places[arrival.destination], arrival.sizes[0], arrival.sizes[1])
                        .with_needs(arrival.needs())
                };
                let requests = members.iter().map(request).collect();
                let instance = Instance::new(system.transfer_cost, edges.clone(), outside.clone(), requests)?;
                let attributes = members.iter().map(|index| self.arrivals[*index].attributes().clone()).collect();
                let instance = instance
                    .on_map(&system.map)
                    .with_attributes(attributes)?
                    .with_transfer_energy(system.transfer_energy)?;
                parts.push(Part { instance, arrivals: members.to_vec(), places: places.clone(), moved });
            }
        }
        Ok(parts)
    }

    /// A scenario for each region and service that has requests. They have no failures, and decisions take no time.
    /// `warnings` is told of the requests that a scenario cannot hold as they are.
    pub fn scenarios(&self, warnings: &mut Vec<String>) -> Result<Vec<Scenario>> {
        let parts = self.parts()?;
        require!(!parts.is_empty(), "no request starts in a region that offers its service; offer it there");
        let unserved = self.arrivals.len() - parts.iter().map(|part| part.arrivals.len()).sum::<usize>();
        if unserved > 0 {
            warnings.push(format!("{unserved} requests are left out, since their region does not offer their service"));
        }
        let moved: usize = parts.iter().map(|part| part.moved).sum();
        if moved > 0 {
            warnings.push(format!(
                "{moved} requests start at an edge without their service. They count as starting at the nearest edge with it, as they do for a scheduler"
            ));
        }
        Ok(parts.into_iter().map(|part| self.scenario_of(part)).collect())
    }

    fn scenario_of(&self, Part { instance, arrivals, .. }: Part) -> Scenario {
        let config = self.config();
        let times = arrivals.iter().map(|index| self.arrivals[*index].time).collect();
        let noise = arrivals.iter().filter(|_| config.is_noisy()).map(|index| config.noise_of(*index)).collect();
        let hidden = arrivals.iter().filter(|_| config.arrivals.has_true_work());
        let true_work = hidden.map(|index| self.arrivals[*index].true_work()).collect();
        let disturbance = Disturbance { noise, true_work, latency: config.latency, gather: config.gather };
        Scenario::new(instance, times).disturbed(disturbance).with_late(config.late)
    }

    /// Whether a replay gives the same results as the simulator.
    pub(super) fn can_be_replayed(&self) -> bool {
        let (config, system) = (self.config(), &self.system);
        let is_everywhere = |edge: &ListedEdge| edge.region == 0 && edge.services.contains_key(self.service_name(0));
        !config.has_failures()
            && !config.refit
            && config.latency == 0.0
            && config.decision_time == Some(0.0)
            && system.services.len() == 1
            && system.edges.iter().all(is_everywhere)
            && self.arrivals.len() < limits::REQUESTS
    }

    /// All requests of a world that can be replayed, and the index in that scenario of each of the world's edges.
    pub(super) fn whole_scenario(&self) -> Result<(Scenario, Vec<usize>)> {
        let mut part =
            self.parts()?.pop().ok_or_else(|| Error::input("no request arrives; give a longer `duration`"))?;
        let places = std::mem::take(&mut part.places);
        Ok((self.scenario_of(part).with_objective(&self.config().objective), places))
    }

    /// The response time of an arrival in a run, if it came after the warm-up and got a result.
    pub fn counted_response(&self, request_outcomes: &[RequestOutcome], arrival: usize) -> Option<f64> {
        let time = self.arrivals[arrival].time;
        Some(request_outcomes[arrival].response(time))
            .filter(|response| response.is_finite() && self.config().counts(time))
    }

    /// The value of the objective for a run.
    pub(super) fn objective_of(&self, outcome: &Outcome, request_outcomes: &[RequestOutcome]) -> Result<f64> {
        let objective = &self.config().objective;
        let mut value = outcome.metrics().weighted_by(&objective.stream_weights());
        for term in objective.own_terms() {
            let Formula::Request(formula) = &term.formula else { continue };
            let mut sum = 0.0;
            let summed = Error::catching(|| self.each_served(request_outcomes, |_, served| sum += formula(served)));
            summed.map_err(|error| error.at(format!("the metric `{}`", term.name)))?;
            value += term.weight * sum / outcome.completed as f64;
        }
        Ok(value)
    }

    /// Calls `visit` with each request that has a counted response time, as training would see it, and with its index among the arrivals.
    pub fn each_served(
        &self,
        request_outcomes: &[RequestOutcome],
        mut visit: impl FnMut(usize, &Served),
    ) -> Result<()> {
        for part in self.parts()? {
            for (request, &arrival) in part.arrivals.iter().enumerate() {
                if let Some((run, response)) =
                    request_outcomes[arrival].run.zip(self.counted_response(request_outcomes, arrival))
                {
                    visit(arrival, &Served::new(&part.instance, request, part.places[run.edge], response));
                }
            }
        }
        Ok(())
    }
}
