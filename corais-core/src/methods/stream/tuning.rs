//! The constants of `tuned` and of `admission` that suit some streams best.

use super::rules::Rule;
use crate::{Admission, Scenario, Seed};

/// `spare` and `price` with the least geometric mean of the scenarios' response times.
pub fn tune(scenarios: &[Scenario]) -> [f64; 2] {
    // The two constants partly cancel, so good pairs lie along a diagonal.
    const MOVES: [[f64; 2]; 6] = [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0], [1.0, 1.0], [-1.0, -1.0]];
    const STARTS: [[f64; 2]; 6] = [[0.0, 0.0], [0.5, -0.25], [1.0, 0.0], [0.75, 0.25], [1.25, 1.0], [2.0, 2.0]];
    let cost = |[spare, price]: [f64; 2]| {
        let mut rng = Seed::new(0).rng();
        let logarithm = |scenario: &Scenario| {
            let assignment =
                scenario.play(|board, request| Rule::Tuned { spare, price }.choose(board, request, &mut rng));
            let responses = scenario.responses(&assignment);
            let results = || responses.iter().filter(|response| response.is_finite());
            // Requests that are dropped count at the mean of the others.
            (results().sum::<f64>() * (responses.len() as f64 / results().count() as f64)).max(f64::MIN_POSITIVE).ln()
        };
        scenarios.iter().map(logarithm).sum::<f64>()
    };
    pattern_search(&STARTS, &MOVES, &[0.5, 0.25, 0.125, 0.0625], cost)
}

/// The prices with the least geometric mean of the scenarios' objectives.
pub fn tune_admission(scenarios: &[Scenario]) -> Admission {
    // The prices of computing and of crowding both fall on a request's size, so one can rise as the other falls.
    const DIRECTIONS: [[f64; 3]; 5] =
        [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 2.0], [1.0, 0.0, -2.0], [0.0, 1.0, -2.0]];
    let moves = DIRECTIONS.map(|direction| [direction, direction.map(|part| -part)]);
    let starts = [
        [-0.0625, 0.1875, 0.625],
        [0.0; 3],
        [0.0, 0.0625, 0.25],
        [0.125, 0.125, 0.125],
        [0.25, 0.25, 0.25],
        [0.0, 0.25, 1.0],
    ];
    let cost = |prices: [f64; 3]| {
        let logarithm = |scenario: &Scenario| {
            let assignment = scenario.play(|board, request| Admission(prices).choose(board, request));
            let weights = scenario.instance.objective().stream_weights();
            // One more missed request keeps a scenario in which none is missed from outweighing all others.
            let margin = weights.missed / assignment.len() as f64;
            (scenario.metrics(&assignment).weighted_by(&weights) + margin).max(f64::MIN_POSITIVE).ln()
        };
        scenarios.iter().map(logarithm).sum::<f64>()
    };
    Admission(pattern_search(&starts, moves.as_flattened(), &[0.125, 0.0625, 0.03125, 0.015625], cost))
}

/// Walks from the best of the `starts` by the `moves`, with ever smaller `steps`, as long as the cost falls. It has no
/// bounds, so its answer is at the edge of no range.
fn pattern_search<const N: usize>(
    starts: &[[f64; N]],
    moves: &[[f64; N]],
    steps: &[f64],
    cost: impl Fn([f64; N]) -> f64,
) -> [f64; N] {
    let mut tried = Vec::new();
    let mut best = (f64::INFINITY, starts[0]);
    let mut improves = |best: &mut (f64, [f64; N]), point: [f64; N]| {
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
    starts.iter().for_each(|start| _ = improves(&mut best, *start));
    for step in steps {
        while moves.iter().any(|direction| {
            let point = std::array::from_fn(|axis| best.1[axis] + step * direction[axis]);
            improves(&mut best, point)
        }) {}
    }
    best.1
}
