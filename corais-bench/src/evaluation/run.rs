//! A finished run, as its folder stores it.

use std::collections::HashMap;
use std::path::Path;

use corais_core::io::{Document, from_value, to_yaml, write_atomic};
use corais_core::{Result, require};

use super::config::{Case, Experiment};
use super::rows::{Row, by_case, read_csv};
use super::warnings::findings;
use crate::pipeline::{CONFIG, ModelUse, RESULTS, Record, RunKind, base_method, label_of, write_results};

/// An experiment and what it measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// Tells it from other runs in a comparison.
    pub label: String,
    /// The resolved config, with its provenance.
    pub experiment: Experiment,
    /// The results.
    pub rows: Vec<Row>,
}

impl Run {
    /// Reads the folder of a finished run.
    pub fn load(folder: &Path) -> Result<Self> {
        require!(
            folder.join(RESULTS).exists(),
            "{} holds no {RESULTS}; give the folder of a finished run, or finish it with --resume",
            folder.display()
        );
        Ok(Self::of_record(label_of(folder), Experiment::read(folder)?))
    }

    /// Writes the config and the results, as CSV and Parquet.
    pub fn save(&self, folder: &Path) -> Result<()> {
        write_atomic(&folder.join(CONFIG), to_yaml(&self.experiment)?)?;
        write_results(folder, &self.rows)
    }

    /// Joins the shards of one evaluation, and puts different runs side by side in shared tables.
    pub fn combine(runs: Vec<Run>) -> Option<Run> {
        let records = runs.into_iter().map(|run| (run.label, run.experiment.into_record(run.rows)));
        Record::combine(records.collect()).map(|(label, record)| Self::of_record(label, record))
    }

    /// What a reader must know before trusting its figures.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        self.clone().into_record().warnings()
    }

    /// The same in the form that all kinds of run share.
    #[doc(hidden)]
    pub fn into_record(self) -> Record<Experiment> {
        self.experiment.into_record(self.rows)
    }

    pub(super) fn of_record(label: String, record: Record<Experiment>) -> Self {
        Self { label, experiment: Experiment::of_record(&record), rows: record.rows }
    }
}

// An evaluation's folder keeps its provenance inside its config, and its rows in the results file alone.
impl Experiment {
    pub(super) fn into_record(mut self, rows: Vec<Row>) -> Record<Self> {
        let provenance = self.provenance.take().unwrap_or_default();
        let mut record = Record::new(self, provenance);
        record.rows = rows;
        record
    }

    fn of_record(record: &Record<Self>) -> Self {
        Self { provenance: Some(record.provenance.clone()).filter(|it| !it.is_null()), ..record.config.clone() }
    }

    /// `None` for a run from before these were kept.
    pub(crate) fn model_uses(&self) -> Option<Vec<ModelUse>> {
        from_value(self.provenance.as_ref()?.get("models")?).ok()
    }
}

impl RunKind for Experiment {
    type Row = Row;
    const FILE: &str = CONFIG;

    fn read(folder: &Path) -> Result<Record<Self>> {
        let experiment: Self = Document::read(&folder.join(CONFIG))?.typed()?;
        let results = folder.join(RESULTS);
        Ok(experiment.into_record(if results.exists() { read_csv(&results)? } else { Vec::new() }))
    }

    fn write(record: &Record<Self>, folder: &Path) -> Result<()> {
        write_atomic(&folder.join(CONFIG), to_yaml(&Self::of_record(record))?)
    }

    fn sort(&self, rows: &mut [Row]) {
        let cells = self
            .all_cases()
            .flat_map(|(table, case)| table.rows().into_iter().map(|method| [&*table.name, &case.label, method]));
        let places: HashMap<[&str; 3], usize> = cells.zip(0..).collect();
        rows.sort_by_cached_key(|row| (places.get(&[&*row.table, &row.case, &row.method]).copied(), row.instance));
    }

    fn timed_backend(&self) -> Option<&str> {
        Some(&self.backend)
    }

    fn implied_rows(record: &Record<Self>) -> usize {
        let cases = by_case(&record.rows);
        let rows_of = |(table, case): (&Self, &Case)| {
            let rows = cases.get(&[&*table.name, &case.label]).map_or(&[][..], Vec::as_slice);
            let seen = rows.iter().map(|row| row.instance as usize + 1).max().unwrap_or(1);
            let instances = if case.file.is_some() { seen } else { table.instances_wanted(case) };
            instances * table.methods.len() + rows.iter().filter(|row| table.stored.contains(&row.method)).count()
        };
        record.config.all_cases().map(rows_of).sum()
    }

    fn findings(record: &Record<Self>) -> Vec<String> {
        findings(record)
    }

    /// Tables of one name become one, in which each method stands beside its namesakes.
    fn side_by_side(runs: &[(String, Record<Self>)]) -> Self {
        let mut parts = Vec::<Self>::new();
        for (label, table) in
            runs.iter().flat_map(|(label, run)| run.config.tables().into_iter().map(move |it| (label, it)))
        {
            let index = parts.iter().position(|part| part.name == table.name).unwrap_or(parts.len());
            if index == parts.len() {
                let blank = Self { methods: Vec::new(), stored: Vec::new(), also_against: None, ..table.clone() };
                parts.push(Self { parts: Vec::new(), ..blank });
            }
            let part = &mut parts[index];
            for case in &table.cases {
                if part.cases.iter().all(|known| known.label != case.label) {
                    part.cases.push(case.clone());
                }
            }
            for method in table.rows() {
                let twin = part.methods.iter().rposition(|other| base_method(other) == method);
                part.methods.insert(twin.map_or(part.methods.len(), |twin| twin + 1), format!("{method} [{label}]"));
            }
        }
        Self { name: "comparison".into(), about: "Runs side by side".into(), parts, ..Self::default() }
    }
}
