//! Everything that can be named, and the registry that it fills with networks.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use corais_core::io::read_bytes;
use corais_core::{Error, MethodCall, MethodEntry, ModelId, Registry, Result, Scheduler, Seed, require};
use corais_edge::DataFiles;
use corais_model::{Backend, Decoding, Model, NetworkScheduler, Networks};
use corais_train::{Algorithms, Rewards};

use super::external::External;
use crate::settings::Shipped;

#[derive(Clone)]
pub struct Catalogue {
    /// The methods that need no network, and the user's.
    pub methods: Registry,
    pub networks: Networks,
    pub rewards: Rewards,
    pub algorithms: Algorithms,
    pub shipped: &'static Shipped,
    /// Only the command line adds to these, never a file.
    pub externals: Vec<External>,
    /// The traces, sites and matrices that the command has read so far.
    pub files: Arc<DataFiles>,
}

/// The name of a shipped model, which is also a method.
const DEADLINE_DISPATCHER: &str = "dispatcher-deadlines";

/// The name of a network's untrained control.
pub(crate) fn control_of(network: &str) -> String {
    if network == "corais" { "untrained".to_owned() } else { format!("untrained-{network}") }
}

/// A training's folder stands for the model in it.
pub(crate) fn model_file(source: &str) -> PathBuf {
    if Path::new(source).is_dir() { Path::new(source).join("model.safetensors") } else { source.into() }
}

impl Catalogue {
    pub fn new(shipped: &'static Shipped) -> Self {
        Self {
            methods: Registry::classical(),
            networks: Networks::default(),
            rewards: Rewards::default(),
            algorithms: Algorithms::default(),
            shipped,
            externals: Vec::new(),
            files: Arc::default(),
        }
    }

    /// Every method, with the networks on the named back end.
    pub fn registry(&self, backend: &str) -> Result<Registry> {
        let mut registry = self.methods.clone();
        let backend = Backend::open(backend)?;
        for (network, about) in self.networks.list() {
            let has_decodings = self.networks.has_decodings(network);
            for (name, about, is_trained) in [
                (network.to_owned(), about.to_owned(), true),
                (control_of(network), format!("a control: `{network}` before training"), false),
            ] {
                // A program may have had a method of this name before there was a built-in one.
                if !has_decodings && self.methods.methods().any(|own| own.name() == name) {
                    continue;
                }
                let catalogue = self.clone();
                let backend = backend.clone();
                let network = network.to_owned();
                let usage = if has_decodings { format!("{name}:greedy|K|aware") } else { name };
                registry.add(&usage, &about, move |call| catalogue.scheduler(&network, is_trained, call, &backend));
            }
        }
        if self.methods.methods().all(|own| own.name() != DEADLINE_DISPATCHER) {
            let (catalogue, backend) = (self.clone(), backend.clone());
            registry.add(
                DEADLINE_DISPATCHER,
                "`dispatcher` with the shipped model for deadlines and energy",
                move |call| {
                    let mut call = *call;
                    call.model = call.model.or(Some(DEADLINE_DISPATCHER));
                    catalogue.scheduler("dispatcher", true, &call, &backend)
                },
            );
        }
        for external in &self.externals {
            let own = external.clone();
            registry.add(external.name(), "a program from --external", move |call| own.scheduler(call));
        }
        Ok(registry)
    }

    /// The flags that give another process of ours the external programs that these methods name.
    pub(crate) fn flags(&self, methods: &[impl AsRef<str>]) -> Vec<String> {
        let is_named = |external: &&External| {
            MethodEntry::parse_all(methods).iter().any(|entry| entry.method.name == external.name())
        };
        self.externals.iter().filter(is_named).flat_map(External::hand_on).collect()
    }

    fn scheduler(
        &self,
        network: &str,
        is_trained: bool,
        call: &MethodCall,
        backend: &Backend,
    ) -> Result<Box<dyn Scheduler>> {
        let decoding = if self.networks.has_decodings(network) {
            Decoding::from_call(call)?
        } else {
            require!(
                call.argument.is_none_or(|argument| argument == "greedy"),
                "it takes no argument; write `{}`",
                call.name
            );
            Decoding::Greedy
        };
        let source = call.model.or_else(|| self.shipped.default_model(network));
        let opened = source.map(|source| self.open_model(source)).transpose()?;
        let (model, id) = match opened {
            Some((model, id)) if is_trained => {
                let found = model.architecture().name();
                let method = self.usual_method(found, call.argument.unwrap_or("greedy"));
                require!(
                    found == network,
                    "{} holds a `{found}` network, not `{network}`; use the method `{method}`",
                    source.unwrap_or_default()
                );
                (model, id)
            }
            None if is_trained => {
                return Err(Error::input(format!(
                    "no `{network}` model is shipped; train one, and name its file with --model or under `models`"
                )));
            }
            // A control has the sizes of the model that it is a control for, with fresh weights.
            Some((model, mut id)) => {
                id.name = format!("the sizes of {}", id.name);
                (Model::untrained(model.architecture().clone(), Seed::new(0)), id)
            }
            None => {
                let architecture = self.networks.architecture(&serde_json::json!({ "network": network }))?;
                let id = ModelId::new("the default sizes", architecture.config().to_string().as_bytes());
                (Model::untrained(architecture, Seed::new(0)), id)
            }
        };
        require!(
            decoding != Decoding::Aware || !model.architecture().is_autoregressive(),
            "an autoregressive network sees the loads itself; write `{0}:greedy` or `{0}:100`",
            call.name
        );
        Ok(Box::new(NetworkScheduler::new(&model, backend, decoding).with_id(id)))
    }

    /// A network's method with this decoding, if it has any.
    pub fn usual_method(&self, network: &str, decoding: &str) -> String {
        if self.networks.has_decodings(network) { format!("{network}:{decoding}") } else { network.to_owned() }
    }

    /// A model file, a training run's folder or a shipped model's name.
    pub fn open_model(&self, source: &str) -> Result<(Model, ModelId)> {
        // A shipped name always wins here: the binary itself is a file named `corais`.
        if let Some(bytes) = self.shipped.models.get(source) {
            return Ok((Model::from_bytes(bytes, &self.networks)?, ModelId::new(&format!("shipped {source}"), bytes)));
        }
        self.shipped.models.find("model", source)?;
        let path = model_file(source);
        let bytes = read_bytes(&path)?;
        let model = Model::from_bytes(&bytes, &self.networks).map_err(|error| error.at(path.display()))?;
        Ok((model, ModelId::new(&path.to_string_lossy(), &bytes)))
    }
}
