//! The keys of a training experiment. The defaults are the paper's recipe.

use std::path::PathBuf;

use corais_core::{GeneratorConfig, Objective, Result, io::check_version, is_zero, require};
use corais_model::Precision;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A training experiment.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TrainConfig {
    /// The format's version.
    pub version: u32,
    /// One line about the experiment.
    pub about: String,
    /// Decides the first weights, the instances and the samples.
    pub seed: u64,
    /// Where to train: `flex`, `cuda`, or a list such as `cuda:0,cuda:1`.
    pub backend: String,
    /// `network`, and that network's sizes. With `train.init` they come from that model instead.
    pub model: serde_json::Map<String, serde_json::Value>,
    /// What training lowers: a weighted sum of metrics. By default it is `train.reward`.
    #[serde(skip_serializing_if = "Objective::is_default")]
    pub objective: Objective,
    /// The training instances.
    pub data: Data,
    /// The optimisation.
    pub train: Train,
    /// How progress is measured, and the best model chosen.
    pub validation: Validation,
    /// How `model.safetensors` stores its weights.
    pub precision: Precision,
}

impl Default for TrainConfig {
    fn default() -> Self {
        Self {
            version: 1,
            about: String::new(),
            seed: 1,
            backend: "flex".into(),
            model: Default::default(),
            objective: Objective::default(),
            data: Data::default(),
            train: Train::default(),
            validation: Validation::default(),
            precision: Precision::Full,
        }
    }
}

/// Where training instances come from: `file` if it is set, else `mix` if it has entries, else `generator`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Data {
    /// One distribution, with fresh instances at every step.
    pub generator: GeneratorConfig,
    /// Several. A shard holds instances of one scale; list an entry twice to double its share.
    pub mix: Vec<GeneratorConfig>,
    /// Entries with the preset `varied` draw their scale from these ranges, anew for each shard.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scales: Option<Scales>,
    /// Your own instances. The last tenth, at most `validation.instances`, is held out.
    pub file: Option<PathBuf>,
    /// For a stream network: the ranges of its generated worlds, and the length of an episode.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub streams: Option<Streams>,
    /// For a stream network: a simulation file, whose edges and requests replace the generated worlds. Episodes
    /// are cut from its first four fifths, and the rest is held out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulation: Option<String>,
}

/// Ranges of scales, ends included. Small numbers are the likelier; as many edges again lie outside the region.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scales {
    /// Edges in the region.
    pub edges: [usize; 2],
    /// Requests.
    pub requests: [usize; 2],
}

/// Generated worlds. Their speeds, sizes, transfers, hot spots and bursts are drawn for each.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Streams {
    /// How many edges, ends included; small numbers are the likelier.
    pub edges: [usize; 2],
    /// The arrival rate as a share of the capacity.
    pub load: [f64; 2],
    /// Requests in an episode.
    pub requests: usize,
    /// A decision bears the costs of about this many later requests, and one more for each replica.
    pub horizon: f64,
    /// The horizon grows by this share of a world's memory: the requests that arrive while its queues settle, or
    /// while one of its largest requests runs.
    #[serde(skip_serializing_if = "is_zero")]
    pub horizon_growth: f64,
    /// Whether a decision also pays for the delay that it causes to earlier requests, by overtaking them.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub marginal: bool,
    /// The share of worlds with noise, message delays or rounds of several requests.
    #[serde(skip_serializing_if = "is_zero")]
    pub disturbed: f64,
    /// The share of worlds that are plain servers, as in queueing theory: one replica each, and no transfers or
    /// fixed times.
    #[serde(skip_serializing_if = "is_zero")]
    pub plain: f64,
    /// The share of worlds whose requests come in surges near or over the capacity, with long pauses between them.
    #[serde(skip_serializing_if = "is_zero")]
    pub surges: f64,
    /// Gives requests deadlines and weights. A world's mean deadline is drawn from this range, in typical service times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadlines: Option<[f64; 2]>,
    /// The share of those worlds with `late: drop`.
    #[serde(skip_serializing_if = "is_zero")]
    pub dropping: f64,
    /// Gives the edges of half of the worlds a power. A typical request's energy is drawn from this range.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub energy: Option<[f64; 2]>,
}

