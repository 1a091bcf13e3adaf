//! What can happen in a simulation.

use std::net::SocketAddr;

use crate::protocol::*;

/// `boot` ties an event to one life of a machine.
pub(super) enum Event {
    Arrive(usize),
    FromEdge(usize, Letter),
    FromScheduler(usize, ToEdge),
    AtScheduler(usize, ToScheduler),
    /// A region's polls, and then their answers, travel as one event each.
    Polls(usize, Vec<(SocketAddr, Poll)>),
    Reports(usize, Vec<(usize, Report)>),
    Finish {
        edge: usize,
        boot: u64,
        brief: Brief,
        seconds: f64,
    },
    Decided {
        region: usize,
        boot: u64,
        solutions: Vec<Solution>,
    },
    Alarm(usize),
    Heartbeat,
    /// An outage of an edge, or with `None` of every scheduler, begins or ends. A random one draws the next.
    Switch {
        edge: Option<usize>,
        up: bool,
        cause: Cause,
    },
}

/// The key that an outage comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cause {
    Listed(usize),
    Random,
}

impl Cause {
    pub fn key(self) -> String {
        match self {
            Self::Listed(index) => format!("outages.{index}"),
            Self::Random => "failures".into(),
        }
    }
}

impl Event {
    pub fn is_work(&self) -> bool {
        match self {
            Self::FromEdge(_, letter) => letter.message.load().is_some(),
            other => matches!(other, Self::Arrive(_)),
        }
    }
}
