//! Annealing on priced edge times.
//!
//! The makespan itself is flat under most moves. The search minimises a sum over edges instead:
//! each finishing time has a price, and costs more above a target just under the best makespan.
//! Prices rise on late edges and fall on early ones, like the penalty weights of Yagiura, Ibaraki
//! and Glover (2004) for generalised assignment, so they settle near the Lagrangian multipliers.

use super::state::State;
use crate::methods::budget::Meter;
use crate::methods::scheduler::PROOF_TOLERANCE;
use crate::{Instance, Rng, makespan};

// Energy is measured in requests of mean size. These values were tuned on generated instances.
/// The temperature at which each cycle starts, in rotation; the hot ones shake off a bad structure.
const HOT: [f64; 4] = [0.06, 0.5, 0.1, 2.0];
const COLD: f64 = 0.0005;
const CYCLE_STEPS_PER_REQUEST: f64 = 1000.0;
/// With given times, the most that a cycle is stretched by.
const LONGEST_CYCLE: f64 = 30.0;
/// What time under the target is worth against time over it, when a cycle starts and when it ends.
const EARLY_WORTH: [f64; 2] = [0.8, 0.25];
/// How far a price moves at a time, when a cycle starts and when it ends.
const PRICE_STEP: [f64; 2] = [0.05, 0.015];

struct Annealer<'a> {
    state: State<'a>,
    rng: Rng,
    /// Requests by falling size, and each one's place in that order.
    by_size: Vec<usize>,
    ranks: Vec<usize>,
    prices: Vec<f64>,
    /// The work of a request of mean size on each edge.
    typical_work: Vec<f64>,
    target: f64,
    early: f64,
    temperature: f64,
    bound: f64,
    best: Vec<usize>,
    best_makespan: f64,
    /// An edge that was no earlier than the best makespan when last looked at.
    witness: usize,
    undo: Vec<(usize, usize)>,
}

/// Improves `start` until the budget is spent or the makespan meets `bound`.
pub(super) fn anneal(instance: &Instance, start: Vec<usize>, bound: f64, meter: Meter, rng: Rng) -> Vec<usize> {
    if meter.spent(0) >= 1.0 {
        return start;
    }
    let mut annealer = Annealer::new(instance, start.clone(), bound, rng);
    let (requests, edges) = (start.len(), instance.edges().len());
    let sweep = (8 * edges).clamp(256, 4096);
    let first_cycle_steps = CYCLE_STEPS_PER_REQUEST * requests as f64;
    // With given times, long cycles with slow prices come much nearer the bound, so each cycle is longer than the last.
    let stretch_of =
        |cycle: usize| if instance.has_times() { LONGEST_CYCLE.min(3f64.powi(cycle.min(9) as i32)) } else { 1.0 };

    let mut steps = 0;
    let mut cycle = 0;
    let mut cycle_start = 0;
    let mut cycle_start_spent = 0.0;
    loop {
        let spent = meter.spent(steps);
        if spent >= 1.0 || annealer.best_makespan <= bound * (1.0 + PROOF_TOLERANCE / 2.0) {
            break;
        }
        // A cycle cools over a fixed number of steps, or sooner if the budget ends first.
        let cycle_steps = first_cycle_steps * stretch_of(cycle);
        let mut cooled =
            ((steps - cycle_start) as f64 / cycle_steps).max((spent - cycle_start_spent) / (1.0 - cycle_start_spent));
        if cooled >= 1.0 {
            cycle += 1;
            cycle_start = steps;
            cycle_start_spent = spent;
            cooled = 0.0;
        }
        let hot = HOT[cycle % HOT.len()];
        let now = |[start, end]: [f64; 2]| start + (end - start) * cooled;
        annealer.temperature = hot * (COLD / hot).powf(cooled);
        annealer.early = now(EARLY_WORTH);
        for _ in 0..sweep {
            annealer.shift_or_swap();
        }
        for _ in 0..sweep / 256 {
            annealer.lower_a_maximum();
        }
        // Prices must not move faster than the requests can follow.
        annealer
            .reprice(now(PRICE_STEP) / stretch_of(cycle).powf(0.6) * (sweep as f64 / (2.5 * requests as f64)).min(1.0));
        steps += sweep as u64;
    }
    // Incremental sums can drift by rounding, so the last word is the objective's.
    let score = |assignment: &[usize]| makespan(instance, assignment).unwrap_or(f64::INFINITY);
    if score(&annealer.best) < score(&start) { annealer.best } else { start }
}

