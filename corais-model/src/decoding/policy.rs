//! A network's answer: for each request, a distribution over its choices of edge.

use corais_core::Rng;

use super::ties::{is_blind, spread_over_twins};
use crate::Problem;
use crate::cpu::vector::softmax_rows;

/// The logits of one instance.
#[derive(Clone, Debug)]
pub struct Policy<'a> {
    problem: Problem<'a>,
    logits: Vec<f32>,
}

impl<'a> Policy<'a> {
    /// A policy from `[requests, choices]` logits. Those of forbidden edges become minus infinity.
    #[doc(hidden)]
    pub fn new(problem: Problem<'a>, mut logits: Vec<f32>) -> Self {
        let instance = problem.instance();
        for (request, row) in logits.chunks_mut(problem.choices()).enumerate().filter(|_| instance.has_times()) {
            mask(row, |choice| instance.allows(request, problem.edge(request, choice)));
        }
        Self { problem, logits }
    }

    /// The instance, and the edge behind each choice.
    pub fn problem(&self) -> &Problem<'a> {
        &self.problem
    }

    /// `[requests, choices]`, row by row.
    pub fn logits(&self) -> &[f32] {
        &self.logits
    }

    /// The softmax of each row of the logits: the paper's a_qz.
    pub fn probabilities(&self) -> Vec<f32> {
        let mut probabilities = self.logits.clone();
        softmax_rows(&mut probabilities, self.problem.choices());
        probabilities
    }

    /// The same with a row for each request and an entry for each edge. An edge that is no choice has 0.
    pub fn probabilities_by_edge(&self) -> Vec<Vec<f32>> {
        let problem = &self.problem;
        let by_edge = |(request, choices): (usize, &[f32])| {
            let mut row = vec![0.0; problem.instance().edges().len()];
            choices.iter().enumerate().for_each(|(choice, it)| row[problem.edge(request, choice)] += it);
            row
        };
        self.probabilities().chunks(problem.choices()).enumerate().map(by_edge).collect()
    }

    /// Each request's most probable edge; among edges that the network cannot tell apart, the one where it ends soonest.
    pub fn greedy(&self) -> Vec<usize> {
        self.greedy_within(f32::INFINITY)
    }

    /// The same for another program's logits. It may have reasons of its own to prefer one of two edges that are
    /// alike, so they are tied only if their logits are equal too, but for rounding.
    #[doc(hidden)]
    pub fn greedy_as_given(&self) -> Vec<usize> {
        self.greedy_within(1e-4)
    }

    /// An edge whose logit is `margin` or more below the request's largest is never taken.
    fn greedy_within(&self, margin: f32) -> Vec<usize> {
        let problem = &self.problem;
        let choices = self.problem.choices();
        let rows = self.logits.chunks(choices).enumerate();
        let mut assignment: Vec<usize> = rows.map(|(request, row)| problem.edge(request, first_largest(row))).collect();
        let is_blind = is_blind(problem.instance(), &self.logits);
        spread_over_twins(problem.instance(), &mut assignment, is_blind, |request, edge| {
            let row = &self.logits[request * choices..][..choices];
            let least = if margin.is_finite() { row[first_largest(row)] - margin } else { f32::NEG_INFINITY };
            let is_masked = |choice: usize| row[choice] <= least;
            match choices == problem.instance().edges().len() {
                true => is_masked(edge),
                false => (0..choices).any(|choice| problem.edge(request, choice) == edge && is_masked(choice)),
            }
        });
        assignment
    }
}

/// Rules out the choices that are not allowed. If the network has ruled out all others, those become equals.
pub fn mask(logits: &mut [f32], is_allowed: impl Fn(usize) -> bool) {
    let is_left = (0..logits.len()).any(|choice| is_allowed(choice) && logits[choice] > f32::NEG_INFINITY);
    for (choice, logit) in logits.iter_mut().enumerate() {
        *logit = match is_allowed(choice) {
            true if is_left => *logit,
            true => 0.0,
            false => f32::NEG_INFINITY,
        };
    }
}

/// The place of the largest value; among equals, the first.
pub fn first_largest(row: &[f32]) -> usize {
    (1..row.len()).fold(0, |best, choice| if row[choice] > row[best] { choice } else { best })
}

/// One choice from a row of probabilities.
pub fn draw(probabilities: &[f32], rng: &mut Rng) -> usize {
    let mut left = rng.unit() as f32;
    let is_drawn = |probability: &f32| {
        left -= probability;
        left < 0.0
    };
    probabilities.iter().position(is_drawn).unwrap_or_else(|| first_largest(probabilities))
}

/// Draws choices from rows of probabilities.
pub struct Sampler {
    choices: usize,
    /// Running totals as whole numbers, so that a choice of probability zero has no width at all.
    thresholds: Vec<u32>,
}

impl Sampler {
    const BITS: u32 = 31;
    /// Counting the thresholds below a point has no branch to mispredict, which wins up to this many choices.
    const MOST_COUNTED: usize = 17;

    /// `probabilities` has `choices` entries for each request.
    pub fn new(probabilities: &[f32], choices: usize) -> Self {
        let mut thresholds = Vec::with_capacity(probabilities.len());
        for row in probabilities.chunks(choices) {
            let scale =
                f64::from(1u32 << Self::BITS) / row.iter().map(|probability| f64::from(*probability)).sum::<f64>();
            let mut total = 0.0;
            thresholds.extend(row.iter().map(|probability| {
                total += f64::from(*probability);
                (total * scale + 0.5) as u32
            }));
        }
        Self { choices, thresholds }
    }

    /// A choice for each request in turn, `samples` times over. It gives what as many calls of `draw` would.
    pub fn draw_all(&self, samples: usize, rng: &mut Rng) -> Vec<u32> {
        let requests = self.thresholds.len() / self.choices;
        if self.choices > Self::MOST_COUNTED {
            return (0..samples * requests).map(|index| self.draw(index % requests, rng) as u32).collect();
        }
        let mut drawn = vec![0; samples * requests];
        // A copy of the generator, in a loop of its own, keeps its state in registers.
        let mut own = rng.clone();
        drawn.fill_with(|| Self::point(&mut own));
        *rng = own;
        // With the thresholds column by column, one vector instruction compares several requests' points.
        let mut points = vec![0; requests];
        let columns: Vec<Vec<u32>> = (0..self.choices - 1)
            .map(|choice| self.thresholds.iter().skip(choice).step_by(self.choices).copied().collect())
            .collect();
        for sample in drawn.chunks_mut(requests.max(1)) {
            points.copy_from_slice(sample);
            sample.fill(0);
            for column in &columns {
                for ((choice, point), threshold) in sample.iter_mut().zip(&points).zip(column) {
                    *choice += u32::from(threshold <= point);
                }
            }
        }
        drawn
    }

    #[inline]
    fn point(rng: &mut Rng) -> u32 {
        (rng.bits() >> (64 - Self::BITS)) as u32
    }

    /// One choice for a request.
    #[inline]
    pub fn draw(&self, request: usize, rng: &mut Rng) -> usize {
        let row = &self.thresholds[request * self.choices..][..self.choices - 1];
        let point = Self::point(rng);
        if self.choices <= Self::MOST_COUNTED {
            row.iter().map(|threshold| usize::from(*threshold <= point)).sum()
        } else {
            row.partition_point(|threshold| *threshold <= point)
        }
    }
}
