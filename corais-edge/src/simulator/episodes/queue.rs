//! Playing a queue forward.

use corais_core::Timeline;

/// Holds the requests that have landed by `now`, and returns how many they are.
pub(super) fn land(timeline: &mut Timeline, replicas: u32, now: f64) -> usize {
    let count = timeline.inbound.partition_point(|request| request.lands <= now);
    for request in timeline.inbound.drain(..count).collect::<Vec<_>>() {
        timeline.hold(replicas, request.lands, request.seconds);
    }
    count
}

/// When one more request would start. `delayed` is told by how much each request that lands after it is put back,
/// with its place in `inbound`.
pub(super) fn meet(
    timeline: &Timeline,
    replicas: u32,
    lands: f64,
    seconds: f64,
    mut delayed: impl FnMut(usize, f64),
) -> f64 {
    if timeline.inbound.last().is_none_or(|last| last.lands <= lands) {
        return timeline.start(replicas, lands);
    }
    let mut without = timeline.clone();
    let before = land(&mut without, replicas, lands);
    let mut with = without.clone();
    let start = with.hold(replicas, lands, seconds);
    for (place, other) in timeline.inbound.iter().enumerate().skip(before) {
        let starts = [&mut with, &mut without].map(|queue| queue.hold(replicas, other.lands, other.seconds));
        delayed(place, starts[0] - starts[1]);
    }
    start
}
