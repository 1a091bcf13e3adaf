//! One network with its config, whatever its type.

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use burn::tensor::{Device, Tensor};
use corais_core::io::from_value;
use corais_core::{Error, Instance, Result, Seed, require};
use serde::Serialize;
use serde_json::{Map, Value as Json};

use super::batch::Batch;
use super::layout::{Layout, Start};
use super::network::{AnyStreamNetwork, BATCHES, BatchNetwork, Network, STREAMS, StreamNetwork};
use super::parameters::{Parameters, Source};
use crate::Problem;
use crate::backend::Backend;

/// A network with its weights in place. What it holds depends on its task.
pub(crate) struct Bound(Box<dyn Any + Send + Sync>);

impl Bound {
    pub fn logits(&self, batch: &Batch) -> Result<Tensor<3>> {
        let network = self.0.downcast_ref::<BatchNetwork>();
        network
            .map(|network| network(batch))
            .ok_or_else(|| Error::input("this network places one request at a time, and has no policy for a batch"))
    }

    pub fn of_streams(&self) -> Result<&dyn AnyStreamNetwork> {
        let network = self.0.downcast_ref::<Box<dyn AnyStreamNetwork>>();
        network.map(Box::as_ref).ok_or_else(|| Error::input("this network places whole batches; use `dispatcher`"))
    }
}

/// Burn has one generator for the whole process. It is seeded, and ours alone, while the guard lives.
pub(crate) fn seed_burn(device: &Device, seed: Seed) -> MutexGuard<'static, ()> {
    static GENERATOR: Mutex<()> = Mutex::new(());
    let guard = GENERATOR.lock().unwrap_or_else(PoisonError::into_inner);
    device.seed(seed.rng().bits());
    guard
}

fn is_foreign<N>() -> bool {
    !std::any::type_name::<N>().starts_with("corais_model::")
}

type Init = dyn Fn(&mut Parameters) -> Bound + Send + Sync;

/// A network and its config: everything about a model but its weights.
#[derive(Clone)]
pub struct Architecture {
    name: String,
    config: Json,
    most_choices: usize,
    task: &'static str,
    is_foreign: bool,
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
        Ok(Self { most_choices: N::most_choices(&config), is_foreign: is_foreign::<N>(), ..architecture })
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
        Ok(Self { is_foreign: is_foreign::<N>(), ..architecture })
    }

    /// Builds the network once, to learn the names and shapes of its weights.
    fn record<N: Any + Send + Sync>(
        name: &str,
        task: &'static str,
        config: &impl Serialize,
        init: impl Fn(&mut Parameters) -> N + Send + Sync + 'static,
    ) -> Result<Self> {
        let init = move |parameters: &mut Parameters| Bound(Box::new(init(parameters)));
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
            is_foreign: false,
            weights: Arc::new(parameters.weights),
            statistics: Arc::new(parameters.statistics),
            init: Arc::new(init),
        })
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

    /// Whether it comes from another crate, and so may draw numbers or hold weights that we don't know of.
    #[doc(hidden)]
    pub fn is_foreign(&self) -> bool {
        self.is_foreign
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
