//! An ordering of edges that an experiment claims.

use corais_core::{Edge, Error, Result, require, unknown_name};

use crate::pipeline::Row;
use crate::summary::{Format, Metric, Sample};

/// Two means count as equal when their difference's interval lies within this share of their average.
pub(super) const TOLERANCE: f64 = 0.1;

/// What is known of each edge. A row has a list of each.
pub(super) const QUANTITIES: [Metric; 2] = [
    Metric { name: "requests", ..Metric::new("edge_requests", "EReqN", "requests (EReqN)", Format::Decimals(2)) },
    Metric { name: "time", ..Metric::new("edge_times", "LCost", "finishing time (LCost)", Format::Decimals(2)) },
];

/// A chain such as `requests: C >= B > A`.
pub(super) struct Ordering<'a> {
    quantity: usize,
    edges: Vec<usize>,
    relations: Vec<&'a str>,
}

impl<'a> Ordering<'a> {
    pub fn parse(text: &'a str, edges: &[Edge]) -> Result<Self> {
        let form = || format!("`{text}` is not a claim; write one like `requests: C >= B > A` or `time: A = B`");
        let (quantity, chain) = text.split_once(':').ok_or_else(|| Error::input(form()))?;
        let quantity =
            QUANTITIES.iter().position(|known| known.name == quantity.trim()).ok_or_else(|| Error::input(form()))?;
        let words: Vec<&str> = chain.split_whitespace().collect();
        let relations: Vec<&str> = words.iter().skip(1).step_by(2).copied().collect();
        require!(
            words.len() >= 3
                && words.len() % 2 == 1
                && relations.iter().all(|relation| [">", ">=", "="].contains(relation)),
            "{}",
            form()
        );
        let index = |id: &&str| {
            edges
                .iter()
                .position(|edge| edge.id == *id)
                .ok_or_else(|| unknown_name("edge", id, edges.iter().map(|edge| &edge.id[..])))
        };
        Ok(Self { quantity, edges: words.iter().step_by(2).map(index).collect::<Result<_>>()?, relations })
    }

    /// The links that fail, unless there are too few instances to tell. `>` needs the paired interval above 0,
    /// and `>=` needs it not below.
    pub fn failures(&self, rows: &[&Row], edges: &[Edge]) -> Option<Vec<String>> {
        let all_equal = self.relations.iter().all(|relation| *relation == "=");
        let pairs = (0..self.edges.len()).flat_map(|a| (a + 1..self.edges.len()).map(move |b| (a, b)));
        let mut failures = Vec::new();
        for (a, b) in pairs.filter(|(a, b)| all_equal || a + 1 == *b) {
            let of_edge = |edge: usize| Sample::of(rows, |row| row.item(QUANTITIES[self.quantity].field, edge));
            let [left, right] = [a, b].map(|place| of_edge(self.edges[place]).measured());
            let [low, high] = left.paired(&right, |left, right| left - right).interval()?;
            let holds = match self.relations[a] {
                ">" => low > 0.0,
                ">=" => high >= 0.0,
                _ => low.abs().max(high.abs()) <= TOLERANCE * (left.mean() + right.mean()) / 2.0,
            };
            if !holds {
                failures.push(format!("{} {} {}", edges[self.edges[a]].id, self.relations[a], edges[self.edges[b]].id));
            }
        }
        Some(failures)
    }
}
