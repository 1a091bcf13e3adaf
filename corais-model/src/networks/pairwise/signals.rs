//! What the edges and the pairs are told of the loads. A load is local work, inbound work, arrival and delivery.
//!
//! Stored models depend on these formulas: new ones need a new config key.

use crate::layers::{Formula, Real};

pub(super) const EDGE_SIGNALS: usize = 12;
pub(super) const PAIR_SIGNALS: usize = 6;

#[inline(always)]
fn combined<T: Real>(a: &[T], b: &[T]) -> [T; 4] {
    [a[0].plus(&b[0]), a[1].plus(&b[1]), a[2].max(&b[2]), a[3].max(&b[3])]
}

/// The objective's finishing time.
#[inline(always)]
fn finish<T: Real>(load: &[T], local_return: &T) -> T {
    load[0].max(&load[2]).plus(&load[1].plus(&load[3]).max(local_return))
}

#[inline(always)]
fn gap<T: Real>(a: &T, b: &T, gain: f32) -> T {
    a.minus(b).squash(gain / 2.0, 2.0)
}

/// Two loads as one.
pub(super) struct Combined;

impl Formula<8, 4> for Combined {
    #[inline(always)]
    fn apply<T: Real>(&self, loads: &[T; 8]) -> [T; 4] {
        combined(&loads[..4], &loads[4..])
    }
}

/// From an edge's settled load, its planned one and its fixed columns: the load that it expects, its
/// finishing time weighted by its share of the speed, and that time itself.
pub(super) struct Expected;

impl Formula<10, 6> for Expected {
    #[inline(always)]
    fn apply<T: Real>(&self, [loads @ .., local_return, speed_share]: &[T; 10]) -> [T; 6] {
        let expected = combined(&loads[..4], &loads[4..]);
        let end = finish(&expected, local_return);
        let [local, inbound, arrival, delivery] = expected;
        [local, inbound, arrival, delivery, end.times(speed_share), end]
    }
}

/// From the settled load, [`Expected`], the fixed columns, and the instance's mean and latest finishing time.
pub(super) struct EdgeSignals(pub f32);

impl Formula<14, EDGE_SIGNALS> for EdgeSignals {
    #[inline(always)]
    fn apply<T: Real>(&self, [loads @ .., _, end, local_return, _, level, latest]: &[T; 14]) -> [T; EDGE_SIGNALS] {
        #[inline(always)]
        fn time<T: Real>(value: &T) -> T {
            value.squash(0.7, 3.0)
        }
        let (settled, expected) = loads.split_at(4);
        [
            time(&settled[0]),
            time(&settled[2]),
            time(&finish(settled, local_return)),
            time(&expected[0]),
            time(&expected[1]),
            time(&expected[2]),
            time(end),
            time(latest),
            gap(end, latest, self.0),
            gap(end, level, self.0),
            gap(&expected[0], &expected[2], 5.0),
            expected[3].squash(10.0, 2.0),
        ]
    }
}

/// From the same of a pair's edge, and then the pair's costs and its probability.
pub(super) struct PairSignals(pub f32);

impl Formula<19, PAIR_SIGNALS> for PairSignals {
    #[inline(always)]
    fn apply<T: Real>(&self, inputs: &[T; 19]) -> [T; PAIR_SIGNALS] {
        let [loads @ .., _, end, local_return, _, level, latest, local, inbound, arrival, delivery, probability] =
            inputs;
        let (settled, expected) = loads.split_at(4);
        let costs = &inputs[14..18];
        // When the edge would finish if the request surely went there.
        let missing = [
            local.minus(&local.times(probability)),
            inbound.minus(&inbound.times(probability)),
            arrival.clone(),
            delivery.clone(),
        ];
        let in_plan = finish(&combined(expected, &missing), local_return);
        let right_now = finish(&combined(settled, costs), local_return);
        [
            gap(&in_plan, latest, self.0),
            gap(&in_plan, level, self.0),
            gap(&in_plan, &end.plus(&missing[0].plus(&missing[1])), 2.0 * self.0),
            gap(&right_now, latest, self.0),
            gap(&right_now, &finish(settled, local_return).plus(&local.plus(inbound)), self.0),
            probability.scaled(2.0),
        ]
    }
}
