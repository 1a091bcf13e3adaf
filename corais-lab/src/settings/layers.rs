//! Changes in the order of their layers, to find those that a later one replaces.

use std::fmt;

use serde_json::Value;

/// One value that a layer sets.
#[derive(Clone, PartialEq)]
pub(crate) struct Change {
    /// The key as its layer has it, such as `grid.arrivals`.
    pub name: String,
    /// If that is a section, the rest of the way to this value, such as `.load`.
    pub within: String,
    /// The whole key in the config.
    pub key: String,
    pub value: Value,
}

/// A change without effect.
#[derive(Clone)]
pub(crate) struct Replaced {
    pub change: Change,
    /// The name of the later change.
    pub by: String,
    /// The labels of the cases in which it is replaced, unless that is everywhere.
    pub cases: Vec<String>,
}

impl Replaced {
    /// Nothing, or the cases after a space.
    pub fn place(&self) -> String {
        if self.cases.is_empty() { String::new() } else { format!(" in `{}`", self.cases.join("`, `")) }
    }
}

impl fmt::Display for Replaced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Change { name, within, .. } = &self.change;
        write!(f, "`{name}{within}` has no effect{}: `{}` comes later and replaces it", self.place(), self.by)
    }
}

#[derive(Clone, Default)]
pub(super) struct Layers {
    /// The changes that still hold.
    pub changes: Vec<Change>,
    pub replaced: Vec<Replaced>,
}

impl Layers {
    pub fn add(&mut self, name: &str, key: &str, value: &Value) {
        let key = key.replace('[', ".").replace(']', "");
        let new: Vec<Change> = leaves(value)
            .into_iter()
            .map(|(within, value)| Change { name: name.to_owned(), key: format!("{key}{within}"), within, value })
            .collect();
        for old in self.changes.extract_if(.., |old| covers(&key, &old.key)) {
            if !new.iter().any(|new| new.key == old.key && new.value == old.value) {
                self.replaced.push(Replaced { change: old, by: name.to_owned(), cases: Vec::new() });
            }
        }
        self.changes.extend(new);
    }

    /// Whether a change gives this key a value, or turns its section off with `null`.
    pub fn sets(&self, key: &str) -> bool {
        self.changes.iter().any(|change| change.key == key || (change.value.is_null() && covers(&change.key, key)))
    }
}

/// Whether `inner` is the key `outer`, or one under it.
fn covers(outer: &str, inner: &str) -> bool {
    inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Each value that is no section, with the way to it.
pub(super) fn leaves(value: &Value) -> Vec<(String, Value)> {
    let Some(section) = value.as_object().filter(|section| !section.is_empty()) else {
        return vec![(String::new(), value.clone())];
    };
    let within = |(name, inner)| leaves(inner).into_iter().map(move |(way, value)| (format!(".{name}{way}"), value));
    section.iter().flat_map(within).collect()
}
