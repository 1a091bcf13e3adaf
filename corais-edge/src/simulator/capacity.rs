//! How many requests a second the edges can serve, if every replica is kept busy.

use corais_core::{Result, require};

use super::config::Offer;
use super::system::System;

pub(super) struct Capacity<'a> {
    system: &'a System,
    /// The mean of each power of an input's size, from 0.
    moments: Vec<f64>,
}

impl<'a> Capacity<'a> {
    /// For inputs like these. `mean` is their true mean, where it is known.
    pub fn new(system: &'a System, inputs: &[f64], mean: Option<f64>) -> Self {
        let offers = system.edges.iter().flat_map(|edge| edge.services.values());
        let powers = offers.map(|offer| offer.compute.coefficients().len()).fold(2, usize::max) as i32;
        let moment = |power| match power {
            0 => 1.0,
            1 => inputs.iter().sum::<f64>() / inputs.len() as f64,
            _ => inputs.iter().map(|size| size.powi(power)).sum::<f64>() / inputs.len() as f64,
        };
        let mut moments: Vec<f64> = (0..powers).map(moment).collect();
        moments[1] = mean.unwrap_or(moments[1]);
        Self { system, moments }
    }

    /// Of one service, in one region or in all.
    pub fn of_service(&self, name: &str, region: Option<usize>) -> f64 {
        let rate = |offer: &Offer| {
            let seconds: f64 = offer.compute.coefficients().iter().zip(&self.moments).map(|(a, b)| a * b).sum();
            f64::from(offer.replicas.get()) / seconds
        };
        let edges = self.system.edges.iter().filter(|edge| region.is_none_or(|region| edge.region == region));
        edges.filter_map(|edge| edge.services.get(name)).map(rate).sum()
    }

    /// The rate at which the first service is full, if requests ask for the services with these weights.
    pub fn of_system(&self, shares: &[f64]) -> Result<f64> {
        let total: f64 = shares.iter().sum();
        let services = self.system.services.iter().zip(shares);
        let full_at = services.map(|((name, _), share)| self.of_service(name, None) * total / share);
        let rate = full_at.fold(f64::INFINITY, f64::min);
        require!(
            rate.is_finite() && rate > 0.0,
            "arrivals.load: an edge computes in no time, so there is no capacity; give `arrivals.rate`"
        );
        Ok(rate)
    }
}
