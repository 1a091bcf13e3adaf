//! A model as a scheduler.

use corais_core::{Board, Instance, ModelId, Result, Schedule, Scheduler, Seed};

use super::inference::Predictor;
use crate::{BATCHES, Backend, Decoding, Model, TrainingRange};

/// A model and a way to decode it.
pub struct NetworkScheduler {
    predictor: Predictor,
    decoding: Decoding,
    id: Option<ModelId>,
    training_range: TrainingRange,
}

impl NetworkScheduler {
    /// A scheduler that runs `model` on `backend`. A dispatcher always takes the edge that it scores highest.
    pub fn new(model: &Model, backend: &Backend, decoding: Decoding) -> Self {
        Self {
            predictor: Predictor::new(model, backend),
            decoding,
            id: None,
            training_range: model.training_range.clone(),
        }
    }

    /// Names its model in results.
    #[must_use]
    pub fn with_id(self, id: ModelId) -> Self {
        Self { id: Some(id), ..self }
    }
}

impl Scheduler for NetworkScheduler {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        if self.predictor.architecture.task() == BATCHES {
            return Ok(Schedule::new(self.decoding.decode(&self.predictor.policy(instance)?, seed)));
        }
        let mut failure = None;
        let choose = |board: &Board, request| {
            self.predictor.dispatch(board, request).map_err(|error| failure = Some(error)).unwrap_or(0)
        };
        let assignment = Board::new(instance).place_all(choose);
        failure.map_or(Ok(Schedule::new(assignment)), Err)
    }

    fn model_id(&self) -> Option<ModelId> {
        self.id.clone()
    }

    fn doubt(&self, instance: &Instance) -> Option<String> {
        self.training_range.doubt(instance)
    }
}
