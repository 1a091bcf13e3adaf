//! The keys under `train`, handed out to their owners: the run, the algorithm and the baseline.
//!
//! The code reads only these types, so a baseline cannot read another's key. A key that none of the owners in use
//! holds has no effect, and the warning for it follows from these types too.

use corais_core::{Result, UnusedKeys, require};
use corais_model::{Architecture, STREAMS};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::config::{Advantage, Baseline, REINFORCE, RateSchedule, Train};

/// All keys that a training reads.
#[derive(Serialize)]
pub(crate) struct Settings {
    #[serde(flatten)]
    pub run: RunSettings,
    #[serde(flatten)]
    pub algorithm: AlgorithmSettings,
}

/// What every training has, whatever its algorithm.
#[derive(Clone, Serialize)]
pub(crate) struct RunSettings {
    pub steps: u64,
    pub batch_size: usize,
    pub shards: usize,
    pub samples: usize,
    learning_rate: f64,
    schedule: RateSchedule,
    pub clip: Option<f64>,
}

/// These keys of every training are read outside the learner: by the loop, or before it starts.
const KEYS_OF_THE_LOOP: [&str; 6] = ["algorithm", "stop_at", "checkpoint_every", "reward", "init", "freeze_norms"];

#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum AlgorithmSettings {
    /// REINFORCE for a network that gives all of a batch's logits at once.
    OnBatches(BatchReinforce),
    /// REINFORCE for an autoregressive network.
    Autoregressive(AutoregressiveReinforce),
    /// REINFORCE for a stream network.
    OnStreams(StreamReinforce),
    /// An [`Algorithm`](crate::Algorithm), which parses its own keys.
    Registered { algorithm: String, options: Map<String, Value> },
}

/// The two terms of REINFORCE's loss.
#[derive(Clone, Copy, Serialize, serde::Deserialize)]
pub(crate) struct LossWeights {
    pub policy_weight: f64,
    pub advantage: Advantage,
    pub entropy_weight: f64,
    pub entropy_end: Option<f64>,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct BatchReinforce {
    #[serde(flatten)]
    pub loss: LossWeights,
    pub entropy_per_request: bool,
    pub greedy_weight: Option<f64>,
    #[serde(flatten)]
    pub baseline: BatchBaseline,
}

/// [`Baseline`] describes each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(tag = "baseline", rename_all = "kebab-case")]
pub(crate) enum BatchBaseline {
    SampleMean,
    LeaveOneOut,
    Exponential { baseline_decay: f64 },
    Rollout { baseline_decay: f64, rollout_every: u64 },
    Counterfactual { temperature: Option<f64> },
}

#[derive(Clone, Copy, Serialize, serde::Deserialize)]
pub(crate) struct AutoregressiveReinforce {
    #[serde(flatten)]
    pub loss: LossWeights,
    pub entropy_per_request: bool,
    /// `sample-mean` or `leave-one-out`.
    pub baseline: Baseline,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct StreamReinforce {
    #[serde(flatten)]
    pub loss: LossWeights,
    #[serde(flatten)]
    pub baseline: Option<StreamBaseline>,
}

/// Without one of these, a stream's baseline is `leave-one-out`.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(tag = "baseline", rename_all = "kebab-case")]
pub(crate) enum StreamBaseline {
    LeaveOneOut,
    Critic,
}

impl Settings {
    pub fn new(train: &Train, architecture: &Architecture) -> Result<Self> {
        let Train { steps, batch_size, shards, samples, learning_rate, schedule, clip, .. } = *train;
        let run = RunSettings { steps, batch_size, shards, samples, learning_rate, schedule, clip };
        let Train { policy_weight, advantage, entropy_weight, entropy_end, .. } = *train;
        let loss = LossWeights { policy_weight, advantage, entropy_weight, entropy_end };
        let Train { baseline, entropy_per_request, greedy_weight, .. } = *train;
        let is_for_streams = architecture.task() == STREAMS;

        let algorithm = if train.algorithm != REINFORCE {
            require!(!is_for_streams, "train.algorithm: a stream network is trained by `reinforce`; leave the key out");
            AlgorithmSettings::Registered { algorithm: train.algorithm.clone(), options: train.options.clone() }
        } else if is_for_streams {
            let baseline = match baseline {
                Baseline::LeaveOneOut => Some(StreamBaseline::LeaveOneOut),
                Baseline::Critic => Some(StreamBaseline::Critic),
                _ => None,
            };
            AlgorithmSettings::OnStreams(StreamReinforce { loss, baseline })
        } else if architecture.is_autoregressive() {
            require!(
                matches!(baseline, Baseline::SampleMean | Baseline::LeaveOneOut),
                "train.baseline: an autoregressive network has only `sample-mean` and `leave-one-out`; give one of those"
            );
            AlgorithmSettings::Autoregressive(AutoregressiveReinforce { loss, entropy_per_request, baseline })
        } else {
            let Some(baseline) = BatchBaseline::new(baseline, train) else {
                let message = "train.baseline: `critic` is for streams; give `counterfactual` or `leave-one-out`";
                return Err(corais_core::Error::input(message));
            };
            AlgorithmSettings::OnBatches(BatchReinforce { loss, entropy_per_request, greedy_weight, baseline })
        };
        Ok(Self { run, algorithm })
    }

