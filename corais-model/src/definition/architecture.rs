//! One network with its config, whatever its type.

use std::any::Any;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use burn::tensor::{Device, Tensor};
use corais_core::io::from_value;
use corais_core::{Error, Instance, Result, Seed, require};
use serde::Serialize;
use serde_json::{Map, Value as Json};

use super::autoregressive::{AnyAutoregressiveNetwork, AutoregressiveNetwork};
use super::batch::Batch;
use super::layout::{Layout, Start};
use super::network::{AnyStreamNetwork, BATCHES, BatchNetwork, Network, STREAMS, StreamNetwork};
use super::parameters::{Parameters, Source};
use crate::Problem;
use crate::backend::Backend;
use crate::passes::autoregressive::Decoder;

/// A network with its weights in place.
pub(crate) struct Bound {
    /// Its type depends on the kind of network.
    network: Box<dyn Any + Send + Sync>,
    /// In training, the algorithm with its own weights.
    pub algorithm: Option<Box<dyn Any + Send + Sync>>,
}

impl Bound {
    /// The logits `[instances, requests, choices]`. An autoregressive network has none before its requests are placed,
    /// so it gives those along one fixed schedule. They serve only to check it.
    pub fn logits(&self, batch: &Batch) -> Result<Tensor<3>> {
        if let Some(network) = self.autoregressive() {
            return Decoder::new(network, batch)?.logits_at_sources();
        }
        let network = self.network.downcast_ref::<BatchNetwork>();
        network
            .map(|network| network(batch))
            .ok_or_else(|| Error::input("this network places one request at a time, and has no policy for a batch"))
    }

    pub fn autoregressive(&self) -> Option<&dyn AnyAutoregressiveNetwork> {
        self.network.downcast_ref::<Box<dyn AnyAutoregressiveNetwork>>().map(Box::as_ref)
    }

    pub fn of_streams(&self) -> Result<&dyn AnyStreamNetwork> {
        let network = self.network.downcast_ref::<Box<dyn AnyStreamNetwork>>();
        network.map(Box::as_ref).ok_or_else(|| Error::input("this network places whole batches; use `dispatcher`"))
    }
}

/// Seeds Burn's random generator, of which the whole process has one. No other pass uses it while the guard lives.
pub(crate) fn seed_burn(device: &Device, seed: Seed) -> MutexGuard<'static, ()> {
    static GENERATOR: Mutex<()> = Mutex::new(());
    let guard = GENERATOR.lock().unwrap_or_else(PoisonError::into_inner);
    device.seed(seed.rng().bits());
    guard
}

type Init = dyn Fn(&mut Parameters) -> Bound + Send + Sync;

/// A network and its config: everything about a model but its weights.
#[derive(Clone)]
pub struct Architecture {
    name: String,
    config: Json,
    most_choices: usize,
    task: &'static str,
    is_autoregressive: bool,
    /// Whether two builds of it have been seen to give the same logits. Its clones share this.
    pub(crate) is_checked: Arc<AtomicBool>,
    pub(crate) weights: Arc<Layout>,
    pub(crate) statistics: Arc<Layout>,
    init: Arc<Init>,
}

impl Architecture {
    pub(crate) fn new<N: Network>(name: &str, keys: &Json) -> Result<Self> {
        let config: Arc<N::Config> = Arc::new(from_value(keys)?);
        N::check(&config)?;
        let own = config.clone();
        let architecture = Self::record(name, BATCHES, &*config, move |parameters| -> BatchNetwork {
            let network = N::init(&own, parameters);
            Box::new(move |batch| network.logits(batch))
        })?;
        Ok(Self { most_choices: N::most_choices(&config), ..architecture })
    }

    pub(crate) fn autoregressive<N: AutoregressiveNetwork>(name: &str, keys: &Json) -> Result<Self> {
        let config: Arc<N::Config> = Arc::new(from_value(keys)?);
        N::check(&config)?;
        let own = config.clone();
        let init = move |parameters: &mut Parameters| -> Box<dyn AnyAutoregressiveNetwork> {
            Box::new(N::init(&own, parameters))
        };
        Ok(Self { is_autoregressive: true, ..Self::record(name, BATCHES, &*config, init)? })
    }

    pub(crate) fn of_streams<N: StreamNetwork>(name: &str, keys: &Json) -> Result<Self> {
        let config: Arc<N::Config> = Arc::new(from_value(keys)?);
        N::check(&config)?;
        let own = config.clone();
        let architecture = Self::record(name, STREAMS, &*config, move |parameters| -> Box<dyn AnyStreamNetwork> {
            Box::new(N::init(&own, parameters))
        })?;
        require!(
            !architecture.has_batch_norms(),
            "a stream network has no `Batch` for a norm from `Parameters::norm`; build Burn's own inside `parameters.module`"
        );
        Ok(architecture)
    }

