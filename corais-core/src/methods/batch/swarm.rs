//! Discrete particle swarm optimisation. A particle's position lists each request's edge.
//!
//! The usual swarm, such as argmin's, moves through real numbers. Edges have no order, so there is no edge
//! "between" two others. Here a particle is pulled towards a schedule by taking over some of its choices.

use super::population::{Run, parse_argument};
use crate::methods::budget::Budget;
use crate::{Instance, Result, Schedule, Scheduler, Seed, require};

pub(crate) struct Swarm {
    budget: Budget,
    particles: usize,
    /// The probability that a request takes its edge from the particle's own best schedule (the cognitive pull).
    own_pull: f64,
    /// The probability that it takes it from the swarm's best schedule (the social pull). Otherwise it stays (inertia).
    swarm_pull: f64,
    /// The mean number of random changes in a move.
    mutations: f64,
}

impl Swarm {
    /// `corais run tune-baselines` compares these settings with others.
    const DEFAULTS: [f64; 4] = [3.0, 0.5, 0.5, 1.0];

    pub fn parse(argument: Option<&str>) -> Result<Self> {
        let (budget, [particles, own_pull, swarm_pull, mutations]) = parse_argument(argument, Self::DEFAULTS)?;
        require!(
            own_pull + swarm_pull <= 1.0 + 1e-9,
            "the two pulls are probabilities; give two that add up to at most 1"
        );
        Ok(Self { budget, particles: particles as usize, own_pull, swarm_pull, mutations })
    }
}

impl Scheduler for Swarm {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        let mut run = Run::new(instance, self.budget, seed.split("swarm").rng());
        let mut positions = run.first_population(self.particles, self.mutations);
        let mut own_bests = positions.clone();
        let mut leader = positions[0].clone();
        for particle in (0..positions.len()).cycle() {
            if run.is_over() {
                break;
            }
            let (position, own_best) = (&mut positions[particle], &mut own_bests[particle]);
            let targets = own_best.assignment.iter().zip(&leader.assignment);
            for (edge, (&own, &leading)) in position.assignment.iter_mut().zip(targets) {
                if *edge != own || *edge != leading {
                    match run.rng.unit() {
                        draw if draw < self.own_pull => *edge = own,
                        draw if draw < self.own_pull + self.swarm_pull => *edge = leading,
                        _ => {}
                    }
                }
            }
            run.mutate(&mut position.assignment, self.mutations);
            run.score(position);
            // A position that is only as good also becomes the best, which lets the swarm cross plateaus.
            for best in [own_best, &mut leader].into_iter().filter(|best| position.value <= best.value) {
                best.assignment.copy_from_slice(&position.assignment);
                best.value = position.value;
            }
        }
        Ok(Schedule::new(run.best.assignment))
    }
}
