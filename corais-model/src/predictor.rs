//! Running a model on a back end.

use corais_core::{Error, Instance, Result, Schedule, Scheduler, Seed, require};

use crate::architecture::Bound;
use crate::cpu::{CpuWeights, Tape};
use crate::{Architecture, Backend, Batch, Decoding, Model, Parameters, Policy, Problem};

enum Engine {
    Fused(CpuWeights),
    Burn(Bound),
}

/// A model that is ready for inference.
pub struct Predictor {
    architecture: Architecture,
    backend: Backend,
    engine: Engine,
}

impl Predictor {
    /// Puts the model's weights on the device.
    pub fn new(model: &Model, backend: &Backend) -> Self {
        let architecture = model.architecture().clone();
        let (weights, statistics) = (model.weights().to_vec(), model.statistics().to_vec());
        let engine = if backend.has_fused_kernels() && architecture.fused.is_some() {
            Engine::Fused(CpuWeights::new(&architecture, weights, statistics).packed_now())
        } else {
            let upload = |values: Vec<f32>| {
                let count = values.len();
                backend.upload(values, [count])
            };
            let statistics = (!statistics.is_empty()).then(|| upload(statistics));
            Engine::Burn((architecture.bind)(&mut Parameters::bound(upload(weights), statistics, false)))
        };
        Self { architecture, backend: backend.clone(), engine }
    }

    /// The policy for one instance.
    pub fn policy<'a>(&self, instance: &'a Instance) -> Result<Policy<'a>> {
        Ok(self.policies(&[instance])?.remove(0))
    }

    /// The policies for instances with equal numbers of edges and of requests, in one pass.
    pub fn policies<'a>(&self, instances: &[&'a Instance]) -> Result<Vec<Policy<'a>>> {
        const MOST_LOGITS: usize = 500_000_000;
        let shape = |instance: &Instance| (instance.edges().len(), instance.requests().len());
        require!(
            instances.windows(2).all(|pair| shape(pair[0]) == shape(pair[1])),
            "the instances of a batch differ in size; batch like with like"
        );
        let problems: Vec<Problem> = instances.iter().map(|instance| self.architecture.prepare(instance)).collect();
        let each = problems.first().map_or(0, |first| first.instance().requests().len() * first.choices());
        require!(
            each * problems.len() <= MOST_LOGITS,
            "{each} (request, edge) pairs are over this network's limit of {MOST_LOGITS}; use `pairwise` or `search`"
        );

        let mut logits = match (&self.engine, &self.architecture.fused) {
            _ if each == 0 => Vec::new(),
            (Engine::Fused(weights), Some(fused)) => fused(&Tape::for_inference(weights), &problems).to_vec(),
            (Engine::Burn(network), _) => self.backend.read(network(&Batch::new(&problems, &self.backend, false)))?,
            (Engine::Fused(_), None) => unreachable!("the fused engine is chosen only for networks that have one"),
        };
        check_logits(&logits, each * problems.len())?;
        let mut policies: Vec<Policy> = Vec::new();
        for (index, problem) in problems.into_iter().enumerate().rev() {
            let own = if index == 0 { std::mem::take(&mut logits) } else { logits.split_off(index * each) };
            policies.push(Policy::new(problem, own));
        }
        policies.reverse();
        Ok(policies)
    }
}

pub(crate) fn check_logits(logits: &[f32], expected: usize) -> Result<()> {
    if logits.len() != expected {
        return Err(Error::failed(format!(
            "the network gave {} logits where its batch needs {expected}",
            logits.len()
        )));
    }
    // Minus infinity is allowed: it masks an edge.
    match logits.iter().all(|logit| *logit < f32::INFINITY) {
        true => Ok(()),
        false => Err(Error::failed("the network's output is not finite")),
    }
}

/// A model and a way to decode it.
pub struct NetworkScheduler {
    predictor: Predictor,
    decoding: Decoding,
}

impl NetworkScheduler {
    /// A scheduler that runs `model` on `backend`.
    pub fn new(model: &Model, backend: &Backend, decoding: Decoding) -> Self {
        Self { predictor: Predictor::new(model, backend), decoding }
    }
}

impl Scheduler for NetworkScheduler {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        Ok(Schedule::new(self.decoding.decode(&self.predictor.policy(instance)?, seed)))
    }
}
