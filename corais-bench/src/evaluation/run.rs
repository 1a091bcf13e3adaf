//! A finished run, as its folder stores it.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use corais_core::io::{Document, to_yaml, write_atomic};
use corais_core::{ModelId, Result, chosen_model, require};
use serde_json::Value;

use super::config::{Case, Experiment};
use super::metrics::{COST, GAP, MEAN_RESPONSE, P99_RESPONSE, TIME, TIME_DEVIATION, objective_of, ratio};
use super::public_row::{EvaluationRow, read_csv};
use super::warnings::findings;
use crate::pipeline::Type::{Count, Derived, Flag, Number, Text};
use crate::pipeline::{CONFIG, Layout, RESULTS, Record, ReportKeys, Row, RunKind, label_of, relabel};
use crate::summary::{ENERGY, MISSED, OBJECTIVE, Over};

/// An experiment and what it measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// Tells it from other runs in a comparison.
    pub label: String,
    /// The resolved config, with its provenance.
    pub experiment: Experiment,
    /// The results.
    pub rows: Vec<EvaluationRow>,
}

impl Run {
    /// Reads the folder of a finished run.
    pub fn load(folder: &Path) -> Result<Self> {
        Ok(Self::of_record(label_of(folder), Record::load_finished(folder)?))
    }

    /// Writes the config and the results, as CSV and Parquet.
    pub fn save(&self, folder: &Path) -> Result<()> {
        write_atomic(&folder.join(CONFIG), to_yaml(&self.experiment)?)?;
        Experiment::LAYOUT.write_results(folder, &self.clone().into_record().rows)
    }

    /// Joins the shards of one evaluation, and puts different runs side by side in shared tables.
    pub fn combine(runs: Vec<Run>) -> Option<Run> {
        let records = runs.into_iter().map(|run| (run.label.clone(), run.into_record()));
        Record::combine(records.collect()).map(|(label, record)| Self::of_record(label, record))
    }

    pub(super) fn into_record(self) -> Record<Experiment> {
        let mut record = self.experiment.into_record(self.rows.into_iter().map(EvaluationRow::into_row).collect());
        Experiment::complete(&mut record);
        record
    }

    pub(super) fn of_record(label: String, record: Record<Experiment>) -> Self {
        let experiment = Experiment::of_record(&record);
        Self { label, experiment, rows: record.rows.into_iter().map(EvaluationRow::of).collect() }
    }
}

impl Record<Experiment> {
    /// Refuses the folder of a run that has never come to its end.
    pub fn load_finished(folder: &Path) -> Result<Self> {
        require!(
            folder.join(RESULTS).exists(),
            "{} holds no {RESULTS}; give the folder of a finished run, or finish it with --resume",
            folder.display()
        );
        let mut record = Experiment::read(folder)?;
        record.tidy();
        Ok(record)
    }

    /// Its rows, each with the model that its method read. The folder keeps those only once, in the provenance.
    pub(crate) fn rows_with_models(&self) -> Vec<Row> {
        let uses = self.models();
        // Of a program and the model that it was given, the first is shown.
        let uses = uses.map(|uses| uses.into_iter().rev().map(|it| ([it.table, it.case, it.method], it.model)));
        let uses: Option<HashMap<_, _>> = uses.map(Iterator::collect);
        let named = |row: &Row| {
            let (table, case) = self.config.all_cases().find(|it| it.0.name == row.table && it.1.label == row.case)?;
            let models = table.models_of(case);
            let source = chosen_model(&models, &row.entry.method.name).filter(|_| !row.entry.method.is_paced_search)?;
            let mut model = ModelId::new(source, &[]);
            model.sha256 = "no hash".into();
            Some(model)
        };
        let model = |row: &Row| uses.as_ref().map_or_else(|| named(row), |uses| uses.get(&row.cell()).cloned());
        self.rows.iter().map(|row| Row { model: model(row), ..row.clone() }).collect()
    }
}

// An evaluation's folder keeps its provenance inside its config, and its rows in the results file alone.
impl Experiment {
    /// The same with these rows, in the form that all kinds of run share.
    #[doc(hidden)]
    pub fn into_record(mut self, rows: Vec<Row>) -> Record<Self> {
        let provenance = self.provenance.take().unwrap_or_default();
        Record { rows, ..Record::new(self, provenance) }
    }

    pub(super) fn of_record(record: &Record<Self>) -> Self {
        Self { provenance: Some(record.provenance.clone()).filter(|it| !it.is_null()), ..record.config.clone() }
    }
}

impl RunKind for Experiment {
    const FILE: &str = CONFIG;
    #[rustfmt::skip]
    const LAYOUT: Layout = Layout {
        over: Over::Instances,
        keys: ["table", "case", "instance"],
        required: &["seconds", "reference"],
        columns: &[
            ("table", Text), ("case", Text), ("instance", Count), ("hash", Text), ("method", Text), ("status", Text),
            ("makespan", Number), ("seconds", Number), ("reference", Number), ("lower_bound", Number),
            ("worst_backlog", Number), ("reference_by", Text), ("reference_stored", Flag), ("stored", Flag),
            ("edge_requests", Text), ("edge_times", Text), ("version", Count), ("gap", Derived),
            ("objective", Number), ("mean_response", Number), ("p99_response", Number), ("missed", Number), ("energy", Number),
        ],
        metrics: &[GAP, COST, TIME, TIME_DEVIATION, OBJECTIVE, MEAN_RESPONSE, P99_RESPONSE, MISSED, ENERGY],
    };

