//! Networks by name, and one network with its config, whatever its type.

use std::sync::Arc;

use burn::tensor::Tensor;
use corais_core::io::from_value;
use corais_core::{Error, Instance, Result, require, unknown_name};
use serde_json::{Map, Value as Json};

use crate::corais::Variant;
use crate::cpu::{Tape, Value};
use crate::pairwise::Pairwise;
use crate::parameters::Layout;
use crate::{Batch, Network, Parameters, Problem};

/// A network with its weights in place.
pub(crate) type Bound = Box<dyn Fn(&Batch) -> Tensor<3> + Send + Sync>;
type Fused = dyn Fn(&Tape, &[Problem]) -> Value + Send + Sync;

/// A network and its config: everything about a model but its weights.
#[derive(Clone)]
pub struct Architecture {
    name: String,
    config: Json,
    most_choices: usize,
    pub(crate) weights: Arc<Layout>,
    pub(crate) statistics: Arc<Layout>,
    pub(crate) bind: Arc<dyn Fn(&mut Parameters) -> Bound + Send + Sync>,
    pub(crate) fused: Option<Arc<Fused>>,
}

impl Architecture {
    fn new<N: Network>(name: &str, keys: &Json) -> Result<Self> {
        let config: Arc<N::Config> = Arc::new(from_value(keys)?);
        N::check(&config)?;
        let mut parameters = Parameters::default();
        N::init(&config, &mut parameters);
        parameters.weights.check()?;
        require!(parameters.weights.len() > 0, "the network has no weights; take them from `Parameters`");

        let mut resolved = Map::from_iter([("network".to_owned(), name.into())]);
        if let Json::Object(keys) = serde_json::to_value(&*config).map_err(Error::failed)? {
            resolved.extend(keys);
        }
        let fused = N::FUSED.map(|fused| {
            let config = config.clone();
            Arc::new(move |tape: &Tape, problems: &[Problem]| fused(&config, tape, problems)) as Arc<Fused>
        });
        Ok(Self {
            name: name.to_owned(),
            config: resolved.into(),
            most_choices: N::most_choices(&config),
            weights: Arc::new(parameters.weights),
            statistics: Arc::new(parameters.statistics),
            fused,
            bind: Arc::new(move |parameters| {
                let network = N::init(&config, parameters);
                Box::new(move |batch| network.logits(batch))
            }),
        })
    }

    /// The network's name, such as `corais`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The config with every default filled in, and the name under `network`.
    pub fn config(&self) -> &Json {
        &self.config
    }

    /// The number of weights that training changes.
    pub fn parameter_count(&self) -> usize {
        self.weights.len()
    }

    /// An instance as this network sees it.
    pub fn prepare<'a>(&self, instance: &'a Instance) -> Problem<'a> {
        Problem::new(instance, self.most_choices)
    }
}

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
        networks
    }
}

impl Networks {
    /// Adds a network, or replaces the one with the same name.
    pub fn add<N: Network>(&mut self, name: &str, about: &str) {
        self.0.retain(|network| network.0 != name);
        self.0.push((name.to_owned(), about.to_owned(), Architecture::new::<N>));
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
