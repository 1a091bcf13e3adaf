//! The five queues of an edge, and the workload that follows from them.

use std::collections::BTreeMap;

use crate::distances::map::{Map, Spot};
use crate::{Compute, Edge, Load};

/// Where a request stands at one edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Queue {
    /// Submitted here and not yet scheduled (Q^r).
    Waiting,
    /// To run here, with its data at hand (Q^le).
    Local,
    /// Sent to another edge (Q^out).
    Outbound,
    /// To run here once its data arrives (Q^in).
    Inbound,
    /// Done (Q^F). Only a count is kept.
    Finished,
}

impl Queue {
    /// The paper's transitions, and the way back to `Waiting` when an executing edge is lost.
    fn leads_to(self, next: Self) -> bool {
        use Queue::*;
        matches!(
            (self, next),
            (Waiting, Local | Outbound) | (Inbound, Local) | (Local | Outbound, Finished) | (Outbound, Waiting)
        )
    }
}

/// What the workload needs to know of a queued request.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Job {
    /// Size of its data.
    pub input: f64,
    /// Size of its result.
    pub output: f64,
    /// Position of its source edge.
    pub source: [f64; 2],
    /// Position of its predicted edge.
    pub destination: [f64; 2],
    ends: Option<[Spot; 2]>,
    work: Option<f64>,
}

impl Job {
    /// A job from its sizes and the positions of its two ends.
    pub fn new(input: f64, output: f64, source: [f64; 2], destination: [f64; 2]) -> Self {
        Self { input, output, source, destination, ends: None, work: None }
    }

    /// The same job with this much work. Without that, the compute function reads the size of its data.
    #[must_use]
    pub fn with_work(self, work: f64) -> Self {
        Self { work: Some(work), ..self }
    }

    fn work(&self) -> f64 {
        self.work.unwrap_or(self.input)
    }

    /// The same between two spots of a map.
    #[doc(hidden)]
    pub fn between(input: f64, output: f64, ends: [Spot; 2]) -> Self {
        Self { ends: Some(ends), ..Self::new(input, output, ends[0].position, ends[1].position) }
    }
}

/// Sizes times distances, kept so that the largest is at hand whatever leaves.
#[derive(Clone, Debug, Default)]
struct Transfers(BTreeMap<u64, usize>);

impl Transfers {
    /// The bits of numbers that are not negative sort as the numbers do.
    fn change(&mut self, transfer: f64, enters: bool) {
        let key = transfer.abs().to_bits();
        let count = self.0.entry(key).or_default();
        *count = if enters { *count + 1 } else { *count - 1 };
        if *count == 0 {
            self.0.remove(&key);
        }
    }

    fn longest(&self) -> f64 {
        self.0.last_key_value().map_or(0.0, |(bits, _)| f64::from_bits(*bits))
    }
}

/// Running totals of a queue, so that a long one is as quick to report as a short one.
#[derive(Clone, Debug, Default)]
struct Totals {
    work: f64,
    inputs: Transfers,
    results: Transfers,
}

/// The queues of one service at one edge. `K` identifies a request.
#[derive(Clone, Debug)]
pub struct Queues<K> {
    edge: Edge,
    map: Map,
    spot: Spot,
    open: [BTreeMap<K, Job>; 4],
    finished: usize,
    local: Totals,
    inbound: Totals,
}

impl<K: Ord> Queues<K> {
    /// Empty queues at `edge`.
    pub fn new(edge: Edge) -> Self {
        Self::on_map(edge, &Map::default())
    }

    /// The same, with distances from `map`.
    #[doc(hidden)]
    pub fn on_map(edge: Edge, map: &Map) -> Self {
        let spot = map.spot(&edge.id, edge.position);
        let [local, inbound] = Default::default();
        Self { edge, map: map.clone(), spot, open: Default::default(), finished: 0, local, inbound }
    }

    /// The edge as it was given, with its latest compute function.
    #[doc(hidden)]
    pub fn edge(&self) -> &Edge {
        &self.edge
    }

    /// Takes in a request from a client.
    pub fn submit(&mut self, key: K, job: Job) {
        self.forget(&key);
        self.enter(Queue::Waiting, key, job);
    }

