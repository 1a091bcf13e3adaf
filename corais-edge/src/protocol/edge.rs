//! An edge: its messages and heartbeats, and its parts as executing and as predicted edge.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::sync::Arc;

use corais_core::{Compute, Edge, Job, Queue};

use super::service::Service;
use super::source::{Own, Watch};
use super::*;

pub(crate) struct EdgeSetup {
    pub id: Name,
    pub position: [f64; 2],
    pub address: Option<std::net::SocketAddr>,
    /// Each service's replicas and compute function.
    pub services: Vec<(Name, u32, Compute)>,
    /// Known without a scheduler.
    pub peers: Arc<Directory>,
    pub has_scheduler: bool,
    /// After this much silence a scheduler or an executing edge counts as lost.
    pub timeout: f64,
    /// After this long a request fails.
    pub deadline: f64,
    pub refit: bool,
    /// The first request number. It must be above any from an earlier start.
    pub boot: u64,
}

/// What an edge asks its driver to do.
pub(crate) enum EdgeEffect {
    Tell(ToScheduler),
    /// For data and results, call [`EdgeNode::transferred`] or [`EdgeNode::undelivered`] in the end.
    Send(Name, ToEdge),
    /// Run a request on a replica, and then call [`EdgeNode::finished`].
    Run(Brief, Payload),
    /// Give the client its answer. This happens once for a request.
    Deliver(Ending),
}

/// Why a request was not accepted.
#[derive(Debug)]
pub(crate) enum Refusal {
    UnknownService,
    UnknownDestination,
    Leaving,
}

pub(crate) struct EdgeNode {
    pub setup: EdgeSetup,
    pub effects: VecDeque<EdgeEffect>,
    /// Requests that were placed again after their executing edge was lost.
    pub retries: u64,
    /// As the scheduler last gave it.
    pub transfer_cost: f64,
    pub(super) services: BTreeMap<Name, Service>,
    pub(super) own: BTreeMap<u64, Own>,
    pub(super) watches: BTreeMap<Name, Watch>,
    pub(super) next_number: u64,
    /// Whether the scheduler has been woken since its last poll.
    pub(super) has_woken: bool,
    pub(super) leaving: bool,
    directory: Arc<Directory>,
    edition: u64,
    scheduler_heard: f64,
    /// When each request of the inbound queues was announced.
    expected: BTreeMap<RequestId, (Name, f64)>,
    delivered: HashSet<RequestId>,
    delivered_at: VecDeque<(f64, RequestId)>,
}

impl EdgeNode {
    pub fn new(setup: EdgeSetup, now: f64) -> Self {
        let service = |(name, replicas, compute): &(Name, u32, Compute)| {
            (name.clone(), Service::new(Edge::new(&*setup.id, setup.position, *replicas, compute.clone()), true))
        };
        Self {
            services: setup.services.iter().map(service).collect(),
            next_number: setup.boot,
            setup,
            effects: VecDeque::new(),
            retries: 0,
            transfer_cost: 0.0,
            own: BTreeMap::new(),
            watches: BTreeMap::new(),
            has_woken: false,
            leaving: false,
            directory: Arc::default(),
            edition: 0,
            scheduler_heard: now,
            expected: BTreeMap::new(),
            delivered: HashSet::new(),
            delivered_at: VecDeque::new(),
        }
    }

    pub fn peer(&self, id: &str) -> Option<&Peer> {
        self.setup.peers.get(id).or_else(|| self.directory.get(id))
    }

    pub fn peers(&self) -> impl Iterator<Item = (&Name, &Peer)> {
        self.setup.peers.iter().chain(self.directory.iter())
    }

    pub fn hears_scheduler(&self, now: f64) -> bool {
        self.setup.has_scheduler && now - self.scheduler_heard <= self.setup.timeout
    }

    /// Requests in one queue, over all services.
    pub fn count(&self, queue: Queue) -> usize {
        self.services.values().map(|service| service.queues.count(queue)).sum()
    }

    /// Whether it has nothing to run, and every request that it accepted has its answer.
    pub fn is_idle(&self) -> bool {
        self.own.is_empty() && self.count(Queue::Local) == 0
    }

    pub fn is_leaving(&self) -> bool {
        self.leaving
    }

    pub fn states(&self, transfer_cost: f64) -> Vec<(Name, Edge)> {
        let offered = self.services.iter().filter(|(_, service)| service.offered);
        offered.map(|(name, service)| (name.clone(), service.queues.state(transfer_cost))).collect()
    }

    /// Call this at the start, and then once in each heartbeat interval.
    pub fn tick(&mut self, now: f64) {
        self.watch_own(now);
        if self.setup.has_scheduler && !self.leaving {
            let services = self.setup.services.iter().map(|service| service.0.clone()).collect();
            let peer = Peer { position: self.setup.position, address: self.setup.address, services };
            let has_work = self.count(Queue::Waiting) > 0;
            self.effects.push_back(EdgeEffect::Tell(ToScheduler::Heartbeat { peer, known: self.edition, has_work }));
        }
        // Data that never comes must not count as load for ever. Data that is only slow still runs.
        let overdue = |_: &RequestId, entry: &mut (Name, f64)| now - entry.1 > 10.0 * self.setup.timeout;
        for (id, (service, _)) in self.expected.extract_if(.., overdue) {
            self.services.entry(service).and_modify(|service| service.queues.forget(&id));
        }
        while let Some((_, id)) = self.delivered_at.pop_front_if(|entry| now - entry.0 > 2.0 * self.setup.deadline) {
            self.delivered.remove(&id);
        }
    }

    /// Takes no more requests, and finishes those that it has.
    pub fn leave(&mut self, now: f64) {
        self.leaving = true;
        self.effects.push_back(EdgeEffect::Tell(ToScheduler::Leave));
        self.watch_own(now);
    }

