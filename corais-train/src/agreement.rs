//! Whether a back end computes what the CPU does.

use std::time::Instant;

use corais_core::{Instance, Result, Seed};
use corais_model::{Backend, Model, Networks, Predictor, StepWeights};

use crate::{Learner, Rewards, TrainConfig};

/// How far a back end is from the CPU, and how fast each trains.
#[derive(Clone, Copy, Debug)]
pub struct Agreement {
    /// The distance between the logits, over their length.
    pub logits: f64,
    /// The same for the gradient of a fixed loss.
    pub gradients: f64,
    /// The same for the mean costs of the training steps.
    pub costs: f64,
    /// The same for the change that those steps make to the logits.
    pub learning: f64,
    /// Training instances a second: on the CPU, and on the back end.
    pub throughput: [f64; 2],
}

impl Agreement {
    /// Rounding can flip a sample or the sign of a tiny gradient, so training gets more room.
    pub fn holds(&self) -> bool {
        self.logits < 1e-4 && self.gradients < 2e-3 && self.costs < 0.02 && self.learning < 0.2
    }
}

struct Trial {
    outputs: [Vec<f32>; 4],
    throughput: f64,
}

/// Runs `config` on its own back end and on the reference, which is the CPU.
pub fn compare_backends(config: &TrainConfig, reference: &str, networks: &Networks) -> Result<Agreement> {
    let model = Model::untrained(networks.architecture(&config.model.clone().into())?, Seed::new(config.seed));
    let theirs = trial(config, &model)?;
    let ours = trial(&TrainConfig { backend: reference.into(), ..config.clone() }, &model)?;
    let [logits, gradients, costs, learning] = std::array::from_fn(|index| {
        let pairs = || ours.outputs[index].iter().zip(&theirs.outputs[index]);
        let apart: f64 = pairs().map(|(a, b)| f64::from(a - b).powi(2)).sum();
        (apart / pairs().map(|(a, _)| f64::from(*a).powi(2)).sum::<f64>()).sqrt()
    });
    Ok(Agreement { logits, gradients, costs, learning, throughput: [ours.throughput, theirs.throughput] })
}

fn trial(config: &TrainConfig, model: &Model) -> Result<Trial> {
    let mut learner = Learner::new(config, model, &Rewards::default())?;
    let backend: Backend = learner.backends[learner.backends.len() - 1].clone();
    let instances: Vec<Instance> = learner.source.shard(Seed::new(config.seed).split("check"), 0..4);
    let logits_of = |model: &Model| -> Result<Vec<f32>> {
        let policies = Predictor::new(model, &backend).policies(&instances.iter().collect::<Vec<_>>())?;
        // A shift of a whole row changes no probability, so nothing in training holds it steady.
        let rows = policies.iter().flat_map(|policy| policy.logits().chunks(policy.problem().choices()));
        Ok(rows.flat_map(|row| row.iter().map(|logit| logit - row[0])).collect())
    };
    let before = logits_of(model)?;

    let weights = backend.upload(model.weights().to_vec(), [model.weights().len()]);
    let mut rng = Seed::new(0).rng();
    let shard = StepWeights::new(model.architecture(), &backend, weights)?
        .gradient(&instances, |_, policy| policy.logits().iter().map(|_| rng.between([-1.0, 1.0]) as f32).collect())?;

    // The first step is not timed: a GPU compiles its kernels in it.
    let mut costs = vec![learner.advance()?.cost as f32];
    let start = Instant::now();
    for _ in 1..config.train.steps {
        costs.push(learner.advance()?.cost as f32);
    }
    let throughput = ((costs.len() - 1) * config.train.batch_size) as f64 / start.elapsed().as_secs_f64();
    let change = logits_of(&learner.model()?)?.iter().zip(&before).map(|(after, before)| after - before).collect();
    Ok(Trial { outputs: [before, backend.read(shard.gradient)?, costs, change], throughput })
}
