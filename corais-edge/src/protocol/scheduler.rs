//! A region's scheduler: who belongs to it, and its rounds of poll, decision and assignment.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::sync::Arc;

use corais_core::{Map, Objective, Seed};

use super::message::*;
use super::problem::{Problem, Solution};
use super::region::{Member, Region, Round};

pub(crate) struct SchedulerSetup {
    /// Decides the method's samples: the same in the simulator as live.
    pub seed: Seed,
    pub transfer_cost: f64,
    pub transfer_energy: f64,
    pub objective: Objective,
    pub map: Map,
    /// The edges in the user's order, if there is one. `round-robin` follows it.
    pub listed: Vec<Name>,
    /// How long requests gather before a round starts.
    pub gather: f64,
    /// After this much silence an edge has left. A poll waits a third as long.
    pub timeout: f64,
    /// The first number of a round and of a directory. It must be above any from an earlier start.
    pub boot: u64,
}

/// What a scheduler asks its driver to do.
pub(crate) enum SchedulerEffect {
    /// Answer the message at hand.
    Reply(ToEdge),
    Send(SocketAddr, ToEdge),
    Poll(Vec<(SocketAddr, Poll)>),
    /// Call [`SchedulerNode::tick`] at this time.
    Alarm(f64),
    /// Solve these, and hand the solutions to [`SchedulerNode::decided`].
    Decide(Vec<Problem>, Seed),
}

#[derive(Clone, Copy)]
enum Phase {
    Idle,
    Gathering { until: f64 },
    Polling { since: f64, until: f64 },
    Deciding,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub rounds: u64,
    pub placed: u64,
    /// Requests for which the method gave no answer.
    pub fallbacks: u64,
}

pub(crate) struct SchedulerNode {
    pub effects: VecDeque<SchedulerEffect>,
    pub counts: Counts,
    setup: SchedulerSetup,
    /// Sorted by id.
    members: Vec<Member>,
    /// Where the next report is looked for first, since they mostly come in order.
    cursor: usize,
    awaited: usize,
    roster: u64,
    regions: BTreeMap<Name, Region>,
    /// Edges stay in it when they leave, since their last results may still be on the way.
    directory: Arc<Directory>,
    edition: u64,
    phase: Phase,
    wants_round: bool,
}

impl SchedulerNode {
    pub fn new(setup: SchedulerSetup) -> Self {
        Self {
            edition: setup.boot,
            setup,
            effects: VecDeque::new(),
            counts: Counts::default(),
            members: Vec::new(),
            cursor: 0,
            awaited: 0,
            roster: 0,
            regions: BTreeMap::new(),
            directory: Arc::default(),
            phase: Phase::Idle,
            wants_round: false,
        }
    }

    fn find(&self, id: &str) -> Result<usize, usize> {
        self.members.binary_search_by(|member| (*member.id).cmp(id))
    }

    pub fn address_of_member(&self, id: &str) -> Option<SocketAddr> {
        self.find(id).ok().map(|place| self.members[place].address)
    }

    pub fn members(&self) -> Directory {
        self.members
            .iter()
            .filter_map(|member| Some((member.id.clone(), self.directory.get(&member.id)?.clone())))
            .collect()
    }

    /// How many edges it has heard of, in any region.
    pub fn known_edges(&self) -> usize {
        self.directory.len()
    }

