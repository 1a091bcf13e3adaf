//! The stored results of a built-in sweep, which an experiment's report can show and judge.

use std::sync::Arc;

use corais_core::io::Table;
use corais_core::{MethodEntry, Result, TableStyle};
use serde_json::json;

use super::ablation::setting_line;
use super::setting::Setting;
use crate::evaluation::GAP;
use crate::pipeline::Row;
use crate::report::{Cell, Section, Sheet};
use crate::summary::{Column, Group, Over, Paper, Pivot};

/// Reads the gaps of a sweep's `results.csv`.
pub(crate) fn read_stored(name: &str, text: &str) -> Result<Vec<Row>> {
    let names = ["table", "setting", "setting_label", "scale", "method", "seed", "value"];
    let file = Table::parse(name, text, &names)?;
    let columns = names.iter().map(|name| file.column(name)).collect::<Result<Vec<_>>>()?;
    let (seeds, gaps) = (columns[5].numbers()?, columns[6].numbers()?);
    let row = |index: usize| {
        let [table, key, label, scale, method] = std::array::from_fn(|column| columns[column].text(index));
        let setting = Setting { key: key.to_owned(), parts: vec![(None, label.into())], numbers: Vec::new() };
        let row = Row::new(table, scale, Over::Seeds, seeds[index] as u64, &MethodEntry::parse(method));
        let values = json!({"gap": gaps[index], "value": gaps[index], "scale": scale, "quotes_paper": true});
        Row { setting: Arc::new(setting), ..row }.with(values)
    };
    Ok((0..file.rows()).map(row).filter(|row| row.table == "evaluation").collect())
}

/// Its settings may differ in their network, so a column is a scale and a decoding.
pub(crate) fn stored_pivot<'a>(rows: &'a [Row], style: &'a TableStyle) -> Pivot<'a> {
    let column = |row: &Row| {
        format!("{} {}", row.case, row.entry.method.starting_with("", row.entry.method.argument.as_deref()))
    };
    Pivot::new(rows, style, setting_line, |row| [column(row), String::new()]).into_ablation()
}

pub(crate) fn stored_section(name: &str, pivot: &Pivot, paper: &Paper) -> Section {
    let mut sheet = Sheet::new(name, name, "gaps against the best known schedules, over seeds");
    sheet.note("Intervals are Student's, over each seed's mean. Columns marked paper's are quoted from Hu et al.");
    sheet.notes.extend(pivot.marks_note(&[GAP]));
    sheet.asides.push(format!("These rows are stored; `corais sweep {name} --out DIR` trains and scores them again."));
    let half_width =
        |group: Group| group.sample(&GAP).interval().map(|[_, high]| format!("±{:.4}", high - group.mean(&GAP)));
    let columns = [
        pivot.column_of(GAP),
        Column::new("95%", move |group| Cell::new(half_width(group).unwrap_or_default())).optional(),
        Column::published(paper, GAP, GAP.name.into()),
        Column::new("Seeds", |group| Cell::new(group.rows.len())).optional(),
    ];
    let sheets = vec![pivot.wide(sheet, &[Column::line("Setting")], &columns, &[])];
    Section { name: name.to_owned(), finding: pivot.finding(&GAP), sheets, ..Section::default() }
}
