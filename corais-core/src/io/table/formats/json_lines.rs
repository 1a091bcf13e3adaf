//! A JSON object on each line, or one array of them. Each field is a column.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::io::Read;

use serde_json::value::RawValue;

use crate::io::file::text::Text;
use crate::io::table::rows::{Cells, Table, Wanted};
use crate::{Error, Result, invalid};

type Record<'a> = BTreeMap<String, &'a RawValue>;

/// Whether a text starts as an object with a quoted key does, or as an array of those.
pub(crate) fn is_json(text: &Text) -> bool {
    let start: String = text.head.chars().filter(|letter| !letter.is_whitespace()).take(3).collect();
    start.starts_with("{\"") || start == "[{\""
}

pub(crate) fn read(table: &mut Table, text: Text, wanted: &Wanted) -> Result<()> {
    const MOST_FIELDS: usize = 1000;
    let is_array = text.head.trim_start().starts_with('[');
    table.has_lines = !is_array;
    let mut indices = HashMap::new();
    let mut take = |line: u64, record: Record| {
        for (name, value) in record {
            let index = match indices.get(&name) {
                Some(index) => *index,
                None if indices.len() >= MOST_FIELDS && !wanted.keeps(&name) => continue,
                None => {
                    table.columns.push(wanted.keeps(&name).then(Cells::default));
                    table.header.push(name.clone());
                    *indices.entry(name).or_insert(table.header.len() - 1)
                }
            };
            if let Some(column) = &mut table.columns[index] {
                column.pad(table.lines.len());
                column.push(cell(value.get()).trim())?;
            }
        }
        table.lines.push(line as u32);
        Ok(())
    };
    let advice = "write one JSON object on each line, such as {\"time\": 0.5, \"input\": 3}";
    if is_array {
        let mut whole = String::new();
        text.all().read_to_string(&mut whole).map_err(Error::input)?;
        let whole = without_non_finite(&whole);
        let records: Vec<Record> = serde_json::from_str(&whole).map_err(|error| invalid!("{error}; {advice}"))?;
        return records.into_iter().zip(1..).try_for_each(|(record, row)| take(row, record));
    }
    text.each_line(|line, text| match serde_json::from_str(&without_non_finite(text.trim_start_matches('\u{feff}'))) {
        Ok(record) => take(line, record),
        Err(error) => Err(invalid!("{}; {advice}", error.to_string().replace("at line 1 column", "at column"))),
    })
}

fn cell(json: &str) -> Cow<'_, str> {
    match json {
        "null" => "".into(),
        _ if json.starts_with('"') => serde_json::from_str::<String>(json).map_or(json.into(), Cow::from),
        _ => json.into(),
    }
}

/// Python writes `NaN` and `Infinity`, which JSON does not have. They become `null`.
fn without_non_finite(json: &str) -> Cow<'_, str> {
    if !json.contains("NaN") && !json.contains("Infinity") {
        return json.into();
    }
    let mut is_quoted = false;
    let mend = |piece: &str| {
        let mended = match is_quoted {
            true => piece.to_owned(),
            false => piece.replace("-Infinity", "null").replace("Infinity", "null").replace("NaN", "null"),
        };
        let backslashes = piece.bytes().rev().skip(1).take_while(|byte| *byte == b'\\').count();
        is_quoted ^= backslashes % 2 == 0;
        mended
    };
    json.split_inclusive('"').map(mend).collect()
}
