//! The protocol's promises, under random joins, leaves, restarts, delays, duplicates and outages.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::net::SocketAddr;

use corais_core::{Compute, Edge, Map, Registry, Rng, Scheduler, Seed};

use super::*;

const EDGES: usize = 5;
const TIMEOUT: f64 = 3.0;
const FAULTS_END: f64 = 60.0;

#[derive(Clone)]
enum Event {
    Start(usize),
    Tick(usize, u64),
    Kill(usize),
    Leave(usize),
    Submit(usize),
    /// Its sender and that one's boot, unless it is a copy or from the scheduler.
    AtEdge(Option<(usize, u64)>, Letter),
    Transferred(usize, u64, ToEdge),
    Undelivered(usize, u64, Letter),
    Finish(usize, u64, Brief),
    AtScheduler(usize, ToScheduler),
    Scheduler(bool),
    Alarm,
}

struct Accepted {
    /// The source and the predicted edge, each with its boot at the time.
    ends: [(usize, u64); 2],
    /// The edge of each answer, and whether it was a failure.
    answers: Vec<(usize, bool)>,
}

struct Network {
    rng: Rng,
    has_faults: bool,
    now: f64,
    made: u64,
    events: BTreeMap<(u64, u64), Event>,
    edges: [Option<EdgeNode>; EDGES],
    addresses: [SocketAddr; EDGES],
    scheduler: Option<SchedulerNode>,
    method: Box<dyn Scheduler>,
    accepted: HashMap<RequestId, Accepted>,
    running: HashSet<(usize, u64, RequestId)>,
    /// Lives that ended without draining, and edges that ever stopped or moved.
    killed: HashSet<u64>,
    unsteady: HashSet<usize>,
    most_remembered: usize,
}

fn name(edge: usize) -> Name {
    format!("e{edge}").into()
}

impl Network {
    fn run(seed: u64, has_faults: bool, requests: usize) -> Self {
        let mut net = Self {
            rng: Seed::new(seed).rng(),
            has_faults,
            now: 0.0,
            made: 0,
            events: BTreeMap::new(),
            edges: Default::default(),
            addresses: std::array::from_fn(|edge| ([127, 0, 0, 1], edge as u16).into()),
            scheduler: None,
            method: Registry::classical().build("random:1").unwrap(),
            accepted: HashMap::new(),
            running: HashSet::new(),
            killed: HashSet::new(),
            unsteady: HashSet::new(),
            most_remembered: 0,
        };
        net.handle(Event::Scheduler(true));
        (0..EDGES).for_each(|edge| net.after([0.0, 20.0], Event::Start(edge)));
        (0..requests)
            .for_each(|index| net.after([0.0, FAULTS_END.max(requests as f64 / 2.0)], Event::Submit(index % EDGES)));
        for _ in 0..if has_faults { 6 } else { 0 } {
            let edge = net.rng.below(EDGES);
            let at = net.rng.between([0.0, FAULTS_END]);
            let gap = net.rng.between([0.0, 8.0]);
            let (stop, start) = match net.rng.below(4) {
                0 => (Event::Scheduler(false), Event::Scheduler(true)),
                1 => (Event::Leave(edge), Event::Start(edge)),
                _ => (Event::Kill(edge), Event::Start(edge)),
            };
            net.after([at; 2], stop);
            net.after([at + gap; 2], start);
        }
        while let Some(((time, _), event)) = net.events.pop_first().filter(|_| net.now < 200.0 + requests as f64) {
            net.now = f64::from_bits(time);
            net.handle(event);
        }
        net
    }

    fn after(&mut self, wait: [f64; 2], event: Event) {
        self.made += 1;
        self.events.insert(((self.now + self.rng.between(wait)).to_bits(), self.made), event);
    }

    /// Messages overtake each other, and one in ten comes again later.
    fn post(&mut self, longest: f64, event: Event) {
        if self.rng.below(10) == 0 {
            let copy = match event.clone() {
                Event::AtEdge(_, letter) => Event::AtEdge(None, letter),
                other => other,
            };
            self.after([longest, longest + 2.0], copy);
        }
        self.after([0.0, longest], event);
    }

    fn boot(&self, edge: usize) -> Option<u64> {
        self.edges[edge].as_ref().map(|node| node.setup.boot)
    }

