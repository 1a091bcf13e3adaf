//! Training with an [`Algorithm`](crate::Algorithm): it writes a loss, and Burn finds the gradient.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use corais_core::{Error, Instance, Result, Seed};
use corais_model::{Backend, Model, ShardGradient, StepWeights, differ};

use super::piece::Piece;
use crate::algorithms::{AnyExperience, Place, Shard, Trainable};
use crate::metrics::Measures;
use crate::settings::RunSettings;
use crate::task::Step;

pub(in crate::tasks) struct Autodiff {
    pub(super) algorithm: Trainable,
    /// The network and the algorithm's own weights, as they start.
    pub(super) model: Model,
    /// What the algorithm has collected from each piece of this step's batch, by the piece's place. It is kept only
    /// from one update of a step to the next, so no checkpoint needs it.
    experience: Mutex<HashMap<usize, AnyExperience>>,
}

impl Autodiff {
    pub(super) fn new(algorithm: Trainable, network: &Model, seed: Seed) -> Result<Self> {
        let init = algorithm.init.clone();
        let model = Error::catching(|| network.with_algorithm(move |parameters| init(parameters), seed));
        Ok(Self { model: model.map_err(|error| algorithm.blame(error))?, algorithm, experience: Mutex::default() })
    }

    /// The piece's share of the batch's gradient. Adds what was measured to `measures`.
    pub(super) fn gradient(
        &self,
        step: &Step,
        weights: &StepWeights,
        piece: &Piece,
        dropout: Option<Seed>,
        measures: &mut Measures,
    ) -> Result<ShardGradient> {
        let kept = || self.experience.lock().unwrap_or_else(PoisonError::into_inner);
        let mut experience = kept().remove(&piece.first).filter(|_| step.update > 0);
        let place = Place {
            algorithm: &self.algorithm.name,
            seeds: (0..piece.instances.len()).map(|instance| piece.seed(step, "samples", instance)).collect(),
            samples: step.run.samples,
            progress: step.progress(),
            update: step.update,
            share_of_batch: piece.instances.len() as f64 / step.run.batch_size as f64,
        };
        let gradient = Error::catching(|| {
            weights.gradient_of_loss(piece.instances, dropout, |pass| {
                let shard = Shard::new(pass, &place);
                let loss = (self.algorithm.loss)(pass, &shard, &mut experience)?;
                *measures = std::mem::take(measures).plus(shard.into_measures());
                Ok(loss.mean() * place.share_of_batch)
            })
        });
        if step.update + 1 < self.algorithm.updates {
            kept().extend(experience.map(|experience| (piece.first, experience)));
        }
        gradient.map_err(|error| self.algorithm.blame(error))
    }

    /// Whether the network or the loss draws from Burn's random generator, as dropout does.
    pub(super) fn is_random(&self, run: &RunSettings, instances: &[Instance]) -> Result<bool> {
        let cpu = Backend::default();
        let (weights, piece) = (StepWeights::of(&self.model, &cpu), Piece { first: 0, instances, share_of_shard: 1.0 });
        let gradients = |seed: u64| {
            let mut all = Vec::new();
            for update in 0..self.algorithm.updates {
                let step = Step { run, run_seed: Seed::new(0), number: 0, update, average_cost: None };
                let part = self.gradient(&step, &weights, &piece, Some(Seed::new(seed)), &mut Measures::default())?;
                all.extend(cpu.read(part.gradient)?);
            }
            Ok::<_, Error>(all)
        };
        Ok(differ(&gradients(0)?, &gradients(1)?))
    }
}
