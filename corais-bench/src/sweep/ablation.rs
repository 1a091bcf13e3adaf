//! The ablation table: a row for each setting, and columns for the cases.

use std::collections::HashMap;

use corais_core::TableStyle;

use super::arrangement::column_of;
use crate::pipeline::Row;
use crate::report::{Sheet, listed};
use crate::summary::{Column, Line, Metric, Paper, Pivot, group_by};

pub(super) fn setting_line(row: &Row) -> Line {
    let mut line = Line::titled(row.setting.title());
    line.key.clone_from(&row.setting.key);
    line.names.push(row.setting.key.clone());
    line
}

/// Settings down, with the baselines below them. The rows are those of `arrange`.
pub(super) fn ablation<'a>(rows: &'a [Row], style: &'a TableStyle) -> Pivot<'a> {
    let line = |row: &Row| {
        if row.flag("is_baseline") { Line { is_baseline: true, ..Line::of_method(row) } } else { setting_line(row) }
    };
    // A baseline stands once, with the rows that it had beside the first setting.
    let mut firsts = HashMap::new();
    let counts = |row: &&'a Row| {
        !row.flag("is_baseline")
            || *firsts.entry((row.cell(), row.repeat)).or_insert(&row.setting.key) == &row.setting.key
    };
    Pivot::new(rows.iter().filter(counts), style, line, column_of).into_ablation()
}

pub(super) fn ablation_sheet(mut sheet: Sheet, pivot: &Pivot, metrics: &[Metric], paper: &Paper) -> Sheet {
    let settings = || pivot.groups().filter(|group| !pivot.lines[group.line].is_baseline);
    let methods = group_by(settings().map(|group| group.rows[0]), |row| [row.text("method_name").to_owned()]);
    if let [([method], _)] = &methods[..] {
        sheet.note(format!("Method: {method}."));
    }
    let words = Vec::from_iter(metrics.iter().map(|metric| pivot.name_of(metric, metric.heading).plain));
    sheet.note(match Pivot::repeats(pivot.groups()).as_str() {
        "1" => format!("{}: from one seed.", listed(&words)),
        seeds => format!("{}: mean ± standard deviation over {seeds} seeds.", listed(&words)),
    });
    sheet.notes.extend(pivot.marks_note(metrics));
    if !methods.is_empty() && pivot.lines.iter().any(|line| line.is_baseline) {
        sheet.note("The methods below the rule do not depend on the setting.");
    }
    sheet.notes.extend(pivot.remarks_note());
    sheet.asides.extend(pivot.missing_metrics_aside(metrics));
    let mut columns = Vec::new();
    for &metric in metrics {
        columns.extend(pivot.columns_with_spread(metric));
        columns.push(Column::published(paper, metric, metric.name.into()));
    }
    let mut sheet = pivot.wide(sheet, &[Column::line("Setting")], &columns, &[Column::remarks_on_line()]);
    if sheet.rows.iter().flatten().any(|cell| cell.from_paper && !cell.text.plain.is_empty()) {
        sheet.note("Columns marked paper's are quoted from Hu et al.");
    }
    sheet
}
