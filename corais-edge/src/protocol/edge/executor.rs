//! An edge's part as executing edge: it takes data, runs it, and sends the result on.

use corais_core::Queue;

use super::{EdgeEffect, EdgeNode};
use crate::protocol::ledger::Ledger;
use crate::protocol::message::*;
use crate::protocol::service::{Announced, Ready, Turn};

impl EdgeNode {
    /// Counts a request as inbound, unless its data has overtaken the announcement.
    pub(super) fn announce(&mut self, now: f64, brief: &Brief) {
        if self.taken.mark_of(brief) == 0 {
            self.expect(now, brief);
        }
    }

    fn expect(&mut self, now: f64, brief: &Brief) {
        let away = self.setup.map.distance(self.spot(&brief.id.source), self.spot(&self.setup.id));
        let job = self.job(brief);
        let lands = now + self.transfer_cost * brief.input * away;
        let (work, weight, latest_end) = (brief.work(), brief.needs.weight(), self.latest_end(brief));
        if let Some(service) =
            self.service_mut(&brief.service).filter(|service| service.queues.find(&brief.id).is_none())
        {
            service.queues.expect(brief.id.clone(), job);
            service.announced.insert(brief.id.clone(), Announced { at: now, lands, work, weight, latest_end });
        }
    }

    /// When a request's run must end here for its result to be on time, on this edge's clock.
    fn latest_end(&self, brief: &Brief) -> f64 {
        let Some(due) = brief.due else { return f64::INFINITY };
        let latency = if brief.destination == self.setup.id { 0.0 } else { self.setup.latency };
        due - self.setup.epoch - latency - self.transfer_cost * brief.output * self.distance_to(&brief.destination)
    }

    /// Data for an earlier start is left: that start may have been told to cancel it, and its source tries again.
    pub(super) fn take(&mut self, now: f64, Data { brief, attempt, boot, time_left, payload }: Data) {
        if boot != self.setup.boot || !self.taken.raise(now, &brief, attempt) {
            return;
        }
        if !self.offers(&brief.service) {
            return self.answer(now, brief, Err("its executing edge does not offer the service".into()));
        }
        self.deadlines.extend(time_left.map(|left| (brief.id.clone(), (now + left, brief.clone()))));
        self.expect(now, &brief);
        self.enqueue(now, brief, payload);
    }

    /// Moves a request to the local queue, unless it is there already.
    pub(super) fn enqueue(&mut self, now: f64, brief: Brief, payload: Payload) {
        let name = brief.service.clone();
        let latest_end = self.latest_end(&brief);
        if let Some(service) = self.service_mut(&name)
            && service.queues.advance(&brief.id, Queue::Local)
        {
            service.announced.remove(&brief.id);
            service.ready.push_back(Ready { brief, payload, latest_end });
            self.start_ready(now, &name);
        }
    }

    fn start_ready(&mut self, now: f64, name: &str) {
        let mut dropped = Vec::new();
        while let Some(turn) = self.service_mut(name).and_then(|service| service.next_turn(now)) {
            match turn {
                Turn::Run(brief, payload) => self.effects.push_back(EdgeEffect::Run(brief, payload)),
                Turn::Drop(brief) => dropped.push(brief),
            }
        }
        // An answer to this edge itself comes back here, so it waits until the loop is over.
        for brief in dropped {
            self.deadlines.remove(&brief.id);
            self.answer(now, brief, Err(DROPPED.into()));
        }
    }

    /// Each request on a replica, with its service and when it started.
    pub fn running(&self) -> impl Iterator<Item = (&RequestId, &Name, f64)> {
        self.services
            .iter()
            .flat_map(|(name, service)| service.running.iter().map(move |(id, (started, _))| (id, name, *started)))
    }

    pub fn is_running(&self, brief: &Brief) -> bool {
        self.services.get(&brief.service).is_some_and(|service| service.running.contains_key(&brief.id))
    }

    /// A replica has ended a request after `seconds`.
    pub fn finished(&mut self, now: f64, brief: Brief, seconds: f64, result: Result<Payload, String>) {
        let refit = self.setup.refit && result.is_ok();
        let Some(service) = self.service_mut(&brief.service) else { return };
        if service.running.remove(&brief.id).is_none() {
            return;
        }
        service.queues.advance(&brief.id, Queue::Finished);
        if refit {
            service.measure(brief.work(), seconds);
        }
        self.deadlines.remove(&brief.id);
        self.start_ready(now, &brief.service);
        self.answer(now, brief, result);
    }

    fn answer(&mut self, now: f64, brief: Brief, result: Result<Payload, String>) {
        let ending = self.ending(brief, result);
        match ending.failure {
            None => self.send(now, ending.brief.destination.clone(), ToEdge::Result(ending)),
            Some(_) => self.send(now, ending.brief.id.source.clone(), ToEdge::Failed(ending)),
        }
    }

    /// Drops a request wherever it stands here, and refuses it from now on. Its replica takes the next request.
    pub(super) fn cancel(&mut self, now: f64, brief: &Brief) {
        self.drop_request(now, brief);
        self.start_ready(now, &brief.service);
    }

    fn drop_request(&mut self, now: f64, brief: &Brief) {
        self.taken.raise(now, brief, Ledger::CLOSED);
        self.deadlines.remove(&brief.id);
        let Some(service) = self.service_mut(&brief.service) else { return };
        service.queues.forget(&brief.id);
        service.announced.remove(&brief.id);
        if let Some(place) = service.ready.iter().position(|ready| ready.brief.id == brief.id) {
            service.ready.remove(place);
        } else if service.running.remove(&brief.id).is_some() {
            self.effects.push_back(EdgeEffect::Abort(brief.id.clone()));
        }
    }

    /// Drops several at once, so that none of them starts in another's place.
    pub(super) fn cancel_all(&mut self, now: f64, briefs: &[Brief]) {
        briefs.iter().for_each(|brief| self.drop_request(now, brief));
        briefs.iter().for_each(|brief| self.start_ready(now, &brief.service));
    }

    /// Keeps other edges' deadlines too, since a source may be out of reach.
    pub(super) fn watch_others(&mut self, now: f64) {
        let late: Vec<Brief> =
            self.deadlines.values().filter(|entry| now > entry.0).map(|entry| entry.1.clone()).collect();
        self.cancel_all(now, &late);
        for brief in late {
            self.answer(now, brief, Err("it had no result by its deadline".into()));
        }
        // Data that never comes must not count as load for ever. Data that is only slow still runs.
        for service in self.services.values_mut() {
            for (id, _) in service.announced.extract_if(.., |_, request| now - request.at > 10.0 * self.setup.timeout) {
                service.queues.forget(&id);
                self.reported_until = f64::NEG_INFINITY;
            }
        }
    }
}