/// Each edge's work for a request of mean size. With given times, an edge mostly gets the requests that it is fast
/// for, so the means over all requests are scaled to what the first schedule spends.
fn typical_works(instance: &Instance, start: &[usize]) -> Vec<f64> {
    let mut works = instance.typical_works();
    if instance.has_times() {
        let spent: f64 = start.iter().enumerate().map(|(request, edge)| instance.cost(request, *edge).work()).sum();
        let expected: f64 = start.iter().map(|edge| works[*edge]).sum();
        works.iter_mut().filter(|_| expected > 0.0).for_each(|work| *work *= spent / expected);
    }
    works
}

impl<'a> Annealer<'a> {
    fn new(instance: &'a Instance, start: Vec<usize>, bound: f64, rng: Rng) -> Self {
        let state = State::new(instance, &start);
        let best_makespan = state.makespan();
        // The floor keeps the price of an edge that computes in no time finite.
        let floor = 0.01 * best_makespan / start.len() as f64;
        let typical_work: Vec<f64> = typical_works(instance, &start).into_iter().map(|work| work.max(floor)).collect();
        let by_size = crate::largest_first(instance);
        let mut ranks = vec![0; start.len()];
        for (rank, &request) in by_size.iter().enumerate() {
            ranks[request] = rank;
        }
        let mut annealer = Self {
            state,
            rng,
            by_size,
            ranks,
            prices: typical_work.iter().map(|work| 1.0 / work).collect(),
            typical_work,
            target: best_makespan,
            early: EARLY_WORTH[0],
            temperature: COLD,
            bound,
            best: start,
            best_makespan,
            witness: 0,
            undo: Vec::new(),
        };
        annealer.reprice(0.0);
        annealer
    }

    #[inline]
    fn energy(&self, edge: usize, finish: f64) -> f64 {
        let late = finish - self.target;
        self.prices[edge] * crate::problem::objective::larger(late, self.early * late)
    }

    #[inline]
    fn change(&self, edge: usize, finish: f64) -> f64 {
        self.energy(edge, finish) - self.energy(edge, self.state.bins[edge].finish)
    }

    /// The Metropolis rule.
    #[inline]
    fn accepts(&mut self, change: f64) -> bool {
        change <= 0.0 || (change < 8.0 * self.temperature && self.rng.unit() < (-change / self.temperature).exp())
    }

    /// Moves one request to another edge, or swaps two, often of like size.
    #[inline]
    fn shift_or_swap(&mut self) {
        const LIKE_SIZE: usize = 8;
        let (requests, edges) = (self.ranks.len(), self.prices.len());
        let request = self.rng.below(requests);
        let from = self.state.assignment[request];
        let kind = self.rng.unit();
        let partner = if kind < 0.35 {
            None
        } else if kind < 0.7 {
            let rank = (self.ranks[request] + self.rng.below(2 * LIKE_SIZE + 1)).saturating_sub(LIKE_SIZE);
            Some(self.by_size[rank.min(requests - 1)])
        } else {
            Some(self.rng.below(requests))
        };
        let partner = partner.filter(|other| self.state.assignment[*other] != from);

        let state = &self.state;
        let left = state.bins[from].without(state.slots[request]);
        let (to, left, joined) = match partner {
            Some(other) => {
                let to = state.assignment[other];
                (to, left.with(&state.costs.get(other, from)), state.bins[to].without(state.slots[other]))
            }
            None => {
                let to = self.rng.below(edges - 1);
                let to = to + usize::from(to >= from);
                (to, left, state.bins[to].load)
            }
        };
        let change =
            self.change(from, left.finish()) + self.change(to, joined.with(&state.costs.get(request, to)).finish());
        if self.accepts(change) {
            self.state.relocate(request, to);
            if let Some(other) = partner {
                self.state.relocate(other, from);
            }
            self.keep_if_best();
        }
    }

