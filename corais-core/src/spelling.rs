//! "Did you mean" for misspelt keys and names.

use crate::{Error, invalid};

pub(crate) fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(100).collect();
    known
        .iter()
        .map(|name| (strsim::jaro_winkler(&word, &name.to_lowercase()), *name))
        .filter(|(likeness, _)| *likeness > 0.7)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// The error for a `word` that is no known `kind` of thing.
pub fn unknown_name<'a>(kind: &str, word: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    const LISTED: usize = 30;
    let known: Vec<&str> = known.into_iter().collect();
    let hint = nearest(word, &known).map_or(String::new(), |name| format!(" Did you mean `{name}`?"));
    let more = if known.len() > LISTED { ", ..." } else { "" };
    let listed = known[..known.len().min(LISTED)].join(", ");
    invalid!("unknown {kind} `{word}`.{hint} Choose from: {listed}{more}")
}
