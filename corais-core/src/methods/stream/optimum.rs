//! The policy with the least mean response time for two servers, by relative value iteration over their backlogs
//! (as in Hyytiä and Righter, arXiv 2402.08142).
//!
//! Arrivals are Poisson, and sizes are exponential and known on arrival.

use std::sync::OnceLock;

use super::rules::least;
use crate::{Board, Instance, Objective, Result, Schedule, Scheduler, Seed, require};

/// Backlogs on each side of the grid.
const POINTS: usize = 200;
/// Sizes that stand for their distribution.
const SIZES: usize = 24;

/// The best policy for one system.
pub struct Optimum {
    rate: f64,
    /// Each server's mean service time.
    times: [f64; 2],
    load: f64,
    /// Seconds between two backlogs of the grid.
    step: f64,
    /// The cost to come just after a decision, less that of an empty system. A row has one backlog of the first server.
    values: OnceLock<Vec<f64>>,
}

impl Optimum {
    /// For the instance's edges, with `rate` requests a second of this mean size.
    pub fn new(instance: &Instance, rate: f64, mean_size: f64) -> Result<Self> {
        let edges = instance.edges();
        let is_plain = |edge: &crate::Edge| {
            edge.replicas == 1 && matches!(edge.compute.coefficients(), [0.0, slope] if *slope > 0.0)
        };
        require!(
            edges.len() == 2 && edges.iter().all(is_plain) && instance.transfer_cost() == 0.0,
            "give two edges with one replica and a `compute` of [0, slope] each, and a transfer cost of 0"
        );
        let times = [0, 1].map(|edge| edges[edge].compute.time(mean_size));
        let capacity = times[0].recip() + times[1].recip();
        let load = rate / capacity;
        let slowest = times[0].max(times[1]);
        require!(
            load < 0.951 && slowest <= 20.0 * times[0].min(times[1]),
            "its grid would be too coarse; give a load up to 0.95, and speeds within a factor of 20"
        );
        // Longer backlogs than this are rare.
        let reach = 12.0 / (capacity * (1.0 - load)) + 3.0 * slowest;
        Ok(Self { rate, times, load, step: reach / (POINTS - 1) as f64, values: OnceLock::new() })
    }

    fn solve(&self) -> Vec<f64> {
        let mut after = vec![0.0; POINTS * POINTS];
        // A queue forgets its state in about 1 / (1 - load)² arrivals.
        for _ in 0..(15.0 / (1.0 - self.load).powi(2)) as usize + 50 {
            after = self.before_gap(&self.before_arrival(&after));
            let empty = after[0];
            after.iter_mut().for_each(|value| *value -= empty);
        }
        after
    }

    /// The mean, over sizes, of the better choice's response time and cost to come.
    fn before_arrival(&self, after: &[f64]) -> Vec<f64> {
        let mut before = vec![0.0; after.len()];
        let backlogs: Vec<f64> = (0..POINTS).map(|point| point as f64 * self.step).collect();
        let mut on_second = [0.0; POINTS];
        for (probability, size) in sizes() {
            let seconds = self.times.map(|time| time * size);
            let shift = seconds[1] / self.step;
            let whole = (shift as usize).min(POINTS - 1);
            for (first, (before, own)) in before.chunks_mut(POINTS).zip(after.chunks(POINTS)).enumerate() {
                let (inside, beyond) = on_second.split_at_mut(POINTS - 1 - whole);
                for ((value, low), high) in inside.iter_mut().zip(&own[whole..]).zip(&own[whole + 1..]) {
                    *value = blend(*low, *high, shift - whole as f64);
                }
                for (past, value) in beyond.iter_mut().enumerate() {
                    *value = blend(own[POINTS - 2], own[POINTS - 1], 1.0 + past as f64 + shift - whole as f64);
                }
                let (row, share) = cell(first as f64 + seconds[0] / self.step);
                let [low, high] = [row, row + 1].map(|row| &after[row * POINTS..][..POINTS]);
                for second in 0..POINTS {
                    let to_first = backlogs[first] + seconds[0] + blend(low[second], high[second], share);
                    let to_second = backlogs[second] + seconds[1] + on_second[second];
                    before[second] += probability * if to_first < to_second { to_first } else { to_second };
                }
            }
        }
        before
    }

    /// The mean over the gap to the next arrival, in which both backlogs fall. It is exact between grid points
    /// for values that are linear there.
    fn before_gap(&self, before: &[f64]) -> Vec<f64> {
        let arrivals = self.rate * self.step;
        let none = (-arrivals).exp();
        let late = (1.0 - none) / arrivals - none;
        let mut after = before.to_vec();
        for point in 1..after.len() {
            let next = (point / POINTS).saturating_sub(1) * POINTS + (point % POINTS).saturating_sub(1);
            after[point] = (1.0 - none - late) * before[point] + late * before[next] + none * after[next];
        }
        after
    }

    fn values(&self) -> &[f64] {
        self.values.get_or_init(|| self.solve())
    }

    fn value(&self, backlogs: [f64; 2]) -> f64 {
        let values = self.values();
        let [(row, down), (column, across)] = backlogs.map(|backlog| cell(backlog / self.step));
        let in_row = |row: usize| blend(values[row * POINTS + column], values[row * POINTS + column + 1], across);
        blend(in_row(row), in_row(row + 1), down)
    }

    /// The edge for one request.
    pub fn choose(&self, board: &Board, request: usize) -> usize {
        least(0..2, |edge| {
            let prospect = board.prospect(request, edge);
            let mut backlogs = [0, 1].map(|edge| board.remaining_work(edge));
            backlogs[edge] += prospect.service;
            prospect.response() + self.value(backlogs)
        })
    }
}

/// The grid point below a place, and how far on the place is. Beyond the grid, its last cell is extended.
fn cell(place: f64) -> (usize, f64) {
    let low = (place as usize).min(POINTS - 2);
    (low, place - low as f64)
}

fn blend(low: f64, high: f64, share: f64) -> f64 {
    low + share * (high - low)
}

/// Each bin's probability and mean, for an exponential size with mean 1. Bins of small sizes are narrow.
fn sizes() -> impl Iterator<Item = (f64, f64)> {
    let above = |bin: usize| {
        let size = 9.0 * (bin as f64 / SIZES as f64).powi(2);
        if bin == SIZES { [0.0; 2] } else { [(-size).exp(), (1.0 + size) * (-size).exp()] }
    };
    (0..SIZES).map(move |bin| {
        let [probability, work] = [0, 1].map(|part| above(bin)[part] - above(bin + 1)[part]);
        (probability, work / probability)
    })
}

impl Scheduler for Optimum {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        require!(instance.edges().len() == 2, "`optimum` needs both of its edges");
        Ok(Schedule::new(Board::new(instance).place_all(|board, request| self.choose(board, request))))
    }

    fn follows(&self, objective: &Objective) -> bool {
        objective.is_within(&["mean_response"])
    }

    fn settle(&self) {
        self.values();
    }
}