impl Default for Streams {
    fn default() -> Self {
        Self {
            edges: [3, 32],
            load: [0.45, 0.95],
            requests: 800,
            horizon: 30.0,
            horizon_growth: 0.0,
            marginal: false,
            disturbed: 0.0,
            plain: 0.0,
            surges: 0.0,
            deadlines: None,
            dropping: 0.0,
            energy: None,
        }
    }
}

/// The optimisation. The loss of `reinforce` is C₁ Σ log p · advantage − C₂ · entropy, averaged over instances.
// This is the released form of the keys. The code reads them through `settings.rs`, and a new algorithm keeps its own
// under `options`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Train {
    /// `reinforce`, `ppo`, or an algorithm that your own crate registers.
    #[serde(skip_serializing_if = "is_reinforce")]
    pub algorithm: String,
    /// The keys of that algorithm, unless it is `reinforce`, whose keys stand beside this one.
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    pub options: serde_json::Map<String, serde_json::Value>,
    /// How many batches are drawn. `reinforce` makes one update from each, and other algorithms may make several.
    pub steps: u64,
    /// If set, the run ends at this step, while its schedules are still those of `steps`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stop_at: Option<u64>,
    /// Instances in a step; for streams, worlds.
    pub batch_size: usize,
    /// How many parts of a batch run in parallel, each with its own batch-norm statistics. Results
    /// depend on this, and not on the number of threads or devices.
    pub shards: usize,
    /// Schedules sampled from each instance (S); for streams, episodes on the same arrivals.
    pub samples: usize,
    /// Adam's rate; with a schedule, its peak.
    pub learning_rate: f64,
    /// How the rate changes over the run.
    pub schedule: RateSchedule,
    /// Weight of the policy term, which sums over the samples (C₁).
    pub policy_weight: f64,
    /// Weight of the entropy term at the first step (C₂).
    pub entropy_weight: f64,
    /// If set, the entropy weight falls linearly to this by the last step.
    pub entropy_end: Option<f64>,
    /// Whether the entropy is the mean over requests, which suits mixed scales, or the paper's sum.
    pub entropy_per_request: bool,
    /// What a sample's cost is compared with.
    pub baseline: Baseline,
    /// What the advantage is divided by.
    pub advantage: Advantage,
    /// The share of its old value that the exponential baseline keeps at each step.
    pub baseline_decay: f64,
    /// Steps between the rollout baseline's paired tests; also the length of its warm-up.
    pub rollout_every: u64,
    /// If set, the whole gradient is scaled down to at most this norm.
    pub clip: Option<f64>,
    /// The cost to minimise, where there is no `objective`: `makespan`, or one that your own crate registers. For streams: `mean-response`,
    /// `tail-response` for the 99th percentile, `mean-and-tail` for both, or again your own.
    pub reward: String,
    /// A model file, or a shipped model's name, to fine-tune.
    pub init: Option<String>,
    /// Whether batch norms keep the statistics of `init`, which suits shards that differ widely. If left out, they
    /// do as they did when that model was trained.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub freeze_norms: Option<bool>,
    /// With the `counterfactual` baseline: minimise a soft minimum of the samples' costs in place of their mean,
    /// which suits best-of-K decoding. It is a share of the makespan, such as 0.1; the lower, the nearer the minimum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub temperature: Option<f64>,
    /// If set, the policy term gains this share of the mean cost under logits ten times as large, which suits
    /// greedy decoding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub greedy_weight: Option<f64>,
    /// Steps between checkpoints.
    pub checkpoint_every: u64,
}

/// The name of the default algorithm.
pub(crate) const REINFORCE: &str = "reinforce";

fn is_reinforce(name: &str) -> bool {
    name == REINFORCE
}

impl Default for Train {
    fn default() -> Self {
        Self {
            algorithm: REINFORCE.into(),
            options: Default::default(),
            steps: 40_000,
            stop_at: None,
            batch_size: 128,
            shards: 2,
            samples: 64,
            learning_rate: 1e-5,
            schedule: RateSchedule::Constant,
            policy_weight: 10.0,
            entropy_weight: 0.5,
            entropy_end: None,
            entropy_per_request: false,
            baseline: Baseline::SampleMean,
            advantage: Advantage::Raw,
            baseline_decay: 0.8,
            rollout_every: 250,
            clip: None,
            reward: "makespan".into(),
            init: None,
            freeze_norms: None,
            temperature: None,
            greedy_weight: None,
            checkpoint_every: 250,
        }
    }
}

