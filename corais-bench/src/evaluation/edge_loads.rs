//! For the cases with fixed edges: the load of each edge, and the orderings that are claimed of it.

use corais_core::Result;
use serde_json::json;

use super::config::Experiment;
use super::ordering::{Ordering, QUANTITIES, TOLERANCE};
use crate::draw::{Axis, Figure, Style};
use crate::pipeline::Row;
use crate::report::{Cell, Sheet};
use crate::summary::{Column, Group, Line, Paper, Pivot};

/// A row for each edge of each solved instance.
pub(super) fn edge_rows(table: &Experiment, pivot: &Pivot) -> Vec<Row> {
    let mut rows = Vec::new();
    for (case, column) in table.cases.iter().filter_map(|case| Some((case, pivot.column(&case.label)?))) {
        for row in pivot.in_column(column).flat_map(|group| group.rows) {
            for (index, edge) in case.edges.iter().enumerate().take(row.list("edge_times").len()) {
                let mut own =
                    row.keys_only().with(json!({"edge": edge.id, "place": index, "fingerprint": row.identity()}));
                QUANTITIES.iter().for_each(|quantity| own.set(quantity.field, row.item(quantity.field, index)));
                rows.push(own);
            }
        }
    }
    rows
}

pub(super) fn loads(table: &Experiment, rows: &[Row], paper: &Paper) -> Sheet {
    let line = |row: &Row| Line { key: format!("{} {}", row.entry.key(), row.text("edge")), ..Line::of_method(row) };
    let pivot = Pivot::new(rows, &table.table, line, |row| [row.case.clone(), String::new()]);
    let mut columns = Vec::new();
    for quantity in QUANTITIES {
        let half_width =
            move |group: Group| group.sample(&quantity).interval().map_or(f64::NAN, |[low, high]| (high - low) / 2.0);
        let published = move |Group { rows, .. }: Group| {
            let figure = paper.get(&rows[0].case, &line(rows[0]).key, quantity.heading).filter(|_| table.paper);
            Cell::new(figure.unwrap_or_default()).quoted()
        };
        columns.extend([
            Column::new(quantity.heading, move |group| quantity.show(group.mean(&quantity), None)),
            Column::new("95%", move |group| quantity.show(half_width(group), None)).optional(),
            Column::new(format!("paper's {}", quantity.heading), published).optional(),
        ]);
    }
    let contents = "mean requests (EReqN) and finishing time (LCost) of each edge";
    let mut sheet = Sheet::new(format!("{}-edges", table.name), &table.name, contents);
    sheet.note("95% is half the width of the bootstrap interval. Columns marked paper's are quoted from Hu et al., whose edges are not stated.");
    let names = [Column::line("Method"), Column::new("Edge", |group| Cell::new(group.rows[0].text("edge")))];
    pivot.wide(sheet, &names, &columns, &[])
}

pub(super) fn orderings(table: &Experiment, pivot: &Pivot, is_partial: bool) -> Result<Sheet> {
    let mut sheet = Sheet::new(format!("{}-claims", table.name), &table.name, "whether each ordering holds");
    sheet.add_columns(["Case", "Claim"]);
    sheet.add_columns(pivot.lines.iter().map(|line| line.title.clone()));
    for (case, text) in table.cases.iter().flat_map(|case| case.claims.iter().map(move |text| (case, text))) {
        let ordering = Ordering::parse(text, &case.edges)?;
        let failures = |line| ordering.failures(pivot.get(line, pivot.column(&case.label)?)?.rows, &case.edges);
        let verdict = |line| match failures(line).as_deref() {
            _ if is_partial => Cell::new("no verdict"),
            None => Cell::new("n/a"),
            Some([]) => Cell::new("holds"),
            Some([only]) => Cell::new(format!("fails {only}")),
            Some([first, rest @ ..]) => Cell::new(format!("fails {first} and {} more", rest.len())),
        };
        let verdicts = (0..pivot.lines.len()).map(verdict);
        sheet.rows.push([Cell::new(&case.label), Cell::new(text)].into_iter().chain(verdicts).collect());
    }
    sheet.note(format!(
        "By the paired 95% interval of each difference: > needs it above 0, >= needs it not wholly below 0, and = needs it within {}% of the two means, for every pair.",
        TOLERANCE * 100.0
    ));
    Ok(sheet)
}

/// A figure of each quantity in each case.
pub(super) fn figures(table: &Experiment, rows: &[Row]) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for case in table.cases.iter().filter(|case| !case.edges.is_empty()) {
        let own = rows.iter().filter(|row| row.case == case.label);
        let pivot = Pivot::new(own, &table.table, Line::of_method, |row| [row.text("edge").to_owned(), String::new()]);
        for quantity in QUANTITIES {
            let edges = Axis::Categories("edge".into(), case.edges.iter().map(|edge| edge.id.clone()).collect());
            let caption = format!("The {} of each edge: {}", quantity.words, case.label);
            let chart =
                pivot.chart(caption, edges, &quantity, Style::Bars, |group| Some(group.rows[0].number("place")));
            figures.push(chart.figure(&format!("{}-{}-{}", table.name, case.label, quantity.name))?);
        }
    }
    Ok(figures)
}
