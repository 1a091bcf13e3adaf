//! The load of each edge, and the orderings that are claimed of it.

use corais_core::{Edge, Result};

use super::sheet::{Cell, Sheet};
use crate::Experiment;
use crate::claim::{Claim, QUANTITIES};
use crate::draw::{Axis, Chart, Figure, Series, Style};
use crate::paper::Paper;
use crate::results::{Summaries, Summary};
use crate::statistics::{interval, mean, paired_interval};

/// Two means count as equal when their difference's interval lies within this share of their average.
const TOLERANCE: f64 = 0.1;

impl Claim<'_> {
    /// The links that fail. `>` needs the paired interval above 0, and `>=` needs it not below.
    pub(super) fn failures(&self, summary: &Summary, edges: &[Edge]) -> Vec<String> {
        let all_equal = self.relations.iter().all(|relation| *relation == "=");
        let pairs = (0..self.edges.len())
            .flat_map(|a| (a + 1..self.edges.len()).map(move |b| (a, b)))
            .filter(|(a, b)| all_equal || a + 1 == *b);
        let failure = |(a, b): (usize, usize)| {
            let [left, right] = [a, b].map(|place| samples(summary, self.quantity, self.edges[place]));
            let [low, high] = paired_interval(&left, &right);
            let holds = match self.relations[a] {
                ">" => low > 0.0,
                ">=" => high >= 0.0,
                _ => low.abs().max(high.abs()) <= TOLERANCE * (mean(&left) + mean(&right)) / 2.0,
            };
            (!holds).then(|| format!("{} {} {}", edges[self.edges[a]].id, self.relations[a], edges[self.edges[b]].id))
        };
        pairs.filter_map(failure).collect()
    }
}

fn samples(summary: &Summary, quantity: usize, edge: usize) -> Vec<f64> {
    summary
        .rows
        .iter()
        .filter_map(|row| [&row.edge_requests, &row.edge_times][quantity].split(' ').nth(edge)?.parse().ok())
        .collect()
}

/// For the cases with fixed edges: their loads, their claims, and a figure of each quantity.
pub(crate) fn edge_parts(
    table: &Experiment,
    summaries: &Summaries,
    paper: &Paper,
) -> Result<(Vec<Sheet>, Vec<Figure>)> {
    let cases: Vec<_> = table.cases.iter().filter(|case| !case.edges.is_empty()).collect();
    let Some(widest) = cases.iter().rev().max_by_key(|case| case.edges.len()) else { return Ok(Default::default()) };
    let mut loads = Sheet::new(
        format!("{}-edges", table.name),
        format!("{}: mean requests (EReqN) and finishing time (LCost) of each edge", table.name),
        &["Method", "Edge"],
    );
    let mut claims = Sheet::new(
        format!("{}-claims", table.name),
        format!("{}: whether each ordering holds", table.name),
        &["Case", "Claim"],
    );
    loads.notes.push("95% is half the width of the bootstrap interval. Columns marked paper's are quoted from Hu et al., whose edges are not stated.".into());
    claims.notes.push(format!(
        "By the paired 95% interval of each difference: > needs it above 0, >= needs it not wholly below 0, and = needs it within {}% of the two means, for every pair.",
        TOLERANCE * 100.0
    ));
    claims.columns.extend(table.rows().iter().map(|method| (String::new(), (*method).to_owned())));

    for (method, edge) in
        table.rows().into_iter().flat_map(|method| widest.edges.iter().enumerate().map(move |edge| (method, edge)))
    {
        let mut row = vec![Cell::new(method), Cell::new(&edge.1.id)];
        for (case, (quantity, (_, heading))) in
            cases.iter().flat_map(|case| QUANTITIES.into_iter().enumerate().map(move |quantity| (case, quantity)))
        {
            let values = summaries
                .get(&table.name, &case.label, method)
                .map(|summary| samples(summary, quantity, edge.0))
                .unwrap_or_default();
            let [low, high] = interval(&values);
            row.extend(
                [mean(&values), (high - low) / 2.0]
                    .map(|value| Cell::new(if value.is_nan() { String::new() } else { format!("{value:.2}") })),
            );
            row.push(Cell::paper(
                paper.get(&case.label, &format!("{method} {}", edge.1.id), heading).filter(|_| table.paper),
            ));
            if loads.rows.is_empty() {
                loads.columns.extend(
                    [heading.to_owned(), "95%".to_owned(), format!("paper's {heading}")]
                        .map(|heading| (case.label.clone(), heading)),
                );
            }
        }
        loads.rows.push(row);
    }

    let mut figures = Vec::new();
    for case in &cases {
        let solved = |method| {
            summaries.get(&table.name, &case.label, method).filter(|summary| !samples(summary, 0, 0).is_empty())
        };
        for text in &case.claims {
            let claim = Claim::parse(text, &case.edges)?;
            let verdict = |method| match solved(method).map(|summary| claim.failures(summary, &case.edges)).as_deref() {
                None => Cell::new("n/a"),
                Some([]) => Cell::new("holds"),
                Some([only]) => Cell::new(format!("fails {only}")),
                Some([first, rest @ ..]) => Cell::new(format!("fails {first} and {} more", rest.len())),
            };
            claims.rows.push(
                [Cell::new(&case.label), Cell::new(text)]
                    .into_iter()
                    .chain(table.rows().into_iter().map(verdict))
                    .collect(),
            );
        }
        for (quantity, (name, heading)) in QUANTITIES.into_iter().enumerate() {
            let edges = Axis::Categories("edge".into(), case.edges.iter().map(|edge| edge.id.clone()).collect());
            let mut chart =
                Chart::new(format!("{}: {name} of each edge", case.label), edges, Axis::Linear(heading.into()));
            for (method, summary) in table.rows().into_iter().filter_map(|method| Some((method, solved(method)?))) {
                let values: Vec<Vec<f64>> =
                    (0..case.edges.len()).map(|edge| samples(summary, quantity, edge)).collect();
                let mut series = Series::new(
                    method,
                    Style::Bars,
                    values.iter().enumerate().map(|(edge, values)| (edge as f64, mean(values))).collect(),
                );
                series.intervals = values.iter().map(|values| interval(values)).collect();
                chart.series.push(series);
            }
            figures.push(chart.figure(&format!("{}-{}-{name}", table.name, case.label))?);
        }
    }
    Ok(([loads.without_empty_columns(), claims].into_iter().filter(|sheet| !sheet.rows.is_empty()).collect(), figures))
}