/// How the learning rate changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RateSchedule {
    /// It does not.
    Constant,
    /// It rises over the first twentieth of the run, then falls along a cosine to nearly 0.
    OneCycle,
}

/// What a sample's cost is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Baseline {
    /// The mean of the instance's samples, as in the paper. It shrinks the gradient by 1 − 1/S.
    SampleMean,
    /// The mean of the instance's other samples, which is unbiased.
    LeaveOneOut,
    /// A moving average of the cost over past steps.
    Exponential,
    /// The greedy cost under a frozen copy of the network (Kool et al., 2019). The copy is replaced
    /// when a one-sided paired test at 5% finds the network better; the warm-up is exponential.
    Rollout,
    /// For each request, the sample's expected cost had only that request been drawn again, with
    /// every such redraw scored (Titsias and Lázaro-Gredilla's local expectations, 2015). Unbiased,
    /// and far less noisy, because a request is not blamed for the others' luck.
    Counterfactual,
    /// For streams: the other episodes' cost, corrected by a learned value of the queues. That value also stands
    /// for the costs beyond `data.streams.horizon`, which can then be short.
    Critic,
}

/// What the advantage is divided by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Advantage {
    /// Nothing, as in the paper: it is in the instances' own time unit.
    Raw,
    /// An estimate of the instance's makespan, so that instances and units weigh alike.
    Relative,
    /// The deviation of the instance's sampled costs, plus a quarter of a percent of that estimate.
    Deviation,
}

/// Held-out instances, from a stream that training and the test sets never use.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Validation {
    /// How many.
    pub instances: usize,
    /// Steps between validations; each writes a row of metrics.
    pub every: u64,
    /// The best model has the lowest mean of its greedy cost and its best of this many samples.
    pub samples: usize,
    /// Decides the instances. It is apart from the run's seed, so that runs can be compared.
    pub seed: u64,
}

impl Default for Validation {
    fn default() -> Self {
        Self { instances: 256, every: 250, samples: 100, seed: 0 }
    }
}

impl TrainConfig {
    pub(crate) fn check(&self) -> Result<()> {
        check_version(self.version, 1)?;
        let (train, validation) = (&self.train, &self.validation);
        let compares_samples = train.algorithm == REINFORCE
            && (matches!(train.baseline, Baseline::SampleMean | Baseline::LeaveOneOut)
                || train.advantage == Advantage::Deviation);
        let counts = [
            ("train.steps", train.steps, 1, 1_000_000_000),
            ("train.stop_at", train.stop_at.unwrap_or(1), 1, u64::MAX),
            ("train.batch_size", train.batch_size as u64, 1, 65_536),
            ("train.shards", train.shards as u64, 1, 1024),
            ("train.samples", train.samples as u64, 1 + u64::from(compares_samples), 65_536),
            ("train.rollout_every", train.rollout_every, 1, u64::MAX),
            ("train.checkpoint_every", train.checkpoint_every, 1, u64::MAX),
            ("validation.instances", validation.instances as u64, 1, 100_000),
            ("validation.every", validation.every, 1, u64::MAX),
            ("validation.samples", validation.samples as u64, 1, 100_000),
        ];
        for (key, value, least, most) in counts {
            require!(value >= least, "{key}: {value} is too small; give at least {least}");
            require!(value <= most, "{key}: {value} is over the limit; give at most {most}");
        }
        let amounts = [
            ("learning_rate", train.learning_rate),
            ("policy_weight", train.policy_weight),
            ("entropy_weight", train.entropy_weight),
            ("entropy_end", train.entropy_end.unwrap_or(0.0)),
            ("greedy_weight", train.greedy_weight.unwrap_or(0.0)),
        ];
        for (key, value) in amounts {
            require!(
                value.is_finite() && value >= 0.0,
                "train.{key}: {value} is out of range; give a finite number from 0"
            );
        }
        require!(train.clip.is_none_or(|clip| clip > 0.0), "train.clip: give a norm above 0, or null for no clip");
        require!(
            train.temperature.is_none_or(|share| (1e-3..=1e3).contains(&share)),
            "train.temperature: give 0.001 to 1000, or null for the mean cost"
        );
        require!((0.0..1.0).contains(&train.baseline_decay), "train.baseline_decay: give a number from 0 to under 1");
        Ok(())
    }
}

impl Train {
    /// The step at which a run ends.
    pub fn last_step(&self) -> u64 {
        self.stop_at.map_or(self.steps, |step| step.min(self.steps))
    }
}
