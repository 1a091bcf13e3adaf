//! Training and validation instances.

use std::collections::BTreeSet;

use corais_core::{Generator, GeneratorConfig, Instance, Objective, Preset, Result, Rng, Scale, Seed, require};
use corais_model::TrainingRange;
use rayon::prelude::*;

use crate::config::{Scales, TrainConfig};

pub(crate) enum Source {
    Generated(Vec<Entry>),
    /// The user's instances, sorted by shape, and those that are held out.
    File {
        training: Vec<Instance>,
        held_out: Vec<Instance>,
    },
}

/// One distribution of a mix.
pub(crate) struct Entry {
    config: GeneratorConfig,
    /// The ranges that its scale is drawn from, unless that is fixed.
    scales: Option<Scales>,
    objective: Objective,
}

impl Entry {
    fn draw_scale(&self, rng: &mut Rng) -> Scale {
        let Some(scales) = self.scales else { return self.config.scale };
        let [edges, requests] = [scales.edges, scales.requests].map(|[least, most]| {
            (rng.between([least as f64, most as f64 + 1.0].map(f64::ln)).exp() as usize).clamp(least, most)
        });
        Scale::new(2 * edges, edges, requests).expect("the largest scale was checked")
    }

    fn at(&self, scale: Scale) -> Generator {
        let mut config = self.config.clone();
        config.scale = scale;
        config.build().expect("its ranges were checked")
    }
}

pub(crate) fn shape(instance: &Instance) -> (usize, usize) {
    (instance.edges().len(), instance.requests().len())
}

pub(crate) fn hash_of<'a>(instances: impl Iterator<Item = &'a Instance>) -> String {
    format!("{:016x}", instances.fold(Seed::new(0), |seed, instance| seed.split(&instance.hash())).rng().bits())
}

/// Draws `size` indices below `count`, and sorts them. No index is drawn twice until all have been drawn once.
fn distinct(mut rng: Rng, count: usize, size: usize) -> Vec<usize> {
    // Floyd's algorithm, whose time does not grow with the file.
    let mut rest = BTreeSet::new();
    for last in count - size % count..count {
        if !rest.insert(rng.below(last + 1)) {
            rest.insert(last);
        }
    }
    let mut picks: Vec<usize> = (0..count).cycle().take(size / count * count).chain(rest).collect();
    picks.sort_unstable();
    picks
}

impl Source {
    /// Every instance that it gives has this objective.
    pub fn open(config: &TrainConfig, objective: &Objective, weights: usize) -> Result<Self> {
        // Training keeps every attention score of a batch for the backward pass.
        const MOST_SCORES: usize = 500_000_000;
        // Its other activations grow with its items and with the network's width and depth.
        const MOST_ACTIVATIONS: usize = 1_000_000_000;
        const MOST_HELD: usize = 50_000_000;
        let check = |edges: usize, requests: usize| {
            require!(requests > 0, "there is nothing to learn from 0 requests; give at least 1");
            let scores = (edges + requests).pow(2).saturating_mul(config.train.batch_size);
            require!(
                scores <= MOST_SCORES,
                "batches of {requests} requests on {edges} edges are over the limit; keep train.batch_size × (requests + edges)² within {MOST_SCORES}"
            );
            let most = MOST_ACTIVATIONS / weights.isqrt() / (edges + requests);
            require!(
                config.train.batch_size <= most,
                "this network's batches of {requests} requests would not fit in memory; keep train.batch_size within {most}"
            );
            require!(
                config.validation.instances.max(config.train.samples) * (edges + requests) <= MOST_HELD,
                "too much to hold at {requests} requests; keep validation.instances and train.samples within {}",
                MOST_HELD / (edges + requests)
            );
            Ok(())
        };

        let data = &config.data;
        if let Some(path) = &data.file {
            let mut training = Instance::read_all(path)?;
            training.retain(|instance| !instance.requests().is_empty());
            require!(
                training.iter().all(|it| it.objective().is_default() || !objective.is_default()),
                "{}: its instances have an `objective`, which training does not read; give the training that key",
                path.display()
            );
            training = training.into_iter().map(|instance| instance.with_objective(objective.clone())).collect();
            require!(
                training.len() >= 2,
                "{}: give at least two instances with requests, as one is held out",
                path.display()
            );
            let held_out =
                training.split_off(training.len() - (training.len() / 10).clamp(1, config.validation.instances));
            training
                .iter()
                .map(shape)
                .try_for_each(|(edges, requests)| check(edges, requests))
                .map_err(|error| error.at(path.display()))?;
            training.sort_by_key(shape);
            return Ok(Self::File { training, held_out });
        }
        let (key, generators) = if data.mix.is_empty() {
            ("data.generator", std::slice::from_ref(&data.generator))
        } else {
            ("data.mix", &data.mix[..])
        };
        let mut entries = Vec::new();
        for config in generators {
            let scales = data.scales.filter(|_| config.preset == Preset::Varied);
            let fits = |Scales { edges, requests }| {
                require!(
                    [edges, requests].iter().all(|[least, most]| (1..=*most).contains(least)),
                    "give `edges` and `requests` as [least, most], from 1"
                );
                Scale::new(edges[1].saturating_mul(2), edges[1], requests[1]).and_then(|_| check(edges[1], requests[1]))
            };
            match scales {
                Some(scales) => fits(scales).map_err(|error| error.at("data.scales"))?,
                None => check(config.scale.edges(), config.scale.requests()).map_err(|error| error.at(key))?,
            }
            config.build().map_err(|error| error.at(key))?;
            entries.push(Entry { config: config.clone(), scales, objective: objective.clone() });
        }
        Ok(Self::Generated(entries))
    }

