//! An edge as an instance file has it, with the queue that a running system adds.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::limits::{REQUESTS, check_amount, check_count};
use crate::{
    At, Attributes, Compute, Edge, Inbound, Instance, Late, Result, Stream, Timeline, Workload, is_unplaced, is_zero,
    require, unplaced,
};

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
    /// Its time for one request. It may be left out if every request has this edge in its `times`.
    compute: Option<Compute>,
    /// Its backlog.
    #[serde(default)]
    workload: Workload,
    /// What one busy replica draws, above idle.
    #[serde(default, skip_serializing_if = "is_zero")]
    power: f64,
    /// Your own numbers, by name.
    #[serde(default, skip_serializing_if = "Attributes::is_empty")]
    attributes: Attributes,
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
    /// If it has a deadline: its result is late if it starts after this, which may be negative.
    #[serde(skip_serializing_if = "Option::is_none")]
    latest_start: Option<f64>,
    /// What missing that deadline counts for; 1 if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    weight: Option<f64>,
}

impl From<Edge> for EdgeEntry {
    fn from(Edge { id, position, replicas, compute, workload, power, attributes }: Edge) -> Self {
        Self { id, position, replicas, compute: Some(compute), workload, power, attributes, queue: None }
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

    /// A machine with one replica, whose times the requests give.
    pub fn machine(id: &str) -> Self {
        Self::from(Edge::new(id, [0.0; 2], 1, Compute::instant())).without_compute()
    }

    pub fn without_compute(self) -> Self {
        Self { compute: None, ..self }
    }

    pub fn has_compute(&self) -> bool {
        self.compute.is_some()
    }

    pub fn into_parts(self) -> (Edge, Option<QueueEntry>) {
        let Self { id, position, replicas, compute, workload, power, attributes, queue } = self;
        let compute = compute.unwrap_or_else(Compute::instant);
        (Edge { id, position, replicas, compute, workload, power, attributes }, queue)
    }
}

impl QueueEntry {
    fn new(timeline: &Timeline, replicas: u32, now: f64) -> Self {
        // A report takes time, in which data may have landed.
        let mut timeline = timeline.clone();
        while timeline.land(replicas, now).is_some() {}
        let mut free = vec![0.0; (replicas as usize).min(MOST_LISTED_REPLICAS).saturating_sub(timeline.free.len())];
        free.extend(timeline.free.iter().map(|time| (time - now).max(0.0)));
        let entry = |request: &Inbound| InboundEntry {
            lands: request.lands - now,
            seconds: request.seconds,
            latest_start: Some(request.latest_start - now).filter(|time| time.is_finite()),
            weight: Some(request.weight).filter(|weight| *weight != 1.0),
        };
        Self { free, inbound: timeline.inbound.iter().map(entry).collect() }
    }

    fn into_timeline(mut self, replicas: u32, late: Late) -> Result<Timeline> {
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
            check_amount(request.latest_start.unwrap_or(0.0).abs())
                .at(format_args!("inbound[{index}].latest_start"))?;
            check_amount(request.weight.unwrap_or(1.0)).at(format_args!("inbound[{index}].weight"))?;
        }
        self.free.retain(|time| *time > 0.0);
        self.free.sort_by(f64::total_cmp);
        self.inbound.sort_by(|a, b| a.lands.total_cmp(&b.lands));
        // The file does not say how many requests wait, so each busy replica counts for one.
        let inbound = |entry: &InboundEntry| {
            let latest_start = entry.latest_start.unwrap_or(f64::INFINITY);
            Inbound::new(entry.lands, entry.seconds).due(latest_start, entry.weight.unwrap_or(1.0))
        };
        let inbound = self.inbound.iter().map(inbound).collect();
        Ok(Timeline { held: self.free.len(), free: self.free, inbound, drops: late == Late::Drop })
    }
}

/// The stream that the edges' queues describe, if any edge has one. Its traffic is the requests, as one burst.
pub(super) fn stream_of(instance: &Instance, queues: Vec<Option<QueueEntry>>, late: Late) -> Result<Option<Stream>> {
    if queues.iter().all(Option::is_none) {
        require!(late.is_run(), "late: only a stream drops requests, and no edge has a `queue`; leave the key out");
        return Ok(None);
    }
    let mut stream = Stream::default();
    for (index, (edge, queue)) in instance.edges().iter().zip(queues).enumerate() {
        let place = format!("edges[{index}] (`{}`)", edge.id);
        require!(
            queue.is_some() || edge.workload == Workload::default(),
            "{place}: it has a `workload` and, unlike other edges, no `queue`; give it one"
        );
        stream.timelines.push(queue.unwrap_or_default().into_timeline(edge.replicas, late).at("queue").at(place)?);
    }
    for request in instance.requests() {
        stream.traffic.observe_request(0.0, request);
        stream.history.observe_source(request.source, instance);
    }
    Ok(Some(stream))
}
