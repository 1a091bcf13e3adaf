//! Rows, grouped by polars into the cells of a table.

use std::collections::{HashMap, HashSet};

use corais_core::{Error, Result};
use polars::prelude::*;

use super::rows::ResultRow;

/// Rows by a key of `N` parts. Keys are in the order of their first rows.
pub(crate) struct Groups<'a, R, const N: usize = 3> {
    keys: Vec<[String; N]>,
    members: HashMap<[String; N], Vec<&'a R>>,
}

impl<'a, R: ResultRow> Groups<'a, R> {
    /// By table, case and method, each in the order of its repeats.
    pub fn new(rows: &'a [R]) -> Result<Self> {
        let mut groups = Self::by(rows, R::cell)?;
        groups.members.values_mut().for_each(|rows| rows.sort_by_key(|row| row.repeat()));
        Ok(groups)
    }
}

impl<'a, R, const N: usize> Groups<'a, R, N> {
    pub fn by(rows: &'a [R], key: impl Fn(&R) -> [String; N]) -> Result<Self> {
        let keys: Vec<[String; N]> = rows.iter().map(key).collect();
        let column = |part: usize| {
            Column::new(part.to_string().into(), keys.iter().map(|key| &key[part][..]).collect::<Vec<_>>())
        };
        let mut groups = Self { keys: Vec::new(), members: HashMap::new() };
        for places in places_of_groups(rows.len(), (0..N).map(column).collect()).map_err(Error::failed)? {
            groups.keys.push(keys[places[0]].clone());
            groups.members.insert(keys[places[0]].clone(), places.iter().map(|place| &rows[*place]).collect());
        }
        Ok(groups)
    }

    /// Nothing, if no row has this key.
    pub fn get(&self, key: [&str; N]) -> &[&'a R] {
        self.members.get(&key.map(str::to_owned)).map_or(&[], Vec::as_slice)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[String; N], &[&'a R])> {
        self.keys.iter().map(|key| (key, &self.members[key][..]))
    }

    /// The values of one part of the key, each once.
    pub fn distinct(&self, part: usize) -> Vec<&str> {
        let mut seen = HashSet::new();
        self.keys.iter().map(|key| &key[part][..]).filter(|value| seen.insert(*value)).collect()
    }
}

fn places_of_groups(rows: usize, keys: Vec<Column>) -> PolarsResult<Vec<Vec<usize>>> {
    if rows == 0 {
        return Ok(Vec::new());
    }
    let frame = DataFrame::new(rows, keys)?;
    let places = |group: GroupsIndicator| match group {
        GroupsIndicator::Idx((_, places)) => places.iter().map(|place| *place as usize).collect(),
        GroupsIndicator::Slice([first, count]) => (first as usize..(first + count) as usize).collect(),
    };
    Ok(frame.group_by_stable(frame.get_column_names_owned())?.get_groups().iter().map(places).collect())
}