    /// The range of its instances, from a sample of them.
    pub fn training_range(&self) -> TrainingRange {
        const SAMPLE: u64 = 300;
        match self {
            Self::File { training, .. } => TrainingRange::of(training),
            Self::Generated(_) => {
                let one = |index| self.shard(Seed::new(0).split("experience").index(index), 0..1, 1);
                TrainingRange::of(&(0..SAMPLE).flat_map(one).collect::<Vec<_>>())
            }
        }
    }

    /// The instances at some places of a step's batch of `size`. Those of one shape come together.
    pub fn shard(&self, step_seed: Seed, places: std::ops::Range<usize>, size: usize) -> Vec<Instance> {
        let mut rng = step_seed.split("shard").index(places.start as u64).rng();
        match self {
            Self::Generated(entries) => {
                // Distributions of one scale share a shard, so that its batch norms see them together.
                let first = &entries[rng.below(entries.len())];
                let scale = first.draw_scale(&mut rng);
                let kind = |it: &Entry| it.scales.is_none().then_some(it.config.scale);
                let alike: Vec<_> =
                    entries.iter().filter(|it| kind(it) == kind(first)).map(|it| it.at(scale)).collect();
                let picks: Vec<_> = places.map(|place| (&alike[rng.below(alike.len())], place as u64)).collect();
                // Fewer instances than this are not worth waking a thread for.
                let picks = picks.into_par_iter().with_min_len(16);
                picks
                    .map(|(generator, place)| {
                        generator.instance(step_seed, place).with_objective(first.objective.clone())
                    })
                    .collect()
            }
            Self::File { training, .. } => {
                let picks = distinct(step_seed.split("batch").rng(), training.len(), size);
                picks[places].iter().map(|index| training[*index].clone()).collect()
            }
        }
    }

    pub fn validation(&self, config: &TrainConfig) -> Vec<Instance> {
        match self {
            Self::Generated(entries) => {
                let seed = Seed::new(config.validation.seed).split("validation");
                let mut rng = seed.split("scales").rng();
                let places = entries.iter().cycle().zip(0..config.validation.instances as u64);
                places
                    .map(|(entry, index)| {
                        entry
                            .at(entry.draw_scale(&mut rng))
                            .instance(seed, index)
                            .with_objective(entry.objective.clone())
                    })
                    .collect()
            }
            Self::File { held_out, .. } => held_out.clone(),
        }
    }
}
