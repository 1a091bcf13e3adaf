//! A stored config may name a method that came from `--external`. No file may start a program, so the user must give
//! the flag again.

use corais_bench::parts::programs_of;
use corais_core::Error;
use corais_core::io::{parse_json, read_text};
use serde_json::Value;

use crate::settings::Settings;

/// The files beside a stored config that hold its run's provenance, where the config itself does not.
const RECORDS: [&str; 2] = ["simulation.json", "prototype.json"];

/// Turns the error for such an unknown method into one that gives the flag. Any other error stays as it is.
pub(super) fn explained(error: Error, settings: &Settings) -> Error {
    let message = error.to_string();
    if !message.contains("unknown method") {
        return error;
    }
    let document = &settings.document;
    let beside = RECORDS.iter().filter_map(|name| {
        let record: Value = parse_json(&read_text(document.locate(name).as_ref()).ok()?).ok()?;
        record.get("provenance").cloned()
    });
    let provenance = document.get("provenance").cloned().into_iter().chain(beside).next().unwrap_or_default();
    let programs = programs_of(&provenance);
    let Some(missing) = programs.keys().find(|name| message.contains(&format!("unknown method `{name}`"))) else {
        return error;
    };
    let flags = programs.iter().filter_map(|(name, id)| {
        Some(format!("--external {}", shlex::try_quote(&format!("{name}={}", id.command()?)).ok()?))
    });
    Error::input(format!(
        "{}: the method `{missing}` is another program, which only a flag can start. That run had {}; add that again",
        document.origin(),
        flags.collect::<Vec<_>>().join(" ")
    ))
}
