//! JSON and YAML to typed values, with errors that name the place and suggest a fix.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::lenient::{Lenient, UniqueKeys, plain_spaces};
use crate::spelling::nearest;
use crate::{Error, Result, invalid, limits, require};

/// Parses one JSON document.
pub fn parse_json<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).or_else(|plain| {
        // Allowances, and tracking the path, are slow, so they wait until the plain reading has failed.
        let text = &*plain_spaces(text);
        let value = serde_json::from_str::<UniqueKeys>(text).and_then(|_| serde_json::from_str(text));
        let fix = |error: &serde_json::Error| if error.is_eof() { "; the file is empty or cut short" } else { "" };
        let value = value.map_err(|error| invalid!("{error}{}", fix(&error)))?;
        // Only the plain reading knows the line, which holds if both stopped at the same fault.
        let with_line = plain.to_string();
        let fault = with_line.rsplit_once(" at line ").map_or(&*with_line, |parts| parts.0);
        from_value(&value).map_err(|error| Error::input(error.to_string().replacen(fault, &with_line, 1)))
    })
}

/// Parses each line that is not blank, and passes it through `check`.
pub fn parse_json_lines<T: DeserializeOwned, U>(text: &str, check: impl Fn(T) -> Result<U>) -> Result<Vec<U>> {
    let parse = |(index, line): (usize, &str)| {
        let parsed = parse_json(line.trim_start_matches('\u{feff}'))
            .map_err(|error| Error::input(error.to_string().replace(" at line 1 column", " at column")));
        parsed.and_then(&check).map_err(|error| error.at(format!("line {}", index + 1)))
    };
    text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()).map(parse).collect()
}

/// Parses one YAML document.
pub fn parse_yaml<T: DeserializeOwned>(text: &str) -> Result<T> {
    let text = &*plain_spaces(text);
    strict_yaml(text).or_else(|with_line| {
        let Ok(value) = strict_yaml(text) else { return Err(with_line) };
        from_value(&value).map_err(|error| match line_of(text, &error) {
            Some(line) => invalid!("{error} (line {line})"),
            None => error,
        })
    })
}

/// The line of the key that an error starts with, if the text spells that key just once.
pub(crate) fn line_of(text: &str, error: &Error) -> Option<usize> {
    let message = error.to_string();
    let key = message.split_once(": ")?.0.rsplit('.').next()?.split('[').next()?;
    let has_key = |line: &str| line.split([' ', '{', ',']).any(|word| word.strip_suffix(':') == Some(key));
    let mut lines = text.lines().enumerate().filter(|(_, line)| has_key(line));
    lines.next().filter(|_| lines.next().is_none()).map(|(index, _)| index + 1)
}

fn strict_yaml<T: DeserializeOwned>(text: &str) -> Result<T> {
    let mut budget = serde_saphyr::Budget::default();
    budget.max_depth = limits::NESTING;
    budget.max_nodes = 10 * limits::REQUESTS + 30 * limits::EDGES;
    budget.max_events = 2 * budget.max_nodes;
    budget.max_total_scalar_bytes = limits::FILE_BYTES as usize;
    let mut options = serde_saphyr::Options::default();
    options.budget = Some(budget);
    options.with_snippet = false;
    options.strict_booleans = true;
    serde_saphyr::from_str_with_options(text, options).map_err(|error| explain(None, &error.to_string()))
}

/// Turns a parsed document into a typed value.
pub fn from_value<T: DeserializeOwned>(value: &Value) -> Result<T> {
    serde_path_to_error::deserialize(Lenient(value))
        .map_err(|error| explain(Some(&error.path().to_string()), &error.inner().to_string()))
}

/// A value as YAML.
pub fn to_yaml(value: &impl Serialize) -> Result<String> {
    serde_saphyr::to_string(value).map_err(Error::failed)
}

/// Refuses a file from a later release, which this one could misread.
pub fn check_version(found: u32, newest: u32) -> Result<()> {
    require!(
        (1..=newest).contains(&found),
        "format version {found} is unknown to this release, whose newest is {newest}; upgrade corais"
    );
    Ok(())
}

/// Adds the key's path and, for serde's "unknown field `x`, expected ...", the nearest name.
fn explain(path: Option<&str>, message: &str) -> Error {
    let unknown =
        ["unknown field `", "unknown variant `"].iter().find_map(|start| message.split_once(start)?.1.split_once('`'));
    let suggestion = unknown.and_then(|(word, rest)| {
        let expected =
            rest.split(" at line").next()?.replace(", expected", "").replace(" one of ", " ").replace(" or ", " ");
        let known: Vec<&str> = expected.split(['`', ',', ' ']).filter(|name| !name.is_empty()).collect();
        nearest(word, &known).map(|name| format!(". Did you mean `{name}`?"))
    });
    let error = invalid!("{message}{}", suggestion.unwrap_or_default());
    match path {
        Some("." | "?") | None => error,
        Some(path) => error.at(path),
    }
}
