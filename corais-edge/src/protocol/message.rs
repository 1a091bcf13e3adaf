//! What edges and schedulers say to each other.

use std::collections::BTreeMap;
use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use corais_core::{Attributes, Edge, Need, Needs, Result, Timeline, require};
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

/// What a client says of its request.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demand {
    /// The sizes of its input and of its result.
    pub sizes: [f64; 2],
    pub needs: Needs,
    pub attributes: Attributes,
}

/// The reasons in an [`Ending`] for the two ways in which a request is given up on purpose.
pub(crate) const DROPPED: &str = "it was dropped, since its result would have been late";
pub(crate) const REFUSED: &str = "the scheduler refused it";

/// All that a scheduler learns of a request.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Brief {
    pub id: RequestId,
    pub service: Name,
    pub destination: Name,
    pub input: f64,
    pub output: f64,
    #[serde(default, skip_serializing_if = "Needs::is_empty")]
    pub needs: Needs,
    #[serde(default, skip_serializing_if = "Attributes::is_empty")]
    pub attributes: Attributes,
    /// When its deadline passes, on the clock that all machines share.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub due: Option<f64>,
    /// The start of its source edge that accepted it.
    pub life: u64,
    /// Every request of that life with a lower number has its answer.
    pub settled: u64,
    /// When it reached its source. A report counts this from its own moment, and a scheduler moves it to its clock.
    pub arrived: f64,
    /// Its place among requests that arrive at the same moment, which only the simulator has.
    pub rank: usize,
}

impl Brief {
    /// The size that compute functions read.
    pub fn work(&self) -> f64 {
        self.needs.get(Need::Work).unwrap_or(self.input)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Peer {
    pub position: [f64; 2],
    pub address: SocketAddr,
    pub services: Vec<Name>,
}

/// A scheduler's question for an edge's state and briefs.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Poll {
    pub round: u64,
    pub transfer_cost: f64,
    /// Of the scheduler's directory.
    pub edition: u64,
    /// Whether the scheduler still has this edge's last states.
    pub has_last: bool,
}

/// One service at one edge. The timeline counts from the moment of the report.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ServiceState {
    pub service: Name,
    pub edge: Edge,
    pub timeline: Timeline,
}

/// An edge's answer to a poll.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    pub round: u64,
    /// Differs each time that the edge starts.
    pub boot: u64,
    /// Left out if the last ones still hold.
    pub states: Option<Vec<ServiceState>>,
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
    /// The edge lacks an address, and has this edition of the directory.
    Ask(u64),
    /// A request has come, and wants a round.
    Wake,
    Report(Report),
    Leave,
}

/// Where a request is to run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Executor {
    pub id: Name,
    pub boot: u64,
}

/// A request on its way to an executing edge.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Data {
    pub brief: Brief,
    /// Counts from 1, so that a retry is told from a message that came twice.
    pub attempt: u32,
    /// The start of the executing edge that it is meant for.
    pub boot: u64,
    /// Until its deadline, if it has one.
    pub time_left: Option<f64>,
    #[serde(skip)]
    pub payload: Payload,
}

/// A message to an edge, with the address that the sender has for it.
#[derive(Clone, Debug)]
pub(crate) struct Letter {
    pub to: Name,
    pub address: SocketAddr,
    pub message: ToEdge,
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
    /// Answers a heartbeat or a question; the directory is left out if the edge has it.
    Welcome {
        life: u64,
        edition: u64,
        directory: Option<Arc<Directory>>,
        /// For an edge that has not heard from this life before.
        map: Option<corais_core::Map>,
    },
    Poll(Poll),
    /// For a source. `None` means that no edge of the region can run the request.
    Assign(Vec<(RequestId, Option<Executor>)>),
    /// For a source: these are not to run at all.
    Refuse(Vec<RequestId>),
    /// For an executing edge: this data is on its way.
    Expect(Vec<Brief>),
    Data(Data),
    /// For a predicted edge.
    Result(Ending),
    /// For a source: this could not be brought to the predicted edge, at this address or for lack of one.
    Relay(Ending, Option<SocketAddr>),
    /// For a source: a run has failed. Only the source knows what else must stop before the client is told.
    Failed(Ending),
    /// For an executing edge: never run this.
    Cancel(Brief),
    /// For a source: the named edge will not.
    Cancelled(RequestId, Name),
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
            Self::Data(data) => Some(data.brief.input),
            Self::Result(ending) | Self::Relay(ending, _) | Self::Failed(ending) => {
                Some(if ending.failure.is_none() { ending.brief.output } else { 0.0 })
            }
            _ => None,
        }
    }

    /// The request whose data or result it carries.
    pub fn request(&self) -> Option<&RequestId> {
        match self {
            Self::Data(Data { brief, .. })
            | Self::Result(Ending { brief, .. })
            | Self::Relay(Ending { brief, .. }, _) => Some(&brief.id),
            _ => None,
        }
    }

    pub fn payload(&mut self) -> Option<&mut Payload> {
        match self {
            Self::Data(data) => Some(&mut data.payload),
            Self::Result(ending) | Self::Relay(ending, _) => Some(&mut ending.payload),
            _ => None,
        }
    }
}
