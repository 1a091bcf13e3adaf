//! REINFORCE for a network that gives all its logits at once.
//!
//! Schedules are drawn and scored on the host, where `reinforce.rs` works out the loss's derivative by each logit. No
//! tensor then has an axis for samples. `examples/paper_loss.rs` has the same loss in Burn's tensors.

use corais_core::{Instance, Result, Seed};
use corais_model::{Backend, Model, Policy, ShardGradient, StepWeights, TensorFile};
use rayon::prelude::*;

use super::data::Source;
use super::piece::Piece;
use super::reinforce::{Estimate, Estimator};
use super::rollout::Rollout;
use crate::metrics::Measures;
use crate::settings::{BatchBaseline, BatchReinforce};
use crate::task::Step;

pub(in crate::tasks) struct FastPath {
    pub(super) settings: BatchReinforce,
    /// The frozen network of the `rollout` baseline, once its warm-up is over.
    rollout: Option<Rollout>,
}

impl FastPath {
    pub(super) fn new(settings: BatchReinforce) -> Self {
        Self { settings, rollout: None }
    }

    /// One pass of the network, over pieces of one size and shape. Adds what it measured to `measures`.
    pub(super) fn gradient(
        &self,
        step: &Step,
        weights: &StepWeights,
        pieces: &[Piece],
        dropout: Option<Seed>,
        measures: &mut Measures,
    ) -> Result<ShardGradient> {
        let share = 1.0 / step.run.batch_size as f64;
        let instances: Vec<&Instance> = pieces.iter().flat_map(|piece| piece.instances).collect();
        let rollouts = self.rollout.as_ref().map(|rollout| rollout.costs(&instances)).transpose()?;
        let estimator = Estimator { settings: self.settings, samples: step.run.samples, progress: step.progress() };

        let pass = weights.forward(&instances, pieces.len(), dropout)?;
        let of_policy = |(index, policy): (usize, &Policy)| {
            let reference = rollouts.as_ref().map(|costs| costs[index]).or(step.average_cost);
            let length = pieces[0].instances.len();
            estimator.estimate(
                policy,
                reference,
                &mut pieces[index / length].seed(step, "samples", index % length).rng(),
            )
        };
        // A GPU waits while the host samples, so all threads help. On a CPU they are busy with other shards.
        let estimates: Vec<Estimate> = match Backend::compiles_kernels(weights.backend().name()) {
            true => pass.policies.par_iter().enumerate().map(of_policy).collect(),
            false => pass.policies.iter().enumerate().map(of_policy).collect(),
        };
        let mut of_logits = Vec::new();
        for estimate in estimates {
            measures.cost += share * estimate.cost;
            measures.entropy += share * estimate.entropy;
            of_logits.extend(estimate.gradient.iter().map(|part| part * share as f32));
        }
        Ok(pass.backward(of_logits))
    }

    /// Every `rollout_every` steps, the network replaces the frozen copy if it is significantly better.
    pub(super) fn renew_rollout(
        &mut self,
        step: &Step,
        source: &Source,
        model: &dyn Fn() -> Result<Model>,
        backend: &Backend,
    ) -> Result<()> {
        if let BatchBaseline::Rollout { rollout_every, .. } = self.settings.baseline
            && step.number.is_multiple_of(rollout_every)
        {
            let challenger = Rollout::new(model()?, backend);
            let seed = step.run_seed.split("rollout").index(step.number);
            if self.rollout.as_ref().map_or(Ok(true), |holder| challenger.beats(holder, source, seed))? {
                self.rollout = Some(challenger);
            }
        }
        Ok(())
    }

    pub(super) fn store(&self, file: &mut TensorFile) {
        self.rollout.iter().for_each(|rollout| rollout.model.store("rollout", file));
    }

    pub(super) fn restore(&mut self, file: &mut TensorFile, model: &Model, backend: &Backend) -> Result<()> {
        if file.tensors.contains_key("rollout.weights") {
            self.rollout = Some(Rollout::new(model.with_stored("rollout", file)?, backend));
        }
        Ok(())
    }
}
