//! The solvers that can be linked in.

use std::time::{Duration, Instant};

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use super::program::Program;
use crate::methods::scheduler::PROOF_TOLERANCE;
use crate::{Error, Result, Schedule, Seed};

#[derive(Clone, Copy)]
pub(super) struct Solver {
    /// From a program, perhaps a schedule to start from, and a deadline.
    pub solve: fn(&Program, Option<&[usize]>, Instant) -> Result<Schedule>,
    /// Beyond this many binary columns it cannot finish its first relaxation in a second.
    /// The time for that grows about with the square of their number.
    pub pairs_in_a_second: f64,
}

pub(super) const MICROLP: Solver = Solver { solve: with_microlp, pairs_in_a_second: 20_000.0 };

pub(super) fn highs() -> Result<Solver> {
    #[cfg(feature = "highs")]
    return Ok(Solver { solve: with_highs, pairs_in_a_second: 100_000.0 });
    #[cfg(not(feature = "highs"))]
    Err(Error::input("HiGHS is not in this build; rebuild with `--features highs`, which needs cmake and libclang"))
}

/// microlp has no primal heuristics, which other solvers owe their good schedules to. So where its
/// tree search is sure of a first schedule, two thirds of the time go to solving the program again with
/// most requests fixed where they are (large neighbourhood search).
fn with_microlp(program: &Program, hint: Option<&[usize]>, deadline: Instant) -> Result<Schedule> {
    const FREE_REQUESTS: [usize; 3] = [10, 25, 50];
    const EACH_TRY: Duration = Duration::from_millis(25);
    let left = deadline.saturating_duration_since(Instant::now());
    let is_small = program.binaries() as f64 <= 800.0 * left.as_secs_f64().sqrt();
    let improves = is_small && program.requests > FREE_REQUESTS[1];
    let (mut best, mut value) =
        branch_and_bound(program, hint, &[], deadline - if improves { left * 2 / 3 } else { Duration::ZERO })?;

    let mut rng = Seed::new(0).split("milp").rng();
    while improves && Instant::now() < deadline && value > best.lower_bound * (1.0 + PROOF_TOLERANCE) {
        let Some(current) = &best.assignment else { break };
        // An edge's longest transfer falls only if several of its requests move, so at times all are free.
        let emptied = rng.below(2 * program.edges);
        let mut fixed: Vec<_> = current.iter().map(|edge| Some(*edge).filter(|edge| *edge != emptied)).collect();
        (0..FREE_REQUESTS[rng.below(3)]).for_each(|_| fixed[rng.below(program.requests)] = None);
        // A failed try costs nothing: the schedule at hand stands.
        if let Ok((found, better)) =
            branch_and_bound(program, Some(current), &fixed, deadline.min(Instant::now() + EACH_TRY))
            && better <= value
        {
            (best.assignment, value) = (found.assignment, better);
        }
    }
    Ok(best)
}

/// A schedule and its makespan. Its bound holds only if no request has a `fixed` edge.
fn branch_and_bound(
    program: &Program,
    hint: Option<&[usize]>,
    fixed: &[Option<usize>],
    deadline: Instant,
) -> Result<(Schedule, f64)> {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let binary = |column: usize| match fixed.get(column / program.edges).copied().flatten() {
        Some(edge) => problem.add_integer_var(0.0, [i32::from(edge == column % program.edges); 2].into()),
        None => problem.add_binary_var(0.0),
    };
    let mut columns: Vec<_> = (0..program.binaries()).map(binary).collect();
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
    let bound = outcome.stats().best_bound.unwrap_or(0.0);
    let Some(solution) = outcome.solution() else {
        return Ok((Schedule::unsolved().with_bound(bound * program.unit), f64::INFINITY));
    };
    let bound = if outcome.is_optimal() { solution.objective() } else { bound };
    let schedule = Schedule::new(program.decode(|column| solution.var_value(columns[column])));
    Ok((schedule.with_bound(bound * program.unit), solution.objective() * program.unit))
}

#[cfg(feature = "highs")]
fn with_highs(program: &Program, hint: Option<&[usize]>, deadline: Instant) -> Result<Schedule> {
    use ::highs::{HighsSolutionStatus, RowProblem, Sense};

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
