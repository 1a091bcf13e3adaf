//! The tables that a sweep's report folds away: intervals, each seed's value, and the state of each point.

use corais_core::TableStyle;

use super::rows::PointState;
use crate::evaluation::GAP;
use crate::pipeline::Row;
use crate::report::{Cell, Sheet};
use crate::simulation::NO_RESULT;
use crate::summary::{Column, Format, Group, Line, Metric, Paper, Pivot};

/// Each `table` of the results, and what its `value` is.
const TABLES: [(&str, &str); 4] =
    [("evaluation", "Gap-M"), ("simulation", "mean response (s)"), ("tail", "P99 (s)"), ("training", "cost")];

pub(super) fn detail_sheets(rows: &[Row], paper: &Paper) -> Vec<Sheet> {
    let mut sheets = Vec::new();
    for (table, heading) in TABLES {
        let rows: Vec<&Row> = rows.iter().filter(|row| row.table == table).collect();
        let value = Metric::new("value", heading, "", Format::Significant(5));
        if !rows.is_empty() {
            sheets.extend([intervals(table, &rows, value, paper), seeds(table, &rows, value)]);
        }
    }
    sheets
}

fn method_in_case(row: &Row) -> [String; 2] {
    [row.case.clone(), row.entry.key() + &row.variant]
}

/// The columns that name a row, then `figures`, and then those that qualify them.
fn around<'a>(table: &str, figures: impl IntoIterator<Item = Column<'a>>) -> Vec<Column<'a>> {
    let mut columns = vec![
        Column::name("Setting", |group| group.rows[0].setting.key.as_str().into()),
        Column::name("Case", |group| group.rows[0].case.as_str().into()),
        Column::name("Method", |group| group.rows[0].title()),
    ];
    columns.extend(figures);
    if ["simulation", "tail"].contains(&table) {
        columns.push(Column::new(NO_RESULT.heading, |group| group.cell(&NO_RESULT)));
    }
    columns.push(Column::remarks());
    columns
}

fn intervals(table: &str, rows: &[&Row], value: Metric, paper: &Paper) -> Sheet {
    let measured = move |group: Group| group.sample(&value).measured();
    let figures = [
        Column::new("Model", |group| Cell::new(group.rows[0].text("model"))).not_for_papers(),
        Column::new("Seeds", move |group| Cell::new(measured(group).values.len())),
        Column::new(value.heading, move |group| value.show(measured(group).mean(), None)),
        Column::interval("95% over seeds", Metric { format: Format::Decimals(4), ..value }),
        Column::published(paper, GAP, GAP.name.into()),
    ];
    let mut columns = around(table, figures);
    columns.insert(0, Column::new("#", |group| Cell::new(group.column + 1)));
    let contents = format!("{} of each setting, with intervals", value.heading);
    let mut sheet = Sheet::new(format!("sweep-{table}"), table, contents).folded();
    sheet.note("Intervals are Student's, over each seed's mean. One seed gives none. A seed with an unsolved instance, or with no result, is left out of its row.");
    let line = |row: &Row| Line::titled(format!("{:?}", method_in_case(row)).into());
    let setting = |row: &Row| [row.setting.key.clone(), String::new()];
    Pivot::new(rows.iter().copied(), &TableStyle::default(), line, setting).long(sheet, &columns)
}

fn seeds(table: &str, rows: &[&Row], value: Metric) -> Sheet {
    let value = Metric { format: Format::Significant(6), ..value };
    let figures = [
        Column::new("Seed", |group| Cell::new(group.rows[0].repeat)),
        Column::new(value.heading, move |group| group.cell(&value)),
    ];
    let sheet = Sheet::new(format!("sweep-{table}-seeds"), table, format!("{} of each seed", value.heading)).folded();
    let measured = rows.iter().copied().filter(|row| !value.of(row).is_nan());
    let line = |row: &Row| Line::titled(format!("{} {}", row.setting.key, row.repeat).into());
    Pivot::new(measured, &TableStyle::default(), line, method_in_case).long(sheet, &around(table, figures))
}

pub(super) fn states(points: &[PointState]) -> Sheet {
    let mut sheet = Sheet::new("sweep-points", "", "points");
    sheet.add_columns(["Setting", "Seed", "Folder", "State", "Its model's SHA-256", "Label"]);
    sheet.columns[2..5].iter_mut().for_each(|column| column.is_for_papers = false);
    for PointState { setting, seed, folder, state, model, .. } in points {
        let model = format!("{:.12}", model.as_deref().unwrap_or_default());
        sheet.rows.push(
            [&setting.key, &seed.to_string(), folder, state, &model, &setting.title().plain].map(Cell::new).into(),
        );
    }
    sheet
}
