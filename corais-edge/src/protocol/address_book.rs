//! The edges that one edge can reach, and the messages that wait for an address.
//!
//! Addresses come only from the config and from the scheduler's own replies, so that no other sender
//! can point an edge at a host.

use std::sync::Arc;

use super::message::{Directory, Name, Peer, ToEdge};

#[derive(Default)]
pub(super) struct AddressBook {
    configured: Arc<Directory>,
    latest: Arc<Directory>,
    /// From the scheduler's earlier starts; one that has just started knows few edges.
    earlier: Arc<Directory>,
    life: u64,
    pub edition: u64,
    /// Each with the time at which it is given up.
    pub held: Vec<(f64, Name, ToEdge)>,
}

impl AddressBook {
    pub fn new(configured: Arc<Directory>) -> Self {
        Self { configured, ..Self::default() }
    }

    pub fn peer(&self, id: &str) -> Option<&Peer> {
        [&self.configured, &self.latest, &self.earlier].into_iter().find_map(|directory| directory.get(id))
    }

    /// An edge may come more than once.
    pub fn peers(&self) -> impl Iterator<Item = (&Name, &Peer)> {
        self.configured.iter().chain(self.latest.iter()).chain(self.earlier.iter())
    }

    pub fn learn(&mut self, life: u64, edition: u64, directory: Arc<Directory>) {
        if life != self.life {
            let mut known = self.latest.clone();
            for (id, peer) in self.earlier.iter().filter(|entry| !self.latest.contains_key(entry.0)) {
                Arc::make_mut(&mut known).insert(id.clone(), peer.clone());
            }
            self.earlier = known;
        } else if edition < self.edition {
            return;
        }
        self.life = life;
        self.edition = edition;
        self.latest = directory;
    }
}
