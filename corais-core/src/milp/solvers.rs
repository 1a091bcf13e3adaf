//! The solvers that can be linked in.

use std::time::{Duration, Instant};

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use super::program::Program;
use crate::{Error, Result, Schedule};

#[derive(Clone, Copy)]
pub(super) enum Solver {
    Microlp,
    #[cfg(feature = "highs")]
    Highs,
}

impl Solver {
    pub fn highs() -> Result<Self> {
        #[cfg(feature = "highs")]
        return Ok(Self::Highs);
        #[cfg(not(feature = "highs"))]
        Err(Error::input("HiGHS is not in this build; rebuild with `--features highs`, which needs cmake and libclang"))
    }

    /// Beyond this many binary columns the solver cannot finish its first relaxation in `limit`.
    /// The time for that grows about with the square of their number.
    pub fn most_pairs(self, limit: Duration) -> usize {
        let in_one_second = match self {
            Self::Microlp => 20_000.0,
            #[cfg(feature = "highs")]
            Self::Highs => 100_000.0,
        };
        (in_one_second * limit.as_secs_f64().sqrt()) as usize
    }

    pub fn solve(self, program: &Program, hint: Option<&[usize]>, deadline: Instant) -> Result<Schedule> {
        match self {
            Self::Microlp => with_microlp(program, hint, deadline),
            #[cfg(feature = "highs")]
            Self::Highs => with_highs(program, hint, deadline),
        }
    }
}

fn with_microlp(program: &Program, hint: Option<&[usize]>, deadline: Instant) -> Result<Schedule> {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let mut columns: Vec<_> = (0..program.binaries()).map(|_| problem.add_binary_var(0.0)).collect();
    for floor in &program.floors {
        columns.push(problem.add_var(f64::from(columns.len() == program.objective()), (*floor, f64::INFINITY)));
    }
    for row in &program.rows {
        let terms: Vec<_> = row.terms.iter().map(|(column, coefficient)| (columns[*column], *coefficient)).collect();
        problem.add_constraint(&terms[..], if row.equal { ComparisonOp::Eq } else { ComparisonOp::Ge }, row.bound);
    }

    let mut options = SolveOptions::default();
    options.time_limit = Some(deadline.saturating_duration_since(Instant::now()));
    options.int_tol = 1e-8;
    options.warm_start = hint.map(|hint| columns.iter().copied().zip(program.encode(hint)).collect());
    let outcome = problem.solve_with(options).map_err(|error| Error::failed(format!("microlp failed: {error}")))?;
    let Some(solution) = outcome.solution() else {
        return Ok(Schedule::unsolved().with_bound(outcome.stats().best_bound.unwrap_or(0.0) * program.unit));
    };
    let bound = if outcome.is_optimal() { solution.objective() } else { outcome.stats().best_bound.unwrap_or(0.0) };
    Ok(Schedule::new(program.decode(|column| solution.var_value(columns[column]))).with_bound(bound * program.unit))
}

#[cfg(feature = "highs")]
fn with_highs(program: &Program, hint: Option<&[usize]>, deadline: Instant) -> Result<Schedule> {
    use highs::{HighsSolutionStatus, RowProblem, Sense};

    let failed = |status| Error::failed(format!("HiGHS failed: {status:?}"));
    let mut problem = RowProblem::default();
    let mut columns: Vec<_> = (0..program.binaries()).map(|_| problem.add_integer_column(0.0, 0.0..=1.0)).collect();
    for floor in &program.floors {
        columns.push(problem.add_column(f64::from(columns.len() == program.objective()), *floor..));
    }
    for row in &program.rows {
        let terms: Vec<_> = row.terms.iter().map(|(column, coefficient)| (columns[*column], *coefficient)).collect();
        problem.add_row(row.bound..=if row.equal { row.bound } else { f64::INFINITY }, &terms);
    }
    let mut model = problem.try_optimise(Sense::Minimise).map_err(failed)?;
    model.make_quiet();
    model.set_option("threads", 1);
    model.set_option("mip_rel_gap", 1e-7);
    model.set_option("mip_feasibility_tolerance", 1e-8);
    model.set_option("time_limit", deadline.saturating_duration_since(Instant::now()).as_secs_f64());
    if let Some(hint) = hint {
        // HiGHS works out the continuous columns itself when those that it is given do not fit.
        let values: Vec<f64> = program.encode(hint).chain(program.floors.iter().copied()).collect();
        model.try_set_solution(Some(&values), None, None, None).map_err(failed)?;
    }
    let solved = model.try_solve().map_err(failed)?;
    if solved.primal_solution_status() != HighsSolutionStatus::Feasible {
        return Ok(Schedule::unsolved());
    }
    let bound = solved.objective_value() * (1.0 - solved.mip_gap()).max(0.0);
    let solution = solved.get_solution();
    Ok(Schedule::new(program.decode(|column| solution.columns()[column])).with_bound(bound * program.unit))
}
