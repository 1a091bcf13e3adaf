//! What a running system knows beyond the paper's five workload times.
//!
//! All of it comes from the edges' own queues and fitted compute functions, and from past arrivals.

use serde::{Deserialize, Serialize};

use crate::{History, Traffic};

/// The state of a region at one moment. Every time in it is on the clock of [`Stream::now`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stream {
    /// The moment of the decision.
    pub now: f64,
    /// What each edge has to do, in the order of the instance's edges.
    pub timelines: Vec<Timeline>,
    /// The arrivals so far, this round's included.
    pub traffic: Traffic,
    /// The last of them, one by one.
    #[doc(hidden)]
    pub history: History,
    /// The instance's requests in the order of their arrival; empty for their own order.
    #[doc(hidden)]
    pub turns: Vec<usize>,
    /// The instance's edges in the order in which the user listed them; empty for their own order.
    #[doc(hidden)]
    pub listed_edges: Vec<usize>,
    /// Whether a system is running, and so can take a refusal. It is false for queues that come from a file.
    #[doc(hidden)]
    pub is_running: bool,
}

/// A request whose data is on its way to an edge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Inbound {
    /// When its data lands.
    pub lands: f64,
    /// How long a replica will take for it.
    pub seconds: f64,
    /// If it starts after this its result is late. Without a deadline it is infinite.
    #[serde(default = "never", skip_serializing_if = "is_never")]
    pub latest_start: f64,
    /// What missing its deadline counts for.
    #[serde(default = "one")]
    pub weight: f64,
}

impl Inbound {
    /// A request without a deadline.
    #[doc(hidden)]
    #[inline]
    pub fn new(lands: f64, seconds: f64) -> Self {
        Self { lands, seconds, latest_start: never(), weight: one() }
    }

    /// The same request with a deadline and a weight.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn due(self, latest_start: f64, weight: f64) -> Self {
        Self { latest_start, weight, ..self }
    }
}

fn never() -> f64 {
    f64::INFINITY
}

fn is_never(time: &f64) -> bool {
    *time == never()
}

fn one() -> f64 {
    1.0
}

/// What an edge does with a request that can no longer be on time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Late {
    /// It runs the request all the same.
    #[default]
    Run,
    /// It drops the request at the moment when it would start, if by the compute function its result would be late.
    Drop,
}

impl Late {
    /// Whether it is the default.
    pub fn is_run(&self) -> bool {
        *self == Self::Run
    }
}

/// What one edge expects to do, first come, first served.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timeline {
    /// When each replica will be through with the requests that the edge holds, soonest first. Replicas
    /// that are left out are idle.
    pub free: Vec<f64>,
    /// What is on its way, in the order that it lands.
    pub inbound: Vec<Inbound>,
    /// Requests that run or wait there.
    pub held: usize,
    /// Whether the edge drops a request that would start too late. `free` and `held` leave such requests out.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub drops: bool,
}

impl Timeline {
    /// Notes a request that will land at `lands` and take `seconds`.
    pub fn expect(&mut self, lands: f64, seconds: f64) {
        self.add_inbound(Inbound::new(lands, seconds));
    }

    /// The same for a request that may have a deadline. Returns its place in `inbound`.
    #[doc(hidden)]
    #[inline]
    pub fn add_inbound(&mut self, request: Inbound) -> usize {
        let place = self.inbound.partition_point(|other| other.lands <= request.lands);
        self.inbound.insert(place, request);
        place
    }

    /// Whether the edge would drop a request whose turn comes at `start`.
    #[doc(hidden)]
    #[inline]
    pub fn would_drop(&self, request: &Inbound, start: f64) -> bool {
        self.drops && start > request.latest_start
    }

    /// Holds a request that has landed, unless the edge will drop it. Returns when its turn comes.
    #[doc(hidden)]
    #[inline]
    pub fn take(&mut self, replicas: u32, request: &Inbound) -> f64 {
        if self.drops {
            let is_full = self.free.len() >= replicas as usize;
            let start = if is_full { self.free[0].max(request.lands) } else { request.lands };
            if self.would_drop(request, start) {
                return start;
            }
        }
        self.hold(replicas, request.lands, request.seconds)
    }

    /// Gives a request that is there at `time` to the first free one of `replicas`, and returns when it starts.
    pub fn hold(&mut self, replicas: u32, time: f64, seconds: f64) -> f64 {
        self.held += 1;
        occupy(&mut self.free, replicas, time, seconds)
    }

    /// When a request whose data lands at `lands` would start, after all that lands before it.
    pub fn start(&self, replicas: u32, lands: f64) -> f64 {
        self.meet(replicas, &Inbound::new(lands, 0.0), |_, _| {}).start
    }

