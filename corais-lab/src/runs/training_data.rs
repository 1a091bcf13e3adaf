//! What a model was trained on, so that scoring it on the same brings a warning.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use corais_core::io::{check_version, file_sha256, parse_json, read_text, write_atomic};
use corais_core::{Instance, MethodEntry, ModelChoice, Result, Seed};
use corais_edge::{Arrival, Simulation, World};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::methods::model_file;
use crate::settings::{Kind, Settings, Shipped};

pub(super) const TRAINING_DATA: &str = "training-data.json";
/// Requests are recognised by stretches of this many.
const STRETCH: usize = 16;

/// It is kept beside the model.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct TrainingData {
    version: u32,
    /// The SHA-256 of the model's file.
    model: String,
    /// Hashes of instances, and of stretches of requests.
    hashes: BTreeSet<String>,
}

/// It holds only ratios, so a trace is known in other units, at another load and on other edges.
fn hash_of(stretch: &[Arrival]) -> String {
    let sizes: Vec<f64> = stretch.iter().map(|arrival| arrival.sizes[0]).collect();
    let gaps: Vec<f64> = stretch.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
    // Times may be drawn anew for the same sizes, so they count only where the sizes are too alike to tell.
    let are_alike = sizes.iter().map(|size| size.to_bits()).collect::<HashSet<_>>().len() < STRETCH / 2;
    let mut hash = Seed::new(0);
    for values in [Some(sizes), are_alike.then_some(gaps)].into_iter().flatten() {
        let largest = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        hash = values.iter().fold(hash, |hash, value| hash.index((value / largest * 9973.0).round() as u64));
    }
    format!("{:016x}", hash.rng().bits())
}

impl TrainingData {
    /// `None` for a shipped model, and for one that has no such file of its own beside it.
    pub fn of_model(shipped: &Shipped, source: &str) -> Result<Option<Self>> {
        let model = model_file(source);
        let path = model.with_file_name(TRAINING_DATA);
        if shipped.models.get(source).is_some() || !path.exists() || !model.exists() {
            return Ok(None);
        }
        let data =
            parse_json::<Self>(&read_text(&path)?).and_then(|data| check_version(data.version, 1).map(|()| data));
        let data = data.map_err(|error| error.at(path.display()))?;
        Ok((data.model == file_sha256(&model)?).then_some(data))
    }

    /// Of the shared models and of the rows' own, each with the words that name it.
    pub fn of_models(shipped: &Shipped, entries: &[MethodEntry], models: &ModelChoice) -> Result<Vec<(String, Self)>> {
        let named = |(name, source): (String, String)| {
            Self::of_model(shipped, &source).map(|data| data.map(|data| (format!("the model of `{name}`"), data)))
        };
        let own = entries.iter().filter_map(|entry| Some((entry.title().plain, entry.model.clone()?)));
        models.clone().into_iter().chain(own).map(named).filter_map(Result::transpose).collect()
    }

    pub fn add_instances(&mut self, instances: &[&Instance]) {
        self.hashes.extend(instances.iter().map(|instance| instance.hash()));
    }

    /// Adds the requests before the last fifth, which is held out.
    pub fn add_requests(&mut self, world: &World) {
        const MOST_STRETCHES: usize = 10_000;
        let stretches = world.arrivals[..world.arrivals.len() * 4 / 5].chunks_exact(STRETCH);
        let step = stretches.len().div_ceil(MOST_STRETCHES).max(1);
        self.hashes.extend(stretches.step_by(step).map(hash_of));
    }

    pub fn has_instance(&self, hash: &str) -> bool {
        self.hashes.contains(hash)
    }

    /// Whether it holds any of the requests after a world's warm-up.
    pub fn has_requests_of(&self, world: &World) -> bool {
        let counted = world.arrivals.windows(STRETCH).filter(|stretch| world.config().counts(stretch[0].time));
        counted.map(hash_of).any(|hash| self.hashes.contains(&hash))
    }

    /// Writes it beside the model in a training's folder, unless all the data was generated.
    pub fn save(self, folder: &Path) -> Result<()> {
        if self.hashes.is_empty() {
            return Ok(());
        }
        let data = Self { version: 1, model: file_sha256(&folder.join("model.safetensors"))?, ..self };
        write_atomic(&folder.join(TRAINING_DATA), format!("{}\n", json!(data)))
    }

    /// A warning if it holds requests that a built-in simulation draws from this seed.
    pub fn test_streams_among(&self, shipped: &'static Shipped, seed: u64) -> Option<String> {
        let is_tested = |name: &&str| {
            let Ok(settings) = Settings::open(shipped, name, &[]) else { return false };
            let config = settings.typed::<Simulation>(Kind::Simulation).ok();
            let config = config.filter(|it| settings.kind == Some(Kind::Simulation) && it.seeds().contains(&seed));
            config.is_some_and(|it| World::new(&it.with_seed(seed)).is_ok_and(|world| self.has_requests_of(&world)))
        };
        let names: Vec<&str> = shipped.experiments.names().filter(is_tested).collect();
        (!names.is_empty()).then(|| format!(
            "the requests of `data.simulation` are test requests of {}, so scores there will flatter this model; give it another `seed`",
            names.join(", ")
        ))
    }
}

/// A warning if any of the instances is one that a built-in table or benchmark tests on.
pub(super) fn test_sets_among(shipped: &'static Shipped, own: &[&Instance]) -> Result<Vec<String>> {
    if own.is_empty() {
        return Ok(Vec::new());
    }
    let hashes: HashSet<String> = own.iter().map(|instance| instance.hash()).collect();
    let scales: HashSet<_> =
        own.iter().map(|it| (it.positions().len(), it.edges().len(), it.requests().len())).collect();
    let mut found = HashSet::new();
    let mut names = Vec::new();
    let mut look = |name: &'static str, instances: Vec<Instance>| {
        let shared: Vec<String> = instances.iter().map(Instance::hash).filter(|hash| hashes.contains(hash)).collect();
        names.extend((!shared.is_empty() && !names.contains(&name)).then_some(name));
        found.extend(shared);
    };
    for name in shipped.experiments.names() {
        let Ok(mut experiment) = Settings::open(shipped, name, &[]).and_then(|settings| settings.evaluation()) else {
            continue;
        };
        // `instances` can be raised, and then takes later ones of the same sequence.
        experiment.instances = experiment.instances.unwrap_or(100).max(own.len().min(1000)).into();
        let has_scale = |scale: corais_core::Scale| scales.contains(&(scale.sites(), scale.edges(), scale.requests()));
        for case in experiment.cases.iter().filter(|case| has_scale(case.generator.scale)) {
            look(name, experiment.instances_of(case)?);
        }
    }
    for (name, bytes) in shipped.cases.0 {
        look(name, String::from_utf8_lossy(bytes).lines().filter_map(|line| Instance::from_json(line).ok()).collect());
    }
    let warning = format!(
        "{} instances of `data.file` are test instances of {}, so scores there will flatter this model; generate training data with another seed",
        found.len(),
        names.join(", ")
    );
    Ok((!found.is_empty()).then_some(warning).into_iter().collect())
}
