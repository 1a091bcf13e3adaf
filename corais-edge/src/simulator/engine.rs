//! The event loop. Links carry any number of transfers at once, as the objective assumes.
//!
//! Messages go by address, as live ones do, so an edge reaches only those that its scheduler has told it of.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use corais_core::{Error, Result, Scheduler, Seed, Spot, require};

use super::arrival::Arrival;
use super::config::Simulation;
use super::events::{Cause, Event};
use super::outcome::{Failure, Outcome, RequestOutcome};
use super::system::System;
use super::tally::Tally;
use crate::protocol::*;

const MOST_HEARTBEATS: u64 = 200_000_000;

/// Never called: its port is the edge's index.
fn address_of(edge: usize) -> SocketAddr {
    ([127, 0, 0, 1], edge as u16).into()
}

fn edge_at(address: SocketAddr) -> usize {
    address.port().into()
}

/// A round that waits for its decision. Time stands still until [`Engine::decided`] has it back.
pub(super) struct Round {
    /// One for each service that has requests.
    pub problems: Vec<Problem>,
    seed: Seed,
    region: usize,
    boot: u64,
    /// Its place among the events of one time.
    made: u64,
}

pub(super) struct Engine<'a> {
    pub config: Arc<Simulation>,
    pub system: Arc<System>,
    pub now: f64,
    rounds: VecDeque<Round>,
    /// By time, then by the order of their making. The bits of times sort as the times do.
    events: BTreeMap<(u64, u64), Box<Event>>,
    made: u64,
    /// Events that can still lead to a result.
    pending: usize,
    /// Arrivals start here, once every edge has joined.
    pub start: f64,
    heartbeats: u64,
    names: Vec<Name>,
    spots: Vec<Spot>,
    edges: Vec<Option<EdgeNode>>,
    schedulers: Vec<Option<(u64, SchedulerNode)>>,
    /// How many outages hold each edge down, and under `None` the schedulers.
    outages: BTreeMap<Option<usize>, usize>,
    /// The outages that began while a request was open or still to come.
    met_requests: BTreeSet<Cause>,
    pub tally: Tally<'a>,
}

impl<'a> Engine<'a> {
    pub fn new(config: Arc<Simulation>, system: Arc<System>, arrivals: Cow<'a, [Arrival]>) -> Result<Self> {
        let mut engine = Self {
            now: 0.0,
            rounds: VecDeque::new(),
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
            met_requests: BTreeSet::new(),
            tally: Tally::new(&config, arrivals),
            config,
            system,
        };
        engine.begin()?;
        Ok(engine)
    }

    /// Has one method decide every round.
    pub fn run(mut self, method: &dyn Scheduler) -> Result<(Outcome, Vec<RequestOutcome>)> {
        while let Some(mut round) = self.next_round()? {
            let began = Instant::now();
            let solutions: Vec<_> = round.problems.drain(..).map(|problem| problem.solve(method, round.seed)).collect();
            let seconds = self.config.decision_time.unwrap_or_else(|| began.elapsed().as_secs_f64());
            for solution in &solutions {
                // A method in another program has broken down, which ends the run.
                if let Some(Error::Program(message)) = &solution.failure {
                    return Err(Error::Program(message.clone()));
                }
            }
            method.settle();
            self.decided(&round, solutions, seconds);
        }
        Ok(self.finish())
    }

    /// Goes on until a scheduler has to decide, or to the end.
    pub fn next_round(&mut self) -> Result<Option<Round>> {
        while self.rounds.is_empty()
            && let Some(((time, _), event)) = self.events.pop_first()
        {
            self.now = f64::from_bits(time);
            self.pending -= usize::from(event.is_work());
            require!(self.now.is_finite(), "a time in the simulation is not finite; use smaller sizes or coefficients");
            require!(
                self.heartbeats < MOST_HEARTBEATS,
                "the simulation is over the limit of {MOST_HEARTBEATS} heartbeats; give a longer `heartbeat`"
            );
            if matches!(*event, Event::Heartbeat)
                && self.pending == 0
                && self.edges.iter().flatten().all(EdgeNode::is_idle)
            {
                break;
            }
            self.handle(*event);
        }
        Ok(self.rounds.pop_front())
    }

    /// Takes the solutions of a round's problems, which were found in `seconds`.
    pub fn decided(&mut self, round: &Round, solutions: Vec<Solution>, seconds: f64) {
        self.tally.decision_took(seconds);
        let event = Event::Decided { region: round.region, boot: round.boot, solutions };
        self.events.insert(((self.now + seconds).to_bits(), round.made), Box::new(event));
    }

    /// Call this once, when no round is left.
    pub fn finish(&mut self) -> (Outcome, Vec<RequestOutcome>) {
        (0..self.edges.len()).for_each(|edge| self.stop_edge(edge));
        let listed = (0..self.config.outages.len()).map(Cause::Listed);
        let causes = listed.chain(self.config.failures.map(|_| Cause::Random));
        let missed = causes.filter(|cause| !self.met_requests.contains(cause));
        self.tally.outcome.missed_outages = missed.map(Cause::key).collect();
        self.tally.finish(&self.config, &self.system)
    }

