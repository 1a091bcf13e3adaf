//! Rows of a spreadsheet that are not data: units under the header, and totals.

use csv::StringRecord;

use super::numbers::any_number;
use super::rows::Table;

/// A row with its line in the file.
pub(crate) type Row = (u64, StringRecord);

const UNITS: &str = "- % s sec secs second seconds ms msec millisecond milliseconds us µs μs ns min minute minutes h hour hours \
    d day days b byte bytes bit bits kb mb gb kib mib gib mbit px pixel pixels mp mpx megapixel megapixels token tokens \
    m km deg degree degrees ° °n °e count unit units utc";
const TOTALS: &str = "total totals subtotal sum summe gesamt gesamtergebnis ergebnis totaal totale somme suma";
const STATISTICS: &str = "average avg mean median std stdev count mittelwert moyenne";

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// Removes a row of units at the start, and says so.
pub(crate) fn remove_units(rows: &mut Vec<Row>, table: &mut Table) {
    if let [first, second, ..] = &rows[..]
        && is_units(&first.1, &second.1)
    {
        let units: Vec<&str> = first.1.iter().filter(|cell| !cell.is_empty()).collect();
        table.note(
            first.0,
            format!("the row of units ({}) is left out; numbers are read as they stand", units.join(", ")),
        );
        rows.remove(0);
    }
}

/// Removes summaries from a file's last rows, and says which.
pub(crate) fn remove_totals(rows: &mut Vec<Row>, table: &mut Table) {
    // `min` and `max` could be names, so they count only in a closing block with another summary.
    let is_extreme = |row: &Row| row.1.iter().any(|cell| ["min", "max"].contains(&&*cell.to_lowercase()));
    let closing = rows.iter().rev().take(16).take_while(|row| is_extreme(row) || label(&row.1).is_some()).count();
    let data = &rows[..rows.len() - closing];
    // A word that earlier rows have too, such as a stage called `total`, is data.
    let is_new = |word: &str| !data.is_empty() && data.iter().all(|row| row.1.iter().all(|cell| cell != word));
    let has_summary = rows[data.len()..].iter().any(|row| label(&row.1).is_some_and(is_new));
    let first_summary = if has_summary { data.len() } else { rows.len() };
    let mut index = 0;
    rows.retain(|(line, record)| {
        index += 1;
        // A spreadsheet labels a group's subtotal `nano Total`.
        let subtotal = leading(record).filter(|cell| cell.ends_with(" Total") || cell.eq_ignore_ascii_case("subtotal"));
        let name = subtotal.or_else(|| (index > first_summary).then(|| label(record).unwrap_or("min or max")));
        name.iter().for_each(|name| table.note(*line, format!("the row `{name}` is a summary, and is left out")));
        name.is_none()
    });
    if let [above @ .., (line, last)] = &rows[..]
        && table.rows() == 0
        && above.len() > 2
        && sums_up(last, above)
    {
        let lacks_label = last.iter().zip(&above[0].1).any(|(cell, first)| cell.is_empty() && !first.is_empty());
        let action = if lacks_label { "and is left out" } else { "but is read as data; remove it if it is a total" };
        table.note(*line, format!("the last row is the sum of those above it, {action}"));
        rows.truncate(rows.len() - usize::from(lacks_label));
    }
}

fn is_units(row: &StringRecord, next: &StringRecord) -> bool {
    let is_unit = |cell: &str| {
        let lower = cell.to_lowercase();
        cell.starts_with(['(', '[']) || lower.trim_start_matches("in ").split('/').all(|part| is_among(part, UNITS))
    };
    let mut above_numbers = row.iter().zip(next).filter(|(_, below)| any_number(below).is_some()).map(|pair| pair.0);
    // A dash beside a name is a missing number, and not a unit.
    let has_only_dashes = row.iter().all(|cell| ["", "-"].contains(&cell));
    row.iter().all(|cell| any_number(cell).is_none())
        && above_numbers.any(|cell| is_unit(cell) && (cell != "-" || has_only_dashes))
}

fn leading(row: &StringRecord) -> Option<&str> {
    row.iter().find(|cell| !cell.is_empty())
}

/// A phrase counts only at the start of a row: further on it is more likely a log's message.
fn label(row: &StringRecord) -> Option<&str> {
    row.iter().find(|cell| {
        let lower = cell.trim_end_matches(':').to_lowercase();
        let is_total = |word: &str| is_among(word, TOTALS);
        is_among(&lower, STATISTICS)
            || is_total(&lower)
            || (leading(row) == Some(cell) && lower.split(' ').any(is_total))
    })
}

/// Whether a matrix's id is one that spreadsheets and pandas give to margins, such as `Grand Total` or `row_mean`.
pub(crate) fn is_summary(id: &str) -> bool {
    let lower = id.to_lowercase();
    let is_margin =
        |word: &str| [TOTALS, STATISTICS, "all min max minimum maximum"].iter().any(|list| is_among(word, list));
    let mut words = lower.split([' ', '_', ':', '(', ')']).filter(|word| !word.is_empty());
    words.clone().any(is_margin)
        && words.all(|word| is_margin(word) || is_among(word, "grand row column col ms km latency distance"))
}

fn sums_up(last: &StringRecord, above: &[Row]) -> bool {
    let totals = || last.iter().enumerate().filter_map(|(column, cell)| Some((column, any_number(cell)?)));
    let is_sum = |(column, total): (usize, f64)| {
        let sum: f64 = above.iter().filter_map(|row| any_number(row.1.get(column)?)).sum();
        (sum - total).abs() <= 1e-9 * total.abs()
    };
    totals().any(|(_, total)| total != 0.0) && totals().all(is_sum)
}
