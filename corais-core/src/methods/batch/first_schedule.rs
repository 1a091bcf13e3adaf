//! The schedule from which `search`, `genetic` and `swarm` all start.

use super::earliest_finish::earliest_finish;
use super::list_heuristics::ListHeuristic;
use crate::methods::budget::Meter;
use crate::{Board, Instance, Scorer};

/// That of the earliest-finish rule, or of a rule that suits the instance better: min-min for given times, and
/// under another objective than the makespan the edge where that rises least.
pub(super) fn first_schedule(instance: &Instance, meter: Meter) -> Vec<usize> {
    /// Min-min takes about the square of the requests, and a budget of steps has no clock to stop it.
    const MOST_FOR_MIN_MIN: usize = 2000;
    let earliest = earliest_finish(instance, || meter.spent(0) > 0.8);
    let other = if meter.spent(0) > 0.2 {
        None
    } else if !instance.objective().is_makespan() {
        let mut is_hurried = false;
        Some(Board::new(instance).place_all(|board, request| {
            is_hurried = is_hurried || (request % 16 == 15 && meter.spent(0) > 0.6);
            if is_hurried { earliest[request] } else { board.least_rise(request) }
        }))
    } else if instance.has_times() && earliest.len() <= MOST_FOR_MIN_MIN {
        ListHeuristic::MinMin.assign(instance, || meter.spent(0) > 0.3)
    } else {
        None
    };
    let is_better = |other: &Vec<usize>| {
        let mut scorer = Scorer::new(instance, 0);
        scorer.value_of(other) < scorer.value_of(&earliest)
    };
    other.filter(is_better).unwrap_or(earliest)
}
