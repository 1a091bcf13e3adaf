//! The constants of `tuned` that suit some streams best.

use super::rules::Rule;
use crate::{Scenario, Seed};

/// `spare` and `price` with the least geometric mean of the scenarios' response times.
///
/// A pattern search from the best point of a coarse grid. It has no bounds, so its answer is at the edge of no range.
pub fn tune(scenarios: &[Scenario]) -> [f64; 2] {
    // The two constants partly cancel, so good pairs lie along a diagonal.
    const MOVES: [[f64; 2]; 6] = [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0], [1.0, 1.0], [-1.0, -1.0]];
    const STARTS: [[f64; 2]; 6] = [[0.0, 0.0], [0.5, -0.25], [1.0, 0.0], [0.75, 0.25], [1.25, 1.0], [2.0, 2.0]];
    let cost = |[spare, price]: [f64; 2]| {
        let mut rng = Seed::new(0).rng();
        let logarithm = |scenario: &Scenario| {
            let assignment =
                scenario.play(|board, request| Rule::Tuned { spare, price }.choose(board, request, &mut rng));
            scenario.responses(&assignment).iter().sum::<f64>().max(f64::MIN_POSITIVE).ln()
        };
        scenarios.iter().map(logarithm).sum::<f64>()
    };
    let mut tried = Vec::new();
    let mut best = (f64::INFINITY, Rule::TUNED);
    let mut improves = |best: &mut (f64, [f64; 2]), point: [f64; 2]| {
        if tried.contains(&point) {
            return false;
        }
        tried.push(point);
        let own = cost(point);
        let is_better = own < best.0;
        if is_better {
            *best = (own, point);
        }
        is_better
    };
    STARTS.into_iter().for_each(|start| _ = improves(&mut best, start));
    for step in [0.5, 0.25, 0.125, 0.0625] {
        while MOVES.iter().any(|[spare, price]| {
            let point = [best.1[0] + step * spare, best.1[1] + step * price];
            improves(&mut best, point)
        }) {}
    }
    best.1
}
