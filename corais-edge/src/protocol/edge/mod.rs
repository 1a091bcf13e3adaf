//! An edge: its heartbeats, its reports and its messages. Its two larger parts have files of their own.

mod executor;
mod pending;
mod source;

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::sync::Arc;

use corais_core::{Edge, Job, Late, Map, Queue, Spot};

use super::address_book::AddressBook;
use super::ledger::Ledger;
use super::message::*;
use super::service::Service;
use pending::Source;

pub(crate) struct EdgeSetup {
    pub id: Name,
    pub position: [f64; 2],
    pub address: SocketAddr,
    pub map: Map,
    /// The edge as each of its services has it: with that service's replicas, compute function and power.
    pub services: Vec<(Name, Edge)>,
    /// Known without a scheduler.
    pub peers: Arc<Directory>,
    pub has_scheduler: bool,
    /// After this much silence a scheduler or an executing edge counts as lost.
    pub timeout: f64,
    /// After this long a request fails.
    pub deadline: f64,
    pub refit: bool,
    pub late: Late,
    /// What the clock that all machines share shows when this edge's own shows 0.
    pub epoch: f64,
    /// The time that a message takes, if that is known.
    pub latency: f64,
    /// The first request number. It must be above any from an earlier start.
    pub boot: u64,
}

/// What an edge asks its driver to do.
pub(crate) enum EdgeEffect {
    Tell(ToScheduler),
    /// Call [`EdgeNode::transferred`] or [`EdgeNode::undelivered`] in the end.
    Send(Letter),
    /// Run a request on a replica, and then call [`EdgeNode::finished`].
    Run(Brief, Payload),
    /// Stop that run.
    Abort(RequestId),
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
    services: BTreeMap<Name, Service>,
    source: Source,
    book: AddressBook,
    /// Whether the scheduler has been woken since its last poll.
    has_woken: bool,
    /// Whether the directory has been asked for since the last heartbeat or reply.
    has_asked: bool,
    leaving: bool,
    scheduler_heard: f64,
    /// Until when its last report holds.
    reported_until: f64,
    /// When each request that it holds for another edge runs out of time.
    deadlines: BTreeMap<RequestId, (f64, Brief)>,
    /// The attempts that it has taken as executing edge.
    taken: Ledger,
    /// The answers that it has given as predicted edge.
    delivered: Ledger,
}

impl EdgeNode {
    pub fn new(setup: EdgeSetup, now: f64) -> Self {
        let service =
            |(name, edge): &(Name, Edge)| (name.clone(), Service::new(edge.clone(), &setup.map, true, setup.late));
        Self {
            services: setup.services.iter().map(service).collect(),
            source: Source::new(setup.boot),
            book: AddressBook::new(setup.peers.clone()),
            setup,
            effects: VecDeque::new(),
            retries: 0,
            transfer_cost: 0.0,
            has_woken: false,
            has_asked: false,
            leaving: false,
            scheduler_heard: now,
            reported_until: f64::NEG_INFINITY,
            deadlines: BTreeMap::new(),
            taken: Ledger::default(),
            delivered: Ledger::default(),
        }
    }

    pub fn peers(&self) -> impl Iterator<Item = (&Name, &Peer)> {
        self.book.peers()
    }

    /// How far data travels from here to an edge.
    pub fn distance_to(&self, id: &str) -> f64 {
        self.setup.map.distance(self.spot(&self.setup.id), self.spot(id))
    }

    pub fn hears_scheduler(&self, now: f64) -> bool {
        self.setup.has_scheduler && now - self.scheduler_heard <= self.setup.timeout
    }

    /// Requests in one queue, over all services.
    pub fn count(&self, queue: Queue) -> usize {
        self.services.values().map(|service| service.queues.count(queue)).sum()
    }

    /// Whether it has nothing to run or to send, and every request that it accepted has its answer.
    pub fn is_idle(&self) -> bool {
        self.source.is_empty()
            && self.count(Queue::Local) == 0
            && self.book.held.iter().all(|held| held.2.load().is_none())
    }

