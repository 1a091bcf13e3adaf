//! A simulation's rows: one for each case, seed and method.

use std::collections::HashSet;

use corais_core::MethodEntry;
use corais_edge::{Case, Simulation};
use serde_json::{Map, Value, json};

use super::findings::findings;
use super::metrics::METRICS;
use crate::pipeline::Type::{Count, Number, Text};
use crate::pipeline::{Layout, Record, ReportKeys, RunKind, relabel};
use crate::summary::Over;

impl RunKind for Simulation {
    const FILE: &str = "simulation.json";
    #[rustfmt::skip]
    const LAYOUT: Layout = Layout {
        over: Over::Seeds,
        keys: ["", "case", "seed"],
        required: &["completed", "mean_response"],
        columns: &[
            ("case", Text), ("seed", Count), ("method", Text), ("load", Number), ("mean_response", Number),
            ("median_response", Number), ("p99_response", Number), ("throughput", Number), ("utilisation", Number),
            ("window_start", Number), ("makespan", Number), ("completed", Count), ("failed", Count), ("lost", Count),
            ("retries", Count), ("fallbacks", Count), ("fallback_reason", Text), ("growing_queue", Text),
            ("rounds", Count), ("mean_decision", Number), ("actual_over_predicted", Number),
            ("prediction_error", Number), ("live_mean_response", Number), ("live_p99_response", Number),
            ("model", Text), ("version", Count), ("objective", Number), ("missed", Number), ("energy", Number),
            ("dropped", Count), ("refused", Count),
        ],
        metrics: &METRICS,
    };

    fn fill_in_old_rows(&self, rows: &mut [Map<String, Value>]) {
        for row in rows {
            row.entry("seed").or_insert(self.seed.into());
            row.entry("window_start").or_insert(0.0.into());
        }
    }

    fn complete(record: &mut Record<Self>) {
        let cases = record.config.each_case().unwrap_or_default();
        relabel(&mut record.rows, cases.iter().map(|(case, own)| (["", &case.label], &own.methods[..])));
        for row in &mut record.rows {
            // Where there was nothing to measure, early releases wrote 0.
            if row.count("completed") == 0.0 {
                for name in ["makespan", "mean_response", "median_response", "p99_response", "utilisation"] {
                    row.set(name, Value::Null);
                }
            }
            if row.count("rounds") == 0.0 {
                row.set("mean_decision", Value::Null);
            }
            if row.number("makespan") > 0.0 && row.value("throughput").is_null() {
                row.set("throughput", row.count("completed") / row.number("makespan"));
            }
            let no_result: f64 = ["failed", "lost", "dropped", "refused"].iter().map(|name| row.count(name)).sum();
            row.set("no_result", no_result);
            // Earlier releases had no deadlines, no power and no other objective.
            if row.value("missed").is_null() {
                let missed = no_result / (no_result + row.count("completed")).max(1.0);
                let objective = row.number("mean_response");
                *row = std::mem::take(row)
                    .with(json!({"missed": missed, "energy": 0.0, "objective": objective, "dropped": 0, "refused": 0}));
            }
            for name in ["mean_response", "p99_response"] {
                row.set(&format!("live_{name}"), row.value("live")[name].clone());
            }
        }
    }

    fn report_keys(&self) -> Vec<ReportKeys<'_>> {
        vec![ReportKeys {
            table: "simulation",
            metrics: &self.metrics,
            figures: &self.figures,
            verdicts: &self.verdicts,
            objectives: self.objectives(),
        }]
    }

    fn timed_backend(&self) -> Option<&str> {
        let may_measure = |case: &Case| ["decision_time", "live"].iter().any(|key| case.set.contains_key(*key));
        (self.measures_time() || self.cases.iter().any(may_measure)).then_some(&self.backend)
    }

    fn implied_rows(record: &Record<Self>) -> usize {
        let rows_of = |(case, own): &(Case, Self)| {
            // `optimum` is left out of the cases for which it is not known.
            let has_optimum = || record.rows.iter().any(|row| row.case == case.label && row.entry.key() == "optimum");
            let keys: HashSet<String> = MethodEntry::parse_all(&own.methods).iter().map(MethodEntry::key).collect();
            keys.iter().filter(|key| *key != "optimum" || has_optimum()).count() * own.seeds().len()
        };
        record.config.each_case().unwrap_or_default().iter().map(rows_of).sum()
    }

    fn findings(record: &Record<Self>) -> Vec<String> {
        findings(record)
    }

    fn unlike_early_rows(record: &Record<Self>) -> Option<String> {
        record.rows.iter().any(|row| row.count("rounds") < row.count("completed")).then(|| {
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
