//! Named tensors in one flat vector.
//!
//! One vector makes a training step a few large transfers, and lets files and the optimiser share one
//! description of the weights.

use std::collections::HashMap;
use std::ops::Range;

use corais_core::{Result, Seed, require};

pub(crate) const MOST_WEIGHTS: usize = 200_000_000;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Start {
    Constant(f32),
    Uniform(f64),
    /// As the Burn module that holds it starts it.
    Own,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub name: String,
    pub shape: Vec<usize>,
    pub range: Range<usize>,
    pub start: Start,
}

/// Where each named tensor lies in a flat vector.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub entries: Vec<Entry>,
    by_name: HashMap<String, usize>,
}

impl Layout {
    pub fn len(&self) -> usize {
        self.entries.last().map_or(0, |entry| entry.range.end)
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    pub fn push(&mut self, name: String, shape: &[usize], start: Start) -> Range<usize> {
        let range = self.len()..self.len().saturating_add(shape.iter().fold(1, |size, side| side.saturating_mul(size)));
        self.by_name.insert(name.clone(), self.entries.len());
        self.entries.push(Entry { name, shape: shape.to_vec(), range: range.clone(), start });
        range
    }

    pub fn check(&self) -> Result<()> {
        require!(
            self.len() <= MOST_WEIGHTS,
            "{} weights are over the limit of {MOST_WEIGHTS}; make the network smaller",
            self.len()
        );
        require!(
            self.by_name.len() == self.entries.len(),
            "two of the network's layers share a name; give each its own"
        );
        Ok(())
    }

    /// Fresh values. Each tensor's depend only on the seed and its name.
    pub fn draw(&self, seed: Seed) -> Vec<f32> {
        let mut values = Vec::with_capacity(self.len());
        for entry in &self.entries {
            let mut rng = seed.split(&entry.name).rng();
            values.extend(entry.range.clone().map(|_| match entry.start {
                Start::Constant(value) => value,
                Start::Own => 0.0,
                Start::Uniform(bound) => rng.between([-bound, bound]) as f32,
            }));
        }
        values
    }
}
