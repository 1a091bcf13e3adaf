//! An edge's part as source: it keeps each request until its answer has arrived.

use std::net::SocketAddr;

use corais_core::{Compute, Edge, Queue};

use super::pending::{Own, Watch};
use super::{EdgeEffect, EdgeNode, Refusal};
use crate::protocol::message::*;
use crate::protocol::service::Service;

/// After this many lost executing edges a request runs at its source, or fails.
const MOST_ATTEMPTS: usize = 3;
/// Keeps a report under the limit on a message's size.
const MOST_BRIEFS: usize = 50_000;

impl EdgeNode {
    /// Accepts a client's request. `rank` orders the requests of one moment.
    pub fn submit(
        &mut self,
        now: f64,
        rank: usize,
        service: Name,
        destination: Name,
        Demand { sizes: [input, output], needs, attributes }: Demand,
        payload: Payload,
    ) -> Result<RequestId, Refusal> {
        self.admits(&service, &destination)?;
        if !self.services.contains_key(&service) {
            let edge = Edge::new(&*self.setup.id, self.setup.position, 1, Compute::instant());
            self.services.insert(service.clone(), Service::new(edge, &self.setup.map, false, self.setup.late));
        }
        let id = RequestId { number: self.source.next_number, source: self.setup.id.clone() };
        self.source.next_number += 1;
        let life = self.setup.boot;
        let settled = self.source.own.keys().next().copied().unwrap_or(id.number);
        let brief = Brief {
            id: id.clone(),
            service: service.clone(),
            destination,
            input,
            output,
            needs,
            attributes,
            due: Some(self.setup.epoch + now + needs.time_allowed()).filter(|due| due.is_finite()),
            life,
            settled,
            arrived: now,
            rank,
        };
        let job = self.job(&brief);
        self.services.entry(service).and_modify(|service| service.queues.submit(id.clone(), job));
        let own = Own { brief, payload, accepted: now, tried: Vec::new(), sent_to: None, has_failed: false };
        self.source.own.insert(id.number, own);
        self.seek_decision(now, id.number);
        Ok(id)
    }

    /// Whether it would accept a request.
    pub fn admits(&self, service: &Name, destination: &Name) -> Result<(), Refusal> {
        if self.leaving {
            Err(Refusal::Leaving)
        } else if *destination != self.setup.id && self.book.peer(destination).is_none() {
            Err(Refusal::UnknownDestination)
        } else if !self.services.contains_key(service) && self.peers().all(|(_, peer)| !peer.services.contains(service))
        {
            Err(Refusal::UnknownService)
        } else {
            Ok(())
        }
    }

    fn waiting(&self) -> impl Iterator<Item = u64> {
        self.services.values().flat_map(|service| service.queues.keys(Queue::Waiting)).map(|id| id.number)
    }

    pub(super) fn briefs(&self, now: f64) -> Vec<Brief> {
        if self.source.own.is_empty() {
            return Vec::new();
        }
        self.waiting()
            .filter_map(|number| self.source.own.get(&number))
            .map(|own| Brief { arrived: own.accepted - now, ..own.brief.clone() })
            .take(MOST_BRIEFS)
            .collect()
    }

    fn seek_decision(&mut self, now: f64, number: u64) {
        if self.leaving || !self.hears_scheduler(now) {
            self.run_here(now, number, "no scheduler answers");
        } else {
            self.wake_scheduler();
        }
    }

    fn wake_scheduler(&mut self) {
        if !std::mem::replace(&mut self.has_woken, true) {
            self.effects.push_back(EdgeEffect::Tell(ToScheduler::Wake));
        }
    }

    fn run_here(&mut self, now: f64, number: u64, reason: &str) {
        let Some(Own { brief, payload, .. }) = self.source.own.get(&number) else { return };
        if self.offers(&brief.service) {
            self.enqueue(now, brief.clone(), payload.clone());
        } else {
            let reason = format!("{reason}, and its source edge does not offer the service");
            self.give_up(now, self.ending(brief.clone(), Err(reason)));
        }
    }

    /// Stops every copy of a request. Its client hears of the failure after that.
    pub(super) fn give_up(&mut self, now: f64, ending: Ending) {
        let brief = ending.brief.clone();
        let number = ending.brief.id.number;
        if brief.life != self.setup.boot {
            return self.send(now, brief.destination, ToEdge::Result(ending));
        }
        let Some(own) = self.source.own.get_mut(&number).filter(|own| !own.has_failed) else { return };
        own.has_failed = true;
        let tried = own.tried.clone();
        let sent_to = own.sent_to.take();
        self.source.unwatch(sent_to);
        self.source.failures.insert(number, (now, ending));
        self.cancel(now, &brief);
        if tried.is_empty() {
            self.tell_failure(now, number);
        }
        tried.into_iter().for_each(|executor| self.send(now, executor, ToEdge::Cancel(brief.clone())));
    }

    pub(super) fn cancelled(&mut self, now: f64, number: u64, executor: &Name) {
        if let Some(own) = self.source.own.get_mut(&number) {
            own.tried.retain(|other| other != executor);
            if own.tried.is_empty() {
                self.tell_failure(now, number);
            }
        }
    }

    fn tell_failure(&mut self, now: f64, number: u64) {
        if let Some((_, ending)) = self.source.failures.remove(&number) {
            self.send(now, ending.brief.destination.clone(), ToEdge::Result(ending));
        }
    }