    /// Builds the network once, to learn the names and shapes of its weights.
    fn record<N: Any + Send + Sync>(
        name: &str,
        task: &'static str,
        config: &impl Serialize,
        init: impl Fn(&mut Parameters) -> N + Send + Sync + 'static,
    ) -> Result<Self> {
        let init = move |parameters: &mut Parameters| Bound { network: Box::new(init(parameters)), algorithm: None };
        let parameters = Self::first_values(&init, Seed::new(0));
        parameters.weights.check()?;
        require!(
            parameters.weights.len() > 0,
            "the network has no weights that could be trained; take them from `Parameters`, and build Burn's own layers inside `parameters.module`"
        );
        let mut resolved = Map::from_iter([("network".to_owned(), name.into())]);
        if let Json::Object(keys) = serde_json::to_value(config).map_err(Error::failed)? {
            resolved.extend(keys);
        }
        Ok(Self {
            name: name.to_owned(),
            config: resolved.into(),
            most_choices: usize::MAX,
            task,
            is_autoregressive: false,
            is_checked: Arc::default(),
            weights: Arc::new(parameters.weights),
            statistics: Arc::new(parameters.statistics),
            init: Arc::new(init),
        })
    }

    /// The same network together with an algorithm. The algorithm's weights come after the network's.
    pub(crate) fn with_algorithm(
        &self,
        algorithm: impl Fn(&mut Parameters) -> Box<dyn Any + Send + Sync> + Send + Sync + 'static,
    ) -> Result<Self> {
        let network = self.init.clone();
        let init = move |parameters: &mut Parameters| {
            let bound = network(parameters);
            parameters.prefix = "algorithm.";
            Bound { algorithm: Some(algorithm(parameters)), ..bound }
        };
        let Parameters { weights, statistics, .. } = Self::first_values(&init, Seed::new(0));
        weights.check()?;
        Ok(Self { weights: Arc::new(weights), statistics: Arc::new(statistics), init: Arc::new(init), ..self.clone() })
    }

    fn first_values(init: &Init, seed: Seed) -> Parameters {
        let _generator = seed_burn(Backend::default().device(), seed);
        let mut parameters = Parameters::default();
        init(&mut parameters);
        parameters
    }

    /// The weights and the statistics before training.
    pub(crate) fn draw(&self, seed: Seed) -> [Vec<f32>; 2] {
        let own = Self::first_values(&*self.init, seed).own_starts;
        [&self.weights, &self.statistics].map(|layout| {
            let mut values = layout.draw(seed);
            for entry in layout.entries.iter().filter(|entry| matches!(entry.start, Start::Own)) {
                values[entry.range.clone()]
                    .iter_mut()
                    .zip(own[&entry.name].to_data().iter())
                    .for_each(|(value, own)| *value = own);
            }
            values
        })
    }

    /// The network on `backend`, where both vectors must be already.
    pub(crate) fn bind(
        &self,
        backend: &Backend,
        weights: Tensor<1>,
        statistics: Option<Tensor<1>>,
        is_training: bool,
    ) -> (Bound, Parameters) {
        let mut parameters =
            Parameters::bound(Source { layout: self.weights.clone(), weights, statistics, is_training }, backend);
        ((self.init)(&mut parameters), parameters)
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

    /// Each weight tensor's name, and its place among the weights.
    #[doc(hidden)]
    pub fn tensors(&self) -> impl Iterator<Item = (&str, std::ops::Range<usize>)> {
        self.weights.entries.iter().map(|entry| (&entry.name[..], entry.range.clone()))
    }

    /// What it is for, such as [`BATCHES`].
    #[doc(hidden)]
    pub fn task(&self) -> &'static str {
        self.task
    }

    /// Whether it is an [`AutoregressiveNetwork`].
    pub fn is_autoregressive(&self) -> bool {
        self.is_autoregressive
    }

    /// Whether a Burn module in it has running statistics or frozen weights, which it reads in training too.
    pub(crate) fn has_module_statistics(&self) -> bool {
        self.statistics.entries.iter().any(|entry| matches!(entry.start, Start::Own))
    }

    /// Whether any of our batch norms is in it.
    #[doc(hidden)]
    pub fn has_batch_norms(&self) -> bool {
        self.statistics.entries.iter().any(|entry| entry.name.ends_with(".variance"))
    }

    /// An instance as this network sees it.
    pub fn prepare<'a>(&self, instance: &'a Instance) -> Problem<'a> {
        Problem::new(instance, self.most_choices)
    }
}
