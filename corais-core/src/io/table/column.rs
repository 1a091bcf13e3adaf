//! Finding a table's columns, and reading them as numbers.

use std::fmt::Display;

use super::moments::time_span;
use super::numbers::number;
use super::rows::{Cells, Table, normalise};
use crate::limits::check_amount;
use crate::spelling::nearest;
use crate::{Attributes, Error, Need, Result, invalid, require};

impl Table {
    /// Those that were kept.
    pub(crate) fn columns(&self) -> impl Iterator<Item = Column<'_>> {
        let columns = self.columns.iter().enumerate();
        columns.filter_map(|(index, cells)| Some(Column { table: self, index, cells: cells.as_ref()? }))
    }

    /// The column with this header, if there is one. An exact spelling wins over a loose one.
    pub fn optional_column(&self, name: &str) -> Result<Option<Column<'_>>> {
        let mut found: Vec<_> = self.columns().filter(|column| normalise(column.name()) == normalise(name)).collect();
        if found.iter().any(|column| column.name() == name) {
            found.retain(|column| column.name() == name);
        }
        require!(found.len() < 2, "{}: two columns are named `{name}`; rename one", self.origin);
        Ok(found.pop())
    }

    /// The column with this header.
    pub fn column(&self, name: &str) -> Result<Column<'_>> {
        self.optional_column(name)?.ok_or_else(|| {
            let known: Vec<&str> =
                self.header.iter().map(String::as_str).filter(|it| !it.is_empty()).take(30).collect();
            let hint = nearest(name, &known).map_or(String::new(), |near| format!(" Is it `{near}`?"));
            let known = known.join(", ");
            invalid!("{}: the column `{name}` is missing; add it, or rename one of: {known}.{hint}", self.origin)
        })
    }

    /// A warning for each header that looks like a misspelt optional column, which is read as absent.
    pub fn near_misses(&self, optional: &[&str]) -> Vec<String> {
        let mut warnings = Vec::new();
        for name in optional {
            let apart = |header: &String| strsim::damerau_levenshtein(&normalise(header), &normalise(name));
            let nearest = self.header.iter().min_by_key(|header| apart(header));
            if let Some(header) = nearest.filter(|header| (1..=2).contains(&apart(header))) {
                warnings.push(format!("{}: the column `{header}` is not read. Did you mean `{name}`?", self.origin));
            }
        }
        warnings
    }

    /// Warns of each named column that is not among the `known` ones. A name that ends in a dot stands for all
    /// headers that start with it.
    pub(crate) fn warn_of_unread(&mut self, known: &[&str]) {
        for header in self.header.clone() {
            let apart = |name: &str| strsim::damerau_levenshtein(&normalise(&header), &normalise(name));
            // pandas writes its index under no name, and reads it back as `Unnamed: 0`.
            let section = header.split_once('.').map(|(section, _)| normalise(section) + ".");
            let is_known = known.iter().any(|name| apart(name) == 0 || section.as_deref() == Some(name));
            if header.is_empty() || header.starts_with("Unnamed: ") || is_known {
                continue;
            }
            let is_misspelt = |name: &&&str| name.len() > 2 && !name.ends_with('.') && apart(name) <= 2;
            let hint = match known.iter().filter(is_misspelt).min_by_key(|name| apart(name)) {
                Some(name) => format!(". Did you mean `{name}`?"),
                None => ", so no schedule takes it into account".to_owned(),
            };
            self.warn(format!("the column `{header}` is not read{hint}"));
        }
    }

    /// Each column whose header is `prefix`, a dot and a name, with that name.
    pub(crate) fn columns_under(&self, prefix: &str) -> Vec<(&str, Column<'_>)> {
        let named = self.columns().filter_map(|column| Some((column.name().split_once('.')?, column)));
        named
            .filter(|((own, _), _)| normalise(own) == prefix)
            .map(|((_, name), column)| (name.trim(), column))
            .collect()
    }

    /// Each row's attributes, from columns with their names. An empty cell gives none.
    pub fn attributes(&self, columns: &[(&str, Column)]) -> Result<Vec<Attributes>> {
        let mut values = Vec::<(std::sync::Arc<str>, _)>::new();
        for (name, column) in columns {
            require!(
                values.iter().all(|(other, _)| **other != **name),
                "{}: two columns give `{name}`; remove one",
                self.origin
            );
            let numbers = column.optional_numbers()?;
            column.check_amounts(numbers.iter().map(|number| number.unwrap_or(0.0).abs()))?;
            values.push(((*name).into(), numbers));
        }
        let of_row =
            |row: usize| values.iter().filter_map(|(name, numbers)| Some((name.clone(), numbers[row]?))).collect();
        Ok((0..self.rows()).map(of_row).collect())
    }

    /// Non-negative numbers, with `None` for an empty cell or a missing column.
    pub fn optional_amounts(&self, name: &str) -> Result<Vec<Option<f64>>> {
        let Some(column) = self.optional_column(name)? else { return Ok(vec![None; self.rows()]) };
        let values = column.optional_numbers()?;
        column.check_amounts(values.iter().map(|value| value.unwrap_or(0.0)))?;
        Ok(values)
    }
}

