//! The user's own numbers on a request or an edge.

use std::collections::BTreeMap;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::limits::check_amount;
use crate::{At, Result, require};

/// Numbers by name. They reach networks, metrics and other programs unchanged, and corais gives them no meaning.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "BTreeMap<String, f64>", into = "BTreeMap<String, f64>")]
pub struct Attributes(Option<Arc<[Attribute]>>);

type Attribute = (Arc<str>, f64);

impl Attributes {
    /// No attributes.
    pub const NONE: &Self = &Self(None);

    /// The number of this name, if there is one.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Each name with its number, in the order of the names.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.0.as_deref().unwrap_or_default().iter().map(|(name, value)| (&**name, *value))
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Refuses a number that is not finite. Unlike our own fields, an attribute may be negative.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        for (name, value) in self.iter() {
            require!(!name.is_empty(), "attributes: one has no name; give it one");
            check_amount(value.abs()).at(format_args!("attributes.{name}"))?;
        }
        Ok(())
    }
}

impl<Name: Into<Arc<str>>> FromIterator<(Name, f64)> for Attributes {
    fn from_iter<Pairs: IntoIterator<Item = (Name, f64)>>(pairs: Pairs) -> Self {
        let sorted: BTreeMap<Arc<str>, f64> = pairs.into_iter().map(|(name, value)| (name.into(), value)).collect();
        Self((!sorted.is_empty()).then(|| sorted.into_iter().collect()))
    }
}

impl From<BTreeMap<String, f64>> for Attributes {
    fn from(map: BTreeMap<String, f64>) -> Self {
        map.into_iter().collect()
    }
}

impl From<Attributes> for BTreeMap<String, f64> {
    fn from(attributes: Attributes) -> Self {
        attributes.iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }
}
