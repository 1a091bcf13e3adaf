//! Several runs in one report: shards are joined, and different runs stand side by side.

use std::collections::HashSet;
use std::path::Path;

use corais_core::io::without_private_paths;
use serde_json::{Value, json};

use super::models::ModelUse;
use super::record::{Record, RunKind};
use super::row::{Key, Row};

/// In the provenance of a comparison: each run's settings, by its label.
const RUNS: &str = "runs";

impl<Kind: RunKind> Record<Kind> {
    /// Joins the shards of one run, and puts different runs side by side, each method with its run's label.
    pub fn combine(runs: Vec<(String, Self)>) -> Option<(String, Self)> {
        let mut distinct: Vec<(String, Self)> = Vec::new();
        for (mut label, run) in runs {
            if let Some((_, other)) = distinct.iter_mut().find(|other| run.obstacles_to_joining(&other.1).is_empty()) {
                other.join(run);
                continue;
            }
            // Folders in different places can have the same short name.
            if distinct.iter().any(|other| other.0 == label) {
                label += &format!(" {}", distinct.len() + 1);
            }
            distinct.push((label, run));
        }
        if distinct.len() <= 1 { distinct.pop() } else { Some(("comparison".into(), Self::side_by_side(distinct))) }
    }

    /// Whether it holds several runs side by side.
    pub fn is_comparison(&self) -> bool {
        self.provenance.get(RUNS).is_some()
    }

    fn obstacles_to_joining(&self, other: &Self) -> Vec<String> {
        let mut obstacles = self.changes(other);
        // A resume runs changed instances again, which a join cannot do.
        let instances = [self, other].map(|run| run.provenance.get("instance_files"));
        if matches!(instances, [Some(own), Some(others)] if own != others) {
            obstacles.push("their files held other instances".into());
        }
        let keys: HashSet<Key> = self.rows.iter().map(Row::key).collect();
        if obstacles.is_empty() && other.rows.iter().any(|row| keys.contains(&row.key())) {
            obstacles.push("they overlap".into());
        }
        obstacles
    }

    fn join(&mut self, mut shard: Self) {
        self.add_warnings(shard.stored_warnings());
        self.rows.append(&mut shard.rows);
        self.adopt_metrics_of(&shard);
        self.tidy();
        let machine = ["arguments", "started_unix_seconds", "system", "cpu", "threads"];
        let machine: Value =
            machine.iter().filter_map(|key| Some((*key, shard.provenance.get(key)?.clone()))).collect();
        match &mut self.provenance["other_shards"] {
            Value::Array(others) => others.push(machine),
            none => *none = json!([machine]),
        }
    }

    fn side_by_side(runs: Vec<(String, Self)>) -> Self {
        let planned = runs.iter().map(|(_, run)| run.planned_rows().max(run.rows.len())).sum();
        let mut whole = Self::new(Kind::side_by_side(&runs), json!({})).with_planned_rows(planned);
        let partial: Vec<_> = runs.iter().filter(|(_, run)| run.is_partial()).collect();
        for (label, run) in &partial {
            whole.add_warnings([format!("{label} has {} of its {} rows", run.rows.len(), run.planned_rows())]);
        }
        if let [(first, one), (second, other), ..] = partial[..] {
            let obstacles = other.obstacles_to_joining(one).join("; ");
            let obstacles = without_private_paths(&obstacles);
            whole.add_warnings([format!("{first} and {second} are not joined as shards of one run: {obstacles}")]);
        }
        let mut models = Vec::new();
        for (label, run) in runs {
            let suffix = format!(" [{label}]");
            let renamed = |used: ModelUse| ModelUse { method: used.method + &suffix, ..used };
            models.extend(run.models().into_iter().flatten().map(renamed));
            whole.add_warnings(run.warnings().iter().map(|warning| format!("{label}: {warning}")));
            whole.adopt_metrics_of(&run);
            whole.provenance[RUNS][&label] = run.settings();
            for mut row in run.rows {
                row.variant += &suffix;
                whole.rows.push(row);
            }
        }
        whole.with_models(&models)
    }
}

/// What tells a folder's run from others in a comparison.
pub fn label_of(folder: &Path) -> String {
    without_private_paths(&folder.to_string_lossy())
}