    /// A maximum term falls only when all the requests that hold it up leave, which single moves
    /// rarely bring about. This sends them off one by one, each by its cheapest move or swap, and
    /// stops at the first point that the Metropolis rule accepts.
    fn lower_a_maximum(&mut self) {
        const DEPTH: usize = 6;
        let edge = self.rng.below(self.prices.len());
        let load = self.state.bins[edge].load;
        let waits_for_input = load.arrival > load.local && self.rng.unit() < 0.7;
        let mut total = 0.0;
        self.undo.clear();
        for _ in 0..DEPTH {
            let bin = &self.state.bins[edge];
            let setter = if waits_for_input {
                bin.setter_of(|cost| cost.arrival, |load| load.arrival)
            } else {
                bin.setter_of(|cost| cost.delivery, |load| load.delivery)
            };
            let Some((request, (change, to, partner))) =
                setter.and_then(|request| Some((request, self.cheapest_exit(request, waits_for_input)?)))
            else {
                break;
            };
            self.undo.push((request, edge));
            self.state.relocate(request, to);
            if let Some(other) = partner {
                self.undo.push((other, to));
                self.state.relocate(other, edge);
            }
            total += change;
            if self.accepts(total) {
                return self.keep_if_best();
            }
        }
        while let Some((request, edge)) = self.undo.pop() {
            self.state.relocate(request, edge);
        }
    }

    /// The best of some moves and swaps that take `request` off its edge and put no larger term there.
    fn cheapest_exit(&mut self, request: usize, arrival: bool) -> Option<(f64, usize, Option<usize>)> {
        const TRIES: usize = 12;
        let state = &self.state;
        let from = state.assignment[request];
        let left = state.bins[from].without(state.slots[request]);
        let mut best: Option<(f64, usize, Option<usize>)> = None;
        for attempt in 0..TRIES {
            let rank = (self.ranks[request] + self.rng.below(4 * TRIES)).saturating_sub(TRIES);
            let other = self.by_size[rank.min(self.by_size.len() - 1)];
            let to = state.assignment[other];
            if to == from {
                continue;
            }
            let (cost, back) = (state.costs.get(request, to), state.costs.get(other, from));
            let fits = if arrival { back.arrival <= left.arrival } else { back.delivery <= left.delivery };
            let option = if fits && attempt % 4 > 0 {
                let joined = state.bins[to].without(state.slots[other]).with(&cost);
                (self.change(from, left.with(&back).finish()) + self.change(to, joined.finish()), to, Some(other))
            } else {
                (self.change(from, left.finish()) + self.change(to, state.bins[to].load.with(&cost).finish()), to, None)
            };
            // A forbidden edge makes the change infinite.
            if option.0 < best.map_or(f64::INFINITY, |best| best.0) {
                best = Some(option);
            }
        }
        best
    }

    fn keep_if_best(&mut self) {
        let to_beat = self.best_makespan * (1.0 - 1e-12);
        let bins = &self.state.bins;
        if bins[self.witness].finish >= to_beat {
            return;
        }
        match bins.iter().position(|bin| bin.finish >= to_beat) {
            Some(edge) => self.witness = edge,
            None => {
                self.best_makespan = self.state.makespan();
                self.best.copy_from_slice(&self.state.assignment);
            }
        }
    }

    /// Puts the target between the times' priced mean and the best makespan, and moves the prices.
    fn reprice(&mut self, rate: f64) {
        let bins = &self.state.bins;
        let total: f64 = self.prices.iter().sum();
        let mean = bins.iter().zip(&self.prices).map(|(bin, price)| bin.finish * price).sum::<f64>() / total;
        self.target = (self.best_makespan * 0.999).min(mean + 0.3 * (self.best_makespan - mean)).max(self.bound);
        let mut scale = 0.0;
        for (price, bin) in self.prices.iter_mut().zip(bins) {
            *price *= if bin.finish > self.target * (1.0 + 1e-9) { 1.0 + rate } else { 1.0 - rate };
            scale += *price;
        }
        let speed: f64 = self.typical_work.iter().map(|work| 1.0 / work).sum();
        for (price, work) in self.prices.iter_mut().zip(&self.typical_work) {
            *price = (*price * speed / scale).clamp(0.02 / work, 50.0 / work);
        }
    }
}
