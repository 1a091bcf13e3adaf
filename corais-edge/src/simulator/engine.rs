//! The event loop. Links carry any number of transfers at once, as the objective assumes.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use corais_core::{Result, Scheduler, Seed, distance, require};

use super::outcome::Forecast;
use super::{Outcome, World};
use crate::protocol::*;

const MOST_HEARTBEATS: u64 = 200_000_000;

/// `boot` ties an event to one life of a machine.
enum Event {
    Arrive(usize),
    AtEdge {
        from: Option<usize>,
        to: usize,
        message: ToEdge,
    },
    AtScheduler {
        from: usize,
        message: ToScheduler,
    },
    Finish {
        edge: usize,
        boot: u64,
        brief: Brief,
        seconds: f64,
    },
    Decided {
        region: usize,
        boot: u64,
        verdicts: Vec<Verdict>,
    },
    Alarm(usize),
    Heartbeat,
    /// An edge, or with `None` every scheduler, stops or starts. A random switch draws the next one.
    Switch {
        edge: Option<usize>,
        up: bool,
        random: bool,
    },
}

struct Engine<'a> {
    world: &'a World,
    method: &'a dyn Scheduler,
    now: f64,
    /// By time, then by the order of their making. The bits of times sort as the times do.
    events: BTreeMap<(u64, u64), Box<Event>>,
    made: u64,
    /// Events that can still lead to a result.
    pending: usize,
    /// Arrivals start here, once every edge has joined.
    start: f64,
    heartbeats: u64,
    edges: Vec<Option<EdgeNode>>,
    schedulers: Vec<Option<(u64, SchedulerNode)>>,
    directory: Arc<Directory>,
    /// Each unanswered request's place among the arrivals, and its latest forecast.
    open: HashMap<RequestId, (usize, Option<usize>)>,
    responses: Vec<f64>,
    forecasts: Vec<Forecast>,
    busy: f64,
    outcome: Outcome,
}

impl Event {
    fn is_work(&self) -> bool {
        match self {
            Self::AtEdge { message, .. } => message.load().is_some(),
            other => matches!(other, Self::Arrive(_)),
        }
    }
}

pub(super) fn run(world: &World, method: &dyn Scheduler) -> Result<Outcome> {
    let peer = |edge: &super::config::ListedEdge| {
        let services = edge.services.keys().map(|name| Name::from(&**name)).collect();
        (Name::from(&*edge.id), Peer { position: edge.position, address: None, services })
    };
    let regions = world.edges.iter().map(|edge| edge.region + 1).max().unwrap_or(1);
    let mut engine = Engine {
        world,
        method,
        now: 0.0,
        events: BTreeMap::new(),
        made: 0,
        pending: 0,
        start: 2.0 * world.config.latency,
        heartbeats: 0,
        edges: world.edges.iter().map(|_| None).collect(),
        schedulers: (0..regions).map(|_| None).collect(),
        directory: Arc::new(world.edges.iter().map(peer).collect()),
        open: HashMap::new(),
        responses: Vec::new(),
        forecasts: Vec::new(),
        busy: 0.0,
        outcome: Outcome::default(),
    };
    engine.begin();
    while let Some(((time, _), event)) = engine.events.pop_first() {
        engine.now = f64::from_bits(time);
        engine.pending -= usize::from(event.is_work());
        require!(engine.now.is_finite(), "a time in the simulation is not finite; use smaller sizes or coefficients");
        require!(
            engine.heartbeats < MOST_HEARTBEATS,
            "the simulation is over the limit of {MOST_HEARTBEATS} heartbeats; give a longer `heartbeat`"
        );
        if matches!(*event, Event::Heartbeat)
            && engine.pending == 0
            && engine.edges.iter().flatten().all(EdgeNode::is_idle)
        {
            break;
        }
        engine.handle(*event);
    }
    Ok(engine.finish())
}

