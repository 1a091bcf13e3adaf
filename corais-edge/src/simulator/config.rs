//! The keys of a simulation.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use corais_core::io::{DistanceSource, check_version};
use corais_core::{
    Bursts, Compute, FigureConfig, GeneratorConfig, MethodEntry, MetricName, ModelChoice, Result, TableStyle, Verdict,
    is_unplaced, require, unplaced,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::data_files::DataFiles;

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
    /// The chance that a request's predicted edge is drawn from all edges, rather than being its source.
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

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ListedEdge {
    /// A name that no other edge has.
    pub id: String,
    /// Where it stands on a flat map. It may be left out if `sites.distances` are enough.
    #[serde(default = "unplaced", skip_serializing_if = "is_unplaced")]
    pub position: [f64; 2],
    /// Which scheduler it belongs to, counting from 0.
    #[serde(default)]
    pub region: usize,
    /// What it offers, by name.
    pub services: BTreeMap<String, Offer>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Offer {
    /// How many requests it serves at once.
    pub replicas: std::num::NonZeroU32,
    /// Its time for one request, as a polynomial of the input's size, lowest power first.
    pub compute: Compute,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sites {
    /// How many: 5 if left out, or all of the file.
    pub count: Option<usize>,
    /// A table with the columns latitude and longitude. Distances are then great circles, in km.
    pub file: Option<PathBuf>,
    /// Its column of ids; `id` if left out, and without one the sites are e0, e1 and so on.
    #[serde(alias = "id_column", skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// The names of all its columns, if it has no header.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<String>,
    /// Measured distances. Without `file` or `edges`, their ids are the sites.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distances: Option<DistanceSource>,
    /// How many schedulers share them, in strips from west to east; 1 if left out.
    pub regions: Option<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ServiceMix {
    /// Its weight among the requests.
    pub share: f64,
    /// The chance that a generated edge offers it. One in each region always does.
    pub coverage: f64,
}

impl Default for ServiceMix {
    fn default() -> Self {
        Self { share: 1.0, coverage: 1.0 }
    }
}

/// A trace if `file` is given, else Poisson if `rate` or `load` is, else one burst.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Arrivals {
    /// How many requests: 100 if left out, or all of the file or of the `duration`.
    pub count: Option<usize>,
    /// Requests a second, over all edges.
    pub rate: Option<f64>,
    /// The rate as a share of what the edges can serve, in place of `rate`. A trace is stretched to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub load: Option<f64>,
    /// Makes the stream bursty, at the same mean rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bursts: Option<Bursts>,
    /// Draws the inputs' sizes from a Pareto distribution, in place of the generator's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pareto: Option<Pareto>,
    /// The same from an exponential distribution.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exponential: Option<Exponential>,
    /// A row for each request, as .csv, .jsonl, .parquet or .swf; the text forms also with .gz. It may have
    /// the columns source, destination and service.
    pub file: Option<PathBuf>,
    /// The names of all its columns, if it has no header.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<String>,
    /// Its column of dates, or of seconds. A file of sizes alone needs `rate` or `load`.
    pub time: String,
    /// Its column of input sizes.
    pub input: String,
    /// Its column of result sizes, if it has one.
    pub output: Option<String>,
    /// Multiplies its sizes.
    pub size_scale: f64,
    /// Plays it this many times as fast.
    pub speed: f64,
}

impl Default for Arrivals {
    fn default() -> Self {
        Self {
            count: None,
            rate: None,
            load: None,
            bursts: None,
            pareto: None,
            exponential: None,
            file: None,
            columns: Vec::new(),
            time: "time".into(),
            input: "input".into(),
            output: None,
            size_scale: 1.0,
            speed: 1.0,
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pareto {
    /// The lower it is, the heavier the tail; the variance is infinite up to 2.
    pub shape: f64,
    /// The smallest size.
    pub scale: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Exponential {
    /// The mean size.
    pub mean: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Outage {
    /// The edge's id. Left out, the schedulers stop.
    pub edge: Option<String>,
    /// When it stops, and loses all that it holds. It is down while any outage or random failure lasts.
    pub from: f64,
    /// When it starts again; never, if left out.
    pub until: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Failures {
    /// The mean time that an edge runs.
    pub mean_up: f64,
    /// The mean time until it starts again.
    pub mean_down: f64,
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
        !self.is_noisy() && self.latency == 0.0 && self.gather == 0.0
    }

    pub(super) fn has_failures(&self) -> bool {
        !self.outages.is_empty() || self.failures.is_some()
    }

    pub(super) fn check(&self) -> Result<()> {
        const LEAST: f64 = 1e-9;
        const MOST: f64 = 1e12;
        check_version(self.version, 1)?;
        require!(!self.methods.is_empty(), "`methods` is empty; give at least one, such as earliest");
        require!(
            self.generator.preset != corais_core::Preset::Varied,
            "generator.preset: `varied` has other ranges for each instance, and a stream is one; give `busy` with your ranges"
        );
        require!(
            self.arrivals.pareto.is_none() || self.arrivals.exponential.is_none(),
            "`arrivals.pareto` and `arrivals.exponential` both give the sizes; leave one out"
        );
        let seeds = self.seeds();
        let bursts = self.arrivals.bursts.unwrap_or_default();
        let distinct = seeds.iter().collect::<std::collections::HashSet<_>>().len();
        require!(
            (1..=MOST_SEEDS).contains(&seeds.len()) && distinct == seeds.len(),
            "seeds: give 1 to {MOST_SEEDS}, each once"
        );
        let mut ranges = vec![
            ("live", self.live.unwrap_or(1.0), 1e-6, 100.0),
            ("duration", self.duration.unwrap_or(1.0), LEAST, MOST),
            ("warmup", self.warmup.unwrap_or(0.0), 0.0, self.duration.unwrap_or(MOST)),
            ("arrivals.load", self.arrivals.load.unwrap_or(1.0), 1e-6, 1e3),
            ("arrivals.bursts.factor", bursts.factor, 1.0, 1e6),
            ("arrivals.bursts.share", bursts.share, 1e-6, 0.999),
            ("arrivals.bursts.requests", bursts.requests, 1.0, 1e9),
            ("arrivals.pareto.shape", self.arrivals.pareto.map_or(2.0, |pareto| pareto.shape), 1.01, 100.0),
            ("arrivals.pareto.scale", self.arrivals.pareto.map_or(1.0, |pareto| pareto.scale), LEAST, MOST),
            ("arrivals.exponential.mean", self.arrivals.exponential.map_or(1.0, |sizes| sizes.mean), LEAST, MOST),
            ("mobility", self.mobility, 0.0, 1.0),
            ("latency", self.latency, 0.0, MOST),
            ("gather", self.gather, 0.0, MOST),
            ("decision_time", self.decision_time.unwrap_or(0.0), 0.0, MOST),
            ("noise", self.noise, 0.0, 3.0),
            ("heartbeat", self.heartbeat, LEAST, MOST),
            ("arrivals.rate", self.arrivals.rate.unwrap_or(1.0), LEAST, MOST),
            ("arrivals.size_scale", self.arrivals.size_scale, 0.0, MOST),
            ("arrivals.speed", self.arrivals.speed, LEAST, MOST),
        ];
        for mix in self.services.values() {
            ranges
                .extend([("services: share", mix.share, LEAST, MOST), ("services: coverage", mix.coverage, 0.0, 1.0)]);
        }
        for outage in &self.outages {
            ranges.extend([
                ("outages: from", outage.from, 0.0, MOST),
                ("outages: until", outage.until.unwrap_or(MOST), outage.from, MOST),
            ]);
        }
        if let Some(Failures { mean_up, mean_down }) = self.failures {
            ranges.extend([
                ("failures.mean_up", mean_up, self.heartbeat, MOST),
                ("failures.mean_down", mean_down, 0.0, MOST),
            ]);
        }
        for (key, value, least, most) in ranges {
            require!((least..=most).contains(&value), "{key}: {value} is out of range; give {least} to {most}");
        }
        require!(
            !self.has_failures() || 2.0 * self.latency < self.heartbeat,
            "with this latency no poll is answered in time; give a `heartbeat` above twice the `latency`"
        );
        Ok(())
    }
}