    pub fn receive(&mut self, now: f64, message: ToEdge) {
        match message {
            ToEdge::Welcome { edition, directory } => {
                self.scheduler_heard = now;
                if let Some(directory) = directory {
                    self.edition = edition;
                    self.learn(directory);
                }
            }
            ToEdge::Poll { round, transfer_cost } => {
                (self.scheduler_heard, self.has_woken, self.transfer_cost) = (now, false, transfer_cost);
                let states = if self.leaving { Vec::new() } else { self.states(transfer_cost) };
                let report = Report { boot: self.setup.boot, states, briefs: self.briefs() };
                self.effects.push_back(EdgeEffect::Tell(ToScheduler::Report { round, report }));
            }
            ToEdge::Assign(placements) => self.assign(now, placements),
            ToEdge::Expect(briefs) => briefs.iter().for_each(|brief| self.expect(now, brief)),
            ToEdge::Data { brief, payload } if self.offers(&brief.service) => {
                self.expect(now, &brief);
                self.expected.remove(&brief.id);
                self.enqueue(brief, payload);
            }
            ToEdge::Data { brief, .. } => {
                self.answer(now, brief, Err("its executing edge does not offer the service".into()))
            }
            ToEdge::Result(ending) => self.deliver(now, ending),
            ToEdge::Delivered(id) => self.release(&id),
            ToEdge::Ping(asker) => {
                self.send(now, asker, ToEdge::Pong(Executor { id: self.setup.id.clone(), boot: self.setup.boot }))
            }
            ToEdge::Pong(executor) => self.heard_from(now, &executor),
        }
    }

    /// The executing edge tells the source, since a predicted edge in another region may not know it.
    pub fn transferred(&mut self, now: f64, message: &ToEdge) {
        if let ToEdge::Result(Ending { brief, .. }) = message {
            self.send(now, brief.id.source.clone(), ToEdge::Delivered(brief.id.clone()));
        }
    }

    pub fn undelivered(&mut self, now: f64, to: &Name, message: ToEdge) {
        match message {
            ToEdge::Data { brief, .. } => self.retry(now, brief.id.number, to),
            // With the predicted edge gone, the client can still find its answer at the source.
            ToEdge::Result(ending) if *to != ending.brief.id.source => {
                self.send(now, ending.brief.id.source.clone(), ToEdge::Result(ending))
            }
            _ => {}
        }
    }

    /// A replica has ended a request after `seconds`.
    pub fn finished(&mut self, now: f64, brief: Brief, seconds: f64, result: Result<Payload, String>) {
        if let Some(service) = self.services.get_mut(&brief.service) {
            service.queues.advance(&brief.id, Queue::Finished);
            service.free_replicas += 1;
            if self.setup.refit && result.is_ok() {
                service.measure(brief.input, seconds);
            }
        }
        self.start_ready(&brief.service);
        self.answer(now, brief, result);
    }

    /// A scheduler that has just started knows few edges, so the ones known here are kept.
    fn learn(&mut self, mut directory: Arc<Directory>) {
        for (id, peer) in self.directory.iter() {
            if !directory.contains_key(id) {
                Arc::make_mut(&mut directory).insert(id.clone(), peer.clone());
            }
        }
        self.directory = directory;
    }

    pub(super) fn offers(&self, service: &str) -> bool {
        self.services.get(service).is_some_and(|service| service.offered)
    }

    pub(super) fn job(&self, brief: &Brief) -> Job {
        let position = |id: &str| self.peer(id).map_or(self.setup.position, |peer| peer.position);
        Job::new(brief.input, brief.output, position(&brief.id.source), position(&brief.destination))
    }

    pub(super) fn send(&mut self, now: f64, to: Name, message: ToEdge) {
        if to == self.setup.id {
            self.transferred(now, &message);
            self.receive(now, message);
        } else {
            self.effects.push_back(EdgeEffect::Send(to, message));
        }
    }

    fn expect(&mut self, now: f64, brief: &Brief) {
        let job = self.job(brief);
        if let Some(service) =
            self.services.get_mut(&brief.service).filter(|service| service.queues.find(&brief.id).is_none())
        {
            service.queues.expect(brief.id.clone(), job);
            self.expected.insert(brief.id.clone(), (brief.service.clone(), now));
        }
    }

    /// Moves a request to the local queue, unless it is there already.
    pub(super) fn enqueue(&mut self, brief: Brief, payload: Payload) {
        let name = brief.service.clone();
        if let Some(service) = self.services.get_mut(&name)
            && service.queues.advance(&brief.id, Queue::Local)
        {
            service.ready.push_back((brief, payload));
            self.start_ready(&name);
        }
    }

    fn start_ready(&mut self, name: &str) {
        let Some(service) = self.services.get_mut(name) else { return };
        while service.free_replicas > 0
            && let Some((brief, payload)) = service.ready.pop_front()
        {
            service.free_replicas -= 1;
            self.effects.push_back(EdgeEffect::Run(brief, payload));
        }
    }

    pub(super) fn answer(&mut self, now: f64, brief: Brief, result: Result<Payload, String>) {
        let (destination, executor) = (brief.destination.clone(), self.setup.id.clone());
        let ending =
            Ending { brief, executor, failure: result.as_ref().err().cloned(), payload: result.unwrap_or_default() };
        self.send(now, destination, ToEdge::Result(ending));
    }

    /// A request may run twice when an edge is wrongly thought lost; only its first result counts.
    fn deliver(&mut self, now: f64, ending: Ending) {
        let id = ending.brief.id.clone();
        if self.delivered.insert(id.clone()) {
            self.delivered_at.push_back((now, id));
            self.effects.push_back(EdgeEffect::Deliver(ending));
        }
    }
}
