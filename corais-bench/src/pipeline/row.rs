//! The one kind of row that every run measures, and that every table and figure is drawn from.

use std::collections::BTreeMap;
use std::sync::Arc;

use corais_core::{MethodEntry, ModelId, Objective, Scheduler, Text};
use serde_json::{Map, Value, json};

use crate::report::joined;
use crate::summary::Over;
use crate::sweep::Setting;

/// What one method did in one repeat of one case. The keys say which, and the values are named.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// An experiment's name, or the prototype's distribution.
    pub table: String,
    /// Only a sweep has settings.
    pub setting: Arc<Setting>,
    /// The case's label.
    pub case: String,
    /// Its instance, its seed or its burst. Rows of one case with the same number met the same requests.
    pub repeat: u64,
    /// Which of those `repeat` is.
    pub over: Over,
    /// The method, with its label and its own model.
    pub entry: MethodEntry,
    /// The run or the back end that tells it from rows of the same entry, such as ` [flex]`.
    pub variant: String,
    /// What the method read.
    pub model: Option<ModelId>,
    /// The built-in metrics, and what else is known of the measurement.
    pub values: Map<String, Value>,
    /// The user's metrics. `None` is one that was measured and has no value.
    pub own_metrics: BTreeMap<String, Option<f64>>,
    /// For a batch, the index of each request's edge.
    pub assignment: Vec<u32>,
}

/// A table, a case, a method's key and a repeat.
pub(super) type Key = ([String; 3], u64);

impl Row {
    /// A row with only its keys.
    pub fn new(table: &str, case: &str, over: Over, repeat: u64, entry: &MethodEntry) -> Self {
        Self { table: table.to_owned(), case: case.to_owned(), over, repeat, entry: entry.clone(), ..Self::default() }
    }

    /// Adds the entries of a JSON object.
    #[must_use]
    pub fn with(mut self, values: Value) -> Self {
        if let Value::Object(values) = values {
            self.values.extend(values);
        }
        self
    }

    /// Notes the objective that its method is given, unless that is the default, and whether the method follows it.
    #[must_use]
    pub fn under(mut self, objective: &Objective, scheduler: &dyn Scheduler) -> Self {
        if !scheduler.follows(objective) {
            self.set("ignores_objective", true);
        }
        if objective.is_default() {
            return self;
        }
        self.with(
            json!({"objective_terms": objective.to_string(), "weighs_missed": objective.stream_weights().missed > 0.0}),
        )
    }

    /// Whether it was measured under another objective than the default.
    pub(crate) fn has_objective(&self) -> bool {
        !self.text("objective_terms").is_empty()
    }

    /// The requests or instances without a result, unless the objective counts them.
    pub(crate) fn unpaid_requests(&self) -> f64 {
        if self.flag("weighs_missed") { self.count("unsolved") } else { self.count("no_result") }
    }

    pub(crate) fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.values.insert(name.to_owned(), value.into());
    }

    /// A row with the same keys and model, and no values.
    pub(crate) fn keys_only(&self) -> Self {
        let keys = Self::new(&self.table, &self.case, self.over, self.repeat, &self.entry);
        Self { setting: self.setting.clone(), variant: self.variant.clone(), model: self.model.clone(), ..keys }
    }

    /// Null if it has no such value.
    pub fn value(&self, name: &str) -> &Value {
        self.values.get(name).unwrap_or(&Value::Null)
    }

    /// NaN if it has no such number.
    pub fn number(&self, name: &str) -> f64 {
        self.value(name).as_f64().unwrap_or(f64::NAN)
    }

    /// 0 if it has no such number.
    pub fn count(&self, name: &str) -> f64 {
        self.value(name).as_f64().unwrap_or_default()
    }

    /// Empty if it has no such text.
    pub fn text(&self, name: &str) -> &str {
        self.value(name).as_str().unwrap_or_default()
    }

    pub(crate) fn flag(&self, name: &str) -> bool {
        *self.value(name) == true
    }

    pub(crate) fn list(&self, name: &str) -> &[Value] {
        self.value(name).as_array().map_or(&[], Vec::as_slice)
    }

    /// NaN if that list has no such number.
    pub fn item(&self, name: &str, index: usize) -> f64 {
        self.value(name)[index].as_f64().unwrap_or(f64::NAN)
    }

    pub(crate) fn cell(&self) -> [String; 3] {
        [self.table.clone(), self.case.clone(), self.entry.key() + &self.variant]
    }

    pub(super) fn key(&self) -> Key {
        (self.cell(), self.repeat)
    }

    /// What tables call its method.
    pub(crate) fn title(&self) -> Text {
        joined([self.entry.title(), self.variant.as_str().into()])
    }

    /// Repeats in which this is the same are one run.
    pub(crate) fn identity(&self) -> String {
        match self.text("fingerprint") {
            "" => format!("{:?}", ["hash", "makespan", "mean_response", "live", "value"].map(|name| self.value(name))),
            fingerprint => fingerprint.to_owned(),
        }
    }

    /// Whether its method is another program, which gets each instance through a pipe.
    pub(crate) fn is_external(&self) -> bool {
        self.model.as_ref().is_some_and(ModelId::is_program)
    }
}
