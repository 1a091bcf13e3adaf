//! Where each row of a sweep stands in the ablation table.
//!
//! A method that depends on the setting has a column. Any other is a baseline, and has a line below the settings.

use corais_core::Method;

use crate::pipeline::Row;
use crate::summary::group_by;

fn all_alike<T: PartialEq>(mut items: impl Iterator<Item = T>) -> bool {
    items.next().is_none_or(|first| items.all(|item| item == first))
}

fn reads_trained_model(row: &Row) -> bool {
    row.flag("reads_trained_model")
}

/// Whether the rows of each setting agree in something.
fn alike_in_each_setting<T: PartialEq>(rows: &[&Row], property: impl Fn(&Row) -> T) -> bool {
    let settings = group_by(rows.iter().copied(), |row| [row.setting.key.clone()]);
    settings.iter().all(|(_, rows)| all_alike(rows.iter().map(|row| property(row))))
}

/// Whether one method's rows in one case are the same experiment in every setting.
fn is_baseline(rows: &[&Row], has_training: bool) -> bool {
    // A `search@M` gets the time that the setting's own network took.
    let is_tied = rows.iter().any(|row| reads_trained_model(row) || row.entry.method.is_paced_search);
    let seeds = group_by(rows.iter().copied(), |row| [row.repeat.to_string()]);
    let is_unchanged = seeds.iter().all(|(_, rows)| all_alike(rows.iter().map(|row| row.text("conditions"))));
    let has_several_settings = !all_alike(rows.iter().map(|row| &row.setting.key));
    !is_tied && is_unchanged && (has_training || has_several_settings)
}

/// What a method's columns are called where the settings train different networks.
fn decoding_of(method: &Method) -> String {
    let decoding = method.argument.as_deref().unwrap_or("greedy");
    let name = if decoding.parse::<usize>().is_ok() { format!("best of {decoding}") } else { decoding.to_owned() };
    method.starting_with(&name, None).text
}

/// Gives each row its `column`, its `method_name` and `is_baseline`. A baseline's rows are copied into each column of
/// their case.
pub(super) fn arrange(rows: &[&Row]) -> Vec<Row> {
    let trained: Vec<&Row> = rows.iter().copied().filter(|row| reads_trained_model(row)).collect();
    let network = |row: &Row| row.entry.method.name.clone();
    let varies_network = !all_alike(trained.iter().map(|row| network(row))) && alike_in_each_setting(&trained, network);
    let method_name = |row: &Row| match varies_network && reads_trained_model(row) && row.entry.label.is_none() {
        true => decoding_of(&row.entry.method) + &row.variant,
        false => row.title().plain,
    };
    let has_one_table = all_alike(rows.iter().map(|row| row.text("own_table")));

    let mut arranged = Vec::new();
    for ([case], rows) in group_by(rows.iter().copied(), |row| [row.case.clone()]) {
        let heading = rows[0].value("own_case").as_str().filter(|_| has_one_table).unwrap_or(&case);
        let methods = group_by(rows.iter().copied(), Row::cell).into_iter().map(|(_, rows)| rows);
        let (baselines, others): (Vec<_>, Vec<_>) = methods.partition(|rows| is_baseline(rows, !trained.is_empty()));
        // The rows go back into the order of their settings.
        let is_varied = |row: &&Row| {
            others.iter().any(|own| own[0].entry.key() == row.entry.key() && own[0].variant == row.variant)
        };
        let varied: Vec<&Row> = rows.iter().copied().filter(is_varied).collect();
        let has_one_column = alike_in_each_setting(&varied, Row::cell);
        let part_of = |row: &Row| if has_one_column { String::new() } else { method_name(row) };
        let placed = |row: &Row, part: &str, is_baseline: bool| {
            let place = serde_json::json!({"column": [heading, part], "method_name": method_name(row), "is_baseline": is_baseline});
            row.clone().with(place)
        };
        arranged.extend(varied.iter().map(|row| placed(row, &part_of(row), false)));
        let mut parts: Vec<String> =
            group_by(varied, |row| [part_of(row)]).into_iter().map(|([part], _)| part).collect();
        parts.resize(parts.len().max(1), String::new());
        for part in &parts {
            arranged.extend(baselines.iter().flatten().map(|row| placed(row, part, true)));
        }
    }
    arranged
}

/// The case and the part of it.
pub(super) fn column_of(row: &Row) -> [String; 2] {
    [0, 1].map(|part| row.value("column")[part].as_str().unwrap_or_default().to_owned())
}
