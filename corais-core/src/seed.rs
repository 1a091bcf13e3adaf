//! Randomness: seeds that split by purpose and index, and the generator that they start.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng as _, SeedableRng};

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

/// SplitMix64's output function.
fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

/// A random stream.
///
/// The conversions from bits are spelt out here, because a library may change its own between
/// versions, and that would change every generated test set.
#[derive(Clone, Debug)]
pub struct Rng(Xoshiro256PlusPlus);

impl Rng {
    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as i64 as f64 / (1u64 << 53) as f64
    }

    /// Uniform on [low, high).
    #[inline]
    pub fn between(&mut self, [low, high]: [f64; 2]) -> f64 {
        low + (high - low) * self.unit()
    }

    /// Uniform on 0..count.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    /// An index, with chances in proportion to `weights`.
    pub fn weighted(&mut self, weights: &[f64]) -> usize {
        let mut left = self.unit() * weights.iter().sum::<f64>();
        let passed = |weight: &f64| {
            left -= weight;
            left < 0.0
        };
        weights.iter().position(passed).or_else(|| weights.iter().rposition(|w| *w > 0.0)).unwrap_or(0)
    }

    /// Exponential with mean 1.
    pub fn exponential(&mut self) -> f64 {
        -(1.0 - self.unit()).ln()
    }

    /// Log-normal with mean 1, whose logarithm has deviation `spread`.
    pub fn log_normal(&mut self, spread: f64) -> f64 {
        let normal = (2.0 * self.exponential()).sqrt() * (std::f64::consts::TAU * self.unit()).cos();
        (spread * normal - spread * spread / 2.0).exp()
    }
}