    pub fn is_leaving(&self) -> bool {
        self.leaving
    }

    #[cfg(test)]
    pub fn remembered(&self) -> usize {
        self.taken.len() + self.delivered.len()
    }

    pub fn states(&self) -> impl Iterator<Item = (&Name, Edge)> {
        let offered = self.services.iter().filter(|(_, service)| service.offered);
        offered.map(|(name, service)| (name, service.queues.state(self.transfer_cost)))
    }

    /// Call this at the start, and then once in each heartbeat interval.
    pub fn tick(&mut self, now: f64) {
        self.has_asked = false;
        self.watch_own(now);
        self.watch_others(now);
        if self.setup.has_scheduler && !self.leaving {
            let services = self.setup.services.iter().map(|service| service.0.clone()).collect();
            let peer = Peer { position: self.setup.position, address: self.setup.address, services };
            let has_work = self.count(Queue::Waiting) > 0;
            self.effects.push_back(EdgeEffect::Tell(ToScheduler::Heartbeat {
                peer,
                known: self.book.edition,
                has_work,
            }));
        }
        self.send_held(now);
        let forgotten = now - 2.0 * self.setup.deadline - 10.0 * self.setup.timeout;
        if forgotten.is_finite() {
            [&mut self.taken, &mut self.delivered].into_iter().for_each(|ledger| ledger.forget_before(forgotten));
        }
    }

    /// Takes no more requests, and finishes those that it has.
    pub fn leave(&mut self, now: f64) {
        self.leaving = true;
        self.reported_until = f64::NEG_INFINITY;
        self.effects.push_back(EdgeEffect::Tell(ToScheduler::Leave));
        self.watch_own(now);
    }

    /// Step 3. Most edges of a large region have nothing new to say, and say just that.
    pub fn report(&mut self, now: f64, poll: Poll) -> Report {
        self.scheduler_heard = now;
        self.has_woken = false;
        self.transfer_cost = poll.transfer_cost;
        if poll.edition != self.book.edition {
            self.ask_for_directory();
        }
        let states = (!poll.has_last || now >= self.reported_until).then(|| {
            let mut until = f64::INFINITY;
            let state = |(service, mut edge): (&Name, Edge)| {
                let (timeline, holds_until) = self.services[service].timeline(now, &mut edge);
                until = until.min(holds_until);
                ServiceState { service: service.clone(), edge, timeline }
            };
            let states = self.states().filter(|_| !self.leaving).map(state).collect();
            self.reported_until = until;
            states
        });
        Report { round: poll.round, boot: self.setup.boot, states, briefs: self.briefs(now) }
    }

    pub fn ask_for_directory(&mut self) {
        if self.setup.has_scheduler && !std::mem::replace(&mut self.has_asked, true) {
            self.effects.push_back(EdgeEffect::Tell(ToScheduler::Ask(self.book.edition)));
        }
    }

