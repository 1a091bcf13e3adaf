//! What a running system knows beyond the paper's five workload times.
//!
//! All of it comes from the edges' own queues and fitted compute functions, and from past arrivals.

use serde::{Deserialize, Serialize};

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
        let before = &self.inbound[..self.inbound.partition_point(|other| other.lands <= lands)];
        match before {
            _ if self.free.len() + before.len() < replicas as usize => lands,
            [] => self.free[0].max(lands),
            _ => {
                let mut free = self.free.clone();
                before.iter().for_each(|other| _ = occupy(&mut free, replicas, other.lands, other.seconds));
                occupy(&mut free, replicas, lands, 0.0)
            }
        }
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
