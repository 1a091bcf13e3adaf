//! The schedule from which `search`, `genetic` and `swarm` all start.

use super::earliest_finish::earliest_finish;
use crate::methods::budget::Meter;
use crate::{Board, Instance, Scorer};

/// That of the earliest-finish rule. Under another objective than the makespan, it is the better of that and of
/// placing each request where the objective rises least.
pub(super) fn first_schedule(instance: &Instance, meter: Meter) -> Vec<usize> {
    let earliest = earliest_finish(instance, || meter.spent(0) > 0.8);
    if instance.objective().is_makespan() || meter.spent(0) > 0.2 {
        return earliest;
    }
    let mut is_hurried = false;
    let greedy = Board::new(instance).place_all(|board, request| {
        is_hurried = is_hurried || (request % 16 == 15 && meter.spent(0) > 0.6);
        if is_hurried { earliest[request] } else { board.least_rise(request) }
    });
    let mut scorer = Scorer::new(instance, 0);
    if scorer.value_of(&greedy) < scorer.value_of(&earliest) { greedy } else { earliest }
}
