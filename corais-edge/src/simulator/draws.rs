//! Random draws that follow from a simulation's seed.

use corais_core::{Generator, Instance, Result, Scale, Seed};

use super::config::Simulation;

impl Simulation {
    /// An instance from the generator, for its edges or its requests.
    pub(super) fn draw(&self, purpose: &str, index: u64, edges: usize, requests: usize) -> Result<Instance> {
        Ok(self.generator_of(edges, requests)?.instance(Seed::new(self.seed).split(purpose), index))
    }

    /// The input's and the result's size of so many requests.
    pub(super) fn draw_sizes(&self, purpose: &str, index: u64, requests: usize) -> Result<Vec<[f64; 2]>> {
        Ok(self.generator_of(1, requests)?.sizes(Seed::new(self.seed).split(purpose), index))
    }

    fn generator_of(&self, edges: usize, requests: usize) -> Result<Generator> {
        let mut generator = self.generator.clone();
        generator.scale = Scale::new(edges, edges, requests)?;
        generator.backlog = Some([0, 0]);
        (generator.times, generator.forbidden) = (None, None);
        generator.build().map_err(|error| error.at("generator"))
    }

    /// A request's true computing time over the fitted one. It depends on the request alone, so that every method
    /// meets the same noise.
    pub(super) fn noise_of(&self, arrival: usize) -> f64 {
        let mut rng = Seed::new(self.seed).split("noise").index(arrival as u64).rng();
        rng.log_normal(self.noise) * if self.exponential { rng.exponential() } else { 1.0 }
    }
}
