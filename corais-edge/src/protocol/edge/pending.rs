//! The requests that an edge has accepted, and that have no answer yet.

use std::collections::BTreeMap;

use crate::protocol::message::*;

pub(super) struct Own {
    pub brief: Brief,
    pub payload: Payload,
    pub accepted: f64,
    /// Every edge that it was sent to, and that may still hold it.
    pub tried: Vec<Name>,
    /// Set while it is in the outbound queue.
    pub sent_to: Option<Name>,
    pub has_failed: bool,
}

/// An edge that holds requests of this one.
pub(super) struct Watch {
    pub boot: u64,
    pub heard: f64,
    pub requests: usize,
}

#[derive(Default)]
pub(super) struct Source {
    pub next_number: u64,
    pub own: BTreeMap<u64, Own>,
    pub watches: BTreeMap<Name, Watch>,
    /// Failures that wait, since this time, until every copy of their request has stopped.
    pub failures: BTreeMap<u64, (f64, Ending)>,
}

impl Source {
    pub fn new(boot: u64) -> Self {
        Self { next_number: boot, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.own.is_empty()
    }

    pub fn unwatch(&mut self, executor: Option<Name>) {
        if let Some((executor, watch)) = executor.and_then(|id| Some((id.clone(), self.watches.get_mut(&id)?))) {
            watch.requests -= 1;
            if watch.requests == 0 {
                self.watches.remove(&executor);
            }
        }
    }
}
