//! A simulation's rows: one for each case, seed and method.

use std::collections::HashSet;

use corais_core::ModelId;
use corais_edge::{Case, Outcome, Response, Simulation};
use serde::{Deserialize, Serialize};

use super::findings::findings;
use super::remarks::share_without_weights;
use crate::pipeline::{Over, Record, ResultRow, RunKind, columns};

/// One method in one run.
#[derive(Clone, Serialize, Deserialize)]
pub struct SimulationRow {
    /// The method string.
    pub method: String,
    /// The case's label.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub case: String,
    /// The case's `group`.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub group: String,
    /// The case's `draw`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub draw: bool,
    /// The first release had only the config's.
    pub seed: Option<u64>,
    /// The place of its case and seed among all.
    #[serde(default)]
    pub item: usize,
    /// The load that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub load: Option<f64>,
    /// What the method read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<ModelId>,
    /// The back end that its network was timed on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backend: Option<String>,
    /// The method with its constants, if they were tuned for the case.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stands_for: Option<String>,
    /// What happened.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The same through real processes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<Outcome>,
}

impl SimulationRow {
    pub(crate) fn response(&self, figure: Response) -> f64 {
        match figure {
            Response::Mean => self.outcome.mean_response,
            Response::P99 => self.outcome.p99_response,
        }
    }

    pub(crate) fn unanswered(&self) -> f64 {
        (self.outcome.failed + self.outcome.lost) as f64
    }
}

impl ResultRow for SimulationRow {
    const OVER: Over = Over::Seeds;

    fn cell(&self) -> [String; 3] {
        [String::new(), self.case.clone(), self.method.clone()]
    }

    fn repeat(&self) -> u64 {
        self.seed.unwrap_or_default()
    }

    fn item(&self) -> usize {
        self.item
    }

    fn identity(&self) -> String {
        let Outcome { fingerprint, mean_response, .. } = &self.outcome;
        if fingerprint.is_empty() { mean_response.to_string() } else { fingerprint.clone() }
    }

    fn model(&self) -> Option<&ModelId> {
        self.model.as_ref()
    }

    fn backend(&self) -> Option<&str> {
        self.backend.as_deref()
    }

    fn set_backend(&mut self, backend: &str) {
        self.backend = Some(backend.to_owned());
    }

    fn weights_unused(&self) -> f64 {
        share_without_weights(&self.outcome)
    }

    fn method_mut(&mut self) -> &mut String {
        &mut self.method
    }

    fn columns(rows: &[Self]) -> Vec<polars::prelude::Column> {
        let value = |figure: f64| Some(figure).filter(|figure| !figure.is_nan());
        columns! {
            for row in rows;
            case: &row.case[..],
            seed: row.seed,
            method: &row.method[..],
            load: row.load,
            mean_response: value(row.outcome.mean_response),
            median_response: value(row.outcome.median_response),
            p99_response: value(row.outcome.p99_response),
            throughput: row.outcome.throughput,
            utilisation: value(row.outcome.utilisation),
            window_start: row.outcome.window_start,
            makespan: value(row.outcome.makespan),
            completed: row.outcome.completed as u64,
            failed: row.outcome.failed as u64,
            lost: row.outcome.lost as u64,
            retries: row.outcome.retries,
            fallbacks: row.outcome.fallbacks,
            fallback_reason: row.outcome.fallback_reason.as_deref(),
            growing_queue: row.outcome.growing_queue.as_deref(),
            rounds: row.outcome.rounds as u64,
            mean_decision: value(row.outcome.mean_decision),
            actual_over_predicted: row.outcome.actual_over_predicted,
            prediction_error: row.outcome.prediction_error,
            live_mean_response: row.live.as_ref().map(|live| live.mean_response),
            live_p99_response: row.live.as_ref().map(|live| live.p99_response),
            model: row.model.as_ref().map(|model| &model.sha256[..]),
        }
    }
}

impl RunKind for Simulation {
    type Row = SimulationRow;
    const FILE: &str = "simulation.json";

    fn fill_in_old_rows(record: &mut Record<Self>) {
        for SimulationRow { seed, outcome, .. } in &mut record.rows {
            seed.get_or_insert(record.config.seed);
            // Where there was nothing to measure they have 0.
            if outcome.completed == 0 {
                let Outcome { makespan, mean_response, median_response, p99_response, utilisation, .. } = outcome;
                for figure in [makespan, mean_response, median_response, p99_response, utilisation] {
                    *figure = f64::NAN;
                }
            }
            if outcome.rounds == 0 {
                outcome.mean_decision = f64::NAN;
            }
            if outcome.makespan > 0.0 {
                outcome.throughput.get_or_insert(outcome.completed as f64 / outcome.makespan);
            }
        }
    }

    fn timed_backend(&self) -> Option<&str> {
        let may_measure = |case: &Case| ["decision_time", "live"].iter().any(|key| case.set.contains_key(*key));
        (self.measures_time() || self.cases.iter().any(may_measure)).then_some(&self.backend)
    }

    fn implied_rows(record: &Record<Self>) -> usize {
        let rows_of = |(case, own): &(Case, Self)| {
            // `optimum` is left out of the cases for which it is not known.
            let has_optimum = || record.rows.iter().any(|row| row.case == case.label && row.method == "optimum");
            let methods: HashSet<_> = own.methods.iter().filter(|it| *it != "optimum" || has_optimum()).collect();
            methods.len() * own.seeds().len()
        };
        record.config.each_case().unwrap_or_default().iter().map(rows_of).sum()
    }

    fn findings(record: &Record<Self>) -> Vec<String> {
        findings(record)
    }

    fn unlike_early_rows(record: &Record<Self>) -> Option<String> {
        record.rows.iter().any(|row| row.outcome.rounds < row.outcome.completed).then(|| {
            "Some rows are from an earlier release, in which methods for streams took a round's requests source by source, and not in the order of their arrival; --overwrite makes all rows alike".into()
        })
    }

    fn side_by_side(runs: &[(String, Record<Self>)]) -> Self {
        let mut config = runs[0].1.config.clone();
        config.against = None;
        config.verdicts.clear();
        config.about =
            "Simulations side by side. Runs with one seed meet the same requests only if their settings agree.".into();
        config
    }
}
