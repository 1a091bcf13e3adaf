//! A matrix of distances as a CSV file, with the ids in its header and its first column.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Table;
use crate::{Distances, Error, Pairs, Result, require, unknown_name};

/// A CSV file with the ids in its header and first column; or the pairs, from the outer id to the inner one.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a CSV file's name, or pairs such as {a: {b: 3.2}}")]
pub enum DistanceSource {
    /// Rows are where data starts, and columns where it goes.
    File(PathBuf),
    /// Given in place.
    Pairs(Pairs),
}

impl DistanceSource {
    /// Its file, if it is one.
    pub fn file(&self) -> Option<&PathBuf> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    /// Reads and checks it.
    pub fn open(&self, warnings: &mut Vec<String>) -> Result<Distances> {
        match self {
            Self::File(path) => read_matrix(path, warnings),
            Self::Pairs(pairs) => Distances::from_pairs(pairs),
        }
    }
}

fn read_matrix(path: &Path, warnings: &mut Vec<String>) -> Result<Distances> {
    let table = Table::read_grid(path)?;
    let columns: Vec<_> = table.columns().filter(|column| !column.name().is_empty() || column.is_first()).collect();
    let (starts, ends) =
        columns.split_first().filter(|(_, ends)| !ends.is_empty() && table.rows() > 0).ok_or_else(|| {
            Error::input(format!(
                "{}: this is no matrix; put the ids in the header and in the first column",
                path.display()
            ))
        })?;
    let mut ids: Vec<String> = Vec::new();
    for column in ends {
        require!(
            !ids.iter().any(|id| id == column.name()),
            "{}: two columns are named `{}`; remove one",
            path.display(),
            column.name()
        );
        ids.push(column.name().to_owned());
    }
    let mut rows = Vec::new();
    for row in 0..table.rows() {
        let id = starts.text(row);
        require!(!id.is_empty(), "{}: the row has no id; put it in the first column", table.place(row));
        // A triangle leaves out one id on each side, but a square with a new id has it misspelt.
        let index = ids.iter().position(|known| known == id).unwrap_or(ids.len());
        if index == ids.len()
            && table.rows() == ends.len()
            && ends.iter().all(|end| !end.text(row).is_empty())
            && row > 0
            && row + 1 < ends.len()
        {
            return Err(unknown_name("column", id, ids.iter().map(String::as_str)).at(table.place(row)));
        }
        require!(!rows.contains(&index), "{}: `{id}` has a row already; remove one", table.place(row));
        ids.extend((index == ids.len()).then(|| id.to_owned()));
        rows.push(index);
    }
    let (mut distances, mut has_diagonal) = (Distances::among(ids).map_err(|error| error.at(path.display()))?, false);
    for (to, column) in ends.iter().enumerate() {
        for (row, value) in column.optional_numbers()?.into_iter().enumerate() {
            has_diagonal |= rows[row] == to && value.is_some_and(|value| value != 0.0);
            value
                .map(|value| distances.set(rows[row], to, value))
                .transpose()
                .map_err(|error| column.error(row, error))?;
        }
    }
    warnings.extend(table.warnings.iter().cloned());
    warnings.extend(
        has_diagonal.then(|| format!("{}: the diagonal is not read; an edge is 0 from itself", path.display())),
    );
    Ok(distances)
}
