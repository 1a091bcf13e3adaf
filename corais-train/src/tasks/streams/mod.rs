//! Learning to place a stream's requests one by one, so that their response times are low.

mod cost;
mod episodes;
pub mod worlds;

use std::ops::Range;

use corais_core::{Replay, Result, Scenario, Seed, UnusedKeys};
use corais_model::{Backend, Model, Predictor, ShardGradient, StepWeights};
use rayon::prelude::*;

use crate::config::{Baseline, TrainConfig};
use crate::metrics::Measures;
use crate::task::{Probe, Scores, Step, Task};
use cost::StreamCost;
use episodes::{Lesson, player, ratios};
use worlds::Worlds;

pub(super) struct Streams {
    worlds: Worlds,
    cost: Box<dyn StreamCost>,
}

impl Streams {
    pub fn open(config: &TrainConfig, scenarios: Vec<Scenario>) -> Result<Self> {
        Ok(Self { worlds: Worlds::open(config, scenarios)?, cost: cost::named(&config.train.reward)? })
    }
}

impl Task for Streams {
    fn gradient(&self, step: &Step, weights: &StepWeights, places: Range<usize>) -> Result<(ShardGradient, Measures)> {
        let horizon = self.worlds.settings.horizon;
        let lesson = Lesson { train: &step.config.train, step: step.number, cost: &*self.cost, horizon };
        let rng = step.seed().split("samples").index(places.start as u64).rng();
        let (gradient, measures) = lesson.gradient(&self.worlds.shard(step.seed(), places)?, weights, rng)?;
        Ok((ShardGradient { gradient, statistics_change: Vec::new() }, measures))
    }

    /// Geometric means over the figure of the rule.
    fn validate(&mut self, config: &TrainConfig, model: &Model, backend: &Backend) -> Result<Scores> {
        let predictor = Predictor::new(model, &player(backend));
        let score = |(index, world)| ratios(world, &predictor, &*self.cost, Seed::new(index as u64));
        let worlds = self.worlds.validation(config)?;
        let all = worlds.par_iter().enumerate().map(score).collect::<Result<Vec<_>>>()?;
        let mean = |kind: usize| (all.iter().map(|ratio| ratio[kind].ln()).sum::<f64>() / all.len() as f64).exp();
        Ok(Scores { greedy: mean(0), sampled: mean(1), of_rule: 1.0 })
    }

    fn rule(&self) -> &'static str {
        "soonest"
    }

    fn probe(&self, model: &Model, backend: &Backend, seed: Seed) -> Result<Probe> {
        let world = self.worlds.shard(seed, 0..1)?.remove(0);
        let edges = world.instance.edges().len();
        let predictor = Predictor::new(model, backend);
        let mut replay = Replay::new(&world);
        let mut features = Vec::new();
        for request in 0..world.times.len() {
            predictor.dispatch_features(replay.board(), request, &mut features)?;
            replay.place(request % edges);
        }
        let logits = predictor.dispatch_logits(features.clone(), edges)?;
        let factors = Probe::factors(seed)(logits.len());
        let gradient = StepWeights::of(model, backend).dispatch_gradient(features, edges, factors)?;
        Ok(Probe { logits, choices: edges, gradient: backend.read(gradient)? })
    }

    fn warn(&self, config: &TrainConfig, keys: &mut UnusedKeys) {
        let of_batches = [
            "data.generator",
            "data.mix",
            "data.scales",
            "data.file",
            "train.entropy_per_request",
            "train.temperature",
            "train.greedy_weight",
            "train.baseline_decay",
            "train.rollout_every",
            "validation.samples",
        ];
        keys.when(true, &of_batches, "the dispatcher trains on streams")
            .when(
                config.train.baseline != Baseline::LeaveOneOut,
                &["train.baseline"],
                "the dispatcher compares episodes on the same arrivals",
            )
            .when(
                config.data.simulation.is_some(),
                &["data.streams.edges", "data.streams.load", "validation.seed"],
                "`data.simulation` gives the world",
            );
        if config.backend.split(',').any(Backend::compiles_kernels) {
            keys.warnings.push(format!(
                "episodes are played on the CPU, since each request waits for the one before; `{}` only takes the gradient",
                config.backend
            ));
        }
    }

    fn data_hash(&self) -> Option<String> {
        self.worlds.hash()
    }
}
