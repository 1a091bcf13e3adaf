//! What the dispatcher is told. Every input is a ratio, so the user's units do not matter.
//!
//! The constants only centre the inputs. Stored models depend on them: new inputs need a new config key.

use corais_core::Board;

use crate::cpu::vector::ln_in_place;

/// The numbers that describe one (request, edge) pair.
pub const INPUTS: usize = 20;
/// The first so many are logarithms.
const LOGS: usize = 14;

/// Adds a row for each edge. Its first input is how much later than at the best edge the request would end.
pub fn features(board: &Board, request: usize, rows: &mut Vec<f32>) {
    let edges = board.instance().edges();
    let traffic = board.traffic();
    let works: Vec<f64> = (0..edges.len()).map(|edge| board.remaining_work(edge)).collect();
    let mut sorted = works.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let (mut replicas, mut capacity, mut level, mut idle) = (0.0, 0.0, 0.0, 0.0);
    for (index, edge) in edges.iter().enumerate() {
        let own = board.capacity(index);
        (replicas, capacity) = (replicas + f64::from(edge.replicas), capacity + own);
        (level, idle) = (level + own * works[index], idle + own * board.idle_share(index));
    }
    let pace = capacity / replicas;
    let mean_size = traffic.mean_size().max(1e-100);
    let soft = |time: f64| 1.0 + time * pace;
    let load = |rate: f64, size: f64| (rate / capacity * (size / mean_size)).min(2.0) as f32 * 2.5 - 1.8;
    let loads = [load(traffic.rate(), mean_size), load(traffic.recent_rate(), traffic.recent_mean_size())];

    let mut logs = Vec::with_capacity(LOGS * edges.len());
    for (index, edge) in edges.iter().enumerate() {
        let prospect = board.prospect(request, index);
        let ratios: [f64; LOGS] = [
            soft(prospect.response()),
            soft(prospect.wait),
            soft(prospect.service),
            soft(prospect.service / f64::from(edge.replicas)),
            soft(prospect.arrival),
            soft(prospect.delivery),
            soft(works[index]),
            soft(level / capacity),
            board.typical_time(index) * pace,
            board.capacity(index) / capacity * edges.len() as f64,
            board.instance().requests()[request].input / mean_size + 0.02,
            (traffic.mean_square_size() / mean_size / mean_size).max(1.0),
            replicas.min(200.0),
            soft(works[index]) / soft(level / capacity),
        ];
        logs.extend(ratios.map(|ratio| (ratio as f32).clamp(1e-30, 1e30)));
    }
    ln_in_place(&mut logs);
    let least = logs.iter().step_by(LOGS).copied().fold(f32::INFINITY, f32::min);
    rows.reserve(INPUTS * edges.len());
    for (index, log) in logs.as_chunks::<LOGS>().0.iter().enumerate() {
        // Works that differ by rounding alone share a rank, in any units.
        let rank = sorted.partition_point(|other| *other < works[index] * (1.0 - 1e-9)) as f32 / edges.len() as f32;
        let row = [
            2.0 * (log[0] - least),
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
            2.0 / edges[index].replicas as f32 - 1.1,
            board.idle_share(index) as f32 * 2.0 - 0.6,
            (idle / capacity) as f32 * 3.0 - 0.8,
            loads[0],
            loads[1],
        ];
        // The first is left whole, so that a hopeless edge stays hopeless.
        rows.push(row[0]);
        rows.extend(row[1..].iter().map(|input| input.clamp(-6.0, 6.0)));
    }
}
