//! How a report's main table looks.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Text;

/// How the main table looks. No result depends on these keys, so they may change after a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TableStyle {
    /// Its whole caption.
    pub caption: Option<Text>,
    /// Its `\label` in LaTeX; `tab:` and the name of its file if left out.
    pub label: Option<LatexLabel>,
    /// The rows that come first, in this order.
    pub order: Vec<String>,
    /// Rows that stand together under a title, as in `{Rules: [local, earliest]}`.
    #[schemars(with = "BTreeMap<String, Vec<String>>")]
    pub groups: IndexMap<String, Vec<String>>,
    /// The digits after the point, by metric.
    pub digits: BTreeMap<String, u8>,
    /// New text for a metric, a case, a row, a group or any other heading, by its present name.
    pub headings: BTreeMap<String, Text>,
    /// Which figures are bold; `ties` if left out, but `best` in a sweep.
    pub bold: Option<Bold>,
    /// Whether the LaTeX has notes below the table; it does if left out.
    pub notes: Option<bool>,
}

/// Which figures of a column are bold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Bold {
    /// The best mean, and any that a paired 95% interval cannot tell from it.
    Ties,
    /// The best mean alone.
    Best,
}

/// A name that is safe in `\label` and `\ref`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct LatexLabel(pub String);

impl TryFrom<String> for LatexLabel {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let is_safe = !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || ":-_.".contains(it));
        is_safe.then_some(Self(name)).ok_or("give letters, digits, `:`, `-`, `_` and `.`, as in tab:main")
    }
}

impl TableStyle {
    /// Whether nothing is set.
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// The caption as a report's title, or else the usual one.
    pub fn title_or(&self, usual: &str) -> String {
        self.caption.as_ref().map_or(usual, |caption| &caption.plain).to_owned()
    }

    /// The user's heading for any of these names, or else the usual one.
    pub fn heading(&self, names: &[impl AsRef<str>], usual: impl Into<Text>) -> Text {
        names.iter().find_map(|name| self.headings.get(name.as_ref())).cloned().unwrap_or(usual.into())
    }
}
