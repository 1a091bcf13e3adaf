//! The keys of a simulation.

mod arrival_kinds;
mod arrivals;
mod checks;
mod edges;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use corais_core::io::DistanceSource;
use corais_core::{
    FigureConfig, GeneratorConfig, Late, MethodEntry, MetricName, ModelChoice, Objective, TableStyle, Verdict,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::data_files::DataFiles;
pub(crate) use arrival_kinds::{ArrivalKind, DrawnSizes, Pace, TraceKeys};
pub(crate) use arrivals::{Arrivals, Start};
pub(crate) use edges::{Failures, ListedEdge, Offer, Outage, ServiceMix, Sites};

const MOST_SEEDS: usize = 10_000;

/// A system of edges and its requests, which each method schedules in turn. Times are in seconds.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Simulation {
    /// The format's version.
    pub version: u32,
    /// One line about it.
    pub about: String,
    /// Decides the edges, the requests, the noise and the methods' samples.
    pub seed: u64,
    /// Repeats it, for intervals: a list of seeds, or how many, counting from `seed`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) seeds: Option<Seeds>,
    /// No request arrives after this time. Those that have arrived still finish.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) duration: Option<f64>,
    /// Requests that arrive before this time run, and are left out of the figures.
    #[serde(alias = "warm_up", skip_serializing_if = "Option::is_none")]
    pub(crate) warmup: Option<f64>,
    /// The methods to compare. All meet the same requests.
    #[serde(with = "corais_core::method_list")]
    #[schemars(with = "Vec<MethodEntry>")]
    pub methods: Vec<String>,
    /// What methods are to lower, and what the tables compare: a weighted sum of metrics. By default it is the mean
    /// response time.
    #[serde(skip_serializing_if = "Objective::is_default")]
    pub objective: Objective,
    /// The model of each network, by method name or `*`.
    pub models: ModelChoice,
    /// Where networks run.
    pub backend: String,
    /// Variations, which are the table's rows. Without them the simulation runs as it stands.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub cases: Vec<Case>,
    /// The method that the others are compared with; the best one if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub against: Option<String>,
    /// Also plays each run through real server processes on loopback, at this many real seconds for a simulated one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub live: Option<f64>,
    /// Claims that the report opens with, each judged over the seeds.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub verdicts: Vec<Verdict>,
    /// Makes the main table one of these metrics, with a row for each method and columns for each case.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub metrics: Vec<MetricName>,
    /// Figures to draw before the usual ones.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub figures: Vec<FigureConfig>,
    /// How the main table looks.
    #[serde(skip_serializing_if = "TableStyle::is_default")]
    #[doc(hidden)]
    pub table: TableStyle,
    /// Also gives the figures of each region, over the requests that start in it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[doc(hidden)]
    pub per_region: bool,
    /// Also writes a row for each request: a file for each run, under `requests/`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[doc(hidden)]
    pub per_request: bool,
    /// The edges, one by one. Without them, `sites` and `generator` make the edges.
    pub(crate) edges: Vec<ListedEdge>,
    /// Where generated edges stand.
    pub(crate) sites: Sites,
    /// Ranges for generated edges and request sizes, the transfer cost and the hot spot. Its scale and backlog are not used.
    pub(crate) generator: GeneratorConfig,
    /// The services that requests ask for, by name. Without them: those of `edges` in equal shares, or one.
    pub(crate) services: BTreeMap<String, ServiceMix>,
    /// When requests come.
    pub(crate) arrivals: Arrivals,
    /// What an edge does with a request that can no longer be on time.
    #[serde(skip_serializing_if = "Late::is_run")]
    pub(crate) late: Late,
    /// The energy to move one unit of data to another edge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) transfer_energy: Option<f64>,
    /// The probability that a request's predicted edge is drawn from all edges, rather than being its source.
    pub(crate) mobility: f64,
    /// Added to every message between two machines.
    pub(crate) latency: f64,
    /// How long a scheduler lets requests gather before a round.
    pub(crate) gather: f64,
    /// What each round's decision takes. Left out, it is measured, and runs do not repeat exactly.
    pub(crate) decision_time: Option<f64>,
    /// Service times are multiplied by a log-normal factor with mean 1 and this deviation of its logarithm.
    pub(crate) noise: f64,
    /// Service times are multiplied by an exponential factor with mean 1.
    pub(crate) exponential: bool,
    /// Edges refit their compute functions to their own history.
    pub(crate) refit: bool,
    /// Edges, or schedulers, that stop at set times.
    pub(crate) outages: Vec<Outage>,
    /// Edges that stop at random.
    pub(crate) failures: Option<Failures>,
    /// The time between heartbeats. Three missed ones mean that a machine is lost.
    pub(crate) heartbeat: f64,
    #[serde(skip)]
    pub(super) shared_files: Option<Arc<DataFiles>>,
}