/// One column of a [`Table`].
pub struct Column<'a> {
    table: &'a Table,
    pub(crate) index: usize,
    pub(super) cells: &'a Cells,
}

impl<'a> Column<'a> {
    /// A cell's text.
    pub fn text(&self, row: usize) -> &'a str {
        self.cells.get(row)
    }

    /// Every cell's text.
    pub fn texts(&self) -> impl Iterator<Item = &'a str> {
        (0..self.table.rows()).map(|row| self.text(row))
    }

    /// Its header.
    pub fn name(&self) -> &'a str {
        &self.table.header[self.index]
    }

    /// An error about one cell.
    pub fn error(&self, row: usize, message: impl Display) -> Error {
        invalid!("{}, column `{}`: {message}", self.table.place(row), self.name())
    }

    /// A finite number from every row.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        let empty = |row| self.error(row, "the cell is empty; fill it in or remove the row");
        self.parsed(&|_| false)?.enumerate().map(|(row, value)| value?.ok_or_else(|| empty(row))).collect()
    }

    /// A non-negative number from every row.
    pub fn amounts(&self) -> Result<Vec<f64>> {
        let values = self.numbers()?;
        self.check_amounts(values.iter().copied())?;
        Ok(values)
    }

    fn check_amounts(&self, values: impl Iterator<Item = f64>) -> Result<()> {
        values.enumerate().try_for_each(|(row, value)| check_amount(value).map_err(|error| self.error(row, error)))
    }

    /// Finite numbers, with `None` for an empty cell. Time spans count in seconds.
    pub fn optional_numbers(&self) -> Result<Vec<Option<f64>>> {
        self.optional_numbers_but(&|_| false)
    }

    /// The same, where the cells that `is_blank` picks count as empty too.
    pub fn optional_numbers_but(&self, is_blank: &impl Fn(&str) -> bool) -> Result<Vec<Option<f64>>> {
        self.parsed(is_blank)?.collect()
    }

    /// One of a request's optional numbers for each row. `inf` is a common way to write that there is no deadline.
    pub fn needs(&self, need: Need) -> Result<Vec<Option<f64>>> {
        let is_endless = |cell: &str| ["inf", "infinity", "∞"].iter().any(|word| cell.eq_ignore_ascii_case(word));
        let values = self.optional_numbers_but(&|cell| need == Need::Deadline && is_endless(cell))?;
        self.check_amounts(values.iter().map(|value| value.unwrap_or(0.0)))?;
        Ok(values)
    }

    fn parsed(&self, is_blank: &impl Fn(&str) -> bool) -> Result<impl Iterator<Item = Result<Option<f64>>>> {
        let cells = || self.texts().map(move |cell| if is_blank(cell) { "" } else { cell });
        let holds_spans = cells().find(|cell| !cell.is_empty()).and_then(time_span).is_some();
        let mark = self.decimal_mark(is_blank)?;
        let wanted = match holds_spans {
            true => "a time span like those above it; write one such as 0 days 00:00:01.5".to_owned(),
            false => format!("a finite number with `{mark}` as its decimal mark; write one such as 1234{mark}5"),
        };
        Ok(cells().enumerate().map(move |(row, cell)| {
            match if holds_spans { time_span(cell).map(|span| span.seconds_after(0)) } else { number(cell, mark) } {
                None if !cell.is_empty() => Err(self.error(row, format!("`{cell}` is not {wanted}"))),
                value => Ok(value),
            }
        }))
    }

    /// The one mark that the whole column shares.
    fn decimal_mark(&self, is_blank: &impl Fn(&str) -> bool) -> Result<char> {
        let Some((delimiter, first_rows)) = &self.table.spreadsheet else { return Ok('.') };
        let Some(row) = self.texts().position(|cell| cell.contains([',', '.'])) else { return Ok('.') };
        let fits =
            |mark: char| self.texts().all(|cell| cell.is_empty() || is_blank(cell) || number(cell, mark).is_some());
        let needs = |cell: &str, mark: char, other: char| number(cell, mark).is_some() && number(cell, other).is_none();
        let has_point = self.texts().any(|cell| cell.contains('.'));
        match (fits('.'), fits(',')) {
            (true, true) => {}
            (false, true) => return Ok(','),
            (false, false) if !has_point && self.texts().any(|cell| needs(cell, ',', '.')) => return Ok(','),
            _ => return Ok('.'),
        }
        // Cells like `1,234` can be read both ways, so the other columns decide. Between commas, one that is not
        // used may hold a list such as "1,2", which says nothing against a point.
        let is_witness = |column: usize| *delimiter != b',' || !has_point || self.table.is_kept(column);
        let cells = || first_rows.iter().flat_map(|row| row.iter().enumerate());
        let points = cells().any(|(_, cell)| needs(cell, '.', ','));
        let commas = cells().any(|(column, cell)| is_witness(column) && needs(cell, ',', '.'));
        match (points, commas) {
            (true, false) => Ok('.'),
            (false, true) => Ok(','),
            (false, false) if self.text(row).contains('.') && *delimiter != b';' => Ok('.'),
            _ => {
                let fix = "save the file without thousands separators and with decimal points and commas between cells";
                Err(self
                    .error(row, format!("the mark in `{}` could be decimal or group thousands; {fix}", self.text(row))))
            }
        }
    }
}