    pub fn receive(&mut self, now: f64, message: ToEdge) {
        match message {
            ToEdge::Welcome { life, edition, directory, map } => {
                self.scheduler_heard = now;
                if let Some(map) = map {
                    self.services.values_mut().for_each(|service| service.queues.set_map(&map));
                    self.setup.map = map;
                }
                if let Some(directory) = directory {
                    self.has_asked = false;
                    self.book.learn(life, edition, directory);
                    self.send_held(now);
                }
            }
            ToEdge::Poll(poll) => {
                let report = self.report(now, poll);
                self.effects.push_back(EdgeEffect::Tell(ToScheduler::Report(report)));
            }
            ToEdge::Assign(placements) => self.assign(now, placements),
            ToEdge::Refuse(ids) => self.refuse(now, ids),
            ToEdge::Expect(briefs) => briefs.iter().for_each(|brief| self.announce(now, brief)),
            ToEdge::Data(data) => self.take(now, data),
            ToEdge::Result(ending) => self.deliver(now, ending),
            ToEdge::Relay(ending, tried) => self.relay(now, ending, tried),
            ToEdge::Failed(ending) => self.give_up(now, ending),
            ToEdge::Cancel(brief) => {
                self.cancel(now, &brief);
                self.send(now, brief.id.source.clone(), ToEdge::Cancelled(brief.id, self.setup.id.clone()));
            }
            ToEdge::Cancelled(id, executor) => self.cancelled(now, id.number, &executor),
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

    /// An edge that has started again elsewhere gets the message there.
    pub fn undelivered(&mut self, now: f64, Letter { to, address, message }: Letter) {
        match self.book.peer(&to) {
            Some(peer) if peer.address != address => self.send(now, to, message),
            _ => self.unreachable(now, &to, Some(address), message),
        }
    }

    fn unreachable(&mut self, now: f64, to: &Name, tried: Option<SocketAddr>, message: ToEdge) {
        match message {
            ToEdge::Data(data) => self.retry(now, data.brief.id.number, to),
            ToEdge::Result(ending) if *to != ending.brief.id.source => {
                self.send(now, ending.brief.id.source.clone(), ToEdge::Relay(ending, tried))
            }
            ToEdge::Failed(ending) => self.send(now, ending.brief.destination.clone(), ToEdge::Result(ending)),
            _ => {}
        }
    }

    fn send(&mut self, now: f64, to: Name, message: ToEdge) {
        if to == self.setup.id {
            self.transferred(now, &message);
            return self.receive(now, message);
        }
        // What has another way to go takes it soon.
        let has_other_way = matches!(message, ToEdge::Data(_) | ToEdge::Result(_) | ToEdge::Ping(_) | ToEdge::Pong(_));
        self.send_or_hold(now, now + self.setup.timeout * if has_other_way { 1.0 } else { 10.0 }, to, message);
    }

    fn send_or_hold(&mut self, now: f64, until: f64, to: Name, message: ToEdge) {
        match self.book.peer(&to) {
            Some(peer) => self.effects.push_back(EdgeEffect::Send(Letter { address: peer.address, to, message })),
            None if now > until || !self.setup.has_scheduler => self.unreachable(now, &to, None, message),
            None => {
                self.book.held.push((until, to, message));
                self.ask_for_directory();
            }
        }
    }

    fn send_held(&mut self, now: f64) {
        for (until, to, message) in std::mem::take(&mut self.book.held) {
            self.send_or_hold(now, until, to, message);
        }
    }

    fn offers(&self, service: &str) -> bool {
        self.services.get(service).is_some_and(|service| service.offered)
    }

    /// Every change to a service goes through here, so that the next report has it.
    fn service_mut(&mut self, name: &str) -> Option<&mut Service> {
        self.reported_until = f64::NEG_INFINITY;
        self.services.get_mut(name)
    }

    fn spot(&self, id: &str) -> Spot {
        let peer = self.book.peer(id).filter(|_| *id != *self.setup.id);
        self.setup.map.spot(id, peer.map_or(self.setup.position, |peer| peer.position))
    }

    fn job(&self, brief: &Brief) -> Job {
        Job::between(brief.input, brief.output, [self.spot(&brief.id.source), self.spot(&brief.destination)])
            .with_work(brief.work())
    }

    fn ending(&self, brief: Brief, result: Result<Payload, String>) -> Ending {
        let executor = self.setup.id.clone();
        let failure = result.as_ref().err().cloned();
        Ending { brief, executor, failure, payload: result.unwrap_or_default() }
    }

    /// A request may run twice when an edge is wrongly thought lost; only its first answer counts.
    fn deliver(&mut self, now: f64, ending: Ending) {
        if self.delivered.raise(now, &ending.brief, Ledger::CLOSED) {
            self.effects.push_back(EdgeEffect::Deliver(ending));
        }
    }
}
