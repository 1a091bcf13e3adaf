//! One setting of a sweep, and what tables and figures call it.

use corais_core::Text;

use crate::report::joined;

/// The changes that a sweep runs once with each seed.
#[derive(Clone, Debug, Default)]
pub struct Setting {
    /// All of its changes, as in `model.network="fc1", train.steps=500`.
    pub key: String,
    /// The parts of its title. Each has the key of the grid that it comes from, or none if it is from `points`.
    pub parts: Vec<(Option<String>, Text)>,
    /// Its value for each key of the grid that has a number.
    pub numbers: Vec<(String, f64)>,
}

impl Setting {
    /// Its label, or else its changes in short.
    pub fn title(&self) -> Text {
        self.title_without(None)
    }

    /// The same without the part of one key of the grid.
    pub(super) fn title_without(&self, key: Option<&str>) -> Text {
        let parts = self.parts.iter().filter(|(own, _)| own.is_none() || own.as_deref() != key);
        joined(parts.flat_map(|(_, part)| [", ".into(), part.clone()]).skip(1))
    }

    pub(super) fn number(&self, key: &str) -> Option<f64> {
        self.numbers.iter().find(|(own, _)| own == key).map(|(_, number)| *number)
    }
}
