//! An edge as an instance file has it, with the queue that a running system adds.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::limits::{REQUESTS, check_amount, check_count};
use crate::{At, Compute, Edge, Instance, Result, Stream, Timeline, Workload, is_unplaced, require, unplaced};

/// Some files stand for a server without limit by a huge number of replicas.
const MOST_LISTED_REPLICAS: usize = 10_000;

/// A server of the control region.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an edge with `id`, `replicas` and `compute`")]
#[schemars(rename = "Edge")]
pub(super) struct EdgeEntry {
    /// A name that no other edge has.
    pub id: String,
    /// Where it stands on a flat map. A file may leave it out if its `distances` are enough.
    #[serde(default = "unplaced")]
    #[schemars(skip_serializing_if = "is_unplaced")]
    pub position: [f64; 2],
    /// How many requests it serves at once (ζ).
    replicas: u32,
    /// Its time for one request.
    compute: Compute,
    /// Its backlog.
    #[serde(default)]
    workload: Workload,
    /// The same backlog in detail. Methods for streams go by it, in place of `workload`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub queue: Option<QueueEntry>,
}

/// What an edge has to do, in seconds from now.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "a queue with `free` and `inbound`")]
pub(super) struct QueueEntry {
    /// When each replica will be done with all that has landed. Replicas that are left out are idle.
    free: Vec<f64>,
    /// The requests that are on their way.
    inbound: Vec<InboundEntry>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a request with `lands` and `seconds`")]
struct InboundEntry {
    /// When its data lands.
    lands: f64,
    /// Its computing time on this edge.
    seconds: f64,
}

impl From<Edge> for EdgeEntry {
    fn from(Edge { id, position, replicas, compute, workload }: Edge) -> Self {
        Self { id, position, replicas, compute, workload, queue: None }
    }
}

impl EdgeEntry {
    /// An instance's edges, each with its queue if the instance has a stream.
    pub fn all_of(instance: &Instance) -> Vec<Self> {
        let entry = |(index, edge): (usize, &Edge)| Self {
            queue: instance.stream().map(|stream| QueueEntry::new(&stream.timelines[index], edge.replicas, stream.now)),
            ..edge.clone().into()
        };
        instance.edges().iter().enumerate().map(entry).collect()
    }

    pub fn into_parts(self) -> (Edge, Option<QueueEntry>) {
        let Self { id, position, replicas, compute, workload, queue } = self;
        (Edge { id, position, replicas, compute, workload }, queue)
    }
}

impl QueueEntry {
    fn new(timeline: &Timeline, replicas: u32, now: f64) -> Self {
        // A report takes time, in which data may have landed.
        let mut timeline = timeline.clone();
        while timeline.land(replicas, now).is_some() {}
        let mut free = vec![0.0; (replicas as usize).min(MOST_LISTED_REPLICAS).saturating_sub(timeline.free.len())];
        free.extend(timeline.free.iter().map(|time| (time - now).max(0.0)));
        let inbound = timeline.inbound.iter().map(|it| InboundEntry { lands: it.lands - now, seconds: it.seconds });
        Self { free, inbound: inbound.collect() }
    }

    fn into_timeline(mut self, replicas: u32) -> Result<Timeline> {
        require!(
            self.free.len() <= replicas as usize,
            "`free` has {} times, and `replicas` is {replicas}; give one for each replica",
            self.free.len()
        );
        check_count(self.inbound.len(), REQUESTS, "requests in `inbound`", "give fewer")?;
        for (index, time) in self.free.iter().enumerate() {
            check_amount(*time).at(format_args!("free[{index}]"))?;
        }
        for (index, request) in self.inbound.iter().enumerate() {
            check_amount(request.lands).at(format_args!("inbound[{index}].lands"))?;
            check_amount(request.seconds).at(format_args!("inbound[{index}].seconds"))?;
        }
        self.free.retain(|time| *time > 0.0);
        self.free.sort_by(f64::total_cmp);
        self.inbound.sort_by(|a, b| a.lands.total_cmp(&b.lands));
        // The file does not say how many requests wait, so each busy replica counts for one.
        let mut timeline = Timeline { held: self.free.len(), free: self.free, ..Timeline::default() };
        self.inbound.iter().for_each(|request| timeline.expect(request.lands, request.seconds));
        Ok(timeline)
    }
}

/// The stream that the edges' queues describe, if any edge has one. Its traffic is the requests, as one burst.
pub(super) fn stream_of(instance: &Instance, queues: Vec<Option<QueueEntry>>) -> Result<Option<Stream>> {
    if queues.iter().all(Option::is_none) {
        return Ok(None);
    }
    let mut stream = Stream::default();
    for (index, (edge, queue)) in instance.edges().iter().zip(queues).enumerate() {
        let place = format!("edges[{index}] (`{}`)", edge.id);
        require!(
            queue.is_some() || edge.workload == Workload::default(),
            "{place}: it has a `workload` and, unlike other edges, no `queue`; give it one"
        );
        stream.timelines.push(queue.unwrap_or_default().into_timeline(edge.replicas).at("queue").at(place)?);
    }
    for request in instance.requests() {
        stream.traffic.observe(0.0, request.input);
        stream.history.observe_source(request.source, instance);
    }
    Ok(Some(stream))
}
