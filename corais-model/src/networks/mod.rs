//! The built-in networks, and all networks by name.

mod corais;
mod dispatcher;
mod pairwise;

use corais_core::io::from_value;
use corais_core::{Error, Result, unknown_name};
use serde_json::Value as Json;

use crate::definition::architecture::Architecture;
use crate::definition::network::{Network, STREAMS};
use corais::Variant;
use pairwise::Pairwise;

type Constructor = fn(&str, &Json) -> Result<Architecture>;

/// The networks that can be named in YAML, in model files and as methods.
#[derive(Clone)]
pub struct Networks(Vec<(String, String, Constructor)>);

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
        networks.0.push(("dispatcher".into(), about.into(), dispatcher::architecture));
        networks
    }
}

impl Networks {
    /// Adds a network, or replaces the one with the same name.
    pub fn add<N: Network>(&mut self, name: &str, about: &str) {
        self.0.retain(|network| network.0 != name);
        self.0.push((name.to_owned(), about.to_owned(), Architecture::new::<N>));
    }

    /// Whether the name stands for the built-in dispatcher, which has no ways of decoding.
    #[doc(hidden)]
    pub fn is_dispatcher(&self, name: &str) -> bool {
        name == "dispatcher"
            && self.architecture(&serde_json::json!({"network": name})).is_ok_and(|it| it.task() == STREAMS)
    }

    /// Each network's name and description.
    pub fn list(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, about, _)| (&name[..], &about[..]))
    }

    /// The architecture for the keys under `model:`. Its `network` is `corais` if left out.
    pub fn architecture(&self, config: &Json) -> Result<Architecture> {
        let mut keys =
            config.as_object().cloned().ok_or_else(|| Error::input("expected keys such as `network: corais`"))?;
        let name: String = keys
            .shift_remove("network")
            .map_or(Ok("corais".into()), |name| from_value(&name))
            .map_err(|error| error.at("network"))?;
        match self.0.iter().find(|network| network.0 == name) {
            Some((_, _, constructor)) => constructor(&name, &keys.into()),
            None => Err(unknown_name("network", &name, self.list().map(|network| network.0))),
        }
    }
}
