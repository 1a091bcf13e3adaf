//! The keys of the two servers.

use std::collections::BTreeMap;
use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use corais_core::io::{check_version, read_text};
use corais_core::{Attributes, Compute, Edge, Error, Late, Map, Objective, Result, is_zero, require};
use corais_core::{UnusedKeys, model_readers};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::protocol::{EdgeSetup, Name, Peer, check_name};

/// A region's scheduler. Times are in seconds.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SchedulerConfig {
    /// The format's version.
    pub version: u32,
    /// One line about it.
    pub about: String,
    /// HOST:PORT. Any host but loopback needs a token; port 0 takes a free one.
    pub listen: String,
    /// A file with the secret that all machines and clients share; else the variable CORAIS_TOKEN.
    pub token_file: Option<PathBuf>,
    /// Any method string.
    pub method: String,
    /// The model, if the method is a network.
    pub model: Option<String>,
    /// Where networks run.
    pub backend: String,
    /// Decides the method's samples.
    pub seed: u64,
    /// The time to move one unit of data over one unit of distance.
    pub transfer_cost: f64,
    /// The energy to move one unit of data to another edge.
    #[serde(skip_serializing_if = "is_zero")]
    pub transfer_energy: f64,
    /// What the method is to lower: a weighted sum of metrics.
    #[serde(skip_serializing_if = "Objective::is_default")]
    pub objective: Objective,
    /// Measured distances, with every pair of their ids. It tells the edges. Others go by their positions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) distances: Option<corais_core::io::DistanceSource>,
    /// How long requests gather before a round.
    pub gather: f64,
    /// The edges' time between heartbeats. After three missed ones an edge has left.
    pub heartbeat: f64,
    /// HOST:PORT of other regions' schedulers, whose edges can then be destinations.
    pub neighbours: Vec<String>,
}

impl Default for SchedulerConfig {
    fn default() -> Self {
        Self {
            version: 1,
            about: String::new(),
            listen: "127.0.0.1:7700".into(),
            token_file: None,
            method: "earliest".into(),
            model: None,
            backend: "flex".into(),
            seed: 0,
            transfer_cost: 0.1,
            transfer_energy: 0.0,
            objective: Objective::default(),
            distances: None,
            gather: 0.01,
            heartbeat: 1.0,
            neighbours: Vec::new(),
        }
    }
}

/// An edge server. Times are in seconds.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct EdgeConfig {
    /// The format's version.
    pub version: u32,
    /// One line about it.
    pub about: String,
    /// A name that no other edge has, in any region.
    pub id: String,
    /// HOST:PORT. Any host but loopback needs a token; port 0 takes a free one.
    pub listen: String,
    /// HOST:PORT at which other machines reach it, if that is not `listen`.
    pub advertise: Option<String>,
    /// A file with the secret that all machines and clients share; else the variable CORAIS_TOKEN.
    pub token_file: Option<PathBuf>,
    /// HOST:PORT of its scheduler. Without one it runs its requests itself.
    pub scheduler: Option<String>,
    /// Where it stands on a flat map.
    pub position: [f64; 2],
    /// What it offers, by name.
    pub(crate) services: BTreeMap<String, ServiceConfig>,
    /// Edges that it knows without a scheduler, by id.
    pub(crate) peers: BTreeMap<String, PeerConfig>,
    /// Bytes in one unit of size, for compute functions and transfer costs. All edges must agree.
    pub size_unit: f64,
    /// Emulated links: what it sends is held for this long for each unit of size and of distance.
    pub link_delay: f64,
    /// Refit each compute function to the latest 256 runs.
    pub refit: bool,
    /// What it does with a request that can no longer meet its own deadline. `drop` needs synchronised clocks.
    #[serde(skip_serializing_if = "Late::is_run")]
    pub(crate) late: Late,
    /// The time between heartbeats. After three missed ones a scheduler or an executing edge is lost.
    pub heartbeat: f64,
    /// A request with no result after this long is stopped at the next heartbeat, and fails.
    pub deadline: f64,
    /// The largest input or result, in bytes. A larger input gets 413.
    pub max_body: usize,
    /// The most requests that it holds at once. The next gets 429.
    pub max_queue: usize,
    /// The most results that it keeps for clients. The oldest go first, also above 16 times `max_body` in all.
    pub max_results: usize,
    /// On Ctrl-C or SIGTERM it finishes its work for at most this long.
    pub drain: f64,
}

