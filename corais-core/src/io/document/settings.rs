//! YAML settings with `key=value` overrides.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::parse::{from_value, line_of, parse_yaml};
use crate::io::read_text;
use crate::{Error, Result, limits, require};

/// A settings file that has been parsed but not yet given a type.
#[derive(Clone, Debug)]
pub struct Document {
    origin: String,
    text: String,
    value: Value,
    warnings: Vec<String>,
}

impl Document {
    /// Parses YAML; `origin` names it in errors.
    pub fn parse(origin: &str, text: &str) -> Result<Self> {
        let value = match parse_yaml::<Option<Value>>(text).map_err(|error| error.at(origin))? {
            None | Some(Value::Null) => Value::Object(Map::new()),
            Some(value) => value,
        };
        require!(value.is_object(), "{origin}: expected settings as `key: value` lines");
        Ok(Self { origin: origin.to_owned(), text: text.to_owned(), value, warnings: Vec::new() })
    }

    /// Reads a YAML file.
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&path.display().to_string(), &read_text(path)?)
    }

    /// The file or built-in name that it came from.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// The value of a top-level key.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.value.get(key)
    }

    /// Removes a top-level key and returns its value.
    pub fn take(&mut self, key: &str) -> Option<Value> {
        self.value.as_object_mut()?.shift_remove(key)
    }

    /// Fills in from `base` whatever this document does not set. Lists are not merged.
    pub fn inherit(&mut self, base: Self) {
        fn merge(under: &mut Value, over: Value) {
            match (under, over) {
                (Value::Object(under), Value::Object(over)) => {
                    for (key, value) in over {
                        merge(under.entry(key).or_insert(Value::Null), value);
                    }
                }
                (under, over) => *under = over,
            }
        }
        let own = std::mem::replace(&mut self.value, base.value);
        merge(&mut self.value, own);
    }

    /// Applies one `key=value`, where the value is YAML.
    pub fn apply(&mut self, assignment: &str) -> Result<()> {
        let at_flag = |error: Error| error.at(format!("--set {assignment}"));
        let (key, text) =
            assignment.split_once('=').ok_or_else(|| at_flag(Error::input("write key=value, as in seed=2")))?;
        let value = parse_yaml::<Option<Value>>(text).map_err(at_flag)?;
        self.set(key.trim(), value.unwrap_or_default()).map_err(at_flag)
    }

    /// Sets the value at a dotted key. A number in the key picks an item of a list.
    pub fn set(&mut self, key: &str, value: Value) -> Result<()> {
        let parts: Vec<&str> = key.split(['.', '[']).map(|part| part.trim_end_matches(']')).collect();
        require!(
            parts.len() <= limits::NESTING && !parts.contains(&""),
            "`{key}` is not a key; write names joined by dots, as in train.steps"
        );
        let mut place = &mut self.value;
        for part in parts {
            if place.is_null() {
                *place = Value::Object(Map::new());
            }
            place = match place {
                Value::Object(map) => map.entry(part).or_insert(Value::Null),
                Value::Array(items) => {
                    let count = items.len();
                    let item = part.parse().ok().and_then(|index: usize| items.get_mut(index));
                    item.ok_or_else(|| {
                        Error::input(format!("`{part}` is no item of a list of {count}; give a number from 0"))
                    })?
                }
                other => {
                    return Err(Error::input(format!(
                        "`{part}` cannot be set inside the value {other}; shorten the key"
                    )));
                }
            };
        }
        let mut dropped = Vec::new();
        keys_left_out(key, place, &value, &mut dropped);
        if !dropped.is_empty() && !value.is_null() {
            self.warnings.push(format!(
                "setting `{key}` replaces the whole section, which drops {}; to keep them, set its keys one by one, as in {key}.NAME",
                dropped.join(", ")
            ));
        }
        *place = value;
        Ok(())
    }

    /// What the changes so far have dropped.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The settings as a `T`.
    pub fn typed<T: DeserializeOwned>(&self) -> Result<T> {
        from_value(&self.value).map_err(|error| match line_of(&self.text, &error) {
            Some(line) => error.at(format!("{}, line {line}", self.origin)),
            None => error.at(&self.origin),
        })
    }
}

fn keys_left_out(key: &str, old: &Value, new: &Value, found: &mut Vec<String>) {
    for (name, inner) in old.as_object().into_iter().flatten().filter(|(_, inner)| !inner.is_null()) {
        match new.get(name) {
            Some(kept) => keys_left_out(&format!("{key}.{name}"), inner, kept, found),
            None => found.push(format!("`{key}.{name}`")),
        }
    }
}

/// Each key whose value differs, as `key was X and is now Y`.
pub fn differences(before: &Value, after: &Value) -> Vec<String> {
    fn walk(key: &str, before: &Value, after: &Value, found: &mut Vec<String>) {
        let child = |name: &str| if key.is_empty() { name.to_owned() } else { format!("{key}.{name}") };
        match (before, after) {
            (Value::Object(old), Value::Object(new)) => {
                for name in old.keys().chain(new.keys().filter(|name| !old.contains_key(*name))) {
                    walk(&child(name), &before[name], &after[name], found);
                }
            }
            (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
                for (index, (old, new)) in old.iter().zip(new).enumerate() {
                    walk(&child(&index.to_string()), old, new, found);
                }
            }
            _ if before != after => found.push(format!("{key} was {before} and is now {after}")),
            _ => {}
        }
    }
    let mut found = Vec::new();
    walk("", before, after, &mut found);
    found
}