    fn start(&mut self, edge: usize) {
        self.made += 1;
        if self.unsteady.contains(&edge) && self.rng.below(3) == 0 {
            self.addresses[edge].set_port(self.made as u16 | 1 << 15);
        }
        let setup = EdgeSetup {
            id: name(edge),
            position: [edge as f64, 0.0],
            address: self.addresses[edge],
            map: Map::default(),
            // One edge only passes requests on.
            services: (edge > 0 || !self.has_faults)
                .then(|| ("s".into(), Edge::new(&*name(edge), [edge as f64, 0.0], 2, Compute::new(vec![1.0]).unwrap())))
                .into_iter()
                .collect(),
            peers: Default::default(),
            has_scheduler: true,
            late: Default::default(),
            epoch: 0.0,
            latency: 0.0,
            timeout: TIMEOUT,
            deadline: if self.has_faults { 7.0 } else { 1e6 },
            refit: false,
            boot: self.made << 20,
        };
        self.after([0.0; 2], Event::Tick(edge, setup.boot));
        self.edges[edge] = Some(EdgeNode::new(setup, self.now));
    }

    fn handle(&mut self, event: Event) {
        let now = self.now;
        match event {
            Event::Start(edge) if self.edges[edge].is_none() => self.start(edge),
            Event::Start(_) => {}
            Event::Tick(edge, boot) if self.boot(edge) == Some(boot) => {
                self.after([1.0; 2], Event::Tick(edge, boot));
                self.with_edge(edge, boot, |node| node.tick(now));
                self.edges[edge].take_if(|node| node.is_leaving() && node.is_idle());
            }
            Event::Tick(..) => {}
            Event::Kill(edge) => {
                self.killed.extend(self.edges[edge].take().map(|node| node.setup.boot));
                self.unsteady.insert(edge);
            }
            Event::Leave(edge) => {
                self.with_edge(edge, self.boot(edge).unwrap_or(0), |node| node.leave(now));
                self.unsteady.insert(edge);
            }
            Event::Submit(source) => {
                let destination = self.rng.below(EDGES);
                let (Some(boot), Some(other)) = (self.boot(source), self.boot(destination)) else { return };
                let node = self.edges[source].as_mut().unwrap();
                if let Ok(id) = node.submit(
                    now,
                    0,
                    "s".into(),
                    name(destination),
                    Demand { sizes: [1.0; 2], ..Demand::default() },
                    Payload::default(),
                ) {
                    self.accepted
                        .insert(id, Accepted { ends: [(source, boot), (destination, other)], answers: Vec::new() });
                }
                self.with_edge(source, boot, |_| {});
            }
            Event::AtEdge(from, letter) => {
                let to = (0..EDGES).find(|edge| self.addresses[*edge] == letter.address);
                match (to.and_then(|to| Some((to, self.boot(to)?))), from) {
                    (Some((to, boot)), _) => {
                        if let Some((from, boot)) = from {
                            self.after([0.0, 0.3], Event::Transferred(from, boot, letter.message.clone()));
                        }
                        self.with_edge(to, boot, |node| node.receive(now, letter.message));
                    }
                    (None, Some((from, boot))) => self.after([TIMEOUT; 2], Event::Undelivered(from, boot, letter)),
                    (None, None) => {}
                }
            }
            Event::Transferred(edge, boot, message) => {
                self.with_edge(edge, boot, |node| node.transferred(now, &message))
            }
            Event::Undelivered(edge, boot, letter) => self.with_edge(edge, boot, |node| node.undelivered(now, letter)),
            Event::Finish(edge, boot, brief) => {
                self.running.remove(&(edge, boot, brief.id.clone()));
                let result = if self.has_faults && self.rng.below(20) == 0 {
                    Err("broken".into())
                } else {
                    Ok(Payload::default())
                };
                self.with_edge(edge, boot, |node| node.finished(now, brief, 1.0, result));
            }
            Event::AtScheduler(from, message) => {
                self.with_scheduler(from, |node| node.receive(now, &name(from), message))
            }
            Event::Scheduler(up) => {
                self.made += 1;
                let seed = Seed::new(self.made);
                let map = Map::default();
                let boot = self.made << 20;
                let setup = SchedulerSetup {
                    seed,
                    transfer_cost: 0.1,
                    transfer_energy: 0.0,
                    objective: Default::default(),
                    listed: Vec::new(),
                    map,
                    gather: 0.05,
                    timeout: TIMEOUT,
                    boot,
                };
                self.scheduler = up.then(|| SchedulerNode::new(setup));
            }
            Event::Alarm => self.with_scheduler(0, |node| node.tick(now + 1e-9)),
        }
    }

