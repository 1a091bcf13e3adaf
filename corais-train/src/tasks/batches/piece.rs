//! The part of a shard that a network takes in one pass.

use corais_core::{Instance, Seed};

use super::data::shape;
use crate::task::Step;

/// The instances of one shape in a shard. A network takes one shape at a time, so batch norms see these together.
pub(super) struct Piece<'a> {
    /// The place of the first in the step's batch.
    pub first: usize,
    pub instances: &'a [Instance],
    pub share_of_shard: f32,
}

impl<'a> Piece<'a> {
    /// The pieces of a shard that starts at the place `next` of its batch.
    pub fn all_of(shard: &'a [Instance], mut next: usize) -> impl Iterator<Item = Self> {
        shard.chunk_by(|a, b| shape(a) == shape(b)).map(move |instances| {
            let first = next;
            next += instances.len();
            Self { first, instances, share_of_shard: instances.len() as f32 / shard.len() as f32 }
        })
    }

    pub fn has_size_of(&self, other: &Self) -> bool {
        let size = |piece: &Self| (piece.instances.len(), shape(&piece.instances[0]), piece.share_of_shard);
        size(self) == size(other)
    }

    /// A seed for one of its instances. It depends on that one's place in the batch, and not on the shards.
    pub fn seed(&self, step: &Step, purpose: &str, instance: usize) -> Seed {
        let seed = step.seed().split(purpose).index((self.first + instance) as u64);
        if step.update == 0 { seed } else { seed.split("update").index(step.update as u64) }
    }
}
