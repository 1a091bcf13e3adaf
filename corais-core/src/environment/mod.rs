//! Scheduling as an environment for reinforcement learning, in which a step places one request.
//!
//! The Python package hands these to Gymnasium. The environment for streams is in corais-edge.

mod placement;

pub use placement::{InstanceSource, PlacementEnvironment};

use crate::{Result, invalid};

/// A source of episodes.
pub trait Environment: Send + Sync {
    /// The shape of every episode's observations and actions.
    fn spaces(&self) -> &Spaces;

    /// The episode that this seed stands for, at its first request.
    fn begin(&self, seed: u64) -> Result<Box<dyn Episode>>;

    /// Whether a step takes so little time that a few of them do not repay waking another thread.
    fn has_quick_steps(&self) -> bool;
}

/// One episode. It depends only on its seed and its actions.
pub trait Episode: Send {
    /// Places the next request. The episode must not have ended, and `action` must be below [`Spaces::actions`].
    fn step(&mut self, action: usize) -> Result<Step>;

    /// How it has ended, if it has.
    fn ending(&self) -> Option<Ending>;

    /// Writes the next request's observation and the actions that it allows into buffers of zeros.
    /// Returns that request's index, or `None` if there is none.
    fn observe(&self, rows: &mut [f32], allowed: &mut [i8]) -> Option<usize>;

    /// The figures of an episode that has ended, by name.
    fn outcome(&self) -> Vec<(&'static str, f64)>;
}

/// What a step did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    /// Minus what the step added to the cost.
    pub reward: f64,
    /// Whether the action was not allowed, so that the request ran at its source or near it.
    pub is_fallback: bool,
}

/// The two ways in which an episode ends, as Gymnasium names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// No request is left.
    Terminated,
    /// The stream would go on, and the last observation is that of its next request.
    Truncated,
}

/// An observation has a row for each edge and a column for each feature.
#[derive(Clone, Debug)]
pub struct Spaces {
    /// The edges' ids.
    pub edges: Vec<String>,
    /// The columns.
    pub features: Vec<Feature>,
    /// The number of edges, and one more if requests can be refused.
    pub actions: usize,
}

/// One column of an observation. A value beyond its bounds is cut off there.
#[derive(Clone, Debug)]
pub struct Feature {
    /// Its name.
    pub name: String,
    /// Its least and its greatest value.
    pub bounds: [f32; 2],
}

impl Feature {
    /// A column of values from 0 to 1.
    pub fn share(name: &str) -> Self {
        Self { name: name.to_owned(), bounds: [0.0, 1.0] }
    }

    /// A column of values from 0 to about `largest`. Other seeds may draw larger ones, so the bound leaves ample room.
    pub fn amount(name: &str, largest: f64) -> Self {
        let high = if largest > 0.0 { 10f64.powf(largest.log10().ceil() + 1.0) } else { 1.0 };
        Self { name: name.to_owned(), bounds: [0.0, high.clamp(1e-30, 1e30) as f32] }
    }

    /// The same for values of either sign.
    pub fn signed(name: &str, largest: f64) -> Self {
        let Self { name, bounds: [_, high] } = Self::amount(name, largest);
        Self { name, bounds: [-high, high] }
    }
}

impl Spaces {
    /// Refuses a number that is no action.
    pub fn check_action(&self, action: i64) -> Result<usize> {
        let index = usize::try_from(action).ok().filter(|index| *index < self.actions);
        index.ok_or_else(|| invalid!("there is no action {action}; give 0 to {}", self.actions - 1))
    }

    /// Cuts an observation's values off at their bounds.
    #[inline]
    pub fn clip(&self, rows: &mut [f32]) {
        for row in rows.chunks_exact_mut(self.features.len()) {
            for (value, Feature { bounds: [low, high], .. }) in row.iter_mut().zip(&self.features) {
                *value = value.max(*low).min(*high);
            }
        }
    }
}
