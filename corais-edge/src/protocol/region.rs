//! A scheduler's picture of one service, kept from round to round so that only changes cost time.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;

use corais_core::{Instance, Need, Request, Site, Stream, Traffic, limits};

use super::message::*;
use super::problem::Problem;
use super::scheduler::SchedulerSetup;

/// An edge of the region.
pub(super) struct Member {
    pub id: Name,
    pub address: SocketAddr,
    pub heard: f64,
    pub is_awaited: bool,
    /// Its boot number and its states, on the scheduler's clock; `None` until it has answered a poll.
    pub last: Option<(u64, Vec<ServiceState>)>,
    /// The round in which those changed.
    pub changed: u64,
    pub briefs: Vec<Brief>,
}

/// What a round has found.
pub(super) struct Round<'a> {
    pub number: u64,
    pub now: f64,
    /// Sorted by id.
    pub members: &'a [Member],
    /// Changes whenever the members, or what they offer, do.
    pub roster: u64,
    pub directory: &'a Directory,
    pub setup: &'a SchedulerSetup,
}

#[derive(Default)]
pub(super) struct Region {
    roster: u64,
    round: u64,
    executors: Arc<[Executor]>,
    /// Each executor's place among the members, and that of the service among its states.
    places: Vec<(usize, usize)>,
    traffic: Traffic,
    /// Away while it is being solved.
    pub instance: Option<Instance>,
}

impl Region {
    pub fn problem(&mut self, service: &Name, mut briefs: Vec<Brief>, round: &Round) -> Problem {
        let kept = self.instance.take().filter(|_| self.roster == round.roster);
        let instance = kept.and_then(|kept| self.updated(kept, round)).or_else(|| self.rebuilt(service, round));
        self.roster = round.roster;
        self.round = round.number;
        // Those that do not fit wait for the next round.
        briefs.truncate(limits::REQUESTS.min(limits::PAIRS / self.executors.len().max(1)));
        // Briefs come source by source.
        let mut turns: Vec<usize> = (0..briefs.len()).collect();
        turns.sort_by(|&a, &b| {
            briefs[a].arrived.total_cmp(&briefs[b].arrived).then(briefs[a].rank.cmp(&briefs[b].rank))
        });
        turns
            .iter()
            .for_each(|request| self.traffic.observe_request(round.now, &request_of(&briefs[*request], [0, 0])));
        let instance = instance.and_then(|instance| self.with_requests(instance, &briefs, turns, round));
        Problem { service: service.clone(), briefs, executors: self.executors.clone(), instance }
    }

    fn updated(&self, mut instance: Instance, round: &Round) -> Option<Instance> {
        for (index, (member, state)) in self.places.iter().enumerate() {
            let member = &round.members[*member];
            if member.changed > self.round {
                let state = &member.last.as_ref()?.1[*state];
                instance.update_edge(index, state.edge.clone()).ok()?;
                instance.stream_mut().as_mut()?.timelines[index].clone_from(&state.timeline);
            }
        }
        Some(instance)
    }

    fn rebuilt(&mut self, service: &Name, round: &Round) -> Option<Instance> {
        let mut executors = Vec::new();
        let mut edges = Vec::new();
        let mut stream = Stream::default();
        self.places.clear();
        for (place, member) in round.members.iter().enumerate() {
            if let Some((boot, states)) = &member.last
                && let Some(index) = states.iter().position(|state| state.service == *service)
            {
                self.places.push((place, index));
                executors.push(Executor { id: member.id.clone(), boot: *boot });
                edges.push(states[index].edge.clone());
                stream.timelines.push(states[index].timeline.clone());
            }
        }
        self.executors = executors.into();
        let setup = round.setup;
        stream.is_running = true;
        stream.listed_edges = setup.listed.iter().filter_map(|id| self.place_of(id)).collect();
        let instance = Instance::new(setup.transfer_cost, edges, Vec::new(), Vec::new()).ok()?.on_map(&setup.map);
        let mut instance =
            instance.with_transfer_energy(setup.transfer_energy).ok()?.with_objective(setup.objective.clone());
        *instance.stream_mut() = Some(stream);
        Some(instance)
    }

    /// An edge's index in the instance.
    fn place_of(&self, id: &Name) -> Option<usize> {
        self.executors.binary_search_by(|executor| executor.id.cmp(id)).ok()
    }

    fn with_requests(
        &self,
        mut instance: Instance,
        briefs: &[Brief],
        turns: Vec<usize>,
        round: &Round,
    ) -> Option<Instance> {
        let mut outside = Vec::new();
        let mut outside_index = HashMap::new();
        let edges = instance.edges();
        let mut requests = Vec::with_capacity(briefs.len());
        for brief in briefs {
            // A source that lacks the service cannot be in the instance, so its nearest edge stands in.
            let source = self.place_of(&brief.id.source).or_else(|| {
                let from = round
                    .directory
                    .get(&brief.id.source)
                    .map(|peer| round.setup.map.spot(&brief.id.source, peer.position));
                let away = |edge: &usize| {
                    from.map_or(0.0, |from| {
                        round.setup.map.distance(from, round.setup.map.spot(&edges[*edge].id, edges[*edge].position))
                    })
                };
                (0..edges.len()).min_by(|a, b| away(a).total_cmp(&away(b)))
            })?;
            let destination = self.place_of(&brief.destination).or_else(|| {
                let position = round.directory.get(&brief.destination)?.position;
                Some(*outside_index.entry(&brief.destination).or_insert_with(|| {
                    outside.push(Site::new(&*brief.destination, position));
                    edges.len() + outside.len() - 1
                }))
            });
            let request = request_of(brief, [source, destination.unwrap_or(source)]);
            // A method sees what is left of a deadline.
            let waited = (round.now - brief.arrived).max(0.0);
            let left = request.deadline().map(|deadline| (deadline - waited).max(0.0));
            requests.push(request.with_needs(request.needs.with(Need::Deadline, left)));
        }
        let mut stream = instance.stream_mut().take()?;
        turns.iter().for_each(|request| stream.history.observe(round.now, requests[*request], &instance));
        stream.turns = turns;
        stream.now = round.now;
        stream.traffic = self.traffic;
        *instance.stream_mut() = Some(stream);
        let instance = instance.with_requests(outside, requests).ok()?;
        if briefs.iter().all(|brief| brief.attributes.is_empty()) {
            return Some(instance);
        }
        instance.with_attributes(briefs.iter().map(|brief| brief.attributes.clone()).collect()).ok()
    }
}

fn request_of(brief: &Brief, [source, destination]: [usize; 2]) -> Request {
    Request::new(source, destination, brief.input, brief.output).with_needs(brief.needs)
}
