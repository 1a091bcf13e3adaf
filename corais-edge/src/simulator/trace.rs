//! The requests in a trace file.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use corais_core::io::{Table, Wanted};
use corais_core::{Attributes, Need, Needs, Result, require, unknown_name};

use super::arrival::Fields;
use super::column_formula::ColumnFormula;
use super::config::{Simulation, TraceKeys};
use super::system::System;
use super::warnings::Traced;

/// A trace's columns, row by row. Those that it lacks are empty.
pub(super) struct Trace {
    /// Seconds from the earliest request.
    pub times: Vec<f64>,
    pub inputs: Vec<f64>,
    pub outputs: Vec<Option<f64>>,
    pub sources: Vec<Option<usize>>,
    pub destinations: Vec<Option<usize>>,
    pub services: Vec<Option<usize>>,
    pub fields: Vec<Arc<Fields>>,
    pub is_in_order: bool,
    /// The columns that it fills in every row.
    pub traced: Traced,
    /// Whether a warning says that its times are not seconds.
    pub has_unit_advice: bool,
    pub warnings: Vec<String>,
}

impl Trace {
    /// It is read and parsed once, for all simulations that share their files.
    pub fn open(keys: &TraceKeys, config: &Simulation, system: &System) -> Result<Arc<Self>> {
        let path = keys.file.as_path();
        let may_lack_times = keys.pace.rate.or(keys.pace.load).is_some() && keys.time == "time";
        let required = (!may_lack_times).then_some(&keys.time).into_iter().chain([&keys.input]).chain(&keys.output);
        let mut required: Vec<&str> = required.map(String::as_str).collect();
        let of_needs = Need::ALL.map(|need| keys.column_of(need));
        let attributes = keys.attribute_columns();
        let formulas = work_formulas(keys)?;
        required.extend(formulas.iter().flatten().flat_map(ColumnFormula::columns));
        required.extend(plain_needs(keys).map(|(_, column)| column));
        required.extend(attributes.iter().map(|[_, column]| column));
        let optional = [&keys.time, "source", "destination", "service", keys.output.as_deref().unwrap_or("output")];
        let wanted = Wanted { required: &required, optional: &optional, header: &keys.columns, all: false };
        let files = config.data_files();
        let table = files.table(path, &wanted)?;

        let has_ids = optional[1..4].iter().any(|name| !matches!(table.optional_column(name), Ok(None)));
        let edges: Vec<&str> = system.edges.iter().filter(|_| has_ids).map(|edge| &*edge.id).collect();
        let services: Vec<&str> = system.services.iter().filter(|_| has_ids).map(|service| &*service.0).collect();
        let pace = [keys.pace.rate.is_some(), keys.pace.load.is_some(), keys.speed == 1.0];
        let key = (
            path,
            &required,
            optional,
            &keys.columns,
            pace,
            &edges,
            &services,
            (of_needs, &keys.true_work, &attributes),
        );
        files.traces.get(key, || Self::parse(path, &table, &wanted, keys, [&edges, &services]))
    }

    fn parse(
        path: &Path,
        table: &Table,
        wanted: &Wanted,
        keys: &TraceKeys,
        [edges, services]: [&[&str]; 2],
    ) -> Result<Self> {
        require!(table.rows() > 0, "{}: it has no requests; add a row for each", path.display());
        let mut named = wanted.required.to_vec();
        named.extend(keys.columns.iter().map(String::as_str));
        // A `rate` is for a file without times, but a `load` stretches those that it has.
        named.extend(keys.pace.rate.is_none().then_some(&*keys.time));
        let warnings = [table.warnings.clone(), table.near_misses(&wanted.optional[1..])].concat();
        let mut reader = Reader { table, named, has_unit_advice: false, warnings };
        if table.width() > wanted.required.len() && matches!(table.optional_column(&keys.time), Ok(None)) {
            let note = "has no column `time`, so the times are drawn; `arrivals.time` names another";
            reader.warnings.push(format!("{} {note}", path.display()));
        }
        let output = keys.output.as_deref().unwrap_or("output");
        let inputs = table.column(&keys.input)?.amounts()?;
        let times = reader.column(&keys.time, |reader| reader.times(path, keys))?;
        let outputs = reader.column(output, |_| table.optional_amounts(output))?;
        let sources = reader.column("source", |reader| reader.indices("source", "edge", edges))?;
        let destinations = reader.column("destination", |reader| reader.indices("destination", "edge", edges))?;
        let services = reader.column("service", |reader| reader.indices("service", "service", services))?;
        let is_full = |column: &[Option<usize>]| !column.is_empty() && column.iter().all(Option::is_some);
        let traced = Traced {
            source: is_full(&sources),
            destination: is_full(&destinations),
            service: is_full(&services),
            time: !times.is_empty(),
        };
        let Reader { has_unit_advice, warnings, .. } = reader;
        let is_in_order = times.is_sorted();
        Ok(Self {
            times,
            inputs,
            outputs,
            sources,
            destinations,
            services,
            fields: read_fields(table, keys)?,
            is_in_order,
            traced,
            has_unit_advice,
            warnings,
        })
    }
}

