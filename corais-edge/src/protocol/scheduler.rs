//! A region's scheduler: who belongs to it, and its rounds of poll, decision and assignment.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use corais_core::Seed;

use super::*;

pub(crate) struct SchedulerSetup {
    /// Decides the method's samples: the same in the simulator as live.
    pub seed: Seed,
    pub transfer_cost: f64,
    /// How long requests gather before a round starts.
    pub gather: f64,
    /// After this much silence an edge has left. A poll waits a third as long.
    pub timeout: f64,
    /// The first number of a round and of a directory. It must be above any from an earlier start.
    pub boot: u64,
}

/// What a scheduler asks its driver to do.
pub(crate) enum SchedulerEffect {
    /// Messages to one edge must arrive in order.
    Send(Name, ToEdge),
    /// Call [`SchedulerNode::tick`] at this time.
    Alarm(f64),
    /// Solve these, and hand the verdicts to [`SchedulerNode::decided`].
    Decide(Vec<Problem>, Seed),
}

enum Phase {
    Idle,
    Gathering { until: f64 },
    Polling { until: f64, awaited: BTreeSet<Name>, reports: BTreeMap<Name, Report> },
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
    /// When each edge of the region was last heard.
    members: BTreeMap<Name, f64>,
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
            members: BTreeMap::new(),
            directory: Arc::default(),
            phase: Phase::Idle,
            wants_round: false,
        }
    }

    pub fn peer(&self, id: &str) -> Option<&Peer> {
        self.directory.get(id)
    }

    pub fn member(&self, id: &str) -> Option<&Peer> {
        self.peer(id).filter(|_| self.members.contains_key(id))
    }

    pub fn members(&self) -> Directory {
        self.members.keys().filter_map(|id| Some((id.clone(), self.directory.get(id)?.clone()))).collect()
    }

    pub fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Idle)
    }

    /// Notes the edges of another region, as destinations.
    pub fn add_neighbours(&mut self, edges: Directory) {
        for (id, peer) in edges {
            if !self.members.contains_key(&id) {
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

    pub fn receive(&mut self, now: f64, from: Name, message: ToScheduler) {
        match message {
            ToScheduler::Heartbeat { peer, known, has_work } => {
                self.members.insert(from.clone(), now);
                self.list(from.clone(), peer);
                // Requests that a round under way will see need no further one.
                self.wants_round |= has_work && self.is_idle();
                let directory = (known != self.edition).then(|| self.directory.clone());
                self.effects
                    .push_back(SchedulerEffect::Send(from, ToEdge::Welcome { edition: self.edition, directory }));
            }
            ToScheduler::Wake => self.wants_round = true,
            ToScheduler::Report { round, report } => {
                if let Phase::Polling { awaited, reports, .. } = &mut self.phase
                    && round == self.setup.boot + self.counts.rounds
                    && awaited.remove(&from)
                {
                    reports.insert(from, report);
                }
            }
            ToScheduler::Leave => drop(self.members.remove(&from)),
        }
        self.advance(now);
    }

    /// Call this at each alarm, and once in each heartbeat interval.
    pub fn tick(&mut self, now: f64) {
        self.members.retain(|_, heard| now - *heard <= self.setup.timeout);
        self.advance(now);
    }

    /// Step 5.
    pub fn decided(&mut self, now: f64, verdicts: Vec<Verdict>) {
        let mut assigned = BTreeMap::<Name, Vec<_>>::new();
        let mut expected = BTreeMap::<Name, Vec<_>>::new();
        for verdict in &verdicts {
            for (request, brief) in verdict.problem.briefs.iter().enumerate() {
                let executor = verdict.executor(request);
                assigned.entry(brief.id.source.clone()).or_default().push((brief.id.clone(), executor.cloned()));
                if let Some(executor) = executor.filter(|executor| executor.id != brief.id.source) {
                    expected.entry(executor.id.clone()).or_default().push(brief.clone());
                }
                self.counts.placed += 1;
                self.counts.fallbacks += u64::from(verdict.assignment.is_none());
            }
        }
        self.effects.extend(expected.into_iter().map(|(to, briefs)| SchedulerEffect::Send(to, ToEdge::Expect(briefs))));
        self.effects
            .extend(assigned.into_iter().map(|(to, placements)| SchedulerEffect::Send(to, ToEdge::Assign(placements))));
        self.phase = Phase::Idle;
        self.advance(now);
    }

    fn advance(&mut self, now: f64) {
        match &mut self.phase {
            Phase::Idle if self.wants_round => {
                let until = now + self.setup.gather;
                self.phase = Phase::Gathering { until };
                self.effects.push_back(SchedulerEffect::Alarm(until));
            }
            Phase::Gathering { until } if now >= *until => self.poll(now),
            Phase::Polling { until, awaited, reports } if awaited.is_empty() || now >= *until => {
                // An edge that missed the poll is out until its next heartbeat, so it delays one round only.
                self.members.retain(|id, _| !awaited.contains(id));
                let problems = Problem::all(std::mem::take(reports), &self.directory, self.setup.transfer_cost);
                self.phase = Phase::Deciding;
                if problems.is_empty() {
                    self.decided(now, Vec::new())
                } else {
                    self.effects.push_back(SchedulerEffect::Decide(problems, self.setup.seed.index(self.counts.placed)))
                }
            }
            _ => {}
        }
    }

    /// Step 3.
    fn poll(&mut self, now: f64) {
        self.counts.rounds += 1;
        self.wants_round = false;
        let poll =
            ToEdge::Poll { round: self.setup.boot + self.counts.rounds, transfer_cost: self.setup.transfer_cost };
        self.effects.extend(self.members.keys().map(|id| SchedulerEffect::Send(id.clone(), poll.clone())));
        let until = now + self.setup.timeout / 3.0;
        self.phase =
            Phase::Polling { until, awaited: self.members.keys().cloned().collect(), reports: BTreeMap::new() };
        if until.is_finite() {
            self.effects.push_back(SchedulerEffect::Alarm(until));
        }
    }
}