    /// Plays the queue with and without one more request. For each request that lands after it, `changed` gets its
    /// place in `inbound` and when its turn comes, first without the new request and then with it.
    #[doc(hidden)]
    #[inline]
    pub fn meet(&self, replicas: u32, request: &Inbound, mut changed: impl FnMut(usize, [f64; 2])) -> Turn {
        if self.free.len() + self.inbound.len() + 1 < replicas as usize {
            return Turn { start: request.lands, free_from: f64::NEG_INFINITY, next_free: f64::NEG_INFINITY };
        }
        self.with_replicas(replicas, |with, without| {
            let before = self.inbound.iter().take_while(|other| other.lands <= request.lands).count();
            self.inbound[..before].iter().for_each(|other| _ = self.serve(with, other));
            if before < self.inbound.len() {
                without.copy_from_slice(with);
            }
            let free_from = with[0];
            let start = self.serve(with, request);
            for (place, other) in self.inbound.iter().enumerate().skip(before) {
                changed(place, [self.serve(without, other), self.serve(with, other)]);
            }
            Turn { start, free_from, next_free: with[0] }
        })
    }

    /// Calls `visit` with each request on its way that the edge will not drop.
    #[doc(hidden)]
    #[inline]
    pub fn each_to_run(&self, replicas: u32, mut visit: impl FnMut(&Inbound)) {
        if !self.drops || self.inbound.is_empty() || self.free.len() + self.inbound.len() < replicas as usize {
            return self.inbound.iter().filter(|other| !self.would_drop(other, other.lands)).for_each(visit);
        }
        self.with_replicas(replicas, |free, _| {
            for other in &self.inbound {
                if !self.would_drop(other, self.serve(free, other)) {
                    visit(other);
                }
            }
        });
    }

    /// Lends `play` a list of when every replica is free, and a spare list of that length.
    #[inline]
    fn with_replicas<T>(&self, replicas: u32, play: impl FnOnce(&mut [f64], &mut [f64]) -> T) -> T {
        /// Up to so many replicas need no allocation.
        const FEW: usize = 8;
        let count = self.free.len().max(replicas as usize).max(1);
        let mut few = [f64::NEG_INFINITY; 2 * FEW];
        let mut many = Vec::new();
        if count > FEW {
            many.resize(2 * count, f64::NEG_INFINITY);
        }
        let (free, spare) = if count > FEW { &mut many[..] } else { &mut few[..2 * count] }.split_at_mut(count);
        free.iter_mut().rev().zip(self.free.iter().rev()).for_each(|(copy, free)| *copy = *free);
        play(free, spare)
    }

    /// [`Timeline::take`] on a list that has every replica.
    #[inline]
    fn serve(&self, free: &mut [f64], request: &Inbound) -> f64 {
        let start = free[0].max(request.lands);
        if self.would_drop(request, start) {
            return start;
        }
        let mut end = start + request.seconds;
        for place in 1..free.len() {
            free[place - 1] = free[place].min(end);
            end = free[place].max(end);
        }
        free[free.len() - 1] = end;
        start
    }

    /// Takes the first request on its way if it has landed by `now`, and returns it with when its turn comes.
    #[doc(hidden)]
    #[inline]
    pub fn land(&mut self, replicas: u32, now: f64) -> Option<(Inbound, f64)> {
        let first = *self.inbound.first().filter(|first| first.lands <= now)?;
        self.inbound.remove(0);
        Some((first, self.take(replicas, &first)))
    }

    /// The computing time that is left at `now`, over all replicas, with what is on its way.
    pub fn remaining_work(&self, now: f64) -> f64 {
        self.held_work(now) + self.inbound.iter().map(|other| other.seconds).sum::<f64>()
    }

    /// The same without what is on its way.
    #[inline]
    pub(crate) fn held_work(&self, now: f64) -> f64 {
        self.free.iter().map(|free| (free - now).max(0.0)).sum()
    }

    /// How many replicas work at `now`.
    pub fn busy(&self, now: f64) -> usize {
        self.free.len() - self.free.partition_point(|free| *free <= now)
    }

    /// Moves it to a clock that is ahead by `offset`.
    pub fn shift(&mut self, offset: f64) {
        self.free.iter_mut().for_each(|free| *free += offset);
        for other in &mut self.inbound {
            other.lands += offset;
            other.latest_start += offset;
        }
    }
}

/// How one more request fares in a [`Timeline`].
pub struct Turn {
    /// When it starts.
    pub start: f64,
    /// When its replica is through with what came before.
    pub free_from: f64,
    /// When the first replica is through with it and with all else.
    pub next_free: f64,
}

fn occupy(free: &mut Vec<f64>, replicas: u32, time: f64, seconds: f64) -> f64 {
    let takes_first = free.len() >= replicas as usize || free.first().is_some_and(|first| *first <= time);
    let start = if takes_first { free.remove(0).max(time) } else { time };
    free.insert(free.partition_point(|other| *other <= start + seconds), start + seconds);
    start
}
