//! Learning to place a stream's requests one by one, so that their response times, or another objective, are low.

pub mod cost;
mod critic;
mod deadline_worlds;
mod episodes;
mod horizon;
mod queue_history;
mod reinforce;
pub mod worlds;

use std::ops::Range;

use corais_core::{Objective, Replay, Result, Scenario, Seed, UnusedKeys};
use corais_model::{Backend, Model, Predictor, StepWeights, TensorFile, differ, draw, first_largest};
use rayon::prelude::*;

use crate::Rewards;
use crate::config::TrainConfig;
use crate::settings::{LossWeights, StreamBaseline, StreamReinforce};
use crate::task::{Probe, Scores, ShardResult, Step, Task, total};
use cost::Cost;
use critic::Critic;
use episodes::{Episodes, Turn, play, playing_backend};
use reinforce::ShardContext;
use worlds::Worlds;

pub(super) struct Streams {
    worlds: Worlds,
    cost: Cost,
    loss: LossWeights,
    critic: Option<Critic>,
    is_random: bool,
}

impl Streams {
    pub fn open(
        config: &TrainConfig,
        reinforce: StreamReinforce,
        model: &Model,
        rewards: &Rewards,
        scenarios: Vec<Scenario>,
    ) -> Result<Self> {
        let (cost, objective) = Cost::of(config, rewards)?;
        let has_critic = reinforce.baseline == Some(StreamBaseline::Critic);
        let mut task = Self {
            critic: has_critic.then(|| Critic::new(Seed::new(config.seed), !objective.is_default())),
            worlds: Worlds::open(config, objective, scenarios)?,
            cost,
            loss: reinforce.loss,
            is_random: false,
        };
        // Built-in networks get this trial too, since a user may have added dropout to one.
        let gradient = |seed| task.probe_with(model, &Backend::default(), Seed::new(0), Seed::new(seed));
        task.is_random = differ(&gradient(0)?.gradient, &gradient(1)?.gradient);
        Ok(task)
    }

    /// `dropout` decides what the network draws from Burn's generator.
    fn probe_with(&self, model: &Model, backend: &Backend, seed: Seed, dropout: Seed) -> Result<Probe> {
        let world = self.worlds.shard(seed, 0..1)?.remove(0);
        let edges = world.instance.edges().len();
        let predictor = Predictor::new(model, backend);
        let mut replay = Replay::new(&world);
        let mut features = Vec::new();
        for request in 0..world.times.len() {
            predictor.dispatch_features(replay.board(), request, &mut features)?;
            replay.place(request % edges);
        }
        let choices = predictor.dispatch_choices(edges)?;
        let logits = predictor.dispatch_logits(features.clone(), [world.times.len(), choices])?;
        let factors = Probe::factors(seed)(logits.len());
        let shard = StepWeights::of(model, backend).dispatch_gradient(features, choices, factors, Some(dropout))?;
        Ok(Probe { logits, choices, gradient: backend.read(shard.gradient)? })
    }

    /// A world's cost under greedy and under sampled decisions, each divided by its cost under the rule.
    fn ratios(&self, world: &Scenario, predictor: &Predictor, seed: Seed) -> Result<[f64; 2]> {
        let mut rng = seed.rng();
        let choose = |turn: Turn| {
            if turn.episode == 0 { first_largest(turn.probabilities) } else { draw(turn.probabilities, &mut rng) }
        };
        let mut greedy = play(std::slice::from_ref(world), 2, predictor, choose)?.remove(0);
        let sampled = Episodes {
            assignment: greedy.assignment.split_off(world.times.len()),
            responses: greedy.responses.split_off(world.times.len()),
        };
        let rule = Episodes::of_rule(world);
        let cost = self.cost.in_world(world, &greedy, &rule);
        Ok([greedy.ratio(&rule, &cost)?, sampled.ratio(&rule, &cost)?])
    }
}

impl Task for Streams {
    fn gradient(&self, step: &Step, weights: &StepWeights, shards: &[Range<usize>]) -> Result<ShardResult> {
        let context = ShardContext {
            run: step.run,
            loss: self.loss,
            settings: &self.worlds.settings,
            progress: step.progress(),
            cost: &self.cost,
            critic: self.critic.as_ref(),
            is_random: self.is_random,
        };
        total(shards.iter().map(|places| {
            let seed = step.seed().split("samples").index(places.start as u64);
            context.gradient(&self.worlds.shard(step.seed(), places.clone())?, places.start, weights, seed)
        }))
    }

    /// The scores are geometric means over the worlds, of the network's cost divided by the rule's.
    fn validate(&mut self, config: &TrainConfig, model: &Model, backend: &Backend) -> Result<Scores> {
        let predictor = Predictor::new(model, &playing_backend(backend));
        let score = |(index, world)| self.ratios(world, &predictor, Seed::new(index as u64));
        let worlds = self.worlds.validation(config)?;
        let all = worlds.par_iter().enumerate().map(score).collect::<Result<Vec<_>>>()?;
        let mean = |kind: usize| (all.iter().map(|ratio| ratio[kind].ln()).sum::<f64>() / all.len() as f64).exp();
        Ok(Scores { greedy: mean(0), sampled: mean(1), of_rule: 1.0 })
    }

    fn objective(&self) -> &Objective {
        &self.worlds.objective
    }

    fn rule(&self) -> &'static str {
        Episodes::rule_for(self.objective())
    }

    fn probe(&self, model: &Model, backend: &Backend, seed: Seed) -> Result<Probe> {
        self.probe_with(model, backend, seed, seed)
    }

    fn is_random(&self) -> bool {
        self.is_random
    }

    fn after(&mut self, step: &Step, _: &dyn Fn() -> Result<Model>, _: &Backend) -> Result<()> {
        let taken = step.number - 1;
        self.critic.iter_mut().for_each(|critic| critic.learn(step.run.rate_at(taken), taken));
        Ok(())
    }

    fn store(&self, file: &mut TensorFile) -> Result<()> {
        self.critic.iter().try_for_each(|critic| critic.store(file))
    }

    fn restore(&mut self, file: &mut TensorFile, _: &Model, _: &Backend) -> Result<()> {
        self.critic.iter_mut().try_for_each(|critic| critic.restore(file))
    }

    fn warn(&self, config: &TrainConfig, keys: &mut UnusedKeys) {
        let of_batches = ["data.generator", "data.mix", "data.scales", "data.file", "validation.samples"];
        keys.when(true, &of_batches, "this network trains on streams").when(
            config.data.simulation.is_some(),
            &[
                "data.streams.edges",
                "data.streams.load",
                "data.streams.plain",
                "data.streams.surges",
                "data.streams.disturbed",
                "data.streams.deadlines",
                "data.streams.dropping",
                "data.streams.energy",
                "validation.seed",
            ],
            "`data.simulation` gives the world",
        );
        let settings = &self.worlds.settings;
        keys.when(
            settings.deadlines.is_none(),
            &["data.streams.dropping"],
            "without `data.streams.deadlines` nothing is late",
        );
        for (term, key, range) in [("missed", "deadlines", settings.deadlines), ("energy", "energy", settings.energy)] {
            if config.data.simulation.is_none() && range.is_none() && config.objective.names().any(|name| name == term)
            {
                keys.add(
                    &format!("objective.{term}"),
                    &format!("the worlds have none of it without `data.streams.{key}`"),
                );
            }
        }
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
