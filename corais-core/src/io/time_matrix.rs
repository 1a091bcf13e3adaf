//! Requests' `times` as a CSV file, with a column for each edge and a row for each request.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::file::read::DataFile;
use super::instance_edges::EdgeEntry;
use super::instance_file::{InstanceFile, RequestEntry};
use super::table::{Column, Table, any_number, is_summary};
use crate::distances::measured::match_ids;
use crate::limits::check_amount;
use crate::{At, Error, Instance, Result, require, unknown_name};

const LAYOUT: &str = "put the edges' ids in the header, and give a row for each request";
/// What people and programs write for an edge that may not run a request. `NaN` and `n/a` may also mean a failed
/// measurement, so they are errors.
const FORBIDDING: &[&str] = &["inf", "+inf", "infinity", "∞", "null", "none", "x", "forbidden", "-", "–", "—"];
/// Headers of a first column that names the requests.
const LABELS: &[&str] = &["", "unnamed: 0", "index", "id", "name", "request", "task", "job"];

/// A column's times: infinity where the edge is forbidden, and `None` for an empty cell.
pub(super) fn read_times(column: &Column) -> Result<Vec<Option<f64>>> {
    let is_forbidding = |cell: &str| FORBIDDING.iter().any(|word| cell.eq_ignore_ascii_case(word));
    let mut times = column
        .optional_numbers_but(&is_forbidding)
        .map_err(|error| Error::input(format!("{error}, or `inf` to forbid the edge")))?;
    for (row, time) in times.iter_mut().enumerate() {
        check_amount(time.unwrap_or(0.0)).map_err(|error| column.error(row, error))?;
        *time = time.or(is_forbidding(column.text(row)).then_some(f64::INFINITY));
    }
    Ok(times)
}

/// A matrix that has been read, and not yet matched with an instance.
pub struct TimeMatrix {
    table: Table,
}

/// The part of a matrix that holds times.
struct Grid<'a> {
    labels: Option<Column<'a>>,
    columns: Vec<Column<'a>>,
    rows: Vec<usize>,
}

