//! What the dispatcher is told. Every input is a ratio, so the user's units do not matter.
//!
//! The constants only centre the inputs. Stored models depend on them: new inputs need a new config key.

use corais_core::Situation;

use crate::cpu::vector::ln_in_place;

/// The inputs that every dispatcher has, and those that `marginal` adds; each with how many logarithms they need.
const COMMON: usize = 20;
const COMMON_LOGS: usize = 14;
const MARGINAL: usize = 12;
const MARGINAL_LOGS: usize = 10;

/// How many numbers describe one (request, edge) pair.
pub fn row_length(is_marginal: bool) -> usize {
    COMMON + if is_marginal { MARGINAL } else { 0 }
}

/// What all pairs of a decision share. Means are weighted by capacity.
#[derive(Default)]
struct Region {
    replicas: f64,
    /// Requests a second.
    capacity: f64,
    /// The mean remaining work.
    level: f64,
    idle_share: f64,
    typical_transfer: f64,
    /// The mean of the request's computing time over that of a typical one.
    demand: f64,
}

impl Region {
    fn new(situation: &Situation, works: &[f64]) -> Self {
        let mut sums = Self::default();
        for (edge, work) in works.iter().enumerate() {
            let typical = situation.typical_time(edge);
            let replicas = f64::from(situation.replicas(edge));
            let capacity = replicas / typical;
            sums.replicas += replicas;
            sums.capacity += capacity;
            sums.level += capacity * work;
            sums.idle_share += capacity * situation.idle_share(edge);
            sums.typical_transfer += capacity * situation.typical_transfer(edge);
            sums.demand += capacity * (situation.compute(edge).time(situation.work()) / typical);
        }
        Self {
            level: sums.level / sums.capacity,
            idle_share: sums.idle_share / sums.capacity,
            typical_transfer: sums.typical_transfer / sums.capacity,
            demand: sums.demand / sums.capacity,
            ..sums
        }
    }
}

/// Adds a row for each edge. Its first input is how much worse than the best edge the rule finds it.
pub fn features(situation: &Situation, is_marginal: bool, rows: &mut Vec<f32>) {
    let edges = situation.edges();
    let traffic = situation.traffic();
    let works: Vec<f64> = (0..edges).map(|edge| situation.remaining_work(edge)).collect();
    let mut sorted = works.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let region = Region::new(situation, &works);
    let pace = region.capacity / region.replicas;
    let mean_size = traffic.mean_size().max(1e-100);
    let soft = |time: f64| 1.0 + time * pace;
    let load = |rate: f64, size: f64| (rate / region.capacity * (size / mean_size)).min(2.0) as f32 * 2.5 - 1.8;
    let loads = [load(traffic.rate(), mean_size), load(traffic.recent_rate(), traffic.recent_mean_size())];

    let stride = COMMON_LOGS + if is_marginal { MARGINAL_LOGS } else { 0 };
    let mut logs = Vec::with_capacity(stride * edges);
    let narrow = |ratio: f64| (ratio as f32).clamp(1e-30, 1e30);
    for (edge, &work) in works.iter().enumerate() {
        let prospect = situation.prospect(edge);
        let replicas = f64::from(situation.replicas(edge));
        let typical = situation.typical_time(edge);
        let ratios: [f64; COMMON_LOGS] = [
            soft(prospect.response()),
            soft(prospect.wait),
            soft(prospect.service),
            soft(prospect.service / replicas),
            soft(prospect.arrival),
            soft(prospect.delivery),
            soft(work),
            soft(region.level),
            typical * pace,
            replicas / typical / region.capacity * edges as f64,
            situation.work() / mean_size + 0.02,
            (traffic.mean_square_size() / mean_size / mean_size).max(1.0),
            region.replicas.min(200.0),
            soft(work) / soft(region.level),
        ];
        logs.extend(ratios.map(narrow));
        if is_marginal {
            let ratios: [f64; MARGINAL_LOGS] = [
                soft(prospect.marginal_cost()),
                soft(prospect.delay_to_others),
                soft(prospect.next_free),
                soft(prospect.idle_before),
                soft(situation.free(edge).next().unwrap_or(0.0)),
                soft(situation.inbound(edge).map(|inbound| inbound.seconds).sum::<f64>() / replicas),
                soft(region.typical_transfer),
                soft(situation.typical_transfer(edge)),
                (prospect.service / typical + 0.02) / (region.demand + 0.02),
                traffic.burstiness().max(1.0),
            ];
            logs.extend(ratios.map(narrow));
        }
    }
    ln_in_place(&mut logs);

    let least = |place: usize| logs.iter().skip(place).step_by(stride).copied().fold(f32::INFINITY, f32::min);
    let least_response = least(0);
    let least_cost = if is_marginal { least(COMMON_LOGS) } else { least_response };
    let bounded = |input: &f32| input.clamp(-6.0, 6.0);
    rows.reserve(row_length(is_marginal) * edges);
    for (edge, logs) in logs.chunks_exact(stride).enumerate() {
        let (log, more) = logs.split_at(COMMON_LOGS);
        // Works that differ by rounding alone share a rank, in any units.
        let rank = sorted.partition_point(|other| *other < works[edge] * (1.0 - 1e-9)) as f32 / edges as f32;
        // It is left whole, so that a hopeless edge stays hopeless.
        rows.push(2.0 * (more.first().unwrap_or(&log[0]) - least_cost));
        let common: [f32; COMMON - 1] = [
            log[1] * 1.5 - 0.8,
            log[2] * 2.0 - 1.3,
            log[3] * 2.0 - 0.8,
            log[4] * 2.0 - 0.4,
            log[5] * 4.0 - 0.3,
            log[6] * 1.5 - 1.0,
            log[7] * 1.5 - 1.0,
            log[8] * 1.5,
            log[9],
            log[10] + 0.3,
            log[11] * 1.5 - 0.8,
            log[12] - 3.0,
            log[13] * 2.0,
            rank * 3.0 - 1.3,
            2.0 / situation.replicas(edge) as f32 - 1.1,
            situation.idle_share(edge) as f32 * 2.0 - 0.6,
            region.idle_share as f32 * 3.0 - 0.8,
            loads[0],
            loads[1],
        ];
        rows.extend(common.iter().map(bounded));
        if is_marginal {
            let marginal: [f32; MARGINAL] = [
                2.0 * (log[0] - least_response) - 0.5,
                more[1] * 3.0 - 0.3,
                more[2] * 1.5 - 1.2,
                more[3] * 4.0 - 0.4,
                more[4] * 1.5 - 0.7,
                more[5] * 3.0 - 0.4,
                more[6] * 3.0 - 0.8,
                (more[7] - more[6]) * 12.0,
                more[8] * 6.0,
                more[9] * 2.0 - 1.7,
                (least_cost - log[7]) * 2.0 - 0.5,
                4.0 / edges as f32 - 0.8,
            ];
            rows.extend(marginal.iter().map(bounded));
        }
    }
}
