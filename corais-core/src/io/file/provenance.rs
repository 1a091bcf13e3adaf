//! Naming a file in a result: by its hash, and without the folders of the user's machine.

use serde_json::Value;
use sha2::{Digest, Sha256};

/// The SHA-256 of some bytes, in hex.
pub fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

/// The same of a file, which is never in memory whole.
pub fn file_sha256(path: &std::path::Path) -> crate::Result<String> {
    let mut hash = Sha256::new();
    std::fs::File::open(path)
        .and_then(|mut file| std::io::copy(&mut file, &mut hash))
        .map_err(super::read::unreadable(path))?;
    Ok(format!("{:x}", hash.finalize()))
}

/// The text with each absolute path cut to its last name. Every training's model has the same name, so
/// that one keeps its folder's too.
pub fn without_private_paths(text: &str) -> String {
    const ENDS: [char; 8] = [',', '"', '\'', ']', '}', ')', '\n', '='];
    let starts_path = |at: usize| {
        let is_absolute = matches!(
            text.as_bytes()[at..],
            [b'/', b'!'..=255, ..] | [b'\\', b'\\', ..] | [b'A'..=b'Z', b':', b'\\' | b'/', ..]
        );
        is_absolute && text[..at].chars().next_back().is_none_or(|before| " =\"'[{(,".contains(before))
    };
    let mut shown = String::new();
    let mut done = 0;
    for (start, _) in text.char_indices() {
        if start >= done && starts_path(start) {
            let end = text[start..].find(ENDS).filter(|_| start > 0).map_or(text.len(), |length| start + length);
            let names: Vec<&str> = text[start..end].split(['/', '\\']).filter(|name| !name.is_empty()).collect();
            let kept = if names.last() == Some(&"model.safetensors") { 2 } else { 1 };
            shown += &format!("{}…/{}", &text[done..start], names[names.len().saturating_sub(kept)..].join("/"));
            done = end;
        }
    }
    shown + &text[done..]
}

/// The same for every key and text of a document.
pub fn document_without_private_paths(value: Value) -> Value {
    match value {
        Value::String(text) => without_private_paths(&text).into(),
        Value::Array(items) => items.into_iter().map(document_without_private_paths).collect(),
        Value::Object(map) => map
            .into_iter()
            .map(|(key, value)| (without_private_paths(&key), document_without_private_paths(value)))
            .collect(),
        other => other,
    }
}
