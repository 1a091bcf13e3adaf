//! What REINFORCE divides its advantages by.

use corais_core::{Metrics, Problem};

use crate::config::Advantage;

/// A usual size of the instance's costs. For the makespan and for the user's own rewards it is the time unit.
pub(crate) fn cost_unit(problem: &Problem, mean_cost: f64) -> f64 {
    let objective = problem.instance().objective();
    let weights = objective.batch_weights();
    if objective.is_makespan() || weights == Metrics::default() {
        return problem.time_unit();
    }
    // The samples may miss no deadline at all.
    (mean_cost.abs() + 0.05 * weights.missed).max(f64::MIN_POSITIVE)
}

/// The divisor for one instance, from its samples' costs and its [`cost_unit`].
pub(crate) fn advantage_unit(scaling: Advantage, costs: &[f64], unit: f64) -> f64 {
    match scaling {
        Advantage::Raw => 1.0,
        Advantage::Relative => unit,
        Advantage::Deviation => {
            let mean = costs.iter().sum::<f64>() / costs.len() as f64;
            (costs.iter().map(|cost| (cost - mean).powi(2)).sum::<f64>() / costs.len() as f64).sqrt() + 0.0025 * unit
        }
    }
}
