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

    /// NaN where none is given.
    values: Vec<f64>,
}

impl Distances {
    /// None yet, between these distinct ids.
    pub(crate) fn among(ids: Vec<String>) -> Result<Self> {
        let count = ids.len();
        require!(count > 0, "the distances name no edge; give at least one");
        limits::check_count(count, limits::MATRIX, "edges with distances", "take fewer")?;
        Ok(Self { ids, values: vec![f64::NAN; count * count] })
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
                let [row, column] = [from, to].map(|id| distances.ids.partition_point(|other| other < id));
                distances.set(row, column, value).at(format_args!("{from}.{to}"))?;
            }
        }
        Ok(distances)
    }

    /// Every id that it names.
    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    /// A pair that is given one way holds both ways.
    pub(crate) fn between(&self, from: usize, to: usize) -> Option<f64> {
        let count = self.ids.len();
        [self.values[from * count + to], self.values[to * count + from]].into_iter().find(|value| !value.is_nan())
    }

    /// What a matrix holds that its author may not have meant.
    pub(crate) fn doubts(&self) -> impl Iterator<Item = String> {
        let count = self.ids.len();
        let value = |from: usize, to: usize| self.values[from * count + to];
        let has_diagonal = (0..count).any(|site| value(site, site) > 0.0);
        let diagonal = has_diagonal.then(|| "the diagonal is not read; an edge is 0 from itself".to_owned());
        let mut pairs = (0..count).flat_map(|from| (0..count).map(move |to| (from, to)));
        let one_way = pairs.find(|&(from, to)| value(from, to) == 0.0 && value(to, from) > 0.0).map(|(from, to)| {
            let (from, to) = (&self.ids[from], &self.ids[to]);
            format!(
                "`{from}` to `{to}` is read as 0, and the way back is not; leave a cell empty if it was not measured"
            )
        });
        diagonal.into_iter().chain(one_way)
    }
}

/// The place of each of `ids` among `known`. One that is not there may match a spare one in another letter
/// case, or as 1.0 matches 1.
pub(crate) fn match_ids(ids: &[&str], known: &[&str]) -> Vec<Option<usize>> {
    let loose = |id: &str| id.parse::<f64>().map_or_else(|_| id.to_lowercase(), |number| number.to_string());
    let mut exact: HashMap<&str, usize> = known.iter().copied().zip(0..).collect();
    let found: Vec<_> = ids.iter().map(|id| exact.remove(id)).collect();
    let mut spare: HashMap<_, _> = known.iter().filter_map(|id| Some((loose(id), *exact.get(id)?))).collect();
    ids.iter().zip(found).map(|(id, found)| found.or_else(|| spare.remove(&loose(id)))).collect()
}