    /// With the predicted edge gone, the client can still find its answer at the source.
    pub(super) fn relay(&mut self, now: f64, ending: Ending, tried: Option<SocketAddr>) {
        let Brief { id, destination, life, .. } = ending.brief.clone();
        if life == self.setup.boot && !self.source.own.contains_key(&id.number) {
            return;
        }
        if self.book.peer(&destination).is_some_and(|peer| Some(peer.address) != tried) {
            self.send(now, destination, ToEdge::Result(ending));
        } else {
            self.deliver(now, ending);
            self.release(&id);
        }
    }

    /// The brief of a request that still waits for a decision.
    fn waiting_brief(&self, id: &RequestId) -> Option<&Brief> {
        let brief = &self.source.own.get(&id.number)?.brief;
        (self.services.get(&brief.service)?.queues.find(id) == Some(Queue::Waiting)).then_some(brief)
    }

    /// A scheduler sends this before the round's [`ToEdge::Assign`], which asks for the next round if one is needed.
    pub(super) fn refuse(&mut self, now: f64, ids: Vec<RequestId>) {
        for id in ids {
            if let Some(brief) = self.waiting_brief(&id).cloned() {
                self.give_up(now, self.ending(brief, Err(REFUSED.into())));
            }
        }
    }

    pub(super) fn assign(&mut self, now: f64, placements: Vec<(RequestId, Option<Executor>)>) {
        for (id, executor) in placements {
            if self.waiting_brief(&id).is_some() {
                match executor.filter(|executor| executor.id != self.setup.id) {
                    Some(executor) => self.send_data(now, &id, executor),
                    None => self.run_here(now, id.number, "no edge of the region can run it"),
                }
            }
        }
        if self.count(Queue::Waiting) > 0 {
            self.wake_scheduler();
        }
    }

    fn send_data(&mut self, now: f64, id: &RequestId, executor: Executor) {
        self.heard_from(now, &executor);
        let Some(own) = self.source.own.get_mut(&id.number) else { return };
        own.sent_to = Some(executor.id.clone());
        own.tried.push(executor.id.clone());
        self.services.get_mut(&own.brief.service).map(|service| service.queues.advance(id, Queue::Outbound));
        let watch = self.source.watches.entry(executor.id.clone()).or_insert(Watch {
            boot: executor.boot,
            heard: now,
            requests: 0,
        });
        watch.requests += 1;
        let data = Data {
            brief: own.brief.clone(),
            attempt: own.tried.len() as u32,
            boot: watch.boot,
            time_left: Some(own.accepted + self.setup.deadline - now).filter(|left| left.is_finite()),
            payload: own.payload.clone(),
        };
        self.send(now, executor.id, ToEdge::Data(data));
    }

    pub(super) fn heard_from(&mut self, now: f64, executor: &Executor) {
        match self.source.watches.get_mut(&executor.id) {
            Some(watch) if watch.boot == executor.boot => watch.heard = now,
            // It has started again, and lost what it held.
            Some(watch) if watch.boot < executor.boot => self.retry_all(now, &executor.id),
            _ => {}
        }
    }

    fn retry_all(&mut self, now: f64, executor: &Name) {
        for number in self.source.own.keys().copied().collect::<Vec<_>>() {
            self.retry(now, number, executor);
        }
    }

    /// Takes a request back from `executor`, if that is where it is.
    pub(super) fn retry(&mut self, now: f64, number: u64, executor: &Name) {
        let Some(own) = self.source.own.get_mut(&number).filter(|own| own.sent_to.as_ref() == Some(executor)) else {
            return;
        };
        self.services.get_mut(&own.brief.service).map(|service| service.queues.advance(&own.brief.id, Queue::Waiting));
        let is_last = own.tried.len() >= MOST_ATTEMPTS;
        let sent_to = own.sent_to.take();
        self.source.unwatch(sent_to);
        self.retries += 1;
        if is_last {
            self.run_here(now, number, "each edge that it was sent to was lost or full")
        } else {
            self.seek_decision(now, number)
        }
    }

    /// Lets go of a request that has its answer.
    pub(super) fn release(&mut self, id: &RequestId) {
        let Some(own) = (id.source == self.setup.id).then(|| self.source.own.remove(&id.number)).flatten() else {
            return;
        };
        if let Some(Service { queues, .. }) = self.services.get_mut(&own.brief.service) {
            match queues.find(id) {
                Some(Queue::Outbound) => drop(queues.advance(id, Queue::Finished)),
                Some(Queue::Waiting) => queues.forget(id),
                _ => {}
            }
        }
        self.source.failures.remove(&id.number);
        self.source.unwatch(own.sent_to);
    }

    /// Sees to it that no accepted request waits for ever.
    pub(super) fn watch_own(&mut self, now: f64) {
        let timeout = self.setup.timeout;
        let deadline = self.setup.deadline;
        let overdue = self.source.own.values().take_while(|own| now - own.accepted > deadline);
        let late: Vec<Brief> = overdue.filter(|own| !own.has_failed).map(|own| own.brief.clone()).collect();
        self.cancel_all(now, &late);
        for brief in late {
            self.give_up(now, self.ending(brief, Err(format!("it had no result after the deadline of {deadline} s"))));
        }
        let unconfirmed = self.source.failures.iter().filter(|(_, (since, _))| now - since > timeout);
        for number in unconfirmed.map(|entry| *entry.0).collect::<Vec<_>>() {
            self.tell_failure(now, number);
        }
        for (executor, heard) in
            self.source.watches.iter().map(|(id, watch)| (id.clone(), watch.heard)).collect::<Vec<_>>()
        {
            if now - heard > timeout {
                self.retry_all(now, &executor);
            } else {
                self.send(now, executor, ToEdge::Ping(self.setup.id.clone()));
            }
        }
        if self.leaving || !self.hears_scheduler(now) {
            for number in self.waiting().collect::<Vec<_>>() {
                self.seek_decision(now, number);
            }
        }
    }
}
