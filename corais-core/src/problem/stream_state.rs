//! What a running system knows beyond the paper's five workload times.
//!
//! All of it comes from the edges' own queues and fitted compute functions, and from past arrivals.

use serde::{Deserialize, Serialize};

use crate::History;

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
}

/// A request whose data is on its way to an edge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Inbound {
    /// When its data lands.
    pub lands: f64,
    /// How long a replica will take for it.
    pub seconds: f64,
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
}

impl Timeline {
    /// Notes a request that will land at `lands` and take `seconds`.
    pub fn expect(&mut self, lands: f64, seconds: f64) {
        self.inbound.insert(self.inbound.partition_point(|other| other.lands <= lands), Inbound { lands, seconds });
    }

    /// Gives a request that is there at `time` to the first free one of `replicas`, and returns when it starts.
    pub fn hold(&mut self, replicas: u32, time: f64, seconds: f64) -> f64 {
        self.held += 1;
        occupy(&mut self.free, replicas, time, seconds)
    }

    /// When a request whose data lands at `lands` would start, after all that lands before it.
    pub fn start(&self, replicas: u32, lands: f64) -> f64 {
        self.meet(replicas, lands, 0.0, |_, _| {}).start
    }

    /// Plays the queue with and without one more request. `delayed` is told by how much each request that lands
    /// after it is put back, with its place in `inbound`.
    #[doc(hidden)]
    #[inline]
    pub fn meet(&self, replicas: u32, lands: f64, seconds: f64, mut delayed: impl FnMut(usize, f64)) -> Turn {
        /// Up to so many replicas need no allocation.
        const FEW: usize = 8;
        if self.free.len() + self.inbound.len() + 1 < replicas as usize {
            return Turn { start: lands, free_from: f64::NEG_INFINITY, next_free: f64::NEG_INFINITY };
        }
        let count = self.free.len().max(replicas as usize).max(1);
        let mut few = [f64::NEG_INFINITY; 2 * FEW];
        let mut many = Vec::new();
        if count > FEW {
            many.resize(2 * count, f64::NEG_INFINITY);
        }
        let (with, without) = if count > FEW { &mut many[..] } else { &mut few[..2 * count] }.split_at_mut(count);
        with.iter_mut().rev().zip(self.free.iter().rev()).for_each(|(copy, free)| *copy = *free);
        let before = self.inbound.iter().take_while(|other| other.lands <= lands).count();
        self.inbound[..before].iter().for_each(|other| _ = serve(with, other.lands, other.seconds));
        if before < self.inbound.len() {
            without.copy_from_slice(with);
        }
        let free_from = with[0];
        let start = serve(with, lands, seconds);
        for (place, other) in self.inbound.iter().enumerate().skip(before) {
            delayed(place, serve(with, other.lands, other.seconds) - serve(without, other.lands, other.seconds));
        }
        Turn { start, free_from, next_free: with[0] }
    }

    /// Holds the first request on its way if it has landed by `now`, and returns when it starts and ends.
    #[doc(hidden)]
    #[inline]
    pub fn land(&mut self, replicas: u32, now: f64) -> Option<[f64; 2]> {
        let first = *self.inbound.first().filter(|first| first.lands <= now)?;
        self.inbound.remove(0);
        let start = self.hold(replicas, first.lands, first.seconds);
        Some([start, start + first.seconds])
    }

    /// The computing time that is left at `now`, over all replicas, with what is on its way.
    pub fn remaining_work(&self, now: f64) -> f64 {
        self.free.iter().map(|free| (free - now).max(0.0)).sum::<f64>()
            + self.inbound.iter().map(|other| other.seconds).sum::<f64>()
    }

    /// How many replicas work at `now`.
    pub fn busy(&self, now: f64) -> usize {
        self.free.len() - self.free.partition_point(|free| *free <= now)
    }

    /// Moves it to a clock that is ahead by `offset`.
    pub fn shift(&mut self, offset: f64) {
        self.free
            .iter_mut()
            .chain(self.inbound.iter_mut().map(|other| &mut other.lands))
            .for_each(|time| *time += offset);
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

/// [`occupy`] for a list that has every replica.
#[inline]
fn serve(free: &mut [f64], lands: f64, seconds: f64) -> f64 {
    let start = free[0].max(lands);
    let mut end = start + seconds;
    for place in 1..free.len() {
        free[place - 1] = free[place].min(end);
        end = free[place].max(end);
    }
    free[free.len() - 1] = end;
    start
}

fn occupy(free: &mut Vec<f64>, replicas: u32, time: f64, seconds: f64) -> f64 {
    let takes_first = free.len() >= replicas as usize || free.first().is_some_and(|first| *first <= time);
    let start = if takes_first { free.remove(0).max(time) } else { time };
    free.insert(free.partition_point(|other| *other <= start + seconds), start + seconds);
    start
}

/// Running estimates of a region's arrivals.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Traffic {
    count: u64,
    last: f64,
    /// Means over the long and the short memory.
    gaps: [f64; 2],
    sizes: [f64; 2],
    square: f64,
    square_gap: f64,
}

impl Traffic {
    /// About how many arrivals the long and the short estimates remember.
    const MEMORY: [u64; 2] = [300, 20];

    /// Notes a request.
    pub fn observe(&mut self, time: f64, input: f64) {
        // Until a memory is full its estimate is the plain mean, so it needs no first guess.
        let blend =
            |mean: &mut f64, value: f64, count: u64, memory: u64| *mean += (value - *mean) / count.min(memory) as f64;
        for (index, memory) in Self::MEMORY.into_iter().enumerate() {
            if self.count > 0 {
                blend(&mut self.gaps[index], (time - self.last).max(0.0), self.count, memory);
            }
            blend(&mut self.sizes[index], input, self.count + 1, memory);
        }
        if self.count > 0 {
            blend(&mut self.square_gap, (time - self.last).max(0.0).powi(2), self.count, Self::MEMORY[0]);
        }
        blend(&mut self.square, input * input, self.count + 1, Self::MEMORY[0]);
        self.count += 1;
        self.last = time;
    }

    /// Requests a second, over about the last 300: 0 before the second request, and infinite in a first burst.
    pub fn rate(&self) -> f64 {
        if self.count < 2 { 0.0 } else { self.gaps[0].recip() }
    }

    /// The same over about the last 20.
    pub fn recent_rate(&self) -> f64 {
        if self.count < 2 { 0.0 } else { self.gaps[1].recip() }
    }

    /// The mean square of the gaps between about the last 300 requests, over the square of their mean: 1 for
    /// even gaps or none, 2 for Poisson arrivals, and more for bursts.
    pub fn burstiness(&self) -> f64 {
        if self.gaps[0] > 0.0 { self.square_gap / self.gaps[0] / self.gaps[0] } else { 1.0 }
    }

    /// The mean input size over about the last 300 requests.
    pub fn mean_size(&self) -> f64 {
        self.sizes[0]
    }

    /// The same over about the last 20.
    pub fn recent_mean_size(&self) -> f64 {
        self.sizes[1]
    }

    /// The mean of the squared input size over about the last 300 requests.
    pub fn mean_square_size(&self) -> f64 {
        self.square
    }
}
