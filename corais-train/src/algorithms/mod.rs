//! Training algorithms that are written as a loss, and all of them by name.

mod algorithm;
mod ppo;
mod reinforce;
pub(crate) mod scaling;
mod shard;

use std::any::Any;
use std::sync::Arc;

use burn::tensor::Tensor;
use corais_core::io::from_value;
use corais_core::{Error, Result, require, unknown_name};
use corais_model::{LossPass, Parameters};
use serde_json::{Map, Value};

pub use algorithm::Algorithm;
pub(crate) use shard::Place;
pub use shard::{Evaluation, Schedules, Shard};

use crate::config::REINFORCE;
use crate::settings::AutoregressiveReinforce;

/// The algorithms that `train.algorithm` can name.
#[derive(Clone)]
pub struct Algorithms(Vec<Entry>);

#[derive(Clone)]
struct Entry {
    name: String,
    about: String,
    open: fn(&str, Map<String, Value>) -> Result<Trainable>,
}

impl Default for Algorithms {
    /// The built-in algorithms.
    fn default() -> Self {
        let mut algorithms = Self(Vec::new());
        algorithms.add::<ppo::Ppo>("ppo", "proximal policy optimisation, with several updates from each batch");
        algorithms
    }
}

impl Algorithms {
    /// Adds an algorithm, or replaces the one with the same name. The name `reinforce` cannot be taken.
    pub fn add<A: Algorithm>(&mut self, name: &str, about: &str) {
        self.0.retain(|other| other.name != name);
        self.0.push(Entry { name: name.into(), about: about.into(), open: Trainable::parse::<A> });
    }

    /// Each algorithm's name and description.
    pub fn list(&self) -> impl Iterator<Item = (&str, &str)> {
        let default = (REINFORCE, "the paper's algorithm, with a choice of baselines");
        std::iter::once(default).chain(self.0.iter().map(|entry| (&entry.name[..], &entry.about[..])))
    }

    /// Refuses a user's algorithm that could never be chosen.
    pub(crate) fn check(&self) -> Result<()> {
        require!(
            self.0.iter().all(|entry| entry.name != REINFORCE),
            "an algorithm of your own is named `{REINFORCE}`, which is the default; give it another name"
        );
        Ok(())
    }

    pub(crate) fn open(&self, name: &str, options: Map<String, Value>) -> Result<Trainable> {
        match self.0.iter().find(|entry| entry.name == name) {
            Some(entry) => (entry.open)(name, options).map_err(|error| error.at("train.options")),
            None => Err(unknown_name("algorithm", name, self.list().map(|entry| entry.0)).at("train.algorithm")),
        }
    }
}

pub(crate) type AnyExperience = Box<dyn Any + Send>;
type Init = dyn Fn(&mut Parameters) -> Box<dyn Any + Send + Sync> + Send + Sync;

/// An algorithm with its config, whatever its type.
pub(crate) struct Trainable {
    pub name: String,
    /// `train.options` with every default filled in, if its config comes from there.
    pub options: Option<Map<String, Value>>,
    pub updates: usize,
    pub init: Arc<Init>,
    /// Collects the experience if there is none yet, and gives the loss.
    pub loss: for<'a> fn(&'a LossPass<'a>, &Shard<'a>, &mut Option<AnyExperience>) -> Result<Tensor<1>>,
}

impl Trainable {
    fn parse<A: Algorithm>(name: &str, options: Map<String, Value>) -> Result<Self> {
        const MOST_UPDATES: usize = 1000;
        // A config without keys may be `()`, which only null parses as.
        let given = Value::Object(options.clone());
        let without_keys =
            |error| if options.is_empty() { from_value(&Value::Null).or(Err(error)) } else { Err(error) };
        let config: A::Config = from_value(&given).or_else(without_keys)?;
        A::check(&config)?;
        let updates = A::updates(&config);
        require!(
            (1..=MOST_UPDATES).contains(&updates),
            "that makes {updates} updates a step; give 1 to {MOST_UPDATES}"
        );
        let resolved = serde_json::to_value(&config).map_err(Error::failed)?.as_object().cloned().unwrap_or_default();
        // A config that does not deny unknown fields would drop a misspelt key in silence.
        if let Some((key, _)) =
            options.iter().find(|(key, value)| !value.is_null() && !resolved.contains_key(key.trim()))
        {
            return Err(unknown_name("key", key, resolved.keys().map(String::as_str)));
        }
        Ok(Self { options: Some(resolved), ..Self::new::<A>(name, config) })
    }

    /// REINFORCE for an autoregressive network, which has no fast path.
    pub fn reinforce(settings: AutoregressiveReinforce) -> Self {
        Self::new::<reinforce::Reinforce>(REINFORCE, settings)
    }

    fn new<A: Algorithm>(name: &str, config: A::Config) -> Self {
        Self {
            name: name.to_owned(),
            options: None,
            updates: A::updates(&config),
            init: Arc::new(move |parameters| Box::new(A::init(&config, parameters))),
            loss: loss_of::<A>,
        }
    }

    /// Says that an error came from this algorithm.
    pub fn blame(&self, error: Error) -> Error {
        error.at(format!("the algorithm `{}`", self.name))
    }
}

fn loss_of<'a, A: Algorithm>(
    pass: &'a LossPass<'a>,
    shard: &Shard<'a>,
    kept: &mut Option<AnyExperience>,
) -> Result<Tensor<1>> {
    let lost = || Error::failed("the trainer has lost its state");
    let algorithm: &A = pass.algorithm().ok_or_else(lost)?;
    if kept.is_none() {
        *kept = Some(Box::new(algorithm.collect(shard)?));
    }
    algorithm.loss(shard, kept.as_ref().and_then(|experience| experience.downcast_ref()).ok_or_else(lost)?)
}
