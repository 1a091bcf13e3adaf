//! The paper's integer program: solve it here, or export it for another solver.

mod export;
mod program;
mod solution_file;
mod solvers;

use std::sync::{Mutex, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

pub use export::{to_lp, to_mps};
pub use solution_file::parse_solution;

use crate::methods::batch::earliest_finish::earliest_finish;
use crate::{
    Error, Instance, Objective, Result, Schedule, Scheduler, Seed, limits, parse_duration, require, unknown_name,
    worst_backlog,
};
use program::Program;
use solvers::Solver;

pub(crate) struct Milp {
    limit: Duration,
    /// Whether the solver starts from the earliest-finish schedule.
    warm: bool,
    solver: Solver,
    /// Solver threads that ran past their limit. Each ends at its next look at the clock.
    stragglers: Mutex<Vec<JoinHandle<()>>>,
}

impl Milp {
    pub(crate) fn parse(argument: &str) -> Result<Self> {
        require!(!argument.is_empty(), "give a time limit, as in `milp:10s`");
        let mut parts = argument.split(',').map(str::trim);
        let limit = parse_duration(parts.next().unwrap_or_default())?;
        let mut milp = Self { limit, warm: false, solver: solvers::MICROLP, stragglers: Mutex::default() };
        for option in parts {
            match option {
                "warm" => milp.warm = true,
                "highs" => milp.solver = solvers::highs()?,
                _ => return Err(unknown_name("option", option, ["warm", "highs"])),
            }
        }
        Ok(milp)
    }
}

impl Scheduler for Milp {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        let start = Instant::now();
        if instance.requests().is_empty() {
            return Ok(Schedule::new(Vec::new()).with_bound(worst_backlog(instance)));
        }
        let hint = self.warm.then(|| earliest_finish(instance, || start.elapsed() > self.limit / 2));
        let fallback = hint.clone().map_or_else(Schedule::unsolved, Schedule::new);
        let pairs = instance.requests().len() * instance.edges().len();
        let most_pairs = self.solver.pairs_in_a_second * self.limit.as_secs_f64().sqrt();
        if pairs > limits::MILP_PAIRS.min(most_pairs as usize) {
            return Ok(fallback);
        }

        // Solvers look at the clock only now and then, so the limit is kept from outside.
        let (sender, receiver) = mpsc::channel();
        let instance = instance.clone();
        let solve = self.solver.solve;
        let deadline = start + self.limit.mul_f64(0.98);
        let work = move || {
            let schedule = Program::scaled(&instance).and_then(|program| solve(&program, hint.as_deref(), deadline));
            sender.send(schedule).ok();
        };
        let worker = std::thread::Builder::new().spawn(work).map_err(Error::failed)?;
        let grace = self.limit.mul_f64(0.06).max(Duration::from_millis(10));
        match receiver.recv_timeout((self.limit + grace).saturating_sub(start.elapsed())) {
            Ok(schedule) => schedule
                .map(|found| if found.assignment.is_some() { found } else { fallback.with_bound(found.lower_bound) }),
            Err(mpsc::RecvTimeoutError::Disconnected) => Err(Error::failed("the MILP solver crashed")),
            Err(mpsc::RecvTimeoutError::Timeout) => {
                let mut stragglers = self.stragglers.lock().unwrap_or_else(PoisonError::into_inner);
                stragglers.retain(|thread| !thread.is_finished());
                stragglers.push(worker);
                Ok(fallback)
            }
        }
    }

    fn follows(&self, objective: &Objective) -> bool {
        objective.is_makespan()
    }

    fn settle(&self) {
        for thread in self.stragglers.lock().unwrap_or_else(PoisonError::into_inner).drain(..) {
            thread.join().ok();
        }
    }
}
