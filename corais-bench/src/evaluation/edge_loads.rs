//! For the cases with fixed edges: the load of each edge, and the orderings that are claimed of it.

use corais_core::Result;

use super::config::{Case, Experiment};
use super::ordering::{Ordering, QUANTITIES, TOLERANCE, edge_sample};
use super::paper::Paper;
use super::rows::Row;
use crate::draw::{Axis, Chart, Figure, Series, Style};
use crate::pipeline::Groups;
use crate::report::{Cell, Sheet};

fn cases(table: &Experiment) -> impl DoubleEndedIterator<Item = &Case> {
    table.cases.iter().filter(|case| !case.edges.is_empty())
}

pub(super) fn loads(table: &Experiment, groups: &Groups<Row>, paper: &Paper) -> Sheet {
    let title = format!("{}: mean requests (EReqN) and finishing time (LCost) of each edge", table.name);
    let mut sheet = Sheet::new(format!("{}-edges", table.name), title, &["Method", "Edge"]);
    let columns = || cases(table).flat_map(|case| (0..QUANTITIES.len()).map(move |quantity| (case, quantity)));
    for (case, quantity) in columns() {
        let heading = QUANTITIES[quantity].1;
        sheet.add_group(&case.label, [heading, "95%", &format!("paper's {heading}")]);
    }
    let edges = cases(table).rev().map(|case| &case.edges[..]).max_by_key(|edges| edges.len()).unwrap_or_default();
    for method in table.rows() {
        for (index, edge) in edges.iter().enumerate() {
            let mut row = vec![Cell::new(method), Cell::new(&edge.id)];
            for (case, quantity) in columns() {
                let sample = edge_sample(groups.get([&table.name, &case.label, method]), quantity, index);
                let half = sample.interval().map_or(f64::NAN, |[low, high]| (high - low) / 2.0);
                row.extend([sample.mean(), half].map(|value| Cell::figure(value, |value| format!("{value:.2}"))));
                let published = paper.get(&case.label, &format!("{method} {}", edge.id), QUANTITIES[quantity].1);
                row.push(Cell::paper(published.filter(|_| table.paper)));
            }
            sheet.rows.push(row);
        }
    }
    sheet.notes.push("95% is half the width of the bootstrap interval. Columns marked paper's are quoted from Hu et al., whose edges are not stated.".into());
    sheet.without_empty_columns()
}

pub(super) fn orderings(table: &Experiment, groups: &Groups<Row>, is_partial: bool) -> Result<Sheet> {
    let title = format!("{}: whether each ordering holds", table.name);
    let mut sheet = Sheet::new(format!("{}-claims", table.name), title, &["Case", "Claim"]);
    sheet.add_group("", table.rows());
    for (case, text) in cases(table).flat_map(|case| case.claims.iter().map(move |text| (case, text))) {
        let ordering = Ordering::parse(text, &case.edges)?;
        let verdict =
            |method| match ordering.failures(groups.get([&table.name, &case.label, method]), &case.edges).as_deref() {
                _ if is_partial => Cell::new("no verdict"),
                None => Cell::new("n/a"),
                Some([]) => Cell::new("holds"),
                Some([only]) => Cell::new(format!("fails {only}")),
                Some([first, rest @ ..]) => Cell::new(format!("fails {first} and {} more", rest.len())),
            };
        let verdicts = table.rows().into_iter().map(verdict);
        sheet.rows.push([Cell::new(&case.label), Cell::new(text)].into_iter().chain(verdicts).collect());
    }
    sheet.notes.push(format!(
        "By the paired 95% interval of each difference: > needs it above 0, >= needs it not wholly below 0, and = needs it within {}% of the two means, for every pair.",
        TOLERANCE * 100.0
    ));
    Ok(sheet)
}

/// A figure of each quantity.
pub(super) fn figures(table: &Experiment, groups: &Groups<Row>) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for case in cases(table) {
        for (quantity, (name, heading)) in QUANTITIES.into_iter().enumerate() {
            let bars = |method| {
                let rows = groups.get([&table.name, &case.label, method]);
                let samples = (0..case.edges.len()).map(|edge| (edge as f64, edge_sample(rows, quantity, edge)));
                Series::of_means(method, Style::Bars, samples)
            };
            let title = format!("{}: {name} of each edge", case.label);
            let edges = Axis::Categories("edge".into(), case.edges.iter().map(|edge| edge.id.clone()).collect());
            let chart = Chart::new(title, edges, Axis::Linear(heading.into()), table.rows().into_iter().map(bars));
            figures.push(chart.figure(&format!("{}-{}-{name}", table.name, case.label))?);
        }
    }
    Ok(figures)
}
