//! What edges and schedulers say to each other.

use std::collections::BTreeMap;
use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use corais_core::{Edge, Result, require};
use serde::{Deserialize, Serialize};

/// The id of an edge, or the name of a service.
pub(crate) type Name = Arc<str>;
/// A request's data or result. In the simulator it is empty, and only the brief has a size.
pub(crate) type Payload = Arc<[u8]>;
/// Every edge that can be reached, in any region.
pub(crate) type Directory = BTreeMap<Name, Peer>;

/// Names appear in routes and metrics, so they are kept plain.
pub(crate) fn check_name(key: &str, name: &str) -> Result<()> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    require!(
        is_plain && (1..=64).contains(&name.len()),
        "{key}: {name:?} cannot be a name; use 1 to 64 letters, digits, `-` or `_`"
    );
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct RequestId {
    pub number: u64,
    pub source: Name,
}

impl RequestId {
    pub fn parse(text: &str) -> Option<Self> {
        let (source, number) = text.rsplit_once('-')?;
        Some(Self { number: number.parse().ok()?, source: source.into() })
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.source, self.number)
    }
}

/// All that a scheduler learns of a request.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Brief {
    pub id: RequestId,
    pub service: Name,
    pub destination: Name,
    pub input: f64,
    pub output: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Peer {
    pub position: [f64; 2],
    /// None in the simulator.
    pub address: Option<SocketAddr>,
    pub services: Vec<Name>,
}

/// An edge's answer to a poll.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    /// Differs each time that the edge starts.
    pub boot: u64,
    /// Its state, for each service that it offers.
    pub states: Vec<(Name, Edge)>,
    pub briefs: Vec<Brief>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ToScheduler {
    /// `known` is the edition of the directory that the edge has.
    Heartbeat {
        peer: Peer,
        known: u64,
        has_work: bool,
    },
    /// A request has come, and wants a round.
    Wake,
    Report {
        round: u64,
        report: Report,
    },
    Leave,
}

/// Where a request is to run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Executor {
    pub id: Name,
    pub boot: u64,
}

/// How a request ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Ending {
    pub brief: Brief,
    pub executor: Name,
    pub failure: Option<String>,
    #[serde(skip)]
    pub payload: Payload,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ToEdge {
    /// Answers a heartbeat; the directory is left out if the edge has it.
    Welcome {
        edition: u64,
        directory: Option<Arc<Directory>>,
    },
    Poll {
        round: u64,
        transfer_cost: f64,
    },
    /// For a source. `None` means that no edge of the region can run the request.
    Assign(Vec<(RequestId, Option<Executor>)>),
    /// For an executing edge: this data is on its way.
    Expect(Vec<Brief>),
    Data {
        brief: Brief,
        #[serde(skip)]
        payload: Payload,
    },
    Result(Ending),
    /// For a source: the result has arrived, so the data can go.
    Delivered(RequestId),
    /// A source asks whether an executing edge still lives.
    Ping(Name),
    Pong(Executor),
}

impl ToEdge {
    /// The size of what it carries, if it is data or a result.
    pub fn load(&self) -> Option<f64> {
        match self {
            Self::Data { brief, .. } => Some(brief.input),
            Self::Result(ending) => Some(if ending.failure.is_none() { ending.brief.output } else { 0.0 }),
            _ => None,
        }
    }

    pub fn payload(&mut self) -> Option<&mut Payload> {
        match self {
            Self::Data { payload, .. } | Self::Result(Ending { payload, .. }) => Some(payload),
            _ => None,
        }
    }
}
