//! Simulated annealing on any objective, which scores each move by playing the two edges that it changes.

use crate::methods::budget::Meter;
use crate::{Instance, Rng, Scorer};

/// The temperature at the start and at the end, as shares of the mean change that a random move makes.
/// They were tuned on generated instances.
const TEMPERATURES: [f64; 2] = [0.3, 0.01];
/// The moves that measure that change. They are kept only if they are no worse.
const TRIAL_MOVES: u64 = 64;
/// The clock is read after so many moves.
const SWEEP: u64 = 8;

/// A request, another edge that may run it, and half of the time a request there that may take its place.
fn draw_move(instance: &Instance, assignment: &[usize], rng: &mut Rng) -> Option<(usize, usize, Option<usize>)> {
    let request = rng.below(assignment.len());
    let from = assignment[request];
    let partner = Some(rng.below(assignment.len())).filter(|other| assignment[*other] != from && rng.unit() < 0.5);
    let edges = instance.edges().len();
    let to = partner.map_or_else(|| (from + 1 + rng.below(edges - 1)) % edges, |other| assignment[other]);
    let is_allowed = instance.allows(request, to) && partner.is_none_or(|other| instance.allows(other, from));
    is_allowed.then_some((request, to, partner))
}

/// Improves `start` until the budget is spent. The instance has at least one request and two edges.
pub(super) fn anneal(instance: &Instance, start: Vec<usize>, meter: Meter, mut rng: Rng) -> Vec<usize> {
    let mut scorer = Scorer::new(instance, 20_000);
    let mut value = scorer.start_from(&start);
    let (mut best, mut best_value) = (start, value);
    // No built-in metric is negative.
    let floor = if instance.objective().own_terms().is_empty() { 0.0 } else { f64::NEG_INFINITY };
    let [hot, cold] = TEMPERATURES;
    let (mut total_change, mut changes) = (0.0, 0);
    for steps in (0..).step_by(SWEEP as usize) {
        let spent = meter.spent(steps);
        if spent >= 1.0 || best_value <= floor {
            break;
        }
        let is_trial = changes < TRIAL_MOVES;
        let temperature = if is_trial { 0.0 } else { total_change / changes as f64 * hot * (cold / hot).powf(spent) };
        for _ in 0..SWEEP {
            let Some((request, to, partner)) = draw_move(instance, scorer.assignment(), &mut rng) else { continue };
            // The Metropolis rule. Differences at the level of rounding would make the answer depend on the units.
            let rounding = 1e-12 * value.abs();
            let most = value + rounding + temperature * rng.exponential();
            let moved = scorer.try_move(request, to, partner, |moved| moved <= most);
            if is_trial && (moved - value).abs() > rounding && moved.is_finite() {
                total_change += (moved - value).abs();
                changes += 1;
            }
            if moved <= most {
                value = moved;
            }
            if value < best_value - rounding {
                best.copy_from_slice(scorer.assignment());
                best_value = value;
            }
        }
    }
    best
}