impl TimeMatrix {
    /// Reads the file.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self { table: Table::read_grid(&DataFile::new(path)?, &[])? })
    }

    /// `edges` are the instance's ids; without an instance there are none.
    fn grid(&self, edges: &[&str], warnings: &mut Vec<String>) -> Result<Grid<'_>> {
        let table = &self.table;
        let origin = table.origin();
        let is_edge = |name: &str| match_ids(&[name], edges)[0].is_some();
        let is_blank = |column: &Column| column.name().is_empty() && column.texts().all(str::is_empty);
        let mut columns: Vec<Column> = table.columns().filter(|column| !is_blank(column)).collect();
        require!(!columns.is_empty() && table.rows() > 0, "{origin}: this is no matrix; {LAYOUT}");
        let first = &columns[0];
        let is_text = |cell: &str| cell.contains(char::is_alphabetic) && any_number(cell).is_none();
        let has_names = first.texts().all(is_text) && read_times(first).is_err();
        let has_labels = !is_edge(first.name()) && (has_names || LABELS.contains(&&*first.name().to_lowercase()));
        let labels = has_labels.then(|| columns.remove(0));
        require!(
            columns.iter().any(|it| is_edge(it.name())) || labels.iter().flat_map(Column::texts).all(|it| !is_edge(it)),
            "{origin}: the edges are in its rows; transpose it: {LAYOUT}"
        );

        let mut keeps = |kind: &str, name: &str, is_stray: bool| {
            warnings.extend(is_stray.then(|| format!("{origin}: the {kind} `{name}` holds no times, and is left out")));
            !is_stray
        };
        columns.retain(|column| {
            let is_remarks = column.texts().all(|cell| cell.is_empty() || is_text(cell)) && read_times(column).is_err();
            keeps("column", column.name(), !is_edge(column.name()) && (is_summary(column.name()) || is_remarks))
        });
        let label = |row: usize| labels.as_ref().or(columns.first()).map_or("", |column| column.text(row));
        let rows = (0..table.rows()).filter(|row| keeps("row", label(*row), is_summary(label(*row)))).collect();
        let mut seen = HashSet::new();
        for name in columns.iter().map(Column::name) {
            require!(!name.is_empty(), "{origin}: a column has no id; {LAYOUT}");
            require!(seen.insert(name), "{origin}: two columns are named `{name}`; remove one, or {LAYOUT}");
        }
        // pandas numbers its columns. Any other numbers are more likely a row of times.
        let numbers: Option<Vec<f64>> = columns.iter().map(|column| any_number(column.name())).collect();
        let counts_up = |ids: &[f64]| {
            ids.iter().zip(0..).all(|(id, place)| *id == ids[0].clamp(0.0, 1.0).floor() + f64::from(place))
        };
        require!(
            numbers.is_none_or(|ids| !ids.is_empty() && counts_up(&ids))
                || columns.iter().all(|it| is_edge(it.name())) && !columns.is_empty(),
            "{origin}: the first line holds only numbers, so the matrix seems to have no ids; {LAYOUT}"
        );
        Ok(Grid { labels, columns, rows })
    }

    /// The matrix alone as an instance: machines with one replica each, and no transfers.
    pub fn to_instance(&self, warnings: &mut Vec<String>) -> Result<Instance> {
        let grid = self.grid(&[], &mut Vec::new())?;
        let edges: Vec<EdgeEntry> = grid.columns.iter().map(|column| EdgeEntry::machine(column.name())).collect();
        let request = |_| RequestEntry { source: edges[0].id.clone(), ..RequestEntry::default() };
        let mut file = InstanceFile { requests: grid.rows.iter().map(request).collect(), edges, ..Default::default() };
        self.fill(&mut file, &[], warnings)?;
        file.resolve(None, |request| self.table.place(grid.rows[request]))
    }

    /// Gives a file's requests these times. Rows go in their order, unless their labels are the requests' `names`.
    pub(super) fn fill(&self, file: &mut InstanceFile, names: &[&str], warnings: &mut Vec<String>) -> Result<()> {
        let origin = self.table.origin();
        let ids: Vec<&str> = file.edges.iter().map(|edge| edge.id.as_str()).collect();
        let Grid { labels, columns, mut rows } = self.grid(&ids, warnings)?;
        warnings.extend(self.table.warnings.iter().cloned());
        let requests = file.requests.len();
        require!(
            rows.len() == requests,
            "{origin}: it has {} rows for {requests} requests; give one for each",
            rows.len()
        );
        if let Some(labels) = labels.filter(|_| !names.is_empty()) {
            let mut by_label: HashMap<&str, usize> = rows.iter().map(|row| (labels.text(*row), *row)).collect();
            rows = names.iter().map(|name| by_label.remove(name)).collect::<Option<_>>().unwrap_or(rows);
        }
        let mut empty_cells = [0, 0];
        let headers: Vec<&str> = columns.iter().map(Column::name).collect();
        for (column, edge) in columns.iter().zip(match_ids(&headers, &ids)) {
            let edge = edge.ok_or_else(|| unknown_name("edge", column.name(), ids.iter().copied())).at(origin)?;
            let edge = &file.edges[edge];
            let times = read_times(column)?;
            for (request, row) in file.requests.iter_mut().zip(&rows) {
                empty_cells[usize::from(edge.has_compute())] += usize::from(times[*row].is_none());
                if times[*row].is_some() || !edge.has_compute() {
                    request.times.insert(edge.id.clone(), times[*row].filter(|time| time.is_finite()));
                }
            }
        }
        let meanings = ["forbid their edge, which has no compute function", "go by their edge's compute function"];
        for (count, meaning) in empty_cells.into_iter().zip(meanings).filter(|(count, _)| *count > 0) {
            warnings.push(format!("{origin}: {count} empty cells {meaning}; `inf` always forbids an edge"));
        }
        Ok(())
    }
}