impl Default for Simulation {
    fn default() -> Self {
        Self {
            version: 1,
            about: String::new(),
            seed: 1,
            cases: Vec::new(),
            against: None,
            live: None,
            verdicts: Vec::new(),
            metrics: Vec::new(),
            figures: Vec::new(),
            table: TableStyle::default(),
            per_region: false,
            per_request: false,
            seeds: None,
            duration: None,
            warmup: None,
            methods: vec!["earliest".into()],
            models: ModelChoice::new(),
            backend: "flex".into(),
            edges: Vec::new(),
            sites: Sites::default(),
            generator: GeneratorConfig::default(),
            services: BTreeMap::new(),
            arrivals: Arrivals::default(),
            objective: Objective::default(),
            late: Late::Run,
            transfer_energy: None,
            mobility: 0.0,
            latency: 0.0,
            gather: 0.0,
            decision_time: None,
            noise: 0.0,
            exponential: false,
            refit: false,
            outages: Vec::new(),
            failures: None,
            heartbeat: 1.0,
            shared_files: None,
        }
    }
}

/// A variation of a simulation.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Case {
    /// Its heading; made from `set` if left out.
    pub label: String,
    /// Values by dotted key, as `--set` takes them.
    pub set: serde_json::Map<String, serde_json::Value>,
    /// Cases of one group, at different loads, share a figure of response time against load.
    pub group: String,
    /// Draws its distribution and its requests by size. Without any such case, the first is drawn.
    pub draw: bool,
}

impl Case {
    /// Its label, or else its changes.
    pub fn heading(&self) -> String {
        let changes = || self.set.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(", ");
        if self.label.is_empty() { changes() } else { self.label.clone() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a list of seeds, or how many")]
pub(crate) enum Seeds {
    Count(u64),
    List(Vec<u64>),
}

impl Simulation {
    /// The seed of each repeat. [`Simulation::run`] makes one run, with `seed`.
    pub fn seeds(&self) -> Vec<u64> {
        match &self.seeds {
            None => vec![self.seed],
            Some(Seeds::Count(count)) => {
                (0..*count).take(MOST_SEEDS + 1).map(|step| self.seed.wrapping_add(step)).collect()
            }
            Some(Seeds::List(seeds)) => seeds.clone(),
        }
    }

    /// Makes it a single run, with this seed.
    #[doc(hidden)]
    #[must_use]
    pub fn with_seed(&self, seed: u64) -> Self {
        Self { seed, seeds: None, ..self.clone() }
    }

    /// The keys that are set and that a replay of its requests does not follow. `is_played` is false where only
    /// the requests are taken.
    #[doc(hidden)]
    pub fn beyond_scenarios(&self, is_played: bool) -> Option<String> {
        let keys = [
            ("`noise`", self.noise > 0.0 && !is_played),
            ("`exponential`", self.exponential && !is_played),
            ("`latency`", self.latency > 0.0 && !is_played),
            ("`gather`", self.gather > 0.0 && !is_played),
            ("`arrivals.true_work`", self.arrivals.has_true_work() && !is_played),
            ("`late`", self.late == Late::Drop && !is_played),
            ("`refit`", self.refit && is_played),
            ("`decision_time`", self.decision_time.is_some_and(|time| time > 0.0) && is_played),
            ("outages and failures", self.has_failures()),
            ("`cases`", !self.cases.is_empty()),
            ("`seeds`", self.seeds.is_some()),
        ];
        let set: Vec<&str> = keys.iter().filter(|key| key.1).map(|key| key.0).collect();
        (!set.is_empty()).then(|| set.join(", "))
    }

    /// Whether edges refit their compute functions.
    #[doc(hidden)]
    pub fn refits(&self) -> bool {
        self.refit
    }

    /// Whether any figure holds a time that was measured on this machine.
    #[doc(hidden)]
    pub fn measures_time(&self) -> bool {
        self.decision_time.is_none() || self.live.is_some()
    }

    /// Whether a request that arrives at `time` is in the figures.
    #[doc(hidden)]
    pub fn counts(&self, time: f64) -> bool {
        self.warmup.is_none_or(|warmup| time >= warmup)
    }

    /// The load that it asks for, if any.
    #[doc(hidden)]
    pub fn load(&self) -> Option<f64> {
        self.arrivals.load
    }

    /// The data files that it reads.
    #[doc(hidden)]
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.sites
            .file
            .iter()
            .filter(|_| self.edges.is_empty())
            .chain(&self.arrivals.file)
            .chain(self.sites.distances.iter().filter_map(DistanceSource::file))
    }

    pub(super) fn is_noisy(&self) -> bool {
        self.noise > 0.0 || self.exponential
    }

    /// Whether each request is placed as it arrives, and takes its fitted time.
    pub(super) fn is_undisturbed(&self) -> bool {
        !self.is_noisy() && !self.arrivals.has_true_work() && self.latency == 0.0 && self.gather == 0.0
    }

    pub(super) fn has_failures(&self) -> bool {
        !self.outages.is_empty() || self.failures.is_some()
    }
}
