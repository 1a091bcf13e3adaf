//! A model as a scheduler.

use corais_core::{Board, Instance, ModelId, Objective, Result, Schedule, Scheduler, Seed};

use super::inference::Predictor;
use crate::{BATCHES, Backend, Decoding, Model, Policy, TrainingRange, first_largest, softmax_rows};

/// A model and a way to decode it.
pub struct NetworkScheduler {
    predictor: Predictor,
    decoding: Decoding,
    id: Option<ModelId>,
    training_range: TrainingRange,
    trained_for: Objective,
}

impl NetworkScheduler {
    /// A scheduler that runs `model` on `backend`. A dispatcher always takes the edge that it scores highest.
    pub fn new(model: &Model, backend: &Backend, decoding: Decoding) -> Self {
        Self {
            predictor: Predictor::new(model, backend),
            decoding,
            id: None,
            training_range: model.training_range.clone(),
            trained_for: model.objective.clone(),
        }
    }

    /// Names its model in results.
    #[must_use]
    pub fn with_id(self, id: ModelId) -> Self {
        Self { id: Some(id), ..self }
    }

    /// Places the requests in turn with a stream network. `seen` gets each request with the logits of its choices.
    fn dispatch_all(&self, instance: &Instance, mut seen: impl FnMut(usize, Vec<f32>)) -> Result<Vec<usize>> {
        let mut failure = None;
        let choose = |board: &Board, request| match self.predictor.logits_of_choices(board, request) {
            Ok(logits) => {
                let edge = Predictor::edge_of_choice(board, first_largest(&logits));
                seen(request, logits);
                edge
            }
            Err(error) => {
                failure = Some(error);
                0
            }
        };
        let assignment = Board::new(instance).place_all(choose);
        failure.map_or(Ok(assignment), Err)
    }
}

/// Whether each request has one logit for all edges, but for rounding. The paper's network knows an edge only by
/// how it weighs the requests against each other, so this is its answer to a lone request.
fn prefers_no_edge(policy: &Policy) -> bool {
    const ROUNDING: f32 = 1e-4;
    let mut rows = policy.logits().chunks(policy.problem().choices());
    rows.all(|row| row.iter().all(|logit| (logit - row[0]).abs() < ROUNDING))
}

/// Among such edges greedy decoding takes the one where a request ends soonest, whatever the logits.
fn are_all_edges_alike(instance: &Instance) -> bool {
    let edges = instance.edges();
    let times = |request: usize, edge: usize| {
        let cost = instance.cost(request, edge);
        [cost.work(), cost.arrival, cost.delivery]
    };
    (1..edges.len()).all(|edge| {
        edges[edge].workload == edges[0].workload
            && (0..instance.requests().len()).all(|request| times(request, edge) == times(request, 0))
    })
}

impl Scheduler for NetworkScheduler {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        if self.predictor.architecture.is_autoregressive() {
            return self.predictor.decode(instance, self.decoding, seed).map(Schedule::new);
        }
        if self.predictor.architecture.task() == BATCHES {
            let policy = self.predictor.policy(instance)?;
            let mut schedule = Schedule::new(self.decoding.decode(&policy, seed));
            schedule.weights_unused = !instance.requests().is_empty()
                && (prefers_no_edge(&policy) || (self.decoding == Decoding::Greedy && are_all_edges_alike(instance)));
            return Ok(schedule);
        }
        self.dispatch_all(instance, |_, _| {}).map(Schedule::new)
    }

    fn probabilities(&self, instance: &Instance) -> Result<Option<Vec<Vec<f32>>>> {
        if self.predictor.architecture.is_autoregressive() {
            return self.predictor.greedy_turns(instance).map(Some);
        }
        if self.predictor.architecture.task() == BATCHES {
            return Ok(Some(self.predictor.policy(instance)?.probabilities_by_edge()));
        }
        let mut rows = vec![Vec::new(); instance.requests().len()];
        self.dispatch_all(instance, |request, mut logits| {
            let choices = logits.len();
            softmax_rows(&mut logits, choices);
            logits.truncate(instance.edges().len());
            rows[request] = logits;
        })?;
        Ok(Some(rows))
    }

    fn model_id(&self) -> Option<ModelId> {
        self.id.clone()
    }

    fn doubt(&self, instance: &Instance) -> Option<String> {
        self.training_range.doubt(instance)
    }

    fn follows(&self, objective: &Objective) -> bool {
        let is_for_batches = self.predictor.architecture.task() == BATCHES;
        let usual = if is_for_batches { "makespan" } else { "mean_response" };
        let [wanted, trained] = [objective, &self.trained_for]
            .map(|objective| if objective.is_default() { vec![usual] } else { objective.names().collect() });
        match self.decoding {
            Decoding::BestOf(samples) if is_for_batches && samples > 1 => true,
            Decoding::Aware if is_for_batches => objective.is_makespan(),
            _ => wanted.iter().all(|name| trained.contains(name)),
        }
    }
}
