//! A matrix of distances as a CSV file, with the ids in its header and its first column.

use std::collections::HashSet;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::file::read::DataFile;
use super::table::{Column, Table, any_number, is_summary};
use crate::distances::measured::match_ids;
use crate::{At, Distances, Pairs, Result, require, unknown_name};

const LAYOUT: &str = "put the ids in the header and in the first column";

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
            Self::File(path) => read_matrix(&DataFile::new(path)?, warnings),
            Self::Pairs(pairs) => Distances::from_pairs(pairs),
        }
    }
}

/// Reads and checks a matrix.
pub fn read_matrix(file: &DataFile, warnings: &mut Vec<String>) -> Result<Distances> {
    let path = file.path();
    let mut table = Table::read_grid(file, &["-", "–", "—", "na", "n/a", "#n/a", "nan", "null"])?;
    let mut notes = Vec::new();
    let grid = Grid::of(&table, &mut notes).at(path.display())?;
    let (ids, row_sites) = grid.sites(&table, &mut notes)?;
    let mut distances = Distances::among(ids).at(path.display())?;
    for (to, column) in grid.columns.iter().enumerate() {
        let values = column.optional_numbers()?;
        for (&(row, _), &from) in grid.rows.iter().zip(&row_sites) {
            let Some(value) = values[row] else { continue };
            distances.set(from, to, value).map_err(|error| column.error(row, error))?;
        }
    }
    notes.extend(distances.doubts());
    notes.into_iter().for_each(|note| table.warn(note));
    warnings.append(&mut table.warnings);
    Ok(distances)
}

/// The rows and the columns of a file that stand for sites.
struct Grid<'a> {
    /// Each with its place in the table, and its id.
    rows: Vec<(usize, &'a str)>,
    columns: Vec<Column<'a>>,
}

impl<'a> Grid<'a> {
    fn of(table: &'a Table, notes: &mut Vec<String>) -> Result<Self> {
        let mut columns: Vec<_> = table.columns().filter(|it| !it.name().is_empty() || it.index == 0).collect();
        require!(columns.len() > 1 && table.rows() > 0, "this is no matrix; {LAYOUT}");
        let corner = columns.remove(0);
        let mut grid = Self { rows: corner.texts().enumerate().collect(), columns };
        let is_distance = any_number(corner.name()).is_some() || corner.name().eq_ignore_ascii_case("nan");
        require!(
            !is_distance || !are_numbers(&grid.column_ids()),
            "the first line holds only numbers, so the matrix seems to have no ids; {LAYOUT}, and leave the corner empty"
        );
        grid.leave_out_summaries(notes);
        require!(!grid.rows.is_empty() && !grid.columns.is_empty(), "this is no matrix; {LAYOUT}");
        let mut seen = HashSet::new();
        for id in grid.column_ids() {
            require!(seen.insert(id), "two columns are named `{id}`; remove one, or {LAYOUT}");
        }
        Ok(grid)
    }

    fn row_ids(&self) -> Vec<&'a str> {
        self.rows.iter().map(|row| row.1).collect()
    }

    fn column_ids(&self) -> Vec<&'a str> {
        self.columns.iter().map(Column::name).collect()
    }

    /// Leaves out totals and remarks. A site may be called Max, but then it has a row and a column, which meet in 0.
    fn leave_out_summaries(&mut self, notes: &mut Vec<String>) {
        let mut sites = HashSet::new();
        for (&(row, id), column) in self.rows.iter().zip(match_ids(&self.row_ids(), &self.column_ids())) {
            let Some(column) = column.map(|index| &self.columns[index]) else { continue };
            let is_blank = column.text(row).is_empty() && !id.to_lowercase().contains("total");
            if !is_summary(id) || is_blank || any_number(column.text(row)) == Some(0.0) {
                sites.extend([id, column.name()]);
            }
        }
        let mut keeps = |kind: &str, id: &str, is_stray: bool| {
            let is_kept = sites.contains(id) || !is_stray;
            notes.extend((!is_kept).then(|| format!("the {kind} `{id}` is no site, and is left out")));
            is_kept
        };
        self.rows.retain(|(_, id)| keeps("row", id, is_summary(id)));
        self.columns.retain(|column| {
            let has_words = column.texts().any(|cell| cell.contains(char::is_alphabetic));
            let is_remarks = has_words && column.texts().all(|cell| !cell.starts_with(|it: char| it.is_ascii_digit()));
            keeps("column", column.name(), is_summary(column.name()) || is_remarks)
        });
    }

    /// Every id, the columns' first, and each row's place among them.
    fn sites(&self, table: &Table, notes: &mut Vec<String>) -> Result<(Vec<String>, Vec<usize>)> {
        let (rows, columns) = (self.row_ids(), self.column_ids());
        let matches = match_ids(&rows, &columns);
        let shared = matches.iter().flatten().count();
        // A triangle without its diagonal lacks the first id on one side and the last on the other.
        let is_shifted = |by: isize| {
            let expected = |row: usize| row.checked_add_signed(by).filter(|column| *column < columns.len());
            rows.len() == columns.len() && matches.iter().enumerate().all(|(row, found)| *found == expected(row))
        };
        let is_triangle = is_shifted(1) || is_shifted(-1);
        let has_numbers = are_numbers(&rows) || are_numbers(&columns);

        let mut ids = columns.clone();
        let mut sites = Vec::new();
        let mut seen = HashSet::new();
        for (&(row, id), column) in self.rows.iter().zip(&matches) {
            let place = table.place(row);
            require!(!id.is_empty(), "{place}: the row has no id; put it in the first column, or remove the row");
            if column.is_none() && !is_triangle {
                require!(shared > 0 || !has_numbers, "{place}: `{id}` is not in the header; {LAYOUT}");
                if (1..columns.len()).contains(&shared) && !seen.contains(id) {
                    let spare = (0..columns.len()).filter(|column| !matches.contains(&Some(*column)));
                    return Err(unknown_name("column", id, spare.map(|column| columns[column])).at(place));
                }
                notes.push(format!("the row `{id}` has no column, and is taken as one more site"));
            }
            require!(seen.insert(id), "{place}: `{id}` has a row already; remove one");
            sites.push(column.unwrap_or(ids.len()));
            match column {
                Some(column) => ids[*column] = id,
                None => ids.push(id),
            }
        }
        // Without ids, a symmetric matrix with an empty diagonal looks the same.
        let counts_up = || columns.windows(2).all(|pair| any_number(pair[0]).map(|id| id + 1.0) == any_number(pair[1]));
        let is_diagonal_empty =
            || self.columns.iter().zip(&self.rows).all(|(column, row)| column.text(row.0).is_empty());
        if are_numbers(&columns) && !counts_up() && is_diagonal_empty() {
            notes.push("the numbers in the header are taken as ids; if they are distances, add the ids".into());
        }
        Ok((ids.into_iter().map(str::to_owned).collect(), sites))
    }
}

fn are_numbers(ids: &[&str]) -> bool {
    ids.iter().all(|id| any_number(id).is_some())
}
