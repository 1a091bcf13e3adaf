//! A label, a caption or a heading.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::io::TextOr;

/// Text, which stays text in every format; or `{latex: ..., text: ...}`, whose `latex` goes into LaTeX as it is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "TextOr<Marked>", into = "TextOr<Marked>")]
pub struct Text {
    /// What figures and all other formats show.
    pub plain: String,
    /// What LaTeX gets in place of the escaped text.
    pub latex: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Marked {
    /// LaTeX source.
    latex: String,
    /// What figures and all other formats show; the source if left out.
    text: Option<String>,
}

impl From<TextOr<Marked>> for Text {
    fn from(written: TextOr<Marked>) -> Self {
        match written {
            TextOr::Text(plain) => plain.into(),
            TextOr::Map(Marked { latex, text }) => Self { plain: text.unwrap_or(latex.clone()), latex: Some(latex) },
        }
    }
}

impl From<Text> for TextOr<Marked> {
    fn from(text: Text) -> Self {
        match text.latex {
            Some(latex) => Self::Map(Marked { latex, text: Some(text.plain) }),
            None => Self::Text(text.plain),
        }
    }
}

impl From<String> for Text {
    fn from(plain: String) -> Self {
        Self { plain, latex: None }
    }
}

impl From<&str> for Text {
    fn from(plain: &str) -> Self {
        plain.to_owned().into()
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plain)
    }
}