/// How `work` and `true_work` follow from the columns.
fn work_formulas(keys: &TraceKeys) -> Result<[Option<ColumnFormula<'_>>; 2]> {
    let work = keys.work.as_deref().map(ColumnFormula::parse).transpose();
    let true_work = keys.true_work.as_deref().map(ColumnFormula::parse).transpose();
    Ok([work.map_err(|error| error.at("arrivals.work"))?, true_work.map_err(|error| error.at("arrivals.true_work"))?])
}

/// The optional numbers that are read from one column each, in which a cell may be empty.
fn plain_needs(keys: &TraceKeys) -> impl Iterator<Item = (Need, &str)> {
    Need::ALL.into_iter().filter(|need| *need != Need::Work).filter_map(|need| Some((need, keys.column_of(need)?)))
}

/// Each row's optional fields; nothing if `keys` name no column for any.
fn read_fields(table: &Table, keys: &TraceKeys) -> Result<Vec<Arc<Fields>>> {
    let has_needs = Need::ALL.into_iter().any(|need| keys.column_of(need).is_some());
    if !has_needs && keys.true_work.is_none() && keys.attributes.is_none() {
        return Ok(Vec::new());
    }
    let [work, true_work] = work_formulas(keys)?.map(|formula| formula.map_or(Ok(Vec::new()), |it| it.values(table)));
    let (work, true_work) = (work?, true_work?);
    let mut needs: Vec<Needs> =
        (0..table.rows()).map(|row| Needs::default().with(Need::Work, work.get(row).copied())).collect();
    for (need, name) in plain_needs(keys) {
        let values = table.column(name)?.needs(need)?;
        needs.iter_mut().zip(values).for_each(|(needs, value)| *needs = needs.with(need, value));
    }
    let columns = keys.attribute_columns().into_iter().map(|[name, column]| Ok((name, table.column(column)?)));
    let attributes = table.attributes(&columns.collect::<Result<Vec<_>>>()?)?;
    let fields = |(row, attributes): (usize, Attributes)| {
        Arc::new(Fields { needs: needs[row], attributes, true_work: true_work.get(row).copied() })
    };
    Ok(attributes.into_iter().enumerate().map(fields).collect())
}

struct Reader<'a> {
    table: &'a Table,
    /// The columns that the user asked for. Any other may mean something else in this file, such as a reply's
    /// text under `output`, so a fault in it is only a warning.
    named: Vec<&'a str>,
    has_unit_advice: bool,
    warnings: Vec<String>,
}

impl Reader<'_> {
    fn column<T>(&mut self, name: &str, read: impl Fn(&mut Self) -> Result<Vec<T>>) -> Result<Vec<T>> {
        if matches!(self.table.optional_column(name), Ok(None)) {
            return Ok(Vec::new());
        }
        match read(self) {
            Err(error) if !self.named.contains(&name) => {
                self.warnings.push(format!("the column `{name}` is not read: {error}"));
                Ok(Vec::new())
            }
            outcome => outcome,
        }
    }

    fn times(&mut self, path: &Path, keys: &TraceKeys) -> Result<Vec<f64>> {
        let column = self.table.column(&keys.time)?;
        if let Some((unit, seconds)) = column.likely_unit().filter(|_| keys.speed == 1.0 && keys.pace.load.is_none()) {
            self.has_unit_advice = true;
            self.warnings.push(format!(
                "{}: `{}` is read as seconds, and looks like {unit}; if so, set `arrivals.speed` to {}",
                path.display(),
                keys.time,
                seconds.recip() as f32
            ));
        }
        column.seconds(&mut self.warnings)
    }

    /// Each row's place among the `known` things of this `kind`.
    fn indices(&mut self, name: &str, kind: &str, known: &[&str]) -> Result<Vec<Option<usize>>> {
        let column = self.table.column(name)?;
        let places: HashMap<&str, usize> = known.iter().copied().zip(0..).collect();
        let indices: Vec<_> = column.texts().map(|cell| places.get(cell).copied()).collect();
        let mut unknown = (0..indices.len()).filter(|row| indices[*row].is_none() && !column.text(*row).is_empty());
        if let Some(row) = unknown.next() {
            let error = column.error(row, unknown_name(kind, column.text(row), known.iter().copied()));
            if self.named.contains(&name) || indices.iter().all(Option::is_none) {
                return Err(error);
            }
            self.warnings.push(format!("the `{name}` of {} requests is drawn instead: {error}", 1 + unknown.count()));
        }
        Ok(indices)
    }
}
