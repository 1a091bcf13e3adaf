//! An ordering of edges that an experiment claims.

use corais_core::{Edge, Error, Result, require, unknown_name};

pub(crate) const QUANTITIES: [(&str, &str); 2] = [("requests", "EReqN"), ("time", "LCost")];

/// A chain such as `requests: C >= B > A`.
pub(crate) struct Claim<'a> {
    pub quantity: usize,
    pub edges: Vec<usize>,
    pub relations: Vec<&'a str>,
}

impl<'a> Claim<'a> {
    pub fn parse(text: &'a str, edges: &[Edge]) -> Result<Self> {
        let form = || format!("`{text}` is not a claim; write one like `requests: C >= B > A` or `time: A = B`");
        let (quantity, chain) = text.split_once(':').ok_or_else(|| Error::input(form()))?;
        let quantity =
            QUANTITIES.iter().position(|known| known.0 == quantity.trim()).ok_or_else(|| Error::input(form()))?;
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
}
