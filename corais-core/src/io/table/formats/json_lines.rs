//! Tables with a record on each line: JSON Lines, and the Standard Workload Format.

use std::collections::{BTreeMap, HashMap};
use std::io::{BufRead, BufReader, Read};

use serde_json::value::RawValue;

use crate::io::file::text::{Text, western};
use crate::io::table::cells::{Cells, Sheet, Wanted};
use crate::{Error, Result, require};

type Record<'a> = BTreeMap<String, &'a RawValue>;

fn each_line(text: Text, mut take: impl FnMut(u64, &str) -> Result<()>) -> Result<()> {
    let (mut reader, mut bytes) = (BufReader::new(text.all()), Vec::new());
    for line in 1.. {
        bytes.clear();
        if reader.read_until(b'\n', &mut bytes).map_err(Error::input)? == 0 {
            break;
        }
        match western(&bytes).trim() {
            "" => {}
            text => take(line, text).map_err(|error| error.at(format!("line {line}")))?,
        }
    }
    Ok(())
}

/// An object on each line, or one array of them. Each field is a column.
pub(crate) fn read_json(text: Text, wanted: &Wanted) -> Result<Sheet> {
    const MOST_FIELDS: usize = 1000;
    let (mut sheet, mut indices) = (Sheet::default(), HashMap::new());
    let is_array = text.head.trim_start().starts_with('[');
    let mut take = |line: u64, record: Record| {
        for (name, value) in record {
            let index = match indices.get(&name) {
                Some(index) => *index,
                None if indices.len() >= MOST_FIELDS && !wanted.keeps(&name) => continue,
                None => {
                    sheet.columns.push(wanted.keeps(&name).then(Cells::default));
                    sheet.header.push(name.clone());
                    *indices.entry(name).or_insert(sheet.header.len() - 1)
                }
            };
            if let Some(column) = &mut sheet.columns[index] {
                column.pad(sheet.lines.len());
                match value.get() {
                    "null" => column.push("")?,
                    text if text.starts_with('"') => {
                        column.push(serde_json::from_str::<String>(text).map_err(Error::input)?.trim())?
                    }
                    text => column.push(text)?,
                }
            }
        }
        sheet.lines.push(line as u32);
        Ok(())
    };
    let advice = "write one JSON object on each line, such as {\"time\": 0.5, \"input\": 3}";
    if is_array {
        let mut whole = String::new();
        text.all().read_to_string(&mut whole).map_err(Error::input)?;
        let records: Vec<Record> =
            serde_json::from_str(&whole).map_err(|error| Error::input(format!("{error}; {advice}")))?;
        records.into_iter().zip(1..).try_for_each(|(record, row)| take(row, record))?;
    } else {
        each_line(text, |line, text| {
            let record = serde_json::from_str(text).map_err(|error| {
                Error::input(format!("{}; {advice}", error.to_string().replace("at line 1 column", "at column")))
            })?;
            take(line, record)
        })?;
    }
    Ok(Sheet { is_binary: is_array, ..sheet })
}

/// The fields of the Parallel Workloads Archive's format. A job's submit time and run time are its `time` and `input`.
const SWF_FIELDS: &str = "job time wait input processors cpu_time memory requested_processors requested_time \
    requested_memory status user group executable queue partition preceding_job think_time";

pub(crate) fn read_swf(text: Text, wanted: &Wanted) -> Result<Sheet> {
    let mut sheet = Sheet::new(SWF_FIELDS.split_whitespace().map(str::to_owned).collect(), wanted);
    let mut unknown = (0, 0);
    each_line(text, |line, text| {
        let fields: Vec<&str> = text.split(';').next().unwrap_or_default().split_whitespace().collect();
        if fields.is_empty() {
            return Ok(());
        }
        require!(
            fields.len() >= 4,
            "{} fields are no job; give the Standard Workload Format's 18, with spaces between, and `;` before a comment",
            fields.len()
        );
        if fields[3].parse() == Ok(-1.0) {
            unknown = (if unknown.1 == 0 { line } else { unknown.0 }, unknown.1 + 1);
            return Ok(());
        }
        sheet.push(line, fields.into_iter())
    })?;
    let note = format!("jobs whose run time is -1 are left out: {} in all", unknown.1);
    sheet.notes.extend((unknown.1 > 0).then_some((unknown.0, note)));
    Ok(sheet)
}
