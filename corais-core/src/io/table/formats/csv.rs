//! CSV files, as people and spreadsheets save them.

use std::io::Read;

use csv::StringRecord;

use crate::io::file::text::{Text, western};
use crate::io::table::numbers::any_number;
use crate::io::table::rows::{Table, Wanted, normalise};
use crate::io::table::stray_rows::{self, Row};
use crate::{Error, Result, invalid, require};

/// Follows the text on a line of its own. In a cell, it shows a quote that has swallowed the rest of the file.
const END: &str = "\n\u{1a}";
const LINES_ABOVE_HEADER: usize = 50;
/// Units and totals are looked for in a file of up to so many rows, or else in about as many at each end.
const BLOCK: usize = 20_000;

/// The rows that are not empty, trimmed.
fn records(text: impl Read, delimiter: u8) -> impl Iterator<Item = Result<Row>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .terminator(csv::Terminator::Any(b'\n'))
        .from_reader(text.chain(END.as_bytes()));
    let mut bytes = csv::ByteRecord::new();
    let mut next = move || {
        let is_row = reader.read_byte_record(&mut bytes).map_err(Error::input)?;
        let text = bytes.as_slice();
        let first = reader.position().line() - text.iter().filter(|byte| **byte == b'\n').count() as u64;
        require!(!text.ends_with(END.as_bytes()), "line {first}: a quote is never closed; close it, or remove it");
        let mut record = StringRecord::with_capacity(text.len(), bytes.len());
        bytes.iter().for_each(|cell| record.push_field(western(cell).trim()));
        Ok((is_row && text != END.trim_start().as_bytes()).then(|| (first - 1, record)))
    };
    std::iter::from_fn(move || next().transpose())
        .filter(|row| !row.as_ref().is_ok_and(|row| row.1.as_slice().is_empty()))
}

fn width(record: &StringRecord) -> usize {
    record.iter().filter(|cell| !cell.is_empty()).count()
}

/// The delimiter and the place of the row that `misfit` likes best, among the first.
fn find_first<K: Ord>(head: &str, misfit: impl Fn(usize, &StringRecord) -> K) -> Option<(u8, usize)> {
    let rows = |delimiter: u8| {
        let rows = records(head.as_bytes(), delimiter).flatten().take(LINES_ABOVE_HEADER);
        rows.enumerate().map(move |(index, row)| (delimiter, index, row.1))
    };
    let best = b",;\t|".iter().copied().flat_map(rows).min_by_key(|(_, index, record)| misfit(*index, record));
    best.map(|(delimiter, index, _)| (delimiter, index))
}

/// The header is the first line that has the required columns.
pub(crate) fn read(table: &mut Table, text: Text, wanted: &Wanted) -> Result<()> {
    let keys: Vec<String> = wanted.required.iter().map(|name| normalise(name)).collect();
    let lacking =
        |record: &StringRecord| keys.iter().filter(|key| record.iter().all(|cell| normalise(cell) != **key)).count();
    let found = find_first(&text.head, |index, record| match wanted.header.len() {
        0 => (lacking(record), width(record) < 2, index, usize::MAX - width(record)),
        count => {
            let is_comment = record.as_slice().starts_with('#');
            (usize::from(is_comment), false, index, width(record).abs_diff(count))
        }
    });
    let (delimiter, index) =
        found.ok_or_else(|| invalid!("the file is empty; it needs the columns {}", wanted.required.join(", ")))?;
    let mut all = records(text.all(), delimiter);
    let above = all.by_ref().take(index).last().transpose()?;
    let (line, first) = all.next().transpose()?.unwrap_or_default();
    let is_lone_number = keys.len() == 1 && lacking(&first) == 1 && first.len() == 1 && any_number(&first[0]).is_some();
    let given =
        if is_lone_number && wanted.header.is_empty() { &[wanted.required[0].to_owned()] } else { wanted.header };
    let is_data = !given.is_empty() && !first.iter().map(normalise).eq(given.iter().map(|name| normalise(name)));
    let mut header: Vec<String> =
        if given.is_empty() { first.iter().map(str::to_owned).collect() } else { given.to_vec() };
    // Files that were joined end to end repeat their header.
    let rest = all.filter(|row| is_data || !row.as_ref().is_ok_and(|row| row.1.iter().eq(&first)));
    let mut rest = is_data.then(|| Ok((line, first.clone()))).into_iter().chain(rest);
    let mut rows: Vec<Row> = rest.by_ref().take(BLOCK).collect::<Result<_>>()?;

    if given.is_empty() {
        if has_row_numbers(&rows, first.len()) {
            header.insert(0, String::new());
            table.note(line, "the rows have one more cell than the header, so their first is taken as a row number");
        }
        let numbers = first.iter().filter_map(any_number).count();
        let is_complete = lacking(&first) == 0;
        if numbers > 0 && (!is_complete || wanted.required.iter().any(|name| any_number(name).is_some())) {
            let follows_data = above.is_some_and(|(_, cells)| {
                cells.len() == first.len() && cells.iter().any(|cell| any_number(cell).is_some())
            });
            require!(
                is_complete && !follows_data || !is_complete && 2 * numbers < first.len(),
                "the file has no header, and a row of data cannot name the columns; add a first line with their names, \
                 or give them as `arrivals.columns` or --columns"
            );
            table.note(line, "these numbers are taken as the header; if they are data, add a line of names above");
        }
    }
    table.set_header(header, wanted);
    stray_rows::remove_units(&mut rows, table);
    table.spreadsheet = Some((delimiter, rows.iter().map(|row| row.1.clone()).collect()));
    for row in rest {
        if rows.len() == 2 * BLOCK {
            rows.drain(..BLOCK).try_for_each(|row| keep(table, &row))?;
        }
        rows.push(row?);
    }
    stray_rows::remove_totals(&mut rows, table);
    rows.iter().try_for_each(|row| keep(table, row))
}

