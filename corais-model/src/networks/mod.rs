//! The built-in networks, and all networks by name.

mod corais;
mod dispatcher;
mod pairwise;

use corais_core::io::from_value;
use corais_core::{Error, Result, unknown_name};
use serde_json::Value as Json;

use crate::definition::architecture::Architecture;
use crate::definition::autoregressive::AutoregressiveNetwork;
use crate::definition::network::{BATCHES, Network, STREAMS, StreamNetwork};
use corais::Variant;
use dispatcher::Dispatcher;
use pairwise::Pairwise;

#[derive(Clone)]
struct Entry {
    name: String,
    about: String,
    task: &'static str,
    build: fn(&str, &Json) -> Result<Architecture>,
}

/// The networks that can be named in YAML, in model files and as methods.
#[derive(Clone)]
pub struct Networks(Vec<Entry>);

impl Default for Networks {
    /// The built-in networks.
    fn default() -> Self {
        let mut networks = Self(Vec::new());
        networks.add::<Variant<true, true>>("corais", "the paper's network");
        networks.add::<Variant<false, true>>("fc1", "the same without attention among edges");
        networks.add::<Variant<true, false>>("fc2", "the same without attention among requests");
        networks.add::<Variant<false, false>>("fc3", "the same without either");
        networks
            .add::<Pairwise>("pairwise", "a network over (request, edge) pairs that sees the loads of its own plan");
        let about = "a network that places a stream's requests one by one, for response time";
        networks.add_for_streams::<Dispatcher>("dispatcher", about);
        networks
    }
}

impl Networks {
    /// Adds a network, or replaces the one with the same name.
    pub fn add<N: Network>(&mut self, name: &str, about: &str) {
        self.insert(Entry { name: name.into(), about: about.into(), task: BATCHES, build: Architecture::new::<N> });
    }

    /// The same for a network that places a batch's requests one by one.
    pub fn add_autoregressive<N: AutoregressiveNetwork>(&mut self, name: &str, about: &str) {
        let build = Architecture::autoregressive::<N>;
        self.insert(Entry { name: name.into(), about: about.into(), task: BATCHES, build });
    }

    /// The same for a network that places a stream's requests one by one.
    pub fn add_for_streams<N: StreamNetwork>(&mut self, name: &str, about: &str) {
        let build = Architecture::of_streams::<N>;
        self.insert(Entry { name: name.into(), about: about.into(), task: STREAMS, build });
    }

    fn insert(&mut self, entry: Entry) {
        self.0.retain(|other| other.name != entry.name);
        self.0.push(entry);
    }

    /// Whether a network's method names a way of decoding. One for streams always takes its highest score.
    #[doc(hidden)]
    pub fn has_decodings(&self, name: &str) -> bool {
        self.0.iter().any(|entry| entry.name == name && entry.task == BATCHES)
    }

    /// Each network's name and description.
    pub fn list(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|entry| (&entry.name[..], &entry.about[..]))
    }

    /// The architecture for the keys under `model:`. Its `network` is `corais` if left out.
    pub fn architecture(&self, config: &Json) -> Result<Architecture> {
        let mut keys =
            config.as_object().cloned().ok_or_else(|| Error::input("expected keys such as `network: corais`"))?;
        let name: String = keys
            .shift_remove("network")
            .map_or(Ok("corais".into()), |name| from_value(&name))
            .map_err(|error| error.at("network"))?;
        match self.0.iter().find(|entry| entry.name == name) {
            Some(entry) => (entry.build)(&name, &keys.into()),
            None => Err(unknown_name("network", &name, self.list().map(|network| network.0))),
        }
    }
}
