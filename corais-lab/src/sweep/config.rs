//! The keys of a sweep.

use corais_core::UnusedKeys;
use corais_core::io::{check_version, from_value};
use corais_core::{Result, TableStyle, Text, require};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Values by dotted key, as `--set` takes them.
pub(super) type Changes = Map<String, Value>;

/// The one key of a point that is no change.
const LABEL: &str = "label";

/// Each combination of `points`, `grid` and `seeds` is trained and then evaluated. A key changes the
/// training, or the evaluation if it starts with `evaluate.` or nothing is trained.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SweepConfig {
    /// The format's version.
    pub version: u32,
    /// One line about the sweep.
    pub about: String,
    /// The training experiment; leave it out to sweep an evaluation alone.
    pub train: Option<String>,
    /// An evaluation or a simulation. Its methods of the trained network use each point's model; if it has
    /// none, its methods of another network stand for the trained one.
    pub evaluate: Option<String>,
    /// Changes for every point.
    pub set: Changes,
    /// A list of values for each key; every combination is run.
    pub grid: Changes,
    /// Sets of changes to run, one after another. Each may also have a `label`, for tables and figures.
    pub points: Vec<Changes>,
    /// Each setting runs once with each seed: the training's, or the evaluation's if nothing is trained.
    pub seeds: Vec<u64>,
    /// How the ablation table looks.
    #[serde(skip_serializing_if = "TableStyle::is_default")]
    pub table: TableStyle,
    /// Tasks that each evaluation is split into.
    pub shards: usize,
    /// What each job asks for under `--slurm`.
    pub slurm: SlurmConfig,
}

impl Default for SweepConfig {
    fn default() -> Self {
        Self {
            version: 1,
            about: String::new(),
            train: None,
            evaluate: None,
            set: Changes::new(),
            grid: Changes::new(),
            points: Vec::new(),
            seeds: vec![1],
            table: TableStyle::default(),
            shards: 1,
            slurm: SlurmConfig::default(),
        }
    }
}

/// What a job asks for. Slurm's defaults hold for whatever is left out.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SlurmConfig {
    /// The partition.
    pub partition: Option<String>,
    /// GPUs for each task.
    pub gpus: u32,
    /// Cores for each task.
    pub cpus: Option<u32>,
    /// The time limit of each task: minutes, or text such as "02:00:00".
    pub time: Option<Value>,
    /// The most tasks that run at once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_parallel: Option<std::num::NonZeroU32>,
    /// Further arguments to sbatch, such as `--mem=8G` or `--account=lab`.
    pub options: Vec<String>,
}

impl SweepConfig {
    /// The keys without effect that can be told before any point is resolved.
    pub(super) fn warnings(&self) -> Vec<String> {
        let mut unused = UnusedKeys::new(self, &Self::default());
        unused.when(self.evaluate.is_none(), &["shards"], "there is no `evaluate` to split");
        for (index, point) in self.points.iter().enumerate() {
            for key in point.keys().filter(|key| self.grid.contains_key(*key)) {
                unused.add(&format!("points.{index}.{key}"), "`grid` sets it again");
            }
        }
        unused.warnings
    }

    /// The label of one of `points`, if it has one.
    pub(super) fn label(&self, point: usize) -> Result<Option<Text>> {
        let label = self.points.get(point).and_then(|changes| changes.get(LABEL));
        from_value(label.unwrap_or(&Value::Null)).map_err(|error| error.at(format!("points[{point}].{LABEL}")))
    }

    /// Each setting's own changes.
    pub(super) fn settings(&self) -> Result<Vec<Changes>> {
        const MOST_TASKS: usize = 100_000;
        check_version(self.version, 1)?;
        require!(
            self.train.is_some() || self.evaluate.is_some(),
            "there is nothing to run; give `train`, `evaluate` or both"
        );
        require!(!self.seeds.is_empty() && self.shards > 0, "give at least one of `seeds`, and `shards` from 1");
        let mut settings = if self.points.is_empty() { vec![Changes::new()] } else { self.points.clone() };
        for (index, changes) in settings.iter_mut().enumerate() {
            self.label(index)?;
            changes.shift_remove(LABEL);
        }
        let fits = |count: usize| count.saturating_mul(self.seeds.len()).saturating_mul(self.shards) <= MOST_TASKS;
        for (key, values) in &self.grid {
            let values: Vec<Value> = from_value(values).map_err(|error| error.at(format!("grid.{key}")))?;
            require!(!values.is_empty(), "grid.{key}: the list is empty; give at least one value");
            require!(
                fits(settings.len().saturating_mul(values.len())),
                "the grid is over the limit of {MOST_TASKS} tasks; split the sweep"
            );
            let with = |setting: &Changes, value: &Value| {
                setting.clone().into_iter().chain([(key.clone(), value.clone())]).collect()
            };
            settings =
                settings.iter().flat_map(|setting| values.iter().map(move |value| with(setting, value))).collect();
        }
        require!(fits(settings.len()), "the sweep is over the limit of {MOST_TASKS} tasks; split it");
        let sets_seed = settings.iter().chain([&self.set]).any(|changes| changes.contains_key("seed"));
        require!(!sets_seed, "`seed` cannot be changed like other keys; list the seeds under `seeds`");
        Ok(settings)
    }
}
