//! Training and validation instances.

use std::collections::BTreeSet;

use corais_core::{Generator, Instance, Result, Rng, Scale, Seed, require};

use crate::config::TrainConfig;

pub(crate) enum Source {
    Generated(Vec<(Scale, Generator)>),
    /// The user's instances, sorted by shape, and those that are held out.
    File {
        training: Vec<Instance>,
        held_out: Vec<Instance>,
    },
}

pub(crate) fn shape(instance: &Instance) -> (usize, usize) {
    (instance.edges().len(), instance.requests().len())
}

pub(crate) fn hash_of<'a>(instances: impl Iterator<Item = &'a Instance>) -> String {
    format!("{:016x}", instances.fold(Seed::new(0), |seed, instance| seed.split(&instance.hash())).rng().bits())
}

/// `size` of `count` indices, in order. None comes twice before all have come.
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
    /// A hash of the user's instances, if it has any.
    pub fn hash(&self) -> Option<String> {
        let Self::File { training, held_out } = self else { return None };
        Some(hash_of(training.iter().chain(held_out)))
    }

    pub fn open(config: &TrainConfig, weights: usize) -> Result<Self> {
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
        let built = generators.iter().map(|generator| {
            check(generator.scale.edges(), generator.scale.requests())
                .and_then(|()| Ok((generator.scale, generator.build()?)))
        });
        built.collect::<Result<_>>().map(Self::Generated).map_err(|error| error.at(key))
    }

    /// The instances at some places of a step's batch of `size`. Those of one shape come together.
    pub fn shard(&self, step_seed: Seed, places: std::ops::Range<usize>, size: usize) -> Vec<Instance> {
        let mut rng = step_seed.split("shard").index(places.start as u64).rng();
        match self {
            Self::Generated(generators) => {
                // Distributions of one scale share a shard, so that its batch norms see them together.
                let scale = generators[rng.below(generators.len())].0;
                let alike: Vec<_> = generators.iter().filter(|other| other.0 == scale).collect();
                places.map(|place| alike[rng.below(alike.len())].1.instance(step_seed, place as u64)).collect()
            }
            Self::File { training, .. } => {
                let picks = distinct(step_seed.split("batch").rng(), training.len(), size);
                picks[places].iter().map(|index| training[*index].clone()).collect()
            }
        }
    }

    pub fn validation(&self, config: &TrainConfig) -> Vec<Instance> {
        match self {
            Self::Generated(generators) => {
                let seed = Seed::new(config.validation.seed).split("validation");
                generators
                    .iter()
                    .cycle()
                    .zip(0..config.validation.instances as u64)
                    .map(|((_, generator), index)| generator.instance(seed, index))
                    .collect()
            }
            Self::File { held_out, .. } => held_out.clone(),
        }
    }
}
