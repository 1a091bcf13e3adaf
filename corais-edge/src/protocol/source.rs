//! An edge's part as source: it keeps each request's data until the result has arrived.

use corais_core::{Compute, Edge, Queue};

use super::service::Service;
use super::*;

/// After this many lost executing edges a request runs at its source, or fails.
const MOST_ATTEMPTS: u32 = 3;
/// Keeps a report under the limit on a message's size.
const MOST_BRIEFS: usize = 50_000;

pub(super) struct Own {
    brief: Brief,
    payload: Payload,
    accepted: f64,
    attempts: u32,
    /// Set while it is in the outbound queue.
    sent_to: Option<Name>,
}

/// An edge that holds requests of this one.
pub(super) struct Watch {
    boot: u64,
    heard: f64,
    requests: usize,
}

impl EdgeNode {
    /// Accepts a client's request. `sizes` are those of its input and of its result.
    pub fn submit(
        &mut self,
        now: f64,
        service: Name,
        destination: Name,
        [input, output]: [f64; 2],
        payload: Payload,
    ) -> Result<RequestId, Refusal> {
        if self.leaving {
            return Err(Refusal::Leaving);
        }
        if destination != self.setup.id && self.peer(&destination).is_none() {
            return Err(Refusal::UnknownDestination);
        }
        if !self.services.contains_key(&service) {
            let elsewhere = self.peers().any(|(_, peer)| peer.services.contains(&service));
            let nothing = Compute::new(vec![0.0]).ok().filter(|_| elsewhere).ok_or(Refusal::UnknownService)?;
            self.services.insert(
                service.clone(),
                Service::new(Edge::new(&*self.setup.id, self.setup.position, 1, nothing), false),
            );
        }
        let id = RequestId { number: self.next_number, source: self.setup.id.clone() };
        self.next_number += 1;
        let brief = Brief { id: id.clone(), service: service.clone(), destination, input, output };
        let job = self.job(&brief);
        self.services.entry(service).and_modify(|service| service.queues.submit(id.clone(), job));
        self.own.insert(id.number, Own { brief, payload, accepted: now, attempts: 0, sent_to: None });
        self.seek_decision(now, id.number);
        Ok(id)
    }

    fn waiting(&self) -> impl Iterator<Item = u64> {
        self.services.values().flat_map(|service| service.queues.keys(Queue::Waiting)).map(|id| id.number)
    }

    pub(super) fn briefs(&self) -> Vec<Brief> {
        self.waiting()
            .filter_map(|number| self.own.get(&number))
            .map(|own| own.brief.clone())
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
        match self.own.get(&number) {
            Some(own) if self.offers(&own.brief.service) => self.enqueue(own.brief.clone(), own.payload.clone()),
            _ => self.fail(now, number, format!("{reason}, and its source edge does not offer the service")),
        }
    }

    fn fail(&mut self, now: f64, number: u64, reason: String) {
        if let Some(brief) = self.own.get(&number).map(|own| own.brief.clone()) {
            self.release(&brief.id);
            self.answer(now, brief, Err(reason));
        }
    }

    pub(super) fn assign(&mut self, now: f64, placements: Vec<(RequestId, Option<Executor>)>) {
        for (id, executor) in placements {
            let service = self.own.get(&id.number).and_then(|own| self.services.get(&own.brief.service));
            if service.and_then(|service| service.queues.find(&id)) == Some(Queue::Waiting) {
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
        let Some(own) = self.own.get_mut(&id.number) else { return };
        (own.sent_to, own.attempts) = (Some(executor.id.clone()), own.attempts + 1);
        self.services.get_mut(&own.brief.service).map(|service| service.queues.advance(id, Queue::Outbound));
        self.watches
            .entry(executor.id.clone())
            .or_insert(Watch { boot: executor.boot, heard: now, requests: 0 })
            .requests += 1;
        self.effects.push_back(EdgeEffect::Send(
            executor.id,
            ToEdge::Data { brief: own.brief.clone(), payload: own.payload.clone() },
        ));
    }

    pub(super) fn heard_from(&mut self, now: f64, executor: &Executor) {
        match self.watches.get_mut(&executor.id) {
            Some(watch) if watch.boot == executor.boot => watch.heard = now,
            // It has started again, and lost what it held.
            Some(_) => self.retry_all(now, &executor.id),
            None => {}
        }
    }

    fn unwatch(&mut self, executor: &Name) {
        if let Some(watch) = self.watches.get_mut(executor) {
            watch.requests -= 1;
            if watch.requests == 0 {
                self.watches.remove(executor);
            }
        }
    }

    fn retry_all(&mut self, now: f64, executor: &Name) {
        for number in self.own.keys().copied().collect::<Vec<_>>() {
            self.retry(now, number, executor);
        }
    }

    /// Takes a request back from `executor`, if that is where it is.
    pub(super) fn retry(&mut self, now: f64, number: u64, executor: &Name) {
        let Some(own) = self.own.get_mut(&number).filter(|own| own.sent_to.as_ref() == Some(executor)) else { return };
        own.sent_to = None;
        self.services.get_mut(&own.brief.service).map(|service| service.queues.advance(&own.brief.id, Queue::Waiting));
        let is_last = own.attempts >= MOST_ATTEMPTS;
        self.unwatch(executor);
        self.retries += 1;
        if is_last {
            self.run_here(now, number, "each edge that it was sent to was lost or full")
        } else {
            self.seek_decision(now, number)
        }
    }

    /// Lets go of a request that has its answer.
    pub(super) fn release(&mut self, id: &RequestId) {
        let Some(own) = (id.source == self.setup.id).then(|| self.own.remove(&id.number)).flatten() else { return };
        if let Some(Service { queues, .. }) = self.services.get_mut(&own.brief.service) {
            match queues.find(id) {
                Some(Queue::Outbound) => drop(queues.advance(id, Queue::Finished)),
                Some(Queue::Waiting) => queues.forget(id),
                _ => {}
            }
        }
        if let Some(executor) = &own.sent_to {
            self.unwatch(executor);
        }
    }

    /// Sees to it that no accepted request waits for ever.
    pub(super) fn watch_own(&mut self, now: f64) {
        while let Some((&number, _)) =
            self.own.first_key_value().filter(|(_, own)| now - own.accepted > self.setup.deadline)
        {
            self.fail(now, number, format!("it had no result after the deadline of {} s", self.setup.deadline));
        }
        for (executor, heard) in self.watches.iter().map(|(id, watch)| (id.clone(), watch.heard)).collect::<Vec<_>>() {
            if now - heard > self.setup.timeout {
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