    /// Takes in a request that another edge will send.
    pub fn expect(&mut self, key: K, job: Job) {
        self.forget(&key);
        self.enter(Queue::Inbound, key, job);
    }

    /// Which open queue holds a request.
    pub fn find(&self, key: &K) -> Option<Queue> {
        [Queue::Waiting, Queue::Local, Queue::Outbound, Queue::Inbound]
            .into_iter()
            .find(|queue| self.open[*queue as usize].contains_key(key))
    }

    /// Moves a request on. Returns false, and changes nothing, if there is no such transition.
    pub fn advance(&mut self, key: &K, next: Queue) -> bool {
        let from = self.find(key).filter(|queue| queue.leads_to(next));
        from.and_then(|queue| self.leave(queue, key)).map(|(key, job)| self.enter(next, key, job)).is_some()
    }

    /// Drops a request without finishing it.
    pub fn forget(&mut self, key: &K) {
        if let Some(queue) = self.find(key) {
            self.leave(queue, key);
        }
    }

    /// The length of a queue.
    pub fn count(&self, queue: Queue) -> usize {
        self.open.get(queue as usize).map_or(self.finished, BTreeMap::len)
    }

    /// The requests of an open queue, in order of their keys.
    pub fn keys(&self, queue: Queue) -> impl Iterator<Item = &K> {
        self.open.get(queue as usize).into_iter().flat_map(BTreeMap::keys)
    }

    /// Takes a new compute function, as after a refit.
    pub fn set_compute(&mut self, compute: Compute) {
        self.edge.compute = compute;
        let work = |queue: Queue| self.open[queue as usize].values().map(|job| self.edge.work(job.work())).sum();
        (self.local.work, self.inbound.work) = (work(Queue::Local), work(Queue::Inbound));
    }

    /// Takes its distances from another map.
    #[doc(hidden)]
    pub fn set_map(&mut self, map: &Map) {
        self.map = map.clone();
        self.spot = map.spot(&self.edge.id, self.edge.position);
        (self.local, self.inbound) = Default::default();
        for queue in [Queue::Local, Queue::Inbound] {
            let jobs: Vec<Job> = self.open[queue as usize].values().copied().collect();
            jobs.iter().for_each(|job| self.account(queue, job, true));
        }
    }

    /// The edge, with the paper's five workload features for these queues.
    pub fn state(&self, transfer_cost: f64) -> Edge {
        let load = Load {
            local: self.local.work,
            inbound: self.inbound.work,
            arrival: transfer_cost * self.inbound.inputs.longest(),
            delivery: transfer_cost * self.inbound.results.longest(),
            local_return: transfer_cost * self.local.results.longest(),
        };
        Edge { workload: load.into(), ..self.edge.clone() }
    }

    fn enter(&mut self, queue: Queue, key: K, job: Job) {
        match self.open.get_mut(queue as usize) {
            Some(jobs) => drop(jobs.insert(key, job)),
            None => self.finished += 1,
        }
        self.account(queue, &job, true);
    }

    fn leave(&mut self, queue: Queue, key: &K) -> Option<(K, Job)> {
        self.open[queue as usize].remove_entry(key).inspect(|(_, job)| self.account(queue, job, false))
    }

    fn account(&mut self, queue: Queue, job: &Job, enters: bool) {
        let totals = match queue {
            Queue::Local => &mut self.local,
            Queue::Inbound => &mut self.inbound,
            _ => return,
        };
        let work = if enters { self.edge.work(job.work()) } else { -self.edge.work(job.work()) };
        // An empty queue is exactly zero, whatever rounding has gathered.
        totals.work = if self.open[queue as usize].is_empty() { 0.0 } else { (totals.work + work).max(0.0) };
        let [source, destination] = job.ends.unwrap_or([job.source.into(), job.destination.into()]);
        totals.results.change(job.output * self.map.distance(self.spot, destination), enters);
        if queue == Queue::Inbound {
            totals.inputs.change(job.input * self.map.distance(source, self.spot), enters);
        }
    }
}
