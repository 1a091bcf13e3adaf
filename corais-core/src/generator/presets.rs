//! What the numbers of a random instance are drawn from.

use std::str::FromStr;

use rand::distr::weighted::WeightedIndex;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::limits::{self, check_amount};
use crate::{At, Error, Result, Rng, require};

/// A named set of ranges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Preset {
    /// The paper's text. The worst backlog nearly always decides the optimum.
    Stated,
    /// Fitted to the rows of the paper's tables that need no model.
    #[default]
    Calibrated,
    /// No very fast edges; with 40 requests an edge it tells good schedulers apart.
    Busy,
    /// Other ranges for each instance: empty and full queues, transfers from free to costly, fixed costs, tails,
    /// a few distinct sizes, hot spots, results from none to large, and clients that stay put.
    Varied,
}

impl Preset {
    /// Its name in YAML and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stated => "stated",
            Self::Calibrated => "calibrated",
            Self::Busy => "busy",
            Self::Varied => "varied",
        }
    }
}

impl FromStr for Preset {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let all = [Self::Stated, Self::Calibrated, Self::Busy, Self::Varied];
        let found = all.into_iter().find(|preset| preset.name() == text);
        found.ok_or_else(|| crate::unknown_name("preset", text, all.map(Self::name)))
    }
}

/// A few input sizes, each with its weight. Without any, the range `input` holds.
#[derive(Default)]
pub(crate) struct Sizes {
    pub listed: Vec<(f64, f64)>,
    pub probabilities: Option<WeightedIndex<f64>>,
}

impl Sizes {
    pub fn new(listed: Vec<(f64, f64)>) -> Self {
        Self { probabilities: WeightedIndex::new(listed.iter().map(|size| size.1)).ok(), listed }
    }
}

/// The keys of a generator's config, with none left open.
#[derive(Default)]
pub(crate) struct Ranges {
    pub backlog: [usize; 2],
    pub replicas: [u32; 2],
    pub intercept: [f64; 2],
    pub slope: [f64; 2],
    pub position: [f64; 2],
    pub input: [f64; 2],
    pub output: [f64; 2],
    pub transfer_cost: f64,
    pub tail: f64,
    pub hotspot: f64,
    pub sizes: Sizes,
    /// The probability that a client stays at its source.
    pub stay: f64,
    /// The deviation of the logarithm of the edges' shares of the requests.
    pub skew: f64,
}

impl Ranges {
    /// The paper's text.
    pub fn stated() -> Self {
        Self {
            backlog: [0, 99],
            replicas: [1, 4],
            intercept: [0.0, 1.0],
            slope: [0.0, 1.0],
            position: [0.0, 1.0],
            input: [0.0, 1.0],
            output: [0.0, 0.1],
            transfer_cost: 3.0,
            ..Self::default()
        }
    }

    pub fn calibrated() -> Self {
        Self { backlog: [0, 5], intercept: [0.0, 0.1], ..Self::stated() }
    }

    pub fn busy() -> Self {
        Self { slope: [0.25, 1.0], ..Self::calibrated() }
    }

    /// Ranges of their own for one instance with `crowding` requests an edge. Each setting is now and then at
    /// its extreme, since users' files often leave a whole field out.
    pub fn varied(crowding: f64, rng: &mut Rng) -> Self {
        let spread = |rng: &mut Rng, low: f64, high: f64| rng.between([low.ln(), high.ln()]).exp();
        let mostly = |rng: &mut Rng, share: f64, value: f64| if rng.unit() < share { value } else { 0.0 };
        let draws = [(0.05, 0.8), (0.02, 1.0), (0.03, 6.0), (0.005, 2.0)].map(|(low, high)| spread(rng, low, high));
        let [backlog, intercept, transfer_cost, output] = draws;
        let [fastest, smallest, tail, hotspot, skew, stay] =
            [0.8, 0.9, 1.2, 1.1, 1.0, 1.0].map(|most| most * rng.unit());
        // Makespans stay near 3 at any crowding, so that no instance outweighs the others in a mean.
        let pace = 20.0 / crowding.max(4.0) / (1.0 + intercept);
        let fastest = mostly(rng, 0.85, fastest);
        let intercept = mostly(rng, 0.75, intercept);
        let kinds = if rng.unit() < 0.3 { 1 + rng.below(5) } else { 0 };
        Self {
            backlog: [0, (mostly(rng, 0.5, backlog) * crowding).min(limits::BACKLOG as f64).round() as usize],
            replicas: if rng.unit() < 0.15 { [1, 1] } else { [1, 4] },
            intercept: [pace * intercept * fastest, pace * intercept],
            slope: [pace * fastest, pace],
            position: [0.0, 1.0],
            input: [mostly(rng, 0.25, smallest), 1.0],
            output: [0.0, mostly(rng, 0.7, output)],
            transfer_cost: mostly(rng, 0.93, transfer_cost),
            tail: if kinds == 0 { mostly(rng, 0.6, tail) } else { 0.0 },
            hotspot: mostly(rng, 0.3, hotspot).min(1.0),
            sizes: Sizes::new((0..kinds).map(|_| (spread(rng, 0.1, 1.2), rng.between([0.2, 1.0]))).collect()),
            stay: [0.0, stay, 1.0][rng.below(3)],
            skew: mostly(rng, 0.35, skew),
        }
    }

    pub fn check(&self) -> Result<()> {
        // Small enough that no product of the settings can pass the limit on an instance's numbers.
        const LARGEST: f64 = 1e20;
        let ranges = [
            ("backlog", self.backlog.map(|count| count as f64), 0.0, limits::BACKLOG as f64),
            ("replicas", self.replicas.map(f64::from), 1.0, 1e9),
            ("intercept", self.intercept, 0.0, LARGEST),
            ("slope", self.slope, 0.0, LARGEST),
            ("position", self.position, -LARGEST, LARGEST),
            ("input", self.input, 0.0, LARGEST),
            ("output", self.output, 0.0, LARGEST),
        ];
        for (key, [low, high], least, most) in ranges {
            require!(
                least <= low && low <= high && high <= most,
                "{key}: [{low}, {high}] is not a range; give {least} <= low <= high <= {most:e}"
            );
        }
        let amounts =
            [("transfer_cost", self.transfer_cost, LARGEST), ("tail", self.tail, 3.0), ("hotspot", self.hotspot, 1.0)];
        let sizes =
            self.sizes.listed.iter().flat_map(|&(size, weight)| [("sizes", size, LARGEST), ("sizes", weight, LARGEST)]);
        for (key, value, most) in amounts.into_iter().chain(sizes) {
            check_amount(value).at(key)?;
            require!(value <= most, "{key}: {value} is too large; give at most {most}");
        }
        Ok(())
    }
}
