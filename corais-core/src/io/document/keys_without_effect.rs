//! Warnings about settings that the other settings leave without effect.

use serde::Serialize;
use serde_json::{Value, json};

use crate::{MethodEntry, ModelChoice, Registry};

/// A config beside its defaults. A key at its default is never named, since a resolved config has them all.
pub struct UnusedKeys {
    given: Value,
    defaults: Value,
    /// The warnings so far.
    pub warnings: Vec<String>,
}

impl UnusedKeys {
    /// No warnings yet.
    pub fn new<T: Serialize>(given: &T, defaults: &T) -> Self {
        Self { given: json!(given), defaults: json!(defaults), warnings: Vec::new() }
    }

    /// If `applies`, warns of each of the dotted `keys` that differs from its default. A section stands for its keys.
    pub fn when(&mut self, applies: bool, keys: &[&str], reason: &str) -> &mut Self {
        for key in keys.iter().filter(|_| applies) {
            let pointer = format!("/{}", key.replace('.', "/"));
            match self.given.pointer(&pointer).filter(|given| Some(*given) != self.defaults.pointer(&pointer)) {
                Some(Value::Object(section)) if !section.is_empty() => {
                    for inner in section.keys().map(|name| format!("{key}.{name}")).collect::<Vec<_>>() {
                        self.when(true, &[&inner], reason);
                    }
                }
                None | Some(Value::Null) => {}
                Some(_) => self.add(key, reason),
            }
        }
        self
    }

    /// Names each changed key of a `section` that is no field of `owners`, the typed settings that the code reads.
    pub fn unless_owned(
        &mut self,
        section: &str,
        owners: &impl Serialize,
        reason: impl Fn(&str) -> String,
    ) -> &mut Self {
        let owned = json!(owners);
        let keys: Vec<String> = self.given[section].as_object().into_iter().flat_map(|it| it.keys().cloned()).collect();
        for key in keys.iter().filter(|key| owned.get(key).is_none()) {
            self.when(true, &[&format!("{section}.{key}")], &reason(key));
        }
        self
    }

    /// Names a key, whatever its value.
    pub fn add(&mut self, key: &str, reason: &str) {
        let warning = format!("`{key}` has no effect: {reason}");
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Names the entries under `key` that none of the methods reads.
    pub fn models(&mut self, key: &str, models: &ModelChoice, methods: &[impl AsRef<str>]) -> &mut Self {
        let sharing = methods.iter().filter(|item| MethodEntry::parse(item.as_ref()).model.is_none());
        let readers = model_readers(&sharing.collect::<Vec<_>>());
        for name in models.keys() {
            let reads = |reader: &String| reader == name || (name == "*" && !models.contains_key(reader));
            if !readers.iter().any(reads) {
                self.add(&format!("{key}.{name}"), "none of the methods reads that model");
            }
        }
        self
    }

    /// Names `backend` if none of the methods can be a network.
    pub fn backend(&mut self, methods: &[impl AsRef<str>]) -> &mut Self {
        self.when(model_readers(methods).is_empty(), &["backend"], "none of the methods is a network")
    }
}

/// The names of the methods that may read a model: networks, and users' own.
pub fn model_readers(methods: &[impl AsRef<str>]) -> Vec<String> {
    let classical = Registry::classical();
    let names = MethodEntry::parse_all(methods).into_iter().map(|entry| entry.method.name);
    names.filter(|name| classical.methods().all(|known| known.name() != *name)).collect()
}
