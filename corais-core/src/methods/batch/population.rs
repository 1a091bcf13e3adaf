//! What the genetic algorithm and the particle swarm share: scored schedules, mutation and a budget.

use super::first_schedule::first_schedule;
use crate::methods::budget::{Budget, Meter};
use crate::methods::stream::rules::Rule;
use crate::{Instance, Result, Rng, Scorer, require};

/// Most changes leave the makespan as it is, so the fitness adds this share of the edges' mean finishing time.
const SMOOTHING: f64 = 0.3;

/// A schedule, and its fitness. Lower is better.
#[derive(Clone)]
pub(super) struct Individual {
    pub assignment: Vec<usize>,
    pub value: f64,
}

/// A run of a method that keeps several schedules. One step of its budget scores one schedule.
pub(super) struct Run<'a> {
    instance: &'a Instance,
    scorer: Scorer<'a>,
    meter: Meter,
    steps: u64,
    pub rng: Rng,
    /// The best schedule so far, with the objective's own value.
    pub best: Individual,
}

/// Splits a method's argument into its budget and its settings, the first of which is a number of schedules.
pub(super) fn parse_argument<const N: usize>(argument: Option<&str>, defaults: [f64; N]) -> Result<(Budget, [f64; N])> {
    let (budget, settings) = argument.and_then(|text| text.split_once(',')).unzip();
    let settings = Rule::amounts(settings, defaults, 0.0).map_err(|error| error.at("after the budget"))?;
    require!(
        settings[0].fract() == 0.0 && (2.0..=10_000.0).contains(&settings[0]),
        "the population is {}; give a whole number from 2 to 10000",
        settings[0]
    );
    Ok((Budget::parse(budget.or(argument))?, settings))
}

impl<'a> Run<'a> {
    pub fn new(instance: &'a Instance, budget: Budget, rng: Rng) -> Self {
        let meter = budget.start();
        let assignment = first_schedule(instance, meter);
        let mut scorer = Scorer::new(instance, 20_000);
        let best = Individual { value: scorer.value_of(&assignment), assignment };
        Self { instance, scorer, meter, steps: 0, rng, best }
    }

    /// Whether the budget is spent, or there is nothing to choose.
    pub fn is_over(&self) -> bool {
        self.meter.spent(self.steps) >= 1.0 || self.best.assignment.is_empty() || self.instance.edges().len() == 1
    }

    /// Sets an individual's fitness, and keeps it if it is the best so far.
    pub fn score(&mut self, individual: &mut Individual) {
        self.steps += 1;
        individual.value = self.scorer.value_of(&individual.assignment);
        if individual.value < self.best.value - 1e-12 * self.best.value.abs() {
            self.best.assignment.copy_from_slice(&individual.assignment);
            self.best.value = individual.value;
        }
        individual.value += SMOOTHING * self.scorer.mean_finish();
    }

    /// The first schedule, and mutations of it. There are fewer than `size` if the budget ends.
    pub fn first_population(&mut self, size: usize, mutations: f64) -> Vec<Individual> {
        let mut first = self.best.clone();
        self.score(&mut first);
        let mut population = vec![first];
        while population.len() < size && !self.is_over() {
            let mut individual = population[0].clone();
            self.mutate(&mut individual.assignment, 2.0 * mutations);
            self.score(&mut individual);
            population.push(individual);
        }
        population
    }

    /// Makes `mean` changes on average. Each moves a request to a random edge, or swaps the edges of two.
    pub fn mutate(&mut self, assignment: &mut [usize], mean: f64) {
        let changes = (2.0 * mean * self.rng.unit() + self.rng.unit()) as usize;
        for _ in 0..changes.min(assignment.len()) {
            let [request, other] = [(); 2].map(|()| self.rng.below(assignment.len()));
            let may_swap =
                self.instance.allows(request, assignment[other]) && self.instance.allows(other, assignment[request]);
            if self.rng.unit() < 0.5 && may_swap {
                assignment.swap(request, other);
            } else {
                assignment[request] = self.instance.random_edge(request, &mut self.rng);
            }
        }
    }
}