    /// Warns of each key that was set and that no owner holds, and of those that another's value leaves without effect.
    pub fn warn(&self, train: &Train, unused: &mut UnusedKeys) {
        let mut owned = json!(self);
        KEYS_OF_THE_LOOP.iter().for_each(|key| owned[key] = Value::Null);
        unused.unless_owned("train", &owned, |key| match (&self.algorithm, key) {
            (AlgorithmSettings::Registered { algorithm, .. }, _) => {
                format!("only `reinforce` reads it; the keys of `{algorithm}` stand under `train.options`")
            }
            (_, "options") => "`reinforce` has its keys beside this one".into(),
            (AlgorithmSettings::OnBatches(_), _) => BatchBaseline::readers_of(key, train),
            (AlgorithmSettings::Autoregressive(_), _) => "the network is autoregressive".into(),
            (AlgorithmSettings::OnStreams(_), "baseline") => "streams have only `leave-one-out` and `critic`".into(),
            (AlgorithmSettings::OnStreams(_), _) => "this network trains on streams".into(),
        });
        if train.algorithm == REINFORCE {
            let has_entropy = train.entropy_weight > 0.0 || train.entropy_end.is_some_and(|end| end > 0.0);
            let has_entropy_key = owned.get("entropy_per_request").is_some();
            let of_policy = ["train.baseline", "train.advantage", "train.greedy_weight"];
            unused
                .when(has_entropy_key && !has_entropy, &["train.entropy_per_request"], "the entropy has no weight")
                .when(train.policy_weight == 0.0, &of_policy, "`train.policy_weight` is 0");
        }
        if let AlgorithmSettings::OnBatches(reinforce) = self.algorithm
            && let BatchBaseline::Rollout { rollout_every, .. } = reinforce.baseline
            && rollout_every >= train.last_step()
        {
            unused.add("train.baseline", "the run ends within the warm-up of `train.rollout_every` steps");
        }
    }
}

impl BatchBaseline {
    fn new(name: Baseline, train: &Train) -> Option<Self> {
        let Train { baseline_decay, rollout_every, temperature, .. } = *train;
        Some(match name {
            Baseline::SampleMean => Self::SampleMean,
            Baseline::LeaveOneOut => Self::LeaveOneOut,
            Baseline::Exponential => Self::Exponential { baseline_decay },
            Baseline::Rollout => Self::Rollout { baseline_decay, rollout_every },
            Baseline::Counterfactual => Self::Counterfactual { temperature },
            Baseline::Critic => return None,
        })
    }

    /// Says which baselines own a key.
    fn readers_of(key: &str, train: &Train) -> String {
        let with_keys = [Baseline::Exponential, Baseline::Rollout, Baseline::Counterfactual];
        let all = with_keys.map(|name| json!(Self::new(name, train)));
        let owners: Vec<&str> =
            all.iter().filter(|it| it.get(key).is_some()).filter_map(|it| it["baseline"].as_str()).collect();
        let verb = if owners.len() == 1 { "baseline reads" } else { "baselines read" };
        format!("only the `{}` {verb} it", owners.join("` and `"))
    }

    /// The share of its old value that the moving average of the cost keeps at each step, if this baseline has one.
    pub fn decay(self) -> Option<f64> {
        match self {
            Self::Exponential { baseline_decay } | Self::Rollout { baseline_decay, .. } => Some(baseline_decay),
            _ => None,
        }
    }
}

impl RunSettings {
    /// From 0 at the first step to 1 at the last.
    pub fn progress(&self, step: u64) -> f64 {
        step as f64 / (self.steps - 1).max(1) as f64
    }

    pub fn rate_at(&self, step: u64) -> f64 {
        const WARM_UP: f64 = 0.05;
        let progress = self.progress(step);
        self.learning_rate
            * match self.schedule {
                RateSchedule::Constant => 1.0,
                RateSchedule::OneCycle if progress < WARM_UP => 0.04 + 0.96 * progress / WARM_UP,
                RateSchedule::OneCycle => {
                    0.001 + 0.999 * (std::f64::consts::FRAC_PI_2 * (progress - WARM_UP) / (1.0 - WARM_UP)).cos().powi(2)
                }
            }
    }
}

impl LossWeights {
    /// The entropy's weight at this share of the run.
    pub fn entropy_at(&self, progress: f64) -> f64 {
        self.entropy_weight + (self.entropy_end.unwrap_or(self.entropy_weight) - self.entropy_weight) * progress
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn schedules_pass_through_their_stated_points() {
        let schedule = RateSchedule::OneCycle;
        let run =
            RunSettings { steps: 101, batch_size: 1, shards: 1, samples: 1, learning_rate: 2.0, schedule, clip: None };
        let rates = [0, 5, 100].map(|step| run.rate_at(step));
        assert!(rates[0] < 0.1 && (rates[1] - 2.0).abs() < 1e-9 && rates[2] < 0.01, "{rates:?}");
        let loss =
            LossWeights { policy_weight: 1.0, advantage: Advantage::Raw, entropy_weight: 0.5, entropy_end: Some(0.1) };
        assert!((loss.entropy_at(run.progress(50)) - 0.3).abs() < 1e-12);
        assert_eq!(RunSettings { schedule: RateSchedule::Constant, ..run }.rate_at(77), 2.0);
    }
}