/// R, and pandas with `index_label=False`, give their column of row numbers no header at all.
fn has_row_numbers(rows: &[Row], headers: usize) -> bool {
    let counts_from = |first: usize| {
        rows.iter()
            .enumerate()
            .all(|(row, (_, cells))| cells.len() == headers + 1 && cells[0].parse() == Ok(row + first))
    };
    rows.len() > 1 && (counts_from(0) || counts_from(1)) && rows.iter().any(|row| !row.1[headers].is_empty())
}

fn keep(table: &mut Table, (line, record): &Row) -> Result<()> {
    require!(
        record.iter().skip(table.header.len()).all(str::is_empty),
        "line {line}: {} cells under {} headers; name every column, and quote any cell that holds the separator, such as a decimal comma",
        record.len(),
        table.header.len()
    );
    table.push(*line, record.iter())
}

/// R writes no cell above the rows' ids, so that the first of them is in the header.
fn lacks_corner(header: &[String], rows: &[Row]) -> bool {
    rows.iter().any(|row| row.1[0].to_lowercase() == header[0].to_lowercase())
}

/// A matrix. Its ids may be numbers, and its header may lack the corner cell. `blanks` are read as empty cells.
pub(crate) fn read_grid(table: &mut Table, text: Text, blanks: &[&str]) -> Result<()> {
    let (delimiter, index) = find_first(&text.head, |index, record| {
        (record.len() < 2, width(record) < 2 && !record[0].is_empty(), index, usize::MAX - record.len())
    })
    .ok_or_else(|| Error::input("the file is empty; put the ids in the header and in the first column"))?;
    let rows: Vec<Row> = records(text.all(), delimiter).skip(index).collect::<Result<_>>()?;
    let mut header: Vec<String> = rows.iter().take(1).flat_map(|row| &row.1).map(str::to_owned).collect();
    let rows = rows.get(1..).unwrap_or_default();
    if rows.iter().any(|row| row.1.len() == header.len() + 1) && !header[0].is_empty() && lacks_corner(&header, rows) {
        header.insert(0, String::new());
    }
    table.set_header(header, &Wanted { all: true, ..Wanted::default() });
    for (line, record) in rows {
        let is_blank =
            |column: usize, cell: &str| column > 0 && blanks.iter().any(|blank| cell.eq_ignore_ascii_case(blank));
        let cells = record.iter().enumerate().map(|(column, cell)| if is_blank(column, cell) { "" } else { cell });
        keep(table, &(*line, cells.collect()))?;
    }
    table.spreadsheet = Some((delimiter, rows.iter().take(100).map(|row| row.1.clone()).collect()));
    Ok(())
}

const FORMULA_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

/// Text for a CSV cell that a spreadsheet will not run as a formula.
pub fn csv_cell(text: &str) -> String {
    if text.trim_start_matches(' ').starts_with(FORMULA_STARTS) { format!("'{text}") } else { text.to_owned() }
}

/// The inverse of [`csv_cell`].
pub fn csv_uncell(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}
