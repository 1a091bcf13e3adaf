//! Whether a back end computes what the CPU does.

use std::time::Instant;

use corais_core::{Result, Seed};
use corais_model::{Architecture, Backend, Model, Networks};

use crate::config::TrainConfig;
use crate::learner::Learner;
use crate::task::Probe;
use crate::{Algorithms, Rewards};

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
    /// Whether the network draws numbers in training, as dropout does, and each side has a generator of its own.
    /// Only the logits can then agree.
    pub draws_differ: bool,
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
            .take(if self.draws_differ { 1 } else { limits.len() })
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
fn worst_tensor(architecture: &Architecture, found: &[f32], wanted: &[f32]) -> f64 {
    let floor = 1e-4 * length(wanted.iter().copied());
    let distances = architecture.tensors().map(|(_, range)| distance(&found[range.clone()], &wanted[range], floor));
    distances.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or_default()
}

struct Trial {
    logits: Vec<f32>,
    gradient: Vec<f32>,
    costs: Vec<f32>,
    change: Vec<f32>,
    throughput: f64,
    is_random: bool,
}

/// Runs `config` on its own back end and on the reference, which is the CPU.
pub fn compare_backends(
    config: &TrainConfig,
    reference: &str,
    networks: &Networks,
    algorithms: &Algorithms,
) -> Result<Agreement> {
    let model = Model::untrained(networks.architecture(&config.model.clone().into())?, Seed::new(config.seed));
    let theirs = trial(config, &model, algorithms)?;
    let ours = trial(&TrainConfig { backend: reference.into(), ..config.clone() }, &model, algorithms)?;
    Ok(Agreement {
        logits: distance(&theirs.logits, &ours.logits, 0.0),
        gradients: worst_tensor(model.architecture(), &theirs.gradient, &ours.gradient),
        costs: distance(&theirs.costs, &ours.costs, 0.0),
        learning: distance(&theirs.change, &ours.change, 0.0),
        throughput: [ours.throughput, theirs.throughput],
        draws_differ: ours.is_random && config.backend.split(',').any(|name| !name.trim().starts_with("flex")),
    })
}

fn trial(config: &TrainConfig, model: &Model, algorithms: &Algorithms) -> Result<Trial> {
    let mut learner = Learner::with_scenarios(config, model, &Rewards::default(), algorithms, Vec::new())?;
    let (logits, gradient) = probe(&learner, model)?;
    let mut costs = Vec::new();
    let mut shortest = f64::INFINITY;
    for _ in 0..config.train.steps {
        let start = Instant::now();
        costs.push(learner.advance()?.cost as f32);
        // A GPU compiles kernels in any step that meets a new shape, so only the quickest shows its speed.
        shortest = shortest.min(start.elapsed().as_secs_f64());
    }
    let throughput = config.train.batch_size as f64 / shortest;
    let change =
        probe(&learner, &learner.model()?)?.0.iter().zip(&logits).map(|(after, before)| after - before).collect();
    Ok(Trial { logits, gradient, costs, change, throughput, is_random: learner.task.is_random() })
}

/// A model's logits on fixed inputs, and the gradient of their sum with seeded factors.
fn probe(learner: &Learner, model: &Model) -> Result<(Vec<f32>, Vec<f32>)> {
    let backend = &learner.backends[learner.backends.len() - 1];
    let Probe { logits, choices, gradient } = learner.task.probe(model, backend, learner.seed.split("check"))?;
    // A shift of a whole row changes no probability, so nothing in training holds it steady. Masked edges are left out.
    let shifted = logits.chunks(choices).flat_map(|row| {
        let open = || row.iter().filter(|logit| logit.is_finite());
        open().map(move |logit| logit - open().next().unwrap_or(logit))
    });
    Ok((shifted.collect(), gradient))
}
