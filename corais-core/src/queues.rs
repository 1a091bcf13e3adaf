//! The five queues of an edge, and the workload that follows from them.

use std::collections::BTreeMap;

use crate::{Edge, Workload, distance};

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
}

impl Job {
    /// A job from its sizes and the positions of its two ends.
    pub fn new(input: f64, output: f64, source: [f64; 2], destination: [f64; 2]) -> Self {
        Self { input, output, source, destination }
    }
}

/// The queues of one service at one edge. `K` identifies a request.
#[derive(Clone, Debug)]
pub struct Queues<K> {
    open: [BTreeMap<K, Job>; 4],
    finished: usize,
}

impl<K> Default for Queues<K> {
    fn default() -> Self {
        Self { open: Default::default(), finished: 0 }
    }
}

impl<K: Ord> Queues<K> {
    /// Takes in a request from a client.
    pub fn submit(&mut self, key: K, job: Job) {
        self.open[Queue::Waiting as usize].insert(key, job);
    }

    /// Takes in a request that another edge will send.
    pub fn expect(&mut self, key: K, job: Job) {
        self.open[Queue::Inbound as usize].insert(key, job);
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
        let Some((key, job)) = from.and_then(|queue| self.open[queue as usize].remove_entry(key)) else {
            return false;
        };
        match self.open.get_mut(next as usize) {
            Some(queue) => drop(queue.insert(key, job)),
            None => self.finished += 1,
        }
        true
    }

    /// Drops a request without finishing it.
    pub fn forget(&mut self, key: &K) {
        for queue in &mut self.open {
            queue.remove(key);
        }
    }

    /// The length of a queue.
    pub fn count(&self, queue: Queue) -> usize {
        self.open.get(queue as usize).map_or(self.finished, BTreeMap::len)
    }

    /// The paper's five workload features, for these queues at `edge`.
    pub fn workload(&self, edge: &Edge, transfer_cost: f64) -> Workload {
        let jobs = |queue: Queue| self.open[queue as usize].values();
        let transfer = |size: f64, other: [f64; 2]| transfer_cost * size * distance(edge.position, other);
        let compute = |queue| jobs(queue).fold(0.0, |sum, job| sum + edge.work(job.input));
        let longest_return = |queue| jobs(queue).map(|job| transfer(job.output, job.destination)).fold(0.0, f64::max);
        Workload {
            local_compute: compute(Queue::Local),
            inbound_compute: compute(Queue::Inbound),
            inbound_transfer: jobs(Queue::Inbound).map(|job| transfer(job.input, job.source)).fold(0.0, f64::max),
            local_return: longest_return(Queue::Local),
            inbound_return: longest_return(Queue::Inbound),
        }
    }
}