    fn read(folder: &Path) -> Result<Record<Self>> {
        let experiment: Self = Document::read(&folder.join(CONFIG))?.typed()?;
        let results = folder.join(RESULTS);
        Ok(experiment.into_record(if results.exists() { read_csv(&results)? } else { Vec::new() }))
    }

    fn write(record: &Record<Self>, folder: &Path) -> Result<()> {
        write_atomic(&folder.join(CONFIG), to_yaml(&Self::of_record(record))?)
    }

    fn complete(record: &mut Record<Self>) {
        // A ratio to 0 says nothing, and a mean of ratios and other values neither, so a whole case shows values.
        let reaches_zero = |row: &&Row| row.has_objective() && objective_of(row).min(row.number("reference")) <= 0.0;
        let place = |row: &Row| [row.table.clone(), row.case.clone()];
        let with_values: HashSet<_> = record.rows.iter().filter(reaches_zero).map(place).collect();
        let replaced =
            Vec::from_iter(Self::LAYOUT.metrics.iter().filter(|it| it.gives_way && record.has_own_metric(it.field)));
        for row in &mut record.rows {
            // In results.csv such a column holds the user's metric of that name.
            for name in replaced.iter().map(|metric| metric.field) {
                let value = row.value(name).as_f64();
                row.own_metrics.entry(name.to_owned()).or_insert(value);
            }
            let value = objective_of(row);
            row.set("objective", value);
            if !with_values.is_empty() && with_values.contains(&place(row)) {
                row.set("gap", value);
                row.set("gap_is_value", true);
            } else {
                row.set("gap", ratio(value, row.number("reference")));
            }
            // Files hold a list as its numbers with spaces between.
            for name in ["edge_requests", "edge_times"] {
                if !row.value(name).is_array() {
                    let numbers = row.text(name).split(' ').filter_map(|number| number.parse::<f64>().ok());
                    row.set(name, numbers.collect::<Value>());
                }
            }
        }
        if record.is_comparison() {
            return;
        }
        let cases = || record.config.all_cases();
        relabel(&mut record.rows, cases().map(|(table, case)| ([&*table.name, &case.label], &table.methods[..])));
        let is_generated = |(_, case): &(&Self, &Case)| case.file.is_none() && case.edges.is_empty();
        let scale = |(table, case): (&Self, &Case)| {
            (
                [table.name.clone(), case.label.clone()],
                (case.generator.scale.to_string(), table.paper && table.objective.is_default()),
            )
        };
        let scales: HashMap<_, _> = cases().filter(is_generated).map(scale).collect();
        for row in &mut record.rows {
            let (scale, quotes_paper) = scales.get(&[row.table.clone(), row.case.clone()]).cloned().unzip();
            row.set("scale", scale);
            row.set("quotes_paper", quotes_paper);
        }
    }

    fn sort(&self, rows: &mut [Row]) {
        let cells = self.all_cases().flat_map(|(table, case)| {
            table.entries().into_iter().map(|entry| [table.name.clone(), case.label.clone(), entry.key()])
        });
        let places: HashMap<[String; 3], usize> = cells.zip(0..).collect();
        rows.sort_by_cached_key(|row| (places.get(&row.cell()).copied(), row.repeat));
    }

    fn report_keys(&self) -> Vec<ReportKeys<'_>> {
        let parts = self.all_parts().into_iter();
        parts
            .map(|it| ReportKeys {
                table: &it.name,
                metrics: &it.metrics,
                figures: &it.figures,
                verdicts: &it.verdicts,
                objectives: vec![it.objective.clone()],
            })
            .collect()
    }

    fn timed_backend(&self) -> Option<&str> {
        Some(&self.backend)
    }

    fn implied_rows(record: &Record<Self>) -> usize {
        let rows_of = |(table, case): (&Self, &Case)| {
            let rows = || record.rows.iter().filter(|row| row.table == table.name && row.case == case.label);
            let seen = rows().map(|row| row.repeat as usize + 1).max().unwrap_or(1);
            let instances = if case.file.is_some() { seen } else { table.instances_wanted(case) };
            instances * table.methods.len() + rows().filter(|row| table.stored.contains(&row.entry.key())).count()
        };
        record.config.all_cases().map(rows_of).sum()
    }

    fn findings(record: &Record<Self>) -> Vec<String> {
        findings(record)
    }

    /// Tables of one name become one.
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
            part.methods.extend(table.entries().iter().map(|entry| format!("{} [{label}]", entry.method)));
        }
        Self { name: "comparison".into(), about: "Runs side by side".into(), parts, ..Self::default() }
    }
}
