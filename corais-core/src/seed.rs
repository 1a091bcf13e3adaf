//! Randomness: seeds that split by purpose and index, and the generator that they start.

use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

/// The root of a random stream. Streams split from it are independent of each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seed(u64);

impl Seed {
    /// The seed that a user gave as a number.
    pub fn new(value: u64) -> Self {
        Self(value)
    }

    /// The seed for one named purpose.
    #[must_use]
    pub fn split(self, purpose: &str) -> Self {
        purpose.bytes().fold(self.index(u64::MAX), |seed, byte| seed.index(byte.into()))
    }

    /// The seed for one item of a sequence.
    #[must_use]
    pub fn index(self, index: u64) -> Self {
        Self(mix(mix(self.0) ^ index))
    }

    /// Starts the stream.
    pub fn rng(self) -> Rng {
        Rng(Xoshiro256PlusPlus::seed_from_u64(self.0))
    }
}

fn mix(value: u64) -> u64 {
    SplitMix64::seed_from_u64(value).random()
}

/// A random stream.
///
/// Every generated test set depends on these values, so a test pins them against a change in `rand`.
#[derive(Clone, Debug)]
pub struct Rng(Xoshiro256PlusPlus);

impl Rng {
    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.random()
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn unit(&mut self) -> f64 {
        self.0.random()
    }

    /// Uniform on [low, high).
    #[inline]
    pub fn between(&mut self, [low, high]: [f64; 2]) -> f64 {
        // `rand`'s range of floats takes 52 bits where `unit` takes 53, which would change the last digits.
        low + (high - low) * self.unit()
    }

    /// Uniform on 0..count.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        // `rand` would draw a `usize` from 32 bits, which gives other values.
        self.0.random_range(0..count.max(1) as u64) as usize
    }

    /// An index, with probabilities in proportion to `weights`.
    pub fn weighted(&mut self, weights: &[f64]) -> usize {
        match WeightedIndex::new(weights) {
            Ok(probabilities) => self.sample(&probabilities),
            // Without a weight above 0 the first is taken, for one draw like any other.
            Err(_) => self.below(1),
        }
    }

    pub(crate) fn sample<T>(&mut self, distribution: &impl Distribution<T>) -> T {
        distribution.sample(&mut self.0)
    }

    /// Exponential with mean 1.
    pub fn exponential(&mut self) -> f64 {
        // Here and below, `rand_distr`'s ziggurats would give other values.
        -(1.0 - self.unit()).ln()
    }

    /// Log-normal with mean 1, whose logarithm has deviation `spread`.
    pub fn log_normal(&mut self, spread: f64) -> f64 {
        let normal = (2.0 * self.exponential()).sqrt() * (std::f64::consts::TAU * self.unit()).cos();
        (spread * normal - spread * spread / 2.0).exp()
    }
}