    fn with_edge(&mut self, edge: usize, boot: u64, act: impl FnOnce(&mut EdgeNode)) {
        let Some(node) = self.edges[edge].as_mut().filter(|node| node.setup.boot == boot) else { return };
        act(node);
        self.most_remembered = self.most_remembered.max(node.remembered());
        for effect in std::mem::take(&mut node.effects) {
            match effect {
                EdgeEffect::Tell(message) => self.post(0.3, Event::AtScheduler(edge, message)),
                EdgeEffect::Send(letter) => {
                    let is_slow = letter.message.load().is_some() && self.rng.below(8) == 0;
                    self.post(if is_slow { 12.0 } else { 0.3 }, Event::AtEdge(Some((edge, boot)), letter));
                }
                EdgeEffect::Run(brief, _) => {
                    let request = &self.accepted[&brief.id];
                    assert!(!self.has_failed(request), "{} runs after its failure", brief.id);
                    self.running.insert((edge, boot, brief.id.clone()));
                    self.after([0.0, 4.0], Event::Finish(edge, boot, brief));
                }
                EdgeEffect::Abort(id) => assert!(self.running.remove(&(edge, boot, id))),
                EdgeEffect::Deliver(Ending { brief, failure, .. }) => {
                    self.accepted.get_mut(&brief.id).unwrap().answers.push((edge, failure.is_some()));
                    let runs =
                        |(edge, boot, id): &(usize, u64, RequestId)| *id == brief.id && self.boot(*edge) == Some(*boot);
                    assert!(
                        !self.has_failed(&self.accepted[&brief.id]) || !self.running.iter().any(runs),
                        "{} still runs",
                        brief.id
                    );
                }
            }
        }
    }

    /// Without its source nobody knows where a request's copies are.
    fn has_failed(&self, request: &Accepted) -> bool {
        !self.killed.contains(&request.ends[0].1) && request.answers.first().is_some_and(|answer| answer.1)
    }

    fn with_scheduler(&mut self, from: usize, act: impl FnOnce(&mut SchedulerNode)) {
        self.scheduler.as_mut().map(act);
        while let Some(effect) = self.scheduler.as_mut().and_then(|node| node.effects.pop_front()) {
            let letter = |address, message| Event::AtEdge(None, Letter { to: "".into(), address, message });
            match effect {
                SchedulerEffect::Reply(message) => self.post(0.3, letter(self.addresses[from], message)),
                SchedulerEffect::Send(address, message) => self.post(0.3, letter(address, message)),
                SchedulerEffect::Poll(polls) => {
                    polls.into_iter().for_each(|(address, poll)| self.post(0.3, letter(address, ToEdge::Poll(poll))))
                }
                SchedulerEffect::Alarm(time) => self.after([time - self.now; 2], Event::Alarm),
                SchedulerEffect::Decide(problems, seed) => {
                    let solutions =
                        problems.into_iter().map(|problem| problem.solve(self.method.as_ref(), seed)).collect();
                    self.scheduler.as_mut().unwrap().decided(self.now, solutions);
                }
            }
        }
    }
}

#[test]
fn while_all_is_healthy_each_request_gets_one_result_at_its_predicted_edge() {
    for seed in 0..200 {
        let net = Network::run(seed, false, 100);
        assert!(net.accepted.len() > 40);
        for (id, request) in &net.accepted {
            assert_eq!(request.answers, [(request.ends[1].0, false)], "seed {seed}, {id}");
        }
    }
}

#[test]
fn under_faults_each_request_gets_one_answer_and_never_runs_after_its_failure() {
    let mut results = 0;
    let mut failures = 0;
    for seed in 0..1000 {
        let net = Network::run(seed, true, 100);
        for (id, Accepted { ends: [source, destination], answers }) in &net.accepted {
            if !net.killed.contains(&source.1) && !net.unsteady.contains(&destination.0) {
                assert!(answers.len() == 1 && answers[0].0 == destination.0, "seed {seed}, {id}: {answers:?}");
                *(if answers[0].1 { &mut failures } else { &mut results }) += 1;
            }
            assert!(!answers.is_empty() || net.killed.contains(&source.1), "seed {seed}, {id} has no answer");
        }
        assert!(net.edges.iter().flatten().all(EdgeNode::is_idle), "seed {seed}");
    }
    assert!(results > 5000 && failures > 1000, "{results} results and {failures} failures");
}

#[test]
fn what_an_edge_remembers_does_not_grow_with_the_requests() {
    let net = Network::run(1, false, 5000);
    assert!(net.accepted.len() > 4900 && net.most_remembered < 100, "{}", net.most_remembered);
}
