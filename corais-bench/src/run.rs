//! A finished run, as its folder stores it.

use std::path::Path;

use corais_core::io::{Document, to_yaml, without_private_paths, write_atomic};
use corais_core::{Result, require};

use crate::models::ModelUse;
use crate::results::{read_csv, write_csv, write_parquet};
use crate::{Experiment, Row};

pub(crate) const CONFIG: &str = "config.yaml";
pub(crate) const RESULTS: &str = "results.csv";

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
        let experiment = Document::read(&folder.join(CONFIG))?.typed()?;
        Ok(Self {
            label: without_private_paths(&folder.display().to_string()),
            experiment,
            rows: read_csv(&folder.join(RESULTS))?,
        })
    }

    /// Writes the config and the results, as CSV and Parquet.
    pub fn save(&self, folder: &Path) -> Result<()> {
        write_atomic(&folder.join(CONFIG), to_yaml(&self.experiment)?)?;
        write_parquet(&folder.join("results.parquet"), &self.rows)?;
        // Last, since this file is what marks a run as finished.
        write_csv(&folder.join(RESULTS), &self.rows)
    }

    /// Joins the shards of one evaluation, and puts different runs side by side in shared tables.
    pub fn combine(runs: Vec<Run>) -> Option<Run> {
        let settings = |run: &Run| {
            let hashes = run
                .experiment
                .model_uses()
                .map(|uses| uses.into_iter().map(|used| used.model.sha256).collect::<Vec<_>>());
            (run.experiment.comparable(hashes.is_some()), hashes)
        };
        let overlap = |a: &Run, b: &Run| {
            b.rows.first().is_some_and(|first| {
                a.rows
                    .iter()
                    .any(|row| (&row.table, &row.case, row.instance) == (&first.table, &first.case, first.instance))
            })
        };
        let mut distinct: Vec<Run> = Vec::new();
        for run in runs {
            match distinct.iter_mut().find(|other| settings(other) == settings(&run) && !overlap(other, &run)) {
                Some(other) => other.rows.extend(run.rows),
                None => distinct.push(run),
            }
        }
        if distinct.len() <= 1 { distinct.pop() } else { Some(side_by_side(distinct)) }
    }
}

fn side_by_side(runs: Vec<Run>) -> Run {
    let (mut parts, mut rows, mut uses) = (Vec::<Experiment>::new(), Vec::new(), Vec::new());
    let mut labels = std::collections::HashSet::new();
    let provenance =
        runs.iter().map(|run| (run.label.clone(), run.experiment.provenance.clone().unwrap_or_default())).collect();
    for (index, mut run) in runs.into_iter().enumerate() {
        // Folders in different places can have the same short name.
        if !labels.insert(run.label.clone()) {
            run.label += &format!(" {}", index + 1);
        }
        let rename = |method: &str| format!("{method} [{}]", run.label);
        for table in run.experiment.tables() {
            let blank = || Experiment {
                cases: Vec::new(),
                methods: Vec::new(),
                stored: Vec::new(),
                parts: Vec::new(),
                also_against: None,
                ..table.clone()
            };
            let index = parts.iter().position(|part| part.name == table.name).unwrap_or_else(|| {
                parts.push(blank());
                parts.len() - 1
            });
            let part = &mut parts[index];
            let new_cases: Vec<_> = table
                .cases
                .iter()
                .filter(|case| part.cases.iter().all(|known| known.label != case.label))
                .cloned()
                .collect();
            part.cases.extend(new_cases);
            for method in table.rows() {
                let twin = part.methods.iter().rposition(|other| base_method(other) == method);
                part.methods.insert(twin.map_or(part.methods.len(), |twin| twin + 1), rename(method));
            }
        }
        uses.extend(
            run.experiment
                .model_uses()
                .into_iter()
                .flatten()
                .map(|used| ModelUse { method: rename(&used.method), ..used }),
        );
        rows.extend(run.rows.iter().map(|row| Row { method: rename(&row.method), ..row.clone() }));
    }
    let mut experiment = Experiment {
        name: "comparison".into(),
        about: "Runs side by side".into(),
        parts,
        provenance: Some(serde_json::Value::Object(provenance)),
        ..Experiment::default()
    };
    experiment.record_models(&uses);
    Run { label: "comparison".into(), experiment, rows }
}

/// A method string without the run's label that a comparison adds.
pub(crate) fn base_method(method: &str) -> &str {
    method.split(" [").next().unwrap_or(method)
}