impl Default for EdgeConfig {
    fn default() -> Self {
        Self {
            version: 1,
            about: String::new(),
            id: "edge".into(),
            listen: "127.0.0.1:7701".into(),
            advertise: None,
            token_file: None,
            scheduler: None,
            position: [0.0; 2],
            services: BTreeMap::new(),
            peers: BTreeMap::new(),
            size_unit: 1e6,
            link_delay: 0.0,
            refit: true,
            late: Late::Run,
            heartbeat: 1.0,
            deadline: 3600.0,
            max_body: 64 << 20,
            max_queue: 10_000,
            max_results: 100_000,
            drain: 60.0,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ServiceConfig {
    /// How many requests it serves at once.
    pub replicas: NonZeroU32,
    /// Its time for one request, as a polynomial of its work, lowest power first. By default that is the input's size.
    pub compute: Compute,
    /// What one busy replica draws, above idle.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub power: f64,
    /// Your own numbers, by name.
    #[serde(default, skip_serializing_if = "Attributes::is_empty")]
    pub attributes: Attributes,
    /// A program and its arguments. It gets the payload on stdin, and its stdout is the result.
    /// Without one the service is emulated: it takes the time that `compute` says.
    #[serde(default)]
    pub command: Vec<String>,
    /// A command that runs longer is killed, and its request fails.
    #[serde(default = "a_minute")]
    pub time_limit: f64,
}

fn a_minute() -> f64 {
    60.0
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct PeerConfig {
    /// HOST:PORT.
    pub address: String,
    /// Where it stands.
    pub position: [f64; 2],
}

fn check_ranges(ranges: &[(&str, f64, f64)]) -> Result<()> {
    const MOST: f64 = 1e9;
    for (key, value, least) in ranges {
        require!((*least..=MOST).contains(value), "{key}: {value} is out of range; give {least} to {MOST}");
    }
    Ok(())
}

pub(super) fn read_token(file: Option<&Path>) -> Result<Option<String>> {
    let Some(text) = file.map(read_text).transpose()?.or_else(|| std::env::var("CORAIS_TOKEN").ok()) else {
        return Ok(None);
    };
    let token = text.trim();
    require!(
        !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic()),
        "the token is empty, or has spaces or letters outside ASCII; make one with `openssl rand -hex 16`"
    );
    Ok(Some(token.to_owned()))
}

/// Without a token, nothing leaves the machine or is let in from outside it.
pub(super) fn resolve(key: &str, text: &str, has_token: bool) -> Result<SocketAddr> {
    let found =
        text.trim_start_matches("http://").trim_end_matches('/').to_socket_addrs().ok().and_then(|all| all.min());
    let address = found.ok_or_else(|| {
        Error::input(format!("{key}: `{text}` is not an address; give HOST:PORT, as in 127.0.0.1:7700"))
    })?;
    require!(
        has_token || address.ip().is_loopback(),
        "{key}: {address} is not loopback, so it needs a token; set CORAIS_TOKEN or `token_file`"
    );
    Ok(address)
}

impl SchedulerConfig {
    /// The keys that the others leave without effect.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let mut unused = UnusedKeys::new(self, &Self::default());
        let reads_none = model_readers(&[&self.method]).is_empty();
        unused.when(reads_none, &["model", "backend"], "the `method` is no network");
        // An error comes again from `serve`.
        self.distances.iter().for_each(|source| drop(source.open(&mut unused.warnings)));
        unused.warnings
    }

    pub(super) fn map(&self) -> Result<Map> {
        // It must fit in a message.
        const MOST_EDGES: usize = 1000;
        let Some(source) = &self.distances else { return Ok(Map::default()) };
        let given = source.open(&mut Vec::new())?;
        let sites: Vec<_> = given.ids().iter().map(|id| (&id[..], corais_core::unplaced())).collect();
        require!(sites.len() <= MOST_EDGES, "{} edges are over the limit of {MOST_EDGES}; take fewer", sites.len());
        Map::default().measured(&given, &sites, sites.len())
    }

    pub(super) fn check(&self) -> Result<()> {
        check_version(self.version, 1)?;
        self.objective.check_names()?;
        check_ranges(&[
            ("transfer_cost", self.transfer_cost, 0.0),
            ("transfer_energy", self.transfer_energy, 0.0),
            ("gather", self.gather, 0.0),
            ("heartbeat", self.heartbeat, 0.01),
        ])
    }
}

impl EdgeConfig {
    /// The keys that the others leave without effect.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let mut unused = UnusedKeys::new(self, &Self::default());
        let is_alone = self.scheduler.is_none() && self.peers.is_empty();
        unused
            .when(self.scheduler.is_none(), &["advertise"], "only a `scheduler` is told of it")
            .when(is_alone, &["position", "link_delay"], "the edge has no `scheduler` and no `peers`")
            .when(self.services.is_empty(), &["refit"], "the edge has no `services`");
        for (name, _) in self.services.iter().filter(|(_, it)| it.command.is_empty() && it.time_limit != a_minute()) {
            unused.add(&format!("services.{name}.time_limit"), "the service has no `command`");
        }
        if self.peers.contains_key(&self.id) {
            unused.add(&format!("peers.{}", self.id), "that is this edge's own `id`");
        }
        unused.warnings
    }

    /// Checks the keys. A port of 0 is filled in once it is known.
    pub(super) fn setup(&self, listen: SocketAddr, has_token: bool, boot: u64) -> Result<EdgeSetup> {
        check_version(self.version, 1)?;
        check_name("id", &self.id)?;
        check_ranges(&[
            ("position", self.position[0], -1e9),
            ("position", self.position[1], -1e9),
            ("size_unit", self.size_unit, 1e-3),
            ("link_delay", self.link_delay, 0.0),
            ("heartbeat", self.heartbeat, 0.01),
            ("deadline", self.deadline, 0.01),
            ("max_body", self.max_body as f64, 1.0),
            ("max_queue", self.max_queue as f64, 1.0),
            ("max_results", self.max_results as f64, 1.0),
            ("drain", self.drain, 0.0),
        ])?;
        for (name, service) in &self.services {
            check_name("services", name)?;
            check_ranges(&[(&format!("services.{name}.time_limit"), service.time_limit, 1e-3)])?;
            check_ranges(&[(&format!("services.{name}.power"), service.power, 0.0)])?;
            service.attributes.check().map_err(|error| error.at(format!("services.{name}")))?;
        }
        let peer = |(id, peer): (&String, &PeerConfig)| {
            let address = resolve(&format!("peers.{id}.address"), &peer.address, has_token)?;
            Ok((Name::from(&**id), Peer { position: peer.position, address, services: Vec::new() }))
        };
        let service = |(name, service): (&String, &ServiceConfig)| {
            let mut edge = Edge::new(&self.id, self.position, service.replicas.get(), service.compute.clone());
            (edge.power, edge.attributes) = (service.power, service.attributes.clone());
            (Name::from(&**name), edge)
        };
        Ok(EdgeSetup {
            id: Name::from(&*self.id),
            position: self.position,
            address: self.advertise.as_ref().map_or(Ok(listen), |text| resolve("advertise", text, has_token))?,
            map: Map::default(),
            services: self.services.iter().map(service).collect(),
            peers: Arc::new(self.peers.iter().map(peer).collect::<Result<_>>()?),
            has_scheduler: self.scheduler.is_some(),
            timeout: 3.0 * self.heartbeat,
            deadline: self.deadline,
            refit: self.refit,
            late: self.late,
            epoch: 0.0,
            latency: 0.0,
            boot,
        })
    }
}
