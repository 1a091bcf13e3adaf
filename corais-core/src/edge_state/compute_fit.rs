//! An edge's compute function, from measured times.

use argmin::core::{Executor, IterState, KV, Problem, Solver, State, TerminationReason};
use serde::Serialize;

use crate::limits::check_amount;
use crate::{Compute, Error, Result, limits, require};

/// A fitted compute function and how well it fits.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The polynomial.
    pub compute: Compute,
    /// The share of the times' variance that it explains.
    pub r_squared: f64,
    /// The root of the mean squared error, in the times' unit.
    pub rmse: f64,
    /// The number of measurements.
    pub points: usize,
}

/// The least-squares polynomial without negative coefficients through `(size, time)` points.
pub fn fit_compute(points: &[(f64, f64)], degree: usize) -> Result<Fit> {
    require!(degree <= limits::DEGREE, "degree {degree} is over the limit of {}; give a lower one", limits::DEGREE);
    for (index, (size, time)) in points.iter().enumerate() {
        check_amount(*size).and(check_amount(*time)).map_err(|error| error.at(format!("measurement {}", index + 1)))?;
    }
    let mut sizes: Vec<f64> = points.iter().map(|point| point.0).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.dedup();
    let found = sizes.len();
    require!(
        found > degree,
        "degree {degree} needs {} different sizes and there are {found}; measure more or lower the degree",
        degree + 1
    );

    // Sizes and times are brought into [0, 1], so that one tolerance suits every unit.
    let unit = |largest: f64| if largest > 0.0 { largest } else { 1.0 };
    let size_unit = unit(sizes[found - 1]);
    let time_unit = unit(points.iter().map(|point| point.1).fold(0.0, f64::max));
    let powers =
        (0..=degree).map(|power| points.iter().map(|point| (point.0 / size_unit).powi(power as i32)).collect());
    let problem =
        Squares { columns: powers.collect(), times: points.iter().map(|point| point.1 / time_unit).collect() };
    let result = Executor::new(problem, ActiveSet)
        .configure(|state| state.param(vec![0.0; degree + 1]).max_iters(10 * (degree as u64 + 1)))
        .run()
        .map_err(Error::failed)?;
    let scaled = result.state().get_param().ok_or_else(|| Error::failed("the fit found no answer"))?;
    let coefficients = scaled.iter().enumerate().map(|(power, value)| value * time_unit / size_unit.powi(power as i32));
    let compute = Compute::new(coefficients.collect())?;

    let count = points.len() as f64;
    let mean = points.iter().map(|point| point.1).sum::<f64>() / count;
    let variation: f64 = points.iter().map(|point| (point.1 - mean).powi(2)).sum();
    let error: f64 = points.iter().map(|point| (point.1 - compute.time(point.0)).powi(2)).sum();
    let r_squared = if variation > 0.0 { 1.0 - error / variation } else { 1.0 };
    Ok(Fit { compute, r_squared, rmse: (error / count).sqrt(), points: points.len() })
}

struct Squares {
    columns: Vec<Vec<f64>>,
    times: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn subtract(from: &mut [f64], times: f64, column: &[f64]) {
    from.iter_mut().zip(column).for_each(|(value, part)| *value -= times * part);
}

impl Squares {
    fn residual(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut residual = self.times.clone();
        for (coefficient, column) in coefficients.iter().zip(&self.columns) {
            subtract(&mut residual, *coefficient, column);
        }
        residual
    }

    /// Plain least squares over the `free` coefficients, by modified Gram-Schmidt.
    fn solve(&self, free: &[usize]) -> Vec<f64> {
        let mut basis: Vec<Vec<f64>> = Vec::new();
        let mut parts: Vec<Vec<f64>> = Vec::new();
        for column in free.iter().map(|power| &self.columns[*power]).chain([&self.times]) {
            let mut rest = column.clone();
            let mut along = Vec::new();
            for direction in &basis {
                let part = dot(&rest, direction) / dot(direction, direction).max(f64::MIN_POSITIVE);
                subtract(&mut rest, part, direction);
                along.push(part);
            }
            basis.push(rest);
            parts.push(along);
        }
        let mut solution = vec![0.0; self.columns.len()];
        for row in (0..free.len()).rev() {
            let later: f64 = (row + 1..free.len()).map(|column| parts[column][row] * solution[free[column]]).sum();
            solution[free[row]] = parts[free.len()][row] - later;
        }
        solution
    }
}

/// Lawson and Hanson's active-set method (1974). Unlike a reparametrised descent it ends on the
/// exact answer, so it equals plain least squares wherever that has no negative coefficient.
struct ActiveSet;

type Progress = IterState<Vec<f64>, (), (), (), (), f64>;

impl Solver<Squares, Progress> for ActiveSet {
    fn name(&self) -> &str {
        "Lawson-Hanson"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<Squares>,
        mut state: Progress,
    ) -> Result<(Progress, Option<KV>), argmin::core::Error> {
        let squares = problem.problem.as_ref().ok_or_else(|| argmin::core::Error::msg("no problem to fit"))?;
        let mut current = state.take_param().unwrap_or_default();
        let residual = squares.residual(&current);
        let held = (0..current.len()).filter(|power| current[*power] == 0.0);
        let slopes = held.map(|power| (dot(&residual, &squares.columns[power]), power));
        let steepest = slopes.max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, entering)) = steepest.filter(|(slope, _)| *slope > 1e-14 * residual.len() as f64) else {
            return Ok((state.param(current).terminate_with(TerminationReason::SolverConverged), None));
        };

        let mut free: Vec<_> = (0..current.len()).filter(|power| current[*power] > 0.0 || *power == entering).collect();
        loop {
            // Walk toward the unconstrained answer until a coefficient reaches zero.
            let goal = squares.solve(&free);
            let negative = free.iter().filter(|power| goal[**power] < 0.0);
            let crossings = negative.map(|&power| (current[power] / (current[power] - goal[power]), power));
            let Some((share, leaving)) = crossings.min_by(|a, b| a.0.total_cmp(&b.0)) else {
                return Ok((state.param(goal), None));
            };
            for (value, goal) in current.iter_mut().zip(&goal) {
                *value = (*value + share * (goal - *value)).max(0.0);
            }
            free.retain(|power| *power != leaving);
        }
    }
}
