//! An entry of a config's `methods`, which is one row of its table.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::io::TextOr;
use crate::{Error, Method, ModelChoice, Result, Text, model_readers, require};

/// A method, as in `corais:100`; or a map, as in `{method: "corais:100", model: runs/mine, label: Ours}`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "TextOr<Row>", into = "TextOr<Row>")]
pub struct MethodEntry {
    /// What runs.
    pub method: Method,
    /// The model of this row alone.
    pub model: Option<String>,
    /// What tables and figures call it.
    pub label: Option<Text>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Row {
    /// The method.
    method: String,
    /// The model of this row alone, in place of the one under `models`.
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<String>,
    /// What tables, figures and verdicts call the row.
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<Text>,
}

impl MethodEntry {
    /// Parses an item of a config's `methods`: a method string, or the JSON of a map.
    pub fn parse(item: &str) -> Self {
        let map = item.starts_with('{').then(|| serde_json::from_str(item).ok()).flatten();
        map.unwrap_or_else(|| Self { method: Method::parse(item), model: None, label: None })
    }

    /// Parses a config's `methods`.
    pub fn parse_all(items: &[impl AsRef<str>]) -> Vec<Self> {
        items.iter().map(|item| Self::parse(item.as_ref())).collect()
    }

    /// The form that `parse` reads.
    pub fn to_item(&self) -> String {
        match serde_json::json!(self) {
            serde_json::Value::String(method) => method,
            map => map.to_string(),
        }
    }

    /// What tells its results from those of other rows. The label is no part of it, so a label can change later.
    pub fn key(&self) -> String {
        self.model.as_ref().map_or(self.method.text.clone(), |model| format!("{} with {model}", self.method))
    }

    /// Its label; or else its method, with the name of its own model.
    pub fn title(&self) -> Text {
        let model = match (&self.label, &self.model) {
            (Some(label), _) => return label.clone(),
            (None, Some(model)) => Path::new(model),
            (None, None) => return self.method.text.as_str().into(),
        };
        // Every training's model has the same file name, so its folder says more.
        let model = if model.ends_with("model.safetensors") { model.parent().unwrap_or(model) } else { model };
        let name = model.file_name().unwrap_or("own model".as_ref()).to_string_lossy();
        format!("{} ({name})", self.method).into()
    }

    /// What a config may call it: its title, and its method unless it has its own model.
    pub fn names(&self) -> Vec<String> {
        [self.title().plain].into_iter().chain(self.model.is_none().then(|| self.method.text.clone())).collect()
    }

    /// The models that it reads, given those that all rows share.
    pub fn models(&self, shared: &ModelChoice) -> ModelChoice {
        shared.clone().into_iter().chain(self.model.clone().map(|model| (self.method.name.clone(), model))).collect()
    }

    /// Refuses rows that could not be told apart, and a model that nothing would read.
    pub fn check_all(entries: &[Self]) -> Result<()> {
        let mut seen = std::collections::HashMap::new();
        for (index, entry) in entries.iter().enumerate() {
            let method = &entry.method;
            require!(
                entry.model.is_none() || !(method.is_paced_search || model_readers(&[&method.text]).is_empty()),
                "methods[{index}]: `{method}` reads no model; leave out `model`"
            );
            require!(!entry.title().plain.trim().is_empty(), "methods[{index}]: it has no name; give it one");
            for name in [entry.key()].into_iter().chain(entry.names()) {
                if *seen.entry(name.clone()).or_insert(index) != index {
                    let fix =
                        if name == entry.key() { "remove one, or give it a `model`" } else { "give each a `label`" };
                    return Err(Error::input(format!("methods: `{name}` appears twice; {fix} of its own")));
                }
            }
        }
        Ok(())
    }
}

impl From<TextOr<Row>> for MethodEntry {
    fn from(written: TextOr<Row>) -> Self {
        match written {
            TextOr::Text(method) => Self { method: Method::parse(&method), model: None, label: None },
            TextOr::Map(Row { method, model, label }) => Self { method: Method::parse(&method), model, label },
        }
    }
}

impl From<MethodEntry> for TextOr<Row> {
    fn from(MethodEntry { method, model, label }: MethodEntry) -> Self {
        match (&model, &label) {
            (None, None) => Self::Text(method.text),
            _ => Self::Map(Row { method: method.text, model, label }),
        }
    }
}

/// How serde reads and writes a config's `methods`. Programs see a list of strings, so a map is kept as its JSON.
pub mod method_list {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::MethodEntry;

    /// Writes each entry in the form that it was given in.
    pub fn serialize<S: Serializer>(methods: &[String], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(MethodEntry::parse_all(methods))
    }

    /// Reads methods and maps.
    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
        Ok(Vec::deserialize(deserializer)?.iter().map(MethodEntry::to_item).collect())
    }
}
