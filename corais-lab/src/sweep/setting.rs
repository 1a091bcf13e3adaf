//! One of a sweep's `points` with one combination of its `grid`, and the names that it has.

use corais_core::{Result, Seed, Text};
use serde_json::Value;

use super::config::{Changes, SweepConfig};
use crate::settings::Replaced;

pub(super) struct Setting<'a> {
    config: &'a SweepConfig,
    changes: Changes,
    /// Its place in `points`.
    point: usize,
}

impl<'a> Setting<'a> {
    pub fn all(config: &'a SweepConfig) -> Result<Vec<Self>> {
        let all = config.settings()?;
        let count = all.len();
        let setting = |(index, changes)| Self { config, changes, point: index * config.points.len() / count };
        Ok(all.into_iter().enumerate().map(setting).collect())
    }

    /// What the sweep's file calls one of its keys.
    fn name(&self, key: &str) -> String {
        if self.config.grid.contains_key(key) { format!("grid.{key}") } else { format!("points.{}.{key}", self.point) }
    }

    /// Every change for one seed in order, each with its name, its key and its value.
    pub fn layers(&self, seed: u64) -> impl Iterator<Item = (String, &str, Value)> {
        let shared = self.config.set.iter().map(|(key, value)| (format!("set.{key}"), &key[..], value.clone()));
        let own = self.changes.iter().map(|(key, value)| (self.name(key), &key[..], value.clone()));
        shared.chain(own).chain([("seeds".into(), "seed", seed.into())])
    }

    /// All of its changes. It marks each value that its points do not run with.
    pub fn key(&self, replaced: &[Replaced]) -> String {
        let mark = |one: &Replaced| {
            let part = if one.change.within.is_empty() { String::new() } else { format!("{} ", one.change.key) };
            format!(" ({part}replaced{})", one.place().replace('`', ""))
        };
        let describe = |(key, value): (&String, &Value)| {
            let marks: String = replaced.iter().filter(|one| one.change.name == self.name(key)).map(mark).collect();
            format!("{key}={value}{marks}")
        };
        if self.changes.is_empty() {
            "base".into()
        } else {
            Vec::from_iter(self.changes.iter().map(describe)).join(", ")
        }
    }

    /// Readable, safe on any file system, and the same however the grid around it grows.
    pub fn folder_name(&self) -> String {
        let key = self.key(&[]);
        let words: Vec<&str> =
            key.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        format!("{:.60}-{:08x}", words.join("-"), Seed::new(0).split(&key).rng().bits() as u32)
    }

    /// As in `learning_rate = 0.001`. A key stands in full where its last word would not do.
    fn describe(&self, (key, value): (&String, &Value)) -> Text {
        let last = |key: &'_ str| key.rsplit('.').next().unwrap_or_default().to_owned();
        let mut keys = self.config.points.iter().flat_map(Changes::keys).chain(self.config.grid.keys());
        let is_clear =
            last(key).parse::<usize>().is_err() && keys.all(|other| other == key || last(other) != last(key));
        let name = self
            .config
            .table
            .headings
            .get(key)
            .cloned()
            .unwrap_or(if is_clear { last(key) } else { key.clone() }.into());
        corais_bench::parts::joined([name, format!(" = {}", value.to_string().replace('"', "")).into()])
    }

    /// `key` is the one that the sweep's folder has for it, with its marks.
    pub fn for_report(&self, key: &str) -> corais_bench::parts::Setting {
        let (of_grid, of_point): (Vec<_>, Vec<_>) =
            self.changes.iter().partition(|it| self.config.grid.contains_key(it.0));
        let mut parts = match self.config.label(self.point).ok().flatten() {
            Some(label) => vec![(None, label)],
            None => Vec::from_iter(of_point.into_iter().map(|change| (None, self.describe(change)))),
        };
        parts.extend(of_grid.iter().map(|change| (Some(change.0.clone()), self.describe(*change))));
        if parts.is_empty() || key != self.key(&[]) {
            parts = vec![(None, key.into())];
        }
        let numbers = of_grid.iter().filter_map(|(key, value)| Some(((*key).clone(), value.as_f64()?))).collect();
        corais_bench::parts::Setting { key: key.to_owned(), parts, numbers }
    }
}
