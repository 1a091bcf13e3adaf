//! A steady-state genetic algorithm. A chromosome lists each request's edge.

use super::population::{Individual, Run, parse_argument};
use crate::methods::budget::Budget;
use crate::{Instance, Result, Rng, Schedule, Scheduler, Seed, require};

pub(crate) struct Genetic {
    budget: Budget,
    population: usize,
    /// The probability that a child has two parents.
    crossover: f64,
    /// The mean number of changes to a child.
    mutations: f64,
}

impl Genetic {
    /// `corais run tune-baselines` compares these settings with others.
    const DEFAULTS: [f64; 3] = [4.0, 0.2, 2.0];

    pub fn parse(argument: Option<&str>) -> Result<Self> {
        let (budget, [population, crossover, mutations]) = parse_argument(argument, Self::DEFAULTS)?;
        require!(crossover <= 1.0, "the probability of a crossover is {crossover}; give 0 to 1");
        Ok(Self { budget, population: population as usize, crossover, mutations })
    }
}

/// The places of the better and the worse of two random individuals.
fn tournament(population: &[Individual], rng: &mut Rng) -> [usize; 2] {
    let [first, second] = [(); 2].map(|()| rng.below(population.len()));
    if population[first].value <= population[second].value { [first, second] } else { [second, first] }
}

/// Uniform crossover: each request takes the other parent's edge with a probability of one half.
fn cross(child: &mut [usize], parent: &[usize], rng: &mut Rng) {
    for (genes, others) in child.chunks_mut(64).zip(parent.chunks(64)) {
        let coins = rng.bits();
        for (place, (gene, other)) in genes.iter_mut().zip(others).enumerate() {
            *gene = if coins >> place & 1 == 1 { *other } else { *gene };
        }
    }
}

impl Scheduler for Genetic {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        let mut run = Run::new(instance, self.budget, seed.split("genetic").rng());
        let mut population = run.first_population(self.population, self.mutations);
        let mut child = population[0].clone();
        while !run.is_over() {
            let [parent, _] = tournament(&population, &mut run.rng);
            child.assignment.copy_from_slice(&population[parent].assignment);
            if run.rng.unit() < self.crossover {
                let [other, _] = tournament(&population, &mut run.rng);
                cross(&mut child.assignment, &population[other].assignment, &mut run.rng);
            }
            run.mutate(&mut child.assignment, self.mutations);
            run.score(&mut child);
            // A child that is only as good still replaces the loser, which lets the population cross plateaus.
            let [_, loser] = tournament(&population, &mut run.rng);
            if child.value <= population[loser].value {
                std::mem::swap(&mut child, &mut population[loser]);
            }
        }
        Ok(Schedule::new(run.best.assignment))
    }
}
