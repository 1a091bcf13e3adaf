//! The event loop. Links carry any number of transfers at once, as the objective assumes.
//!
//! Messages go by address, as live ones do, so an edge reaches only those that its scheduler has told it of.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::time::Instant;

use corais_core::{Error, Result, Scheduler, Seed, Spot, require};

use super::arrivals::Arrival;
use super::config::Simulation;
use super::outcome::{Fate, Outcome};
use super::system::System;
use super::tally::Tally;
use crate::protocol::*;

const MOST_HEARTBEATS: u64 = 200_000_000;

/// `boot` ties an event to one life of a machine.
enum Event {
    Arrive(usize),
    FromEdge(usize, Letter),
    FromScheduler(usize, ToEdge),
    AtScheduler(usize, ToScheduler),
    /// A region's polls, and then their answers, travel as one event each.
    Polls(usize, Vec<(SocketAddr, Poll)>),
    Reports(usize, Vec<(usize, Report)>),
    Finish {
        edge: usize,
        boot: u64,
        brief: Brief,
        seconds: f64,
    },
    Decided {
        region: usize,
        boot: u64,
        solutions: Vec<Solution>,
    },
    Alarm(usize),
    Heartbeat,
    /// An outage of an edge, or with `None` of every scheduler, begins or ends. A random one draws the next.
    Switch {
        edge: Option<usize>,
        up: bool,
        cause: Cause,
    },
}

/// The key that an outage comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Listed(usize),
    Random,
}

impl Cause {
    fn key(self) -> String {
        match self {
            Self::Listed(index) => format!("outages.{index}"),
            Self::Random => "failures".into(),
        }
    }
}

impl Event {
    fn is_work(&self) -> bool {
        match self {
            Self::FromEdge(_, letter) => letter.message.load().is_some(),
            other => matches!(other, Self::Arrive(_)),
        }
    }
}

/// Never called: its port is the edge's index.
fn address_of(edge: usize) -> SocketAddr {
    ([127, 0, 0, 1], edge as u16).into()
}

fn edge_at(address: SocketAddr) -> usize {
    address.port().into()
}

struct Engine<'a> {
    config: &'a Simulation,
    system: &'a System,
    arrivals: &'a [Arrival],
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
    names: Vec<Name>,
    spots: Vec<Spot>,
    edges: Vec<Option<EdgeNode>>,
    schedulers: Vec<Option<(u64, SchedulerNode)>>,
    /// How many outages hold each edge down, and under `None` the schedulers.
    outages: BTreeMap<Option<usize>, usize>,
    /// The outages that began while a request was open or still to come.
    met_requests: BTreeSet<Cause>,
    tally: Tally<'a>,
    /// A method in another program has broken down, which ends the run.
    breakdown: Option<Error>,
}

pub(super) fn run(
    config: &Simulation,
    system: &System,
    arrivals: &[Arrival],
    method: &dyn Scheduler,
) -> Result<(Outcome, Vec<Fate>)> {
    let mut engine = Engine {
        config,
        system,
        arrivals,
        method,
        now: 0.0,
        events: BTreeMap::new(),
        made: 0,
        pending: 0,
        start: 2.0 * config.latency,
        heartbeats: 0,
        names: system.edges.iter().map(|edge| Name::from(&*edge.id)).collect(),
        spots: system.edges.iter().map(|edge| system.map.spot(&edge.id, edge.position)).collect(),
        edges: system.edges.iter().map(|_| None).collect(),
        schedulers: (0..system.regions()).map(|_| None).collect(),
        outages: BTreeMap::new(),
        breakdown: None,
        met_requests: BTreeSet::new(),
        tally: Tally::new(config, arrivals),
    };
    engine.begin()?;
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
        engine.breakdown.take().map_or(Ok(()), Err)?;
    }
    (0..system.edges.len()).for_each(|edge| engine.stop_edge(edge));
    let causes = (0..config.outages.len()).map(Cause::Listed).chain(config.failures.map(|_| Cause::Random));
    let missed = causes.filter(|cause| !engine.met_requests.contains(cause));
    engine.tally.outcome.missed_outages = missed.map(Cause::key).collect();
    Ok(engine.tally.finish(config, system))
}