    pub fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Idle)
    }

    /// Notes the edges of another region, as destinations.
    pub fn add_neighbours(&mut self, edges: Directory) {
        for (id, peer) in edges {
            if self.find(&id).is_err() {
                self.list(id, peer);
            }
        }
    }

    fn list(&mut self, id: Name, peer: Peer) {
        if self.directory.get(&id) != Some(&peer) {
            Arc::make_mut(&mut self.directory).insert(id, peer);
            self.edition += 1;
        }
    }

    /// The answer for an edge that has this edition of the directory.
    pub fn welcome(&self, known: u64) -> ToEdge {
        let directory = (known != self.edition).then(|| self.directory.clone());
        let map = (known <= self.setup.boot).then(|| self.setup.map.clone());
        ToEdge::Welcome { life: self.setup.boot, edition: self.edition, directory, map }
    }

    pub fn receive(&mut self, now: f64, from: &Name, message: ToScheduler) {
        match message {
            ToScheduler::Heartbeat { peer, known, has_work } => {
                self.admit(now, from, peer.address);
                self.list(from.clone(), peer);
                // Requests that a round under way will see need no further one.
                self.wants_round |= has_work && self.is_idle();
                self.effects.push_back(SchedulerEffect::Reply(self.welcome(known)));
            }
            ToScheduler::Ask(known) => self.effects.push_back(SchedulerEffect::Reply(self.welcome(known))),
            ToScheduler::Wake => self.wants_round = true,
            ToScheduler::Report(report) => self.take_report(now, from, report),
            ToScheduler::Leave => self.dismiss(|member| member.id == *from),
        }
        self.advance(now);
    }

    fn admit(&mut self, now: f64, id: &Name, address: SocketAddr) {
        match self.find(id) {
            Ok(place) => (self.members[place].heard, self.members[place].address) = (now, address),
            Err(place) => {
                let id = id.clone();
                let briefs = Vec::new();
                self.members.insert(
                    place,
                    Member { id, address, heard: now, is_awaited: false, last: None, changed: 0, briefs },
                );
                self.roster += 1;
            }
        }
    }

    fn dismiss(&mut self, leaves: impl Fn(&Member) -> bool) {
        for member in self.members.extract_if(.., |member| leaves(member)) {
            self.awaited -= usize::from(member.is_awaited);
            self.roster += 1;
        }
    }

    fn take_report(&mut self, now: f64, from: &Name, Report { round, boot, states, briefs }: Report) {
        let Phase::Polling { since, .. } = self.phase else { return };
        let is_next = self.members.get(self.cursor).is_some_and(|member| Arc::ptr_eq(&member.id, from));
        let Ok(place) = (if is_next { Ok(self.cursor) } else { self.find(from) }) else { return };
        let member = &mut self.members[place];
        if round != self.setup.boot + self.counts.rounds || !member.is_awaited {
            return;
        }
        member.is_awaited = false;
        // Clocks differ, so the report is dated halfway between question and answer.
        let dated = (since + now) / 2.0;
        member.briefs = briefs;
        member.briefs.iter_mut().for_each(|brief| brief.arrived += dated);
        self.cursor = place + 1;
        self.awaited -= 1;
        if let Some(mut states) = states {
            states.iter_mut().for_each(|state| state.timeline.shift(dated));
            let is_alike = member.last.as_ref().is_some_and(|last| last.0 == boot && last.1.len() == states.len());
            self.roster += u64::from(!is_alike);
            member.last = Some((boot, states));
            member.changed = self.counts.rounds;
        }
    }

    /// Call this at each alarm, and once in each heartbeat interval.
    pub fn tick(&mut self, now: f64) {
        let timeout = self.setup.timeout;
        self.dismiss(|member| now - member.heard > timeout);
        self.advance(now);
    }

    /// Step 5.
    pub fn decided(&mut self, now: f64, solutions: Vec<Solution>) {
        let mut assigned = BTreeMap::<Name, Vec<_>>::new();
        let mut expected = BTreeMap::<Name, Vec<_>>::new();
        let mut refused = BTreeMap::<Name, Vec<_>>::new();
        for solution in solutions {
            for (request, brief) in solution.problem.briefs.iter().enumerate() {
                self.counts.placed += 1;
                let placements = assigned.entry(brief.id.source.clone()).or_default();
                if solution.refuses(request) {
                    refused.entry(brief.id.source.clone()).or_default().push(brief.id.clone());
                    continue;
                }
                let executor = solution.executor(request);
                placements.push((brief.id.clone(), executor.cloned()));
                if let Some(executor) = executor.filter(|executor| executor.id != brief.id.source) {
                    expected.entry(executor.id.clone()).or_default().push(brief.clone());
                }
                self.counts.fallbacks += u64::from(solution.failure.is_some());
            }
            self.regions.entry(solution.problem.service).or_default().instance = solution.problem.instance;
        }
        let expected = expected.into_iter().map(|(to, briefs)| (to, ToEdge::Expect(briefs)));
        let refused = refused.into_iter().map(|(to, ids)| (to, ToEdge::Refuse(ids)));
        for (to, message) in
            expected.chain(refused).chain(assigned.into_iter().map(|(to, placements)| (to, ToEdge::Assign(placements))))
        {
            self.effects.extend(self.directory.get(&to).map(|peer| SchedulerEffect::Send(peer.address, message)));
        }
        self.phase = Phase::Idle;
        self.advance(now);
    }

    fn advance(&mut self, now: f64) {
        match self.phase {
            Phase::Idle if self.wants_round => {
                let until = now + self.setup.gather;
                self.phase = Phase::Gathering { until };
                self.effects.push_back(SchedulerEffect::Alarm(until));
            }
            Phase::Gathering { until } if now >= until => self.poll(now),
            Phase::Polling { until, .. } if self.awaited == 0 || now >= until => self.decide(now),
            _ => {}
        }
    }

    /// Step 3.
    fn poll(&mut self, now: f64) {
        self.counts.rounds += 1;
        self.wants_round = false;
        self.cursor = 0;
        self.awaited = self.members.len();
        let round = self.setup.boot + self.counts.rounds;
        let transfer_cost = self.setup.transfer_cost;
        let edition = self.edition;
        let ask = |member: &mut Member| {
            member.is_awaited = true;
            (member.address, Poll { round, transfer_cost, edition, has_last: member.last.is_some() })
        };
        self.effects.push_back(SchedulerEffect::Poll(self.members.iter_mut().map(ask).collect()));
        let until = now + self.setup.timeout / 3.0;
        self.phase = Phase::Polling { since: now, until };
        if until.is_finite() {
            self.effects.push_back(SchedulerEffect::Alarm(until));
        }
    }

    fn decide(&mut self, now: f64) {
        // An edge that missed the poll is out until its next heartbeat, so it delays one round only.
        if self.awaited > 0 {
            self.dismiss(|member| member.is_awaited);
        }
        let mut services = BTreeMap::<Name, Vec<Brief>>::new();
        for brief in self
            .members
            .iter_mut()
            .filter(|member| !member.briefs.is_empty())
            .flat_map(|member| member.briefs.drain(..))
        {
            services.entry(brief.service.clone()).or_default().push(brief);
        }
        let round = Round {
            number: self.counts.rounds,
            now,
            members: &self.members,
            roster: self.roster,
            directory: &self.directory,
            setup: &self.setup,
        };
        let problem = |(service, briefs): (Name, _)| {
            self.regions.entry(service.clone()).or_default().problem(&service, briefs, &round)
        };
        let problems: Vec<Problem> = services.into_iter().map(problem).collect();
        self.phase = Phase::Deciding;
        if problems.is_empty() {
            self.decided(now, Vec::new())
        } else {
            self.effects.push_back(SchedulerEffect::Decide(problems, self.setup.seed.index(self.counts.placed)))
        }
    }
}
