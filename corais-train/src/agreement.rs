//! Whether a back end computes what the CPU does.

use std::time::Instant;

use corais_core::{Replay, Result, Seed};
use corais_model::{Architecture, Backend, Model, Networks, Predictor, StepWeights, dispatch_features};

use crate::config::TrainConfig;
use crate::data::shape;
use crate::learner::{Learner, Task};
use crate::reward::Rewards;

/// How far a back end is from the CPU, and how fast each trains.
#[derive(Clone, Copy, Debug)]
pub struct Agreement {
    /// The distance between the logits, over their length.
    pub logits: f64,
    /// The same for the gradient of a fixed loss, in the tensor where it is largest.
    pub gradients: f64,
    /// The same for the mean costs of the training steps.
    pub costs: f64,
    /// The same for the change that those steps make to the logits.
    pub learning: f64,
    /// Training instances a second: on the CPU, and on the back end.
    pub throughput: [f64; 2],
}

impl Agreement {
    /// A GPU may multiply in TF32, which keeps 10 of the 23 bits of each factor. Rounding can also flip a sample
    /// or the sign of a tiny gradient, so training gets more room than a single pass.
    pub fn holds_on(&self, backend: &str) -> bool {
        let limits =
            if backend.split(',').any(Backend::is_gpu) { [0.03, 0.25, 0.05, 0.5] } else { [1e-4, 0.02, 0.02, 0.2] };
        [self.logits, self.gradients, self.costs, self.learning]
            .into_iter()
            .zip(limits)
            .all(|(found, limit)| found < limit)
    }
}

fn length(values: impl Iterator<Item = f32>) -> f64 {
    values.map(|value| f64::from(value).powi(2)).sum::<f64>().sqrt()
}

fn distance(found: &[f32], wanted: &[f32], floor: f64) -> f64 {
    length(found.iter().zip(wanted).map(|(a, b)| a - b))
        / (length(wanted.iter().copied()) + floor).max(f64::MIN_POSITIVE)
}

/// Each tensor is judged by its own size, so that a wrong small layer cannot hide behind a large one. Some
/// gradients are zero but for rounding, such as a bias's before a batch norm; a floor keeps those out.
pub fn worst_tensor(architecture: &Architecture, found: &[f32], wanted: &[f32]) -> (f64, String) {
    let floor = 1e-4 * length(wanted.iter().copied());
    let distances = architecture
        .tensors()
        .map(|(name, range)| (distance(&found[range.clone()], &wanted[range], floor), name.to_owned()));
    distances.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).unwrap_or_default()
}

struct Trial {
    logits: Vec<f32>,
    gradient: Vec<f32>,
    costs: Vec<f32>,
    change: Vec<f32>,
    throughput: f64,
}

/// Runs `config` on its own back end and on the reference, which is the CPU.
pub fn compare_backends(config: &TrainConfig, reference: &str, networks: &Networks) -> Result<Agreement> {
    let model = Model::untrained(networks.architecture(&config.model.clone().into())?, Seed::new(config.seed));
    let theirs = trial(config, &model)?;
    let ours = trial(&TrainConfig { backend: reference.into(), ..config.clone() }, &model)?;
    Ok(Agreement {
        logits: distance(&theirs.logits, &ours.logits, 0.0),
        gradients: worst_tensor(model.architecture(), &theirs.gradient, &ours.gradient).0,
        costs: distance(&theirs.costs, &ours.costs, 0.0),
        learning: distance(&theirs.change, &ours.change, 0.0),
        throughput: [ours.throughput, theirs.throughput],
    })
}

fn trial(config: &TrainConfig, model: &Model) -> Result<Trial> {
    let mut learner = Learner::new(config, model, &Rewards::default())?;
    let (logits, gradient) = probe(&learner, model)?;
    // The first step is not timed: a GPU compiles its kernels in it.
    let mut costs = vec![learner.advance()?.cost as f32];
    let start = Instant::now();
    for _ in 1..config.train.steps {
        costs.push(learner.advance()?.cost as f32);
    }
    let throughput = ((costs.len() - 1) * config.train.batch_size) as f64 / start.elapsed().as_secs_f64();
    let change =
        probe(&learner, &learner.model()?)?.0.iter().zip(&logits).map(|(after, before)| after - before).collect();
    Ok(Trial { logits, gradient, costs, change, throughput })
}

/// A model's logits on fixed inputs, and the gradient of their sum with seeded factors.
fn probe(learner: &Learner, model: &Model) -> Result<(Vec<f32>, Vec<f32>)> {
    let (backend, seed) =
        (&learner.backends[learner.backends.len() - 1], Seed::new(learner.config.seed).split("check"));
    let (predictor, weights, mut rng) = (Predictor::new(model, backend), StepWeights::of(model, backend), seed.rng());
    let mut factors = |count: usize| (0..count).map(|_| rng.between([-1.0, 1.0]) as f32).collect::<Vec<_>>();
    let (logits, choices, gradient) = match &learner.task {
        Task::Batches(source, _) => {
            let mut instances = source.shard(seed, 0..4, 4);
            let first = shape(&instances[0]);
            instances.retain(|instance| shape(instance) == first);
            let policies = predictor.policies(&instances.iter().collect::<Vec<_>>())?;
            let shard = weights.gradient(&instances, Some(seed), |_, policy| factors(policy.logits().len()))?;
            (
                policies.iter().flat_map(|policy| policy.logits().to_vec()).collect(),
                policies[0].problem().choices(),
                shard.gradient,
            )
        }
        Task::Streams(worlds, _) => {
            let (world, mut features) = (worlds.shard(seed, 0..1)?.remove(0), Vec::new());
            let (edges, mut replay) = (world.instance.edges().len(), Replay::new(&world));
            for request in 0..world.times.len() {
                dispatch_features(replay.board(), request, &mut features);
                replay.place(request % edges);
            }
            let logits = predictor.dispatch_logits(features.clone(), edges)?;
            let gradient = weights.dispatch_gradient(features, edges, factors(logits.len()))?;
            (logits, edges, gradient)
        }
    };
    // A shift of a whole row changes no probability, so nothing in training holds it steady. Masked edges are left out.
    let shifted = logits.chunks(choices).flat_map(|row| {
        let open = || row.iter().filter(|logit| logit.is_finite());
        open().map(move |logit| logit - open().next().unwrap_or(logit))
    });
    Ok((shifted.collect(), backend.read(gradient)?))
}
