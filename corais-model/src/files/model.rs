//! A network's weights with its config, and the file that holds them.

use std::any::Any;
use std::path::Path;

use corais_core::io::{from_value, read_bytes, write_atomic};
use corais_core::{Error, Objective, Result, Seed, require};
use serde_json::{Value, json};

use super::tensor_file::{Precision, TensorFile};
use super::training_range::TrainingRange;
use crate::definition::architecture::Architecture;
use crate::definition::parameters::Parameters;
use crate::networks::Networks;

const FORMAT: &str = "model";
const VERSION: u32 = 1;

/// A network with weights.
#[derive(Clone)]
pub struct Model {
    architecture: Architecture,
    weights: Vec<f32>,
    statistics: Vec<f32>,
    pub(crate) training_range: TrainingRange,
    /// Its running statistics are then no longer those of its activations, so fine-tuning should keep them too.
    has_frozen_norms: bool,
    /// What it was trained to lower.
    pub(crate) objective: Objective,
}

impl Model {
    /// A model as it is before training.
    pub fn untrained(architecture: Architecture, seed: Seed) -> Self {
        let [weights, statistics] = architecture.draw(seed.split("weights"));
        let (training_range, objective) = Default::default();
        Self { architecture, weights, statistics, training_range, has_frozen_norms: false, objective }
    }

    /// The same network with other weights and running statistics.
    #[doc(hidden)]
    pub fn with_values(&self, weights: Vec<f32>, statistics: Vec<f32>) -> Self {
        assert_eq!((weights.len(), statistics.len()), (self.weights.len(), self.statistics.len()));
        let architecture = self.architecture.clone();
        let training_range = self.training_range.clone();
        Self { architecture, weights, statistics, training_range, objective: self.objective.clone(), ..*self }
    }

    /// The same model together with an algorithm, whose fresh weights come after the model's own.
    #[doc(hidden)]
    pub fn with_algorithm(
        &self,
        algorithm: impl Fn(&mut Parameters) -> Box<dyn Any + Send + Sync> + Send + Sync + 'static,
        seed: Seed,
    ) -> Result<Self> {
        let architecture = self.architecture.with_algorithm(algorithm)?;
        let [mut weights, mut statistics] = architecture.draw(seed.split("algorithm"));
        weights[..self.weights.len()].copy_from_slice(&self.weights);
        statistics[..self.statistics.len()].copy_from_slice(&self.statistics);
        Ok(Self { architecture, weights, statistics, ..self.clone() })
    }

    /// This network with the values that it has in `whole`, which [`Model::with_algorithm`] made of it.
    #[doc(hidden)]
    pub fn as_part_of(&self, mut whole: Self) -> Self {
        whole.weights.truncate(self.weights.len());
        whole.statistics.truncate(self.statistics.len());
        self.with_values(whole.weights, whole.statistics)
    }

    /// Notes how it is trained.
    #[doc(hidden)]
    #[must_use]
    pub fn trained_on(self, training_range: TrainingRange, has_frozen_norms: bool, objective: Objective) -> Self {
        Self { training_range, has_frozen_norms, objective, ..self }
    }

    /// Whether its batch norms kept their statistics while it was trained.
    #[doc(hidden)]
    pub fn has_frozen_norms(&self) -> bool {
        self.has_frozen_norms
    }

    /// Its network and config.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// The weights, in the order that the network asked for them.
    #[doc(hidden)]
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// The running statistics of its batch norms.
    #[doc(hidden)]
    pub fn statistics(&self) -> &[f32] {
        &self.statistics
    }

    /// Puts its numbers in a checkpoint, under `name`.
    #[doc(hidden)]
    pub fn store(&self, name: &str, file: &mut TensorFile) {
        for (part, values) in [("weights", &self.weights), ("statistics", &self.statistics)] {
            file.tensors.insert(format!("{name}.{part}"), (vec![values.len()], values.clone()));
        }
    }

    /// The same network with the numbers that `store` put under `name`.
    #[doc(hidden)]
    pub fn with_stored(&self, name: &str, file: &mut TensorFile) -> Result<Self> {
        let weights = file.take(&format!("{name}.weights"), &[self.weights.len()])?;
        Ok(self.with_values(weights, file.take(&format!("{name}.statistics"), &[self.statistics.len()])?))
    }

    /// Reads a model file.
    pub fn load(path: impl AsRef<Path>, networks: &Networks) -> Result<Self> {
        let path = path.as_ref();
        Self::from_bytes(&read_bytes(path)?, networks).map_err(|error| error.at(path.display()))
    }

    /// Reads the bytes of a model file.
    pub fn from_bytes(bytes: &[u8], networks: &Networks) -> Result<Self> {
        let mut file = TensorFile::decode(bytes, FORMAT, VERSION)?;
        let architecture = networks
            .architecture(file.contents.get("model").unwrap_or(&Value::Null))
            .map_err(|error| error.at("its config"))?;
        let [weights, statistics] = [&architecture.weights, &architecture.statistics].map(|layout| {
            layout.entries.iter().map(|entry| file.take(&entry.name, &entry.shape)).collect::<Result<Vec<_>>>()
        });
        let weights = weights?.concat();
        let statistics = statistics?.concat();
        let training_range = file.contents.get("trained_on").map(from_value).transpose();
        let training_range = training_range.map_err(|error| error.at("trained_on"))?.unwrap_or_default();
        let has_frozen_norms = file.contents["frozen_norms"] == true;
        let objective = from_value(&file.contents["objective"]).map_err(|error| error.at("objective"))?;
        match file.tensors.keys().next() {
            Some(name) => Err(Error::input(format!(
                "tensor `{name}` has no place in the network of its config; use a file as it was written"
            ))),
            None => Ok(Self { architecture, weights, statistics, training_range, has_frozen_norms, objective }),
        }
    }

    /// Writes one safetensors file with the weights, the config and a format version.
    pub fn save(&self, path: impl AsRef<Path>, precision: Precision) -> Result<()> {
        let fits = |value: &f32| precision == Precision::Full || value.abs() <= half::f16::MAX.to_f32();
        require!(
            self.weights.iter().chain(&self.statistics).all(fits),
            "a weight is too large for half precision; set `precision: full`"
        );
        let mut file = TensorFile { contents: json!({ "model": self.architecture.config() }), ..TensorFile::default() };
        if self.has_frozen_norms {
            file.contents["frozen_norms"] = true.into();
        }
        if !self.objective.is_default() {
            file.contents["objective"] = json!(self.objective);
        }
        if !self.training_range.is_empty() {
            file.contents["trained_on"] = json!(self.training_range);
        }
        for (layout, values) in
            [(&self.architecture.weights, &self.weights), (&self.architecture.statistics, &self.statistics)]
        {
            file.tensors.extend(
                layout
                    .entries
                    .iter()
                    .map(|entry| (entry.name.clone(), (entry.shape.clone(), values[entry.range.clone()].to_vec()))),
            );
        }
        write_atomic(path.as_ref(), file.encode(FORMAT, VERSION, precision)?)
    }
}
