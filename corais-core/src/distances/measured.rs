//! Measured distances as users give them, perhaps with gaps.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::limits::check_amount;
use crate::{At, Result, limits, require};

/// From the outer id to the inner one.
pub type Pairs = BTreeMap<String, BTreeMap<String, Option<f64>>>;

/// Distances between ids. They need be neither symmetric nor metric.
#[derive(Clone, Debug)]
pub struct Distances {
    ids: Vec<String>,
    indices: HashMap<String, usize>,
    /// NaN where none is given.
    values: Vec<f64>,
}

impl Distances {
    /// None yet, between these distinct ids.
    pub(crate) fn among(ids: Vec<String>) -> Result<Self> {
        let count = ids.len();
        require!(
            (1..=limits::MATRIX).contains(&count),
            "the distances name {count} edges; give 1 to {}",
            limits::MATRIX
        );
        Ok(Self { indices: ids.iter().cloned().zip(0..).collect(), ids, values: vec![f64::NAN; count * count] })
    }

    pub(crate) fn set(&mut self, from: usize, to: usize, value: f64) -> Result<()> {
        self.values[from * self.ids.len() + to] = value;
        check_amount(value)
    }

    /// Checks the values.
    pub fn from_pairs(pairs: &Pairs) -> Result<Self> {
        let ids: BTreeSet<&String> = pairs.iter().flat_map(|(from, row)| row.keys().chain([from])).collect();
        let mut distances = Self::among(ids.into_iter().cloned().collect())?;
        for (from, row) in pairs {
            for (to, value) in row.iter().filter_map(|(to, value)| Some((to, (*value)?))) {
                require!(from != to || value == 0.0, "{from}.{to}: an edge is 0 from itself; leave {value} out");
                let [row, column] = [from, to].map(|id| distances.indices[id]);
                distances.set(row, column, value).at(format_args!("{from}.{to}"))?;
            }
        }
        Ok(distances)
    }

    /// Every id that it names.
    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    pub(crate) fn index(&self, id: &str) -> Option<usize> {
        self.indices.get(id).copied()
    }

    /// A pair that is given one way holds both ways.
    pub(crate) fn between(&self, from: usize, to: usize) -> Option<f64> {
        let count = self.ids.len();
        [self.values[from * count + to], self.values[to * count + from]].into_iter().find(|value| !value.is_nan())
    }

    /// A warning if ids on both sides are left over, as a misspelling would leave them.
    pub fn mismatch<'a>(&self, sites: impl Iterator<Item = &'a str>) -> Option<String> {
        let sites: BTreeSet<&str> = sites.collect();
        let spare = self.ids.iter().find(|id| !sites.contains(id.as_str()))?;
        let lacking = sites.iter().find(|id| self.index(id).is_none())?;
        Some(format!("the distances name `{spare}`, which is no edge, and lack `{lacking}`, whose position is used"))
    }
}