impl Engine<'_> {
    fn at(&mut self, time: f64, event: Event) {
        self.made += 1;
        self.pending += usize::from(event.is_work());
        self.events.insert((time.to_bits(), self.made), Box::new(event));
    }

    /// Where nothing fails, heartbeats would change nothing, so only the first is sent.
    fn timeout(&self) -> f64 {
        if self.world.config.has_failures() { 3.0 * self.world.config.heartbeat } else { f64::INFINITY }
    }

    fn begin(&mut self) {
        let config = &self.world.config;
        self.switch_schedulers(true);
        for edge in 0..self.edges.len() {
            self.switch_edge(edge, true);
            self.draw_switch(edge, false, Seed::new(config.seed).split("failures").index(edge as u64));
        }
        for outage in &config.outages {
            let edge = outage.edge.as_ref().map(|id| self.world.index[&**id]);
            for (time, up) in [(outage.from, false)].into_iter().chain(outage.until.map(|until| (until, true))) {
                self.at(self.start + time, Event::Switch { edge, up, random: false });
            }
        }
        if config.has_failures() {
            self.at(config.heartbeat, Event::Heartbeat);
        }
        if let Some(first) = self.world.arrivals.first() {
            self.at(self.start + first.time, Event::Arrive(0));
        }
    }

    fn draw_switch(&mut self, edge: usize, up: bool, seed: Seed) {
        if let Some(failures) = self.world.config.failures {
            let wait = seed.rng().exponential() * if up { failures.mean_down } else { failures.mean_up };
            self.at(self.now + wait, Event::Switch { edge: Some(edge), up, random: true });
        }
    }

    fn handle(&mut self, event: Event) {
        let (now, config) = (self.now, &self.world.config);
        match event {
            Event::Arrive(first) => self.arrive(first),
            Event::AtEdge { from, to, message } if self.edges[to].is_some() => {
                from.into_iter().for_each(|from| self.with_edge(from, |edge| edge.transferred(now, &message)));
                self.with_edge(to, |edge| edge.receive(now, message))
            }
            Event::AtEdge { from: Some(from), to, message } => {
                let id = Name::from(&*self.world.edges[to].id);
                self.with_edge(from, |edge| edge.undelivered(now, &id, message));
            }
            Event::AtEdge { .. } => {}
            Event::AtScheduler { from, message } => {
                let edge = &self.world.edges[from];
                self.with_scheduler(edge.region, |scheduler| scheduler.receive(now, Name::from(&*edge.id), message));
            }
            Event::Finish { edge, boot, brief, seconds } => {
                if self.edges[edge].as_ref().is_some_and(|edge| edge.setup.boot == boot) {
                    self.busy += seconds;
                    self.with_edge(edge, |edge| edge.finished(now, brief, seconds, Ok(Payload::default())));
                }
            }
            Event::Decided { region, boot, verdicts } => {
                if self.schedulers[region].as_ref().is_some_and(|scheduler| scheduler.0 == boot) {
                    verdicts.iter().for_each(|verdict| self.forecast(verdict));
                    self.with_scheduler(region, |scheduler| scheduler.decided(now, verdicts));
                }
            }
            Event::Alarm(region) => self.with_scheduler(region, |scheduler| scheduler.tick(now)),
            Event::Heartbeat => {
                (0..self.edges.len()).for_each(|edge| self.with_edge(edge, |edge| edge.tick(now)));
                (0..self.schedulers.len())
                    .for_each(|region| self.with_scheduler(region, |scheduler| scheduler.tick(now)));
                self.heartbeats += self.edges.len() as u64;
                self.at(now + config.heartbeat, Event::Heartbeat);
            }
            Event::Switch { edge: None, up, .. } => self.switch_schedulers(up),
            Event::Switch { edge: Some(edge), up, random } => {
                self.switch_edge(edge, up);
                if random {
                    self.draw_switch(edge, !up, Seed::new(config.seed).split("failures").index(now.to_bits()));
                }
            }
        }
    }

    /// Submits every request of this moment, so that a burst is one round.
    fn arrive(&mut self, first: usize) {
        let (world, now) = (self.world, self.now);
        let mut ids = Vec::new();
        for (index, arrival) in world.arrivals.iter().enumerate().skip(first) {
            if arrival.time > world.arrivals[first].time {
                self.at(self.start + arrival.time, Event::Arrive(index));
                break;
            }
            let (service, destination) =
                (world.services[arrival.service].0.clone(), Name::from(&*world.edges[arrival.destination].id));
            let source = self.edges[arrival.source].as_mut();
            match source.and_then(|edge| edge.submit(now, service, destination, arrival.sizes, Payload::default()).ok())
            {
                Some(id) => drop(self.open.insert(id, (index, None))),
                None => self.outcome.failed += 1,
            }
            ids.push(arrival.source);
        }
        ids.into_iter().for_each(|source| self.with_edge(source, |_| {}));
    }

    /// Above any number that an earlier life of a machine can have used.
    fn next_boot(&mut self) -> u64 {
        self.made += 1;
        self.made << 26
    }

    fn switch_edge(&mut self, index: usize, up: bool) {
        if !up {
            self.outcome.retries += self.edges[index].take().map_or(0, |edge| edge.retries);
        } else if self.edges[index].is_none() {
            let (edge, now) = (&self.world.edges[index], self.now);
            let setup = EdgeSetup {
                id: Name::from(&*edge.id),
                position: edge.position,
                address: None,
                services: edge
                    .services
                    .iter()
                    .map(|(name, offer)| (Name::from(&**name), offer.replicas.get(), offer.compute.clone()))
                    .collect(),
                peers: self.directory.clone(),
                has_scheduler: true,
                timeout: self.timeout(),
                deadline: f64::INFINITY,
                refit: self.world.config.refit,
                boot: self.next_boot(),
            };
            self.edges[index] = Some(EdgeNode::new(setup, now));
            self.with_edge(index, |edge| edge.tick(now));
        }
    }

    fn switch_schedulers(&mut self, up: bool) {
        for region in 0..self.schedulers.len() {
            if !up {
                self.outcome.fallbacks +=
                    self.schedulers[region].take().map_or(0, |scheduler| scheduler.1.counts.fallbacks);
            } else if self.schedulers[region].is_none() {
                let (boot, gather) = (self.next_boot(), self.world.config.gather);
                let mut node = SchedulerNode::new(SchedulerSetup {
                    seed: Seed::new(self.world.config.seed),
                    transfer_cost: self.world.transfer_cost,
                    gather,
                    timeout: self.timeout(),
                    boot,
                });
                node.add_neighbours(Directory::clone(&self.directory));
                self.schedulers[region] = Some((boot, node));
            }
        }
    }

    fn with_edge(&mut self, index: usize, act: impl FnOnce(&mut EdgeNode)) {
        let Some(node) = &mut self.edges[index] else { return };
        act(node);
        let (world, boot, soon) = (self.world, node.setup.boot, self.now + self.world.config.latency);
        while let Some(effect) = self.edges[index].as_mut().and_then(|node| node.effects.pop_front()) {
            match effect {
                EdgeEffect::Tell(message) => self.at(soon, Event::AtScheduler { from: index, message }),
                EdgeEffect::Send(id, message) => {
                    let to = world.index[&id];
                    let haul =
                        message.load().unwrap_or(0.0) * distance(world.edges[index].position, world.edges[to].position);
                    self.at(soon + world.transfer_cost * haul, Event::AtEdge { from: Some(index), to, message });
                }
                EdgeEffect::Run(brief, _) => {
                    let seconds =
                        world.edges[index].services[&*brief.service].compute.time(brief.input) * self.noise(&brief.id);
                    self.at(self.now + seconds, Event::Finish { edge: index, boot, brief, seconds });
                }
                EdgeEffect::Deliver(ending) => self.record(&ending),
            }
        }
    }

    fn with_scheduler(&mut self, region: usize, act: impl FnOnce(&mut SchedulerNode)) {
        let Some((boot, node)) = &mut self.schedulers[region] else { return };
        act(node);
        let (boot, config) = (*boot, &self.world.config);
        while let Some(effect) = self.schedulers[region].as_mut().and_then(|scheduler| scheduler.1.effects.pop_front())
        {
            match effect {
                SchedulerEffect::Send(id, message) => {
                    self.at(self.now + config.latency, Event::AtEdge { from: None, to: self.world.index[&id], message })
                }
                SchedulerEffect::Alarm(time) => self.at(time, Event::Alarm(region)),
                SchedulerEffect::Decide(problems, seed) => {
                    let began = Instant::now();
                    let verdicts = problems.into_iter().map(|problem| problem.solve(self.method, seed)).collect();
                    let seconds = config.decision_time.unwrap_or_else(|| began.elapsed().as_secs_f64());
                    self.method.settle();
                    self.outcome.rounds += 1;
                    self.outcome.mean_decision += (seconds - self.outcome.mean_decision) / self.outcome.rounds as f64;
                    self.at(self.now + seconds, Event::Decided { region, boot, verdicts });
                }
            }
        }
    }

    /// It depends on the request alone, so that every method meets the same noise.
    fn noise(&self, id: &RequestId) -> f64 {
        let config = &self.world.config;
        let Some((arrival, _)) = self.open.get(id).filter(|_| config.exponential || config.noise > 0.0) else {
            return 1.0;
        };
        let mut rng = Seed::new(config.seed).split("noise").index(*arrival as u64).rng();
        rng.log_normal(config.noise) * if config.exponential { rng.exponential() } else { 1.0 }
    }

    fn forecast(&mut self, verdict: &Verdict) {
        let Some(predicted) = verdict.predicted_time() else { return };
        for id in verdict.requests() {
            if let Some(entry) = self.open.get_mut(id) {
                entry.1 = Some(self.forecasts.len());
            }
        }
        self.forecasts.push(Forecast { made: self.now, predicted, last_result: None });
    }

    fn record(&mut self, ending: &Ending) {
        let Some((arrival, forecast)) = self.open.remove(&ending.brief.id) else { return };
        if ending.failure.is_some() {
            self.outcome.failed += 1;
            return;
        }
        self.responses.push(self.now - self.start - self.world.arrivals[arrival].time);
        self.outcome.makespan = self.now - self.start - self.world.arrivals[0].time;
        if let Some(forecast) = forecast {
            self.forecasts[forecast].last_result = Some(self.now);
        }
    }

    fn finish(mut self) -> Outcome {
        self.switch_schedulers(false);
        (0..self.edges.len()).for_each(|edge| self.switch_edge(edge, false));
        let replicas: f64 = self
            .world
            .edges
            .iter()
            .flat_map(|edge| edge.services.values())
            .map(|offer| f64::from(offer.replicas.get()))
            .sum();
        let capacity = replicas * self.outcome.makespan;
        self.outcome.utilisation = if capacity > 0.0 { self.busy / capacity } else { 0.0 };
        self.outcome.lost = self.open.len();
        self.outcome.summarise(self.responses, &self.forecasts);
        self.outcome
    }
}
