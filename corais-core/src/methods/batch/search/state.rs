//! An assignment that can price a move in constant time.

use crate::problem::objective::larger;
use crate::{Cost, CostTable, Instance, Load};

/// One edge's requests and load.
pub(super) struct Bin {
    pub members: Vec<usize>,
    costs: Vec<Cost>,
    backlog: Load,
    pub load: Load,
    pub finish: f64,
    /// What the two maximum terms fall to when the request that sets them leaves.
    next_arrival: f64,
    next_delivery: f64,
}

impl Bin {
    fn new(backlog: Load) -> Self {
        Self {
            members: Vec::new(),
            costs: Vec::new(),
            backlog,
            load: backlog,
            finish: backlog.finish(),
            next_arrival: backlog.arrival,
            next_delivery: backlog.delivery,
        }
    }

    fn include(&mut self, cost: &Cost) {
        self.next_arrival = larger(self.next_arrival, cost.arrival.min(self.load.arrival));
        self.next_delivery = larger(self.next_delivery, cost.delivery.min(self.load.delivery));
        self.load = self.load.with(cost);
        self.finish = self.load.finish();
    }

    /// Sums from scratch, which also sheds rounding errors.
    fn recount(&mut self) {
        self.load = self.backlog;
        self.finish = self.backlog.finish();
        self.next_arrival = self.backlog.arrival;
        self.next_delivery = self.backlog.delivery;
        for slot in 0..self.costs.len() {
            let cost = self.costs[slot];
            self.include(&cost);
        }
    }

    /// The load without the member in `slot`.
    #[inline]
    pub fn without(&self, slot: usize) -> Load {
        let cost = &self.costs[slot];
        let load = &self.load;
        Load {
            local: load.local - cost.local,
            inbound: load.inbound - cost.inbound,
            arrival: if cost.arrival >= load.arrival { self.next_arrival } else { load.arrival },
            delivery: if cost.delivery >= load.delivery { self.next_delivery } else { load.delivery },
            local_return: load.local_return,
        }
    }

    /// The member with the largest `term`, unless the backlog's is as large.
    pub fn setter_of(&self, term: impl Fn(&Cost) -> f64, backlog: impl Fn(&Load) -> f64) -> Option<usize> {
        let slot = (0..self.costs.len()).max_by(|a, b| term(&self.costs[*a]).total_cmp(&term(&self.costs[*b])))?;
        (term(&self.costs[slot]) > backlog(&self.backlog)).then(|| self.members[slot])
    }
}

pub(super) struct State<'a> {
    pub costs: CostTable<'a>,
    pub assignment: Vec<usize>,
    /// Where each request stands among its edge's members.
    pub slots: Vec<usize>,
    pub bins: Vec<Bin>,
}

impl<'a> State<'a> {
    pub fn new(instance: &'a Instance, assignment: &[usize]) -> Self {
        let mut state = Self {
            costs: CostTable::new(instance, 20_000),
            assignment: assignment.to_vec(),
            slots: vec![0; assignment.len()],
            bins: instance.backlogs().into_iter().map(Bin::new).collect(),
        };
        for (request, &edge) in assignment.iter().enumerate() {
            state.insert(request, edge);
        }
        state
    }

    pub fn makespan(&self) -> f64 {
        self.bins.iter().fold(0.0, |most, bin| larger(most, bin.finish))
    }

    pub fn relocate(&mut self, request: usize, edge: usize) {
        let slot = self.slots[request];
        let bin = &mut self.bins[self.assignment[request]];
        let lighter = bin.without(slot);
        let cost = bin.costs.swap_remove(slot);
        bin.members.swap_remove(slot);
        if let Some(&moved) = bin.members.get(slot) {
            self.slots[moved] = slot;
        }
        let was_in_top_two = (cost.arrival >= bin.next_arrival && cost.arrival > bin.backlog.arrival)
            || (cost.delivery >= bin.next_delivery && cost.delivery > bin.backlog.delivery);
        if was_in_top_two {
            bin.recount();
        } else {
            bin.load = lighter;
            bin.finish = lighter.finish();
        }
        self.insert(request, edge);
    }

    fn insert(&mut self, request: usize, edge: usize) {
        let cost = self.costs.get(request, edge);
        let bin = &mut self.bins[edge];
        self.assignment[request] = edge;
        self.slots[request] = bin.members.len();
        bin.members.push(request);
        bin.costs.push(cost);
        bin.include(&cost);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{GeneratorConfig, Seed, edge_times};

    #[test]
    fn incremental_times_agree_with_the_objective() {
        let instance = GeneratorConfig::default().build().unwrap().instance(Seed::new(3), 0);
        let mut rng = Seed::new(4).rng();
        let mut state = State::new(&instance, &[0; 100]);
        for _ in 0..2000 {
            let (request, edge) = (rng.below(100), rng.below(5));
            let from = state.assignment[request];
            let predicted = state.bins[from].without(state.slots[request]).finish();
            state.relocate(request, edge);
            let times = edge_times(&instance, &state.assignment).unwrap();
            assert!(from == edge || (predicted - times[from]).abs() < 1e-9);
            assert!(state.bins.iter().zip(times).all(|(bin, time)| (bin.finish - time).abs() < 1e-9));
        }
    }
}