    /// Tells an edge's lives apart; `None` while it is down.
    pub fn boot(&self, edge: usize) -> Option<u64> {
        self.edges[edge].as_ref().map(|edge| edge.setup.boot)
    }

    /// When data of this size is at another edge, if it is sent at `time`.
    pub fn landing(&self, time: f64, from: usize, to: usize, size: f64) -> f64 {
        let away = self.system.map.distance(self.spots[from], self.spots[to]);
        time + self.config.latency + self.system.transfer_cost * (size * away)
    }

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
        let config = self.config.clone();
        let system = self.system.clone();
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
        if let Some(first) = self.tally.arrivals.first() {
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
                    self.tally.used(&brief.id, self.system.edges[edge].services[&*brief.service].power * seconds);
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
        let now = self.now;
        if first == self.tally.first_counted {
            self.tally.open_window();
            self.edges.iter_mut().flatten().for_each(|edge| edge.retries = 0);
        }
        let to_come = &self.tally.arrivals[first..];
        let end = first + to_come.iter().take_while(|arrival| arrival.time <= to_come[0].time).count();
        for index in first..end {
            let arrival = &self.tally.arrivals[index];
            let service = self.system.services[arrival.service].0.clone();
            let destination = self.names[arrival.destination].clone();
            let source = self.edges[arrival.source].as_mut();
            let id = source.and_then(|edge| {
                edge.submit(now, index, service, destination, arrival.demand(), Payload::default()).ok()
            });
            self.tally.submitted(id, index);
        }
        if let Some(next) = self.tally.arrivals.get(end) {
            self.at(self.start + next.time, Event::Arrive(end));
        }
        (first..end).for_each(|index| self.with_edge(self.tally.arrivals[index].source, |_| {}));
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
        let boot = self.next_boot();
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
                .map(|(name, offer)| (Name::from(&**name), edge.for_service(offer)))
                .collect(),
            peers: Default::default(),
            has_scheduler: true,
            timeout: self.timeout(),
            deadline: f64::INFINITY,
            refit: self.config.refit,
            late: self.config.late,
            epoch: 0.0,
            latency: self.config.latency,
            boot,
        };
        self.edges[index] = Some(EdgeNode::new(setup, now));
        self.with_edge(index, |edge| edge.tick(now));
    }

    fn stop_edge(&mut self, index: usize) {
        let Some(edge) = self.edges[index].take() else { return };
        self.tally.outcome.retries += edge.retries;
        for (id, service, started) in edge.running() {
            self.tally.used(id, self.system.edges[index].services[&**service].power * (self.now - started));
        }
    }

    fn start_schedulers(&mut self) {
        for region in 0..self.schedulers.len() {
            let setup = SchedulerSetup {
                seed: Seed::new(self.config.seed),
                transfer_cost: self.system.transfer_cost,
                transfer_energy: self.system.transfer_energy,
                objective: self.config.objective.clone(),
                listed: self.names.clone(),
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
        let system = &self.system;
        let soon = self.now + self.config.latency;
        match effect {
            EdgeEffect::Tell(message) => self.at(soon, Event::AtScheduler(index, message)),
            EdgeEffect::Send(letter) => {
                let size = letter.message.load().unwrap_or(0.0);
                letter.message.request().into_iter().for_each(|id| self.tally.used(id, system.transfer_energy * size));
                self.at(self.landing(self.now, index, edge_at(letter.address), size), Event::FromEdge(index, letter));
            }
            EdgeEffect::Run(brief, _) => {
                let differs = self.config.is_noisy() || self.config.arrivals.has_true_work();
                let arrival = differs.then(|| self.tally.arrival_of(&brief.id)).flatten();
                let work = arrival.map_or(brief.work(), |arrival| self.tally.arrivals[arrival].true_work());
                let noise = arrival.map_or(1.0, |arrival| self.noise(arrival));
                let seconds = system.edges[index].services[&*brief.service].compute.time(work) * noise;
                self.at(self.now + seconds, Event::Finish { edge: index, boot, brief, seconds });
            }
            // The edge ignores the end of a run that it has stopped.
            EdgeEffect::Abort(_) => {}
            EdgeEffect::Deliver(ending) => {
                let result = match ending.failure.as_deref() {
                    None => system.find_edge(&ending.executor).map_err(|_| Failure::Failed),
                    Some(DROPPED) => Err(Failure::Dropped),
                    Some(REFUSED) => Err(Failure::Refused),
                    Some(_) => Err(Failure::Failed),
                };
                self.tally.answered(self.now - self.start, &ending.brief.id, result)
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
                    self.made += 1;
                    self.rounds.push_back(Round { problems, seed, region, boot, made: self.made });
                }
            }
        }
    }

    pub fn noise(&self, arrival: usize) -> f64 {
        self.config.noise_of(arrival)
    }
}
