//! The interface of every scheduling method, and the checked, timed use of one.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::{Error, Instance, Objective, Result, Score, Seed, lower_bound, score};

/// In place of an edge in an assignment, this refuses the request; see [`Instance::may_refuse`].
pub const REFUSE: usize = usize::MAX;

/// A makespan within this share of a bound counts as proven.
pub(crate) const PROOF_TOLERANCE: f64 = 1e-6;

const PROGRAM: &str = "the command ";

/// A way to place requests on edges.
pub trait Scheduler: Send + Sync {
    /// Places the requests, each on an edge that [`Instance::allows`]. All randomness must come from `seed`.
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule>;

    /// Waits for any work that an earlier call left running, so that it cannot disturb a timing.
    fn settle(&self) {}

    /// The model that it decides with, if any. Results record it, and a resumed run must have the same.
    fn model_id(&self) -> Option<ModelId> {
        None
    }

    /// Why its answer to this instance may be poor, if it knows a reason. `solve` prints it as a warning.
    fn doubt(&self, _instance: &Instance) -> Option<String> {
        None
    }

    /// Whether it tries to lower this objective, which it gets as [`Instance::objective`]. If it does not, its
    /// results carry a remark.
    fn follows(&self, _objective: &Objective) -> bool {
        true
    }

    /// For a method with a policy: a row for each request, with the probability of each edge.
    fn probabilities(&self, _instance: &Instance) -> Result<Option<Vec<Vec<f32>>>> {
        Ok(None)
    }
}

/// Which model a result came from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelId {
    /// A shipped model's name, or a path that is safe to show.
    pub name: String,
    /// The SHA-256 of its file, in hex.
    pub sha256: String,
}

impl ModelId {
    /// The model that `source` names, whose file holds `bytes`.
    pub fn new(source: &str, bytes: &[u8]) -> Self {
        Self { name: crate::io::without_private_paths(source), sha256: crate::io::sha256(bytes) }
    }

    /// What stands for a model where the method is another program: its command.
    #[doc(hidden)]
    pub fn of_program(command: &str) -> Self {
        let words: Vec<&str> = command.split_whitespace().collect();
        let shown: Vec<String> = words.iter().map(|word| crate::io::without_private_paths(word)).collect();
        Self { name: format!("{PROGRAM}{}", shown.join(" ")), sha256: crate::io::sha256(words.join(" ").as_bytes()) }
    }

    /// Whether [`ModelId::of_program`] made it.
    #[doc(hidden)]
    pub fn is_program(&self) -> bool {
        self.command().is_some()
    }

    /// The command that it was made from, if it was.
    #[doc(hidden)]
    pub fn command(&self) -> Option<&str> {
        self.name.strip_prefix(PROGRAM)
    }
}

impl std::fmt::Display for ModelId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({:.12})", self.name, self.sha256)
    }
}

/// What a [`Scheduler`] returns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// The edge of each request, or `None` if the method gave up.
    pub assignment: Option<Vec<usize>>,
    /// A lower bound that the method proved on its way, or 0.
    pub lower_bound: f64,
    /// Whether a network made it in a way in which its weights could play no part.
    #[doc(hidden)]
    pub weights_unused: bool,
}

impl Schedule {
    /// Request `z` runs on edge `assignment[z]`.
    pub fn new(assignment: Vec<usize>) -> Self {
        Self { assignment: Some(assignment), ..Self::unsolved() }
    }

    /// No schedule was found.
    pub fn unsolved() -> Self {
        Self { assignment: None, lower_bound: 0.0, weights_unused: false }
    }

    /// Adds a proven lower bound.
    #[must_use]
    pub fn with_bound(mut self, lower_bound: f64) -> Self {
        self.lower_bound = self.lower_bound.max(lower_bound);
        self
    }
}

/// How far a method got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// The makespan meets a lower bound, to a relative 1e-6. Under another objective of built-in metrics, its value is 0.
    Optimal,
    /// There is a schedule, and there may be a better one.
    Feasible,
    /// There is no schedule.
    Unsolved,
}

impl Status {
    /// Its name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Feasible => "feasible",
            Self::Unsolved => "unsolved",
        }
    }
}

/// A schedule that has been checked, scored and timed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// How far the method got.
    pub status: Status,
    /// The edge of each request, unless unsolved.
    pub assignment: Option<Vec<usize>>,
    /// Its makespan, unless unsolved.
    pub makespan: Option<f64>,
    /// All its metrics, and the objective's value, unless unsolved.
    pub score: Option<Score>,
    /// No schedule of the instance has a smaller makespan than this.
    pub lower_bound: f64,
    /// Time from the parsed instance to the assignment.
    pub seconds: f64,
    /// See [`Schedule::weights_unused`].
    #[doc(hidden)]
    pub weights_unused: bool,
}

/// Runs a scheduler and scores its answer. Scoring and [`lower_bound`] are outside the timing.
pub fn decide(scheduler: &dyn Scheduler, instance: &Instance, seed: Seed) -> Result<Decision> {
    decide_with_bound(scheduler, instance, seed, lower_bound(instance))
}

/// [`decide`], for a caller that has the instance's bound already.
pub fn decide_with_bound(scheduler: &dyn Scheduler, instance: &Instance, seed: Seed, bound: f64) -> Result<Decision> {
    instance.objective().check_names()?;
    let start = Instant::now();
    let schedule = Error::catching(|| scheduler.schedule(instance, seed))?;
    let seconds = start.elapsed().as_secs_f64();

    let bound = bound.max(schedule.lower_bound);
    let weights_unused = schedule.weights_unused;
    let unsolved = Decision {
        status: Status::Unsolved,
        assignment: None,
        makespan: None,
        score: None,
        lower_bound: bound,
        seconds,
        weights_unused,
    };
    let Some(assignment) = schedule.assignment else { return Ok(unsolved) };
    let score = Error::catching(|| score(instance, &assignment))
        .map_err(|error| Error::failed(format!("the scheduler's answer is invalid: {error}")))?;
    let value = score.metrics.makespan;
    if value < bound * (1.0 - PROOF_TOLERANCE) {
        return Err(Error::failed(format!(
            "a makespan of {value} beats the proven bound {bound}, so one of them is wrong"
        )));
    }
    let is_optimal = match instance.objective().is_makespan() {
        true => value <= bound * (1.0 + PROOF_TOLERANCE),
        false => score.objective == 0.0 && instance.objective().own_terms().is_empty(),
    };
    let status = if is_optimal { Status::Optimal } else { Status::Feasible };
    Ok(Decision {
        status,
        assignment: Some(assignment),
        makespan: Some(value),
        score: Some(score),
        lower_bound: bound.min(value),
        ..unsolved
    })
}
