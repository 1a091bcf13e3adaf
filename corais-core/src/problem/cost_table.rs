//! Scoring many assignments of one instance quickly.

use crate::{Cost, Instance, Load, Scorer, worst_backlog};

/// The requests' indices by falling size; ties keep their order.
pub fn largest_first(instance: &Instance) -> Vec<usize> {
    let sizes = instance.sizes();
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by(|a, b| sizes[*b].total_cmp(&sizes[*a]));
    order
}

/// [`Instance::cost`], looked up when the table is small enough to stay in cache.
pub struct CostTable<'a> {
    instance: &'a Instance,
    edges: usize,
    table: Vec<Cost>,
}

impl<'a> CostTable<'a> {
    const MOST_PAIRS: usize = 50_000;

    /// A table for about `lookups` uses.
    pub fn new(instance: &'a Instance, lookups: usize) -> Self {
        let edges = instance.edges().len();
        let pairs = edges * instance.requests().len();
        let stored = if pairs <= Self::MOST_PAIRS.min(lookups) { instance.requests().len() } else { 0 };
        let mut table = Vec::with_capacity(stored * edges);
        for request in 0..stored {
            table.extend((0..edges).map(|edge| instance.cost(request, edge)));
        }
        Self { instance, edges, table }
    }

    /// What running `request` on `edge` costs.
    #[inline]
    pub fn get(&self, request: usize, edge: usize) -> Cost {
        match self.table.get(request * self.edges + edge) {
            Some(cost) => *cost,
            None => self.instance.cost(request, edge),
        }
    }

    /// The best of `samples` assignments by the instance's objective, where `draw` gives a request an allowed edge.
    pub fn best_of(&self, samples: usize, mut draw: impl FnMut(usize) -> usize) -> Vec<usize> {
        if self.instance.objective().is_makespan() {
            return self.least_makespan_of(samples, draw);
        }
        let requests = self.instance.requests().len();
        let mut scorer = Scorer::new(self.instance, samples.saturating_mul(requests));
        let mut sample = || {
            let assignment: Vec<usize> = (0..requests).map(&mut draw).collect();
            (scorer.value_of(&assignment), assignment)
        };
        let first = sample();
        let better = |best: (f64, _), next: (f64, _)| if next.0 < best.0 - 1e-12 * best.0.abs() { next } else { best };
        (1..samples).map(|_| sample()).fold(first, better).1
    }

    /// An assignment is dropped as soon as it cannot win, so requests are drawn largest first.
    fn least_makespan_of(&self, samples: usize, mut draw: impl FnMut(usize) -> usize) -> Vec<usize> {
        let order = largest_first(self.instance);
        let backlogs = self.instance.backlogs();
        let floor = worst_backlog(self.instance);
        // Without a table the draws miss the cache, so several assignments share each visit to a request.
        let together = if self.table.is_empty() { samples.min(32) } else { 1 };
        let mut trials = vec![(backlogs.clone(), vec![0; order.len()]); together];
        let mut drawn = vec![0; together];
        let mut best = vec![0; order.len()];
        let mut to_beat = f64::INFINITY;
        for first in (0..samples).step_by(together.max(1)) {
            let mut alive = together.min(samples - first);
            trials.iter_mut().for_each(|(loads, _)| loads.copy_from_slice(&backlogs));
            for &request in &order {
                // In a loop of their own, the draws wait for memory side by side.
                drawn[..alive].iter_mut().for_each(|edge| *edge = draw(request));
                for index in (0..alive).rev() {
                    let (loads, edges) = &mut trials[index];
                    let edge = drawn[index];
                    let load = loads[edge].with(&self.get(request, edge));
                    loads[edge] = load;
                    edges[request] = edge;
                    if load.finish() >= to_beat {
                        alive -= 1;
                        trials.swap(index, alive);
                    }
                }
                if alive == 0 {
                    break;
                }
            }
            for (loads, edges) in &mut trials[..alive] {
                let makespan = loads.iter().map(Load::finish).fold(0.0, f64::max);
                if makespan < to_beat {
                    std::mem::swap(edges, &mut best);
                    // Gains at the level of rounding would make the winner depend on the units.
                    to_beat = makespan * (1.0 - 1e-12);
                }
            }
            if to_beat <= floor {
                break;
            }
        }
        best
    }
}