impl Engine<'_> {
    fn at(&mut self, time: f64, event: Event) {
        self.made += 1;
        self.pending += usize::from(event.is_work());
        self.events.insert((time.to_bits(), self.made), Box::new(event));
    }

    /// Where nothing fails, heartbeats would change nothing, so only the first is sent.
    fn timeout(&self) -> f64 {
        if self.config.has_failures() { 3.0 * self.config.heartbeat } else { f64::INFINITY }
    }

    /// The system starts settled: each machine has heard of all the others. One that starts again has not.
    fn begin(&mut self) -> Result<()> {
        let config = self.config;
        let system = self.system;
        let peer = |(index, edge): (usize, &super::config::ListedEdge)| {
            let services = edge.services.keys().map(|name| Name::from(&**name)).collect();
            (self.names[index].clone(), Peer { position: edge.position, address: address_of(index), services })
        };
        let everyone: Directory = system.edges.iter().enumerate().map(peer).collect();
        self.start_schedulers();
        self.schedulers.iter_mut().flatten().for_each(|scheduler| scheduler.1.add_neighbours(everyone.clone()));
        for edge in 0..self.edges.len() {
            self.start_edge(edge);
            let welcome = self.schedulers[system.edges[edge].region].as_ref().map(|scheduler| scheduler.1.welcome(0));
            self.with_edge(edge, |node| welcome.into_iter().for_each(|welcome| node.receive(0.0, welcome)));
            self.draw_switch(edge, false, Seed::new(config.seed).split("failures").index(edge as u64));
        }
        // Beginnings come first, so that an outage which follows on another leaves no gap.
        for up in [false, true] {
            for (index, outage) in config.outages.iter().enumerate() {
                let edge = outage.edge.as_ref().map(|id| system.find_edge(id)).transpose()?;
                if let Some(time) = if up { outage.until } else { Some(outage.from) } {
                    self.at(self.start + time, Event::Switch { edge, up, cause: Cause::Listed(index) });
                }
            }
        }
        if config.has_failures() {
            self.at(config.heartbeat, Event::Heartbeat);
        }
        if let Some(first) = self.arrivals.first() {
            self.at(self.start + first.time, Event::Arrive(0));
        }
        Ok(())
    }

    fn draw_switch(&mut self, edge: usize, up: bool, seed: Seed) {
        if let Some(failures) = self.config.failures {
            let wait = seed.rng().exponential() * if up { failures.mean_down } else { failures.mean_up };
            self.at(self.now + wait, Event::Switch { edge: Some(edge), up, cause: Cause::Random });
        }
    }

    fn handle(&mut self, event: Event) {
        let now = self.now;
        match event {
            Event::Arrive(first) => self.arrive(first),
            Event::FromEdge(from, letter) if self.edges[edge_at(letter.address)].is_some() => {
                self.with_edge(from, |edge| edge.transferred(now, &letter.message));
                self.with_edge(edge_at(letter.address), |edge| edge.receive(now, letter.message))
            }
            Event::FromEdge(from, letter) => self.with_edge(from, |edge| edge.undelivered(now, letter)),
            Event::FromScheduler(to, message) => self.with_edge(to, |edge| edge.receive(now, message)),
            Event::AtScheduler(from, message) => {
                let name = self.names[from].clone();
                self.with_scheduler(self.system.edges[from].region, Some(from), |scheduler| {
                    scheduler.receive(now, &name, message)
                });
            }
            Event::Polls(region, polls) => {
                let mut reports = Vec::with_capacity(polls.len());
                for (index, poll) in polls.into_iter().map(|(address, poll)| (edge_at(address), poll)) {
                    self.with_edge(index, |edge| reports.push((index, edge.report(now, poll))));
                }
                self.at(now + self.config.latency, Event::Reports(region, reports));
            }
            Event::Reports(region, reports) => {
                if let Some((_, scheduler)) = &mut self.schedulers[region] {
                    reports.into_iter().for_each(|(from, report)| {
                        scheduler.receive(now, &self.names[from], ToScheduler::Report(report))
                    });
                }
                self.with_scheduler(region, None, |_| {});
            }
            Event::Finish { edge, boot, brief, seconds } => {
                if self.edges[edge].as_ref().is_some_and(|edge| edge.setup.boot == boot && edge.is_running(&brief)) {
                    self.tally.worked(now - self.start, &brief.id, edge, seconds);
                    self.with_edge(edge, |edge| edge.finished(now, brief, seconds, Ok(Payload::default())));
                }
            }
            Event::Decided { region, boot, solutions } => {
                if self.schedulers[region].as_ref().is_some_and(|scheduler| scheduler.0 == boot) {
                    solutions.iter().for_each(|solution| self.tally.placed(now - self.start, solution));
                    self.with_scheduler(region, None, |scheduler| scheduler.decided(now, solutions));
                }
            }
            Event::Alarm(region) => self.with_scheduler(region, None, |scheduler| scheduler.tick(now)),
            Event::Heartbeat => self.beat(),
            Event::Switch { edge, up, cause } => {
                if !up && (self.pending > 0 || self.tally.has_open_requests()) {
                    self.met_requests.insert(cause);
                }
                self.switch(edge, up);
                if let Some(edge) = edge.filter(|_| cause == Cause::Random) {
                    self.draw_switch(edge, !up, Seed::new(self.config.seed).split("failures").index(now.to_bits()));
                }
            }
        }
    }

    fn beat(&mut self) {
        let now = self.now;
        (0..self.edges.len()).for_each(|edge| self.with_edge(edge, |edge| edge.tick(now)));
        for region in 0..self.schedulers.len() {
            // A scheduler that has started again learns of other regions' edges from their schedulers.
            let lacks_some = self.schedulers[region].as_ref().is_some_and(|it| it.1.known_edges() < self.edges.len());
            let others =
                self.schedulers.iter().flatten().filter(|_| lacks_some).flat_map(|other| other.1.members()).collect();
            self.with_scheduler(region, None, |scheduler| {
                scheduler.add_neighbours(others);
                scheduler.tick(now);
            });
        }
        self.heartbeats += self.edges.len() as u64;
        self.at(now + self.config.heartbeat, Event::Heartbeat);
    }

    /// Submits every request of this moment, so that a burst is one round.
    fn arrive(&mut self, first: usize) {
        let arrivals = self.arrivals;
        let now = self.now;
        if first == self.tally.first_counted {
            self.tally.open_window();
            self.edges.iter_mut().flatten().for_each(|edge| edge.retries = 0);
        }
        let end = first + arrivals[first..].iter().take_while(|arrival| arrival.time <= arrivals[first].time).count();
        for (index, arrival) in arrivals.iter().enumerate().take(end).skip(first) {
            let service = self.system.services[arrival.service].0.clone();
            let destination = self.names[arrival.destination].clone();
            let source = self.edges[arrival.source].as_mut();
            let id =
                source.and_then(|edge| edge.submit(now, service, destination, arrival.sizes, Payload::default()).ok());
            self.tally.submitted(id, index);
        }
        if let Some(next) = arrivals.get(end) {
            self.at(self.start + next.time, Event::Arrive(end));
        }
        arrivals[first..end].iter().for_each(|arrival| self.with_edge(arrival.source, |_| {}));
    }

    fn switch(&mut self, edge: Option<usize>, up: bool) {
        let outages = self.outages.entry(edge).or_default();
        *outages = if up { *outages - 1 } else { *outages + 1 };
        match (edge, *outages) {
            (Some(edge), 0) => self.start_edge(edge),
            (Some(edge), _) => self.stop_edge(edge),
            (None, 0) => self.start_schedulers(),
            (None, _) => self.schedulers.fill_with(|| None),
        }
    }

    /// Above any number that an earlier life of a machine can have used.
    fn next_boot(&mut self) -> u64 {
        self.made += 1;
        self.made << 26
    }

    fn start_edge(&mut self, index: usize) {
        let edge = &self.system.edges[index];
        let now = self.now;
        let setup = EdgeSetup {
            id: self.names[index].clone(),
            position: edge.position,
            address: address_of(index),
            map: self.system.map.clone(),
            services: edge
                .services
                .iter()
                .map(|(name, offer)| (Name::from(&**name), offer.replicas.get(), offer.compute.clone()))
                .collect(),
            peers: Default::default(),
            has_scheduler: true,
            timeout: self.timeout(),
            deadline: f64::INFINITY,
            refit: self.config.refit,
            boot: self.next_boot(),
        };
        self.edges[index] = Some(EdgeNode::new(setup, now));
        self.with_edge(index, |edge| edge.tick(now));
    }

    fn stop_edge(&mut self, index: usize) {
        self.tally.outcome.retries += self.edges[index].take().map_or(0, |edge| edge.retries);
    }

    fn start_schedulers(&mut self) {
        for region in 0..self.schedulers.len() {
            let setup = SchedulerSetup {
                seed: Seed::new(self.config.seed),
                transfer_cost: self.system.transfer_cost,
                map: self.system.map.clone(),
                gather: self.config.gather,
                timeout: self.timeout(),
                boot: self.next_boot(),
            };
            self.schedulers[region] = Some((setup.boot, SchedulerNode::new(setup)));
        }
    }

    #[inline]
    fn with_edge(&mut self, index: usize, act: impl FnOnce(&mut EdgeNode)) {
        let Some(node) = &mut self.edges[index] else { return };
        act(node);
        let boot = node.setup.boot;
        while let Some(effect) = self.edges[index].as_mut().and_then(|node| node.effects.pop_front()) {
            self.carry_out(index, boot, effect);
        }
    }

    fn carry_out(&mut self, index: usize, boot: u64, effect: EdgeEffect) {
        let system = self.system;
        let soon = self.now + self.config.latency;
        match effect {
            EdgeEffect::Tell(message) => self.at(soon, Event::AtScheduler(index, message)),
            EdgeEffect::Send(letter) => {
                let away = system.map.distance(self.spots[index], self.spots[edge_at(letter.address)]);
                self.at(
                    soon + system.transfer_cost * (letter.message.load().unwrap_or(0.0) * away),
                    Event::FromEdge(index, letter),
                );
            }
            EdgeEffect::Run(brief, _) => {
                let seconds =
                    system.edges[index].services[&*brief.service].compute.time(brief.input) * self.noise(&brief.id);
                self.at(self.now + seconds, Event::Finish { edge: index, boot, brief, seconds });
            }
            // The edge ignores the end of a run that it has stopped.
            EdgeEffect::Abort(_) => {}
            EdgeEffect::Deliver(ending) => {
                let edge = system.find_edge(&ending.executor).ok().filter(|_| ending.failure.is_none());
                self.tally.answered(self.now - self.start, &ending.brief.id, edge)
            }
        }
    }

    /// `asker` gets the reply, if there is one.
    fn with_scheduler(&mut self, region: usize, asker: Option<usize>, act: impl FnOnce(&mut SchedulerNode)) {
        let Some((boot, node)) = &mut self.schedulers[region] else { return };
        act(node);
        let boot = *boot;
        let soon = self.now + self.config.latency;
        while let Some(effect) = self.schedulers[region].as_mut().and_then(|scheduler| scheduler.1.effects.pop_front())
        {
            match (effect, asker) {
                (SchedulerEffect::Reply(message), Some(to)) => self.at(soon, Event::FromScheduler(to, message)),
                (SchedulerEffect::Reply(_), None) => {}
                (SchedulerEffect::Send(address, message), _) => {
                    self.at(soon, Event::FromScheduler(edge_at(address), message))
                }
                (SchedulerEffect::Poll(polls), _) => self.at(soon, Event::Polls(region, polls)),
                (SchedulerEffect::Alarm(time), _) => self.at(time, Event::Alarm(region)),
                (SchedulerEffect::Decide(problems, seed), _) => {
                    let began = Instant::now();
                    let solutions: Vec<_> =
                        problems.into_iter().map(|problem| problem.solve(self.method, seed)).collect();
                    for solution in &solutions {
                        if let Some(Error::Program(message)) = &solution.failure {
                            self.breakdown.get_or_insert(Error::Program(message.clone()));
                        }
                    }
                    let seconds = self.config.decision_time.unwrap_or_else(|| began.elapsed().as_secs_f64());
                    self.method.settle();
                    self.tally.decision_took(seconds);
                    self.at(self.now + seconds, Event::Decided { region, boot, solutions });
                }
            }
        }
    }

    /// It depends on the request alone, so that every method meets the same noise.
    fn noise(&self, id: &RequestId) -> f64 {
        let config = self.config;
        let Some(arrival) = (config.exponential || config.noise > 0.0).then(|| self.tally.arrival_of(id)).flatten()
        else {
            return 1.0;
        };
        let mut rng = Seed::new(config.seed).split("noise").index(arrival as u64).rng();
        rng.log_normal(config.noise) * if config.exponential { rng.exponential() } else { 1.0 }
    }
}
