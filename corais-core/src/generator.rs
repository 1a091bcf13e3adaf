//! Random instances, made as the paper describes.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::instance::{check_amount, check_size};
use crate::{Compute, Edge, Error, Instance, Job, Queue, Queues, Request, Result, Rng, Seed, Site, limits, require};

/// The paper's (N, Q, Z): edges in all, edges in the control region, and requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "[usize; 3]")]
pub struct Scale([usize; 3]);

impl Scale {
    /// Checks the three counts.
    pub fn new(sites: usize, edges: usize, requests: usize) -> Result<Self> {
        require!(
            (1..=sites).contains(&edges),
            "a scale is N,Q,Z with 1 <= Q <= N, as in 10,5,100; got {sites},{edges},{requests}"
        );
        check_size(sites, edges, requests)?;
        Ok(Self([sites, edges, requests]))
    }

    /// Edges in the whole system (N).
    pub fn sites(self) -> usize {
        self.0[0]
    }

    /// Edges in the control region (Q).
    pub fn edges(self) -> usize {
        self.0[1]
    }

    /// Requests (Z).
    pub fn requests(self) -> usize {
        self.0[2]
    }
}

impl Default for Scale {
    fn default() -> Self {
        Self([10, 5, 100])
    }
}

impl TryFrom<[usize; 3]> for Scale {
    type Error = Error;

    fn try_from([sites, edges, requests]: [usize; 3]) -> Result<Self> {
        Self::new(sites, edges, requests)
    }
}

impl FromStr for Scale {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let counts: Option<Vec<usize>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
        match counts.as_deref() {
            Some(&[sites, edges, requests]) => Self::new(sites, edges, requests),
            _ => Err(Error::input(format!("`{text}` is not a scale; give three whole numbers N,Q,Z, as in 10,5,100"))),
        }
    }
}

impl fmt::Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({}, {}, {})", self.sites(), self.edges(), self.requests())
    }
}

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
}

impl Preset {
    /// Its name in YAML and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stated => "stated",
            Self::Calibrated => "calibrated",
            Self::Busy => "busy",
        }
    }
}

impl FromStr for Preset {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let all = [Self::Stated, Self::Calibrated, Self::Busy];
        let found = all.into_iter().find(|preset| preset.name() == text);
        found.ok_or_else(|| crate::unknown_name("preset", text, all.map(Self::name)))
    }
}

/// A preset, a scale, and any ranges that differ from the preset's. A range is `[low, high]`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GeneratorConfig {
    /// Where the ranges that are not given come from.
    pub preset: Preset,
    /// `[N, Q, Z]`.
    pub scale: Scale,
    /// Requests in each of an edge's two backlog queues, ends included.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backlog: Option<[usize; 2]>,
    /// Replicas of an edge, ends included.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replicas: Option<[u32; 2]>,
    /// Constant term of the compute function.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intercept: Option<[f64; 2]>,
    /// Linear term of the compute function.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slope: Option<[f64; 2]>,
    /// Each coordinate of an edge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<[f64; 2]>,
    /// Size of a request's data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input: Option<[f64; 2]>,
    /// Size of a request's result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<[f64; 2]>,
    /// Time to move one unit of data over one unit of distance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transfer_cost: Option<f64>,
    /// Heavy tails: each input is multiplied by a log-normal factor with mean 1 and this deviation
    /// of its logarithm, from 0 (the default) to 3.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tail: Option<f64>,
    /// The chance that a request starts at the first edge rather than at a random one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hotspot: Option<f64>,
}

impl GeneratorConfig {
    /// A preset as it is.
    pub fn new(preset: Preset, scale: Scale) -> Self {
        Self { preset, scale, ..Self::default() }
    }

    /// Names the keys, under `key`, that its other keys leave without effect.
    #[doc(hidden)]
    pub fn warnings(&self, key: &str) -> Vec<String> {
        let mut unused = crate::io::UnusedKeys::new(self, &Self::default());
        let replaces_preset = self.backlog.is_some() && self.intercept.is_some() && self.slope.is_some();
        unused
            .when(replaces_preset, &["preset"], "`backlog`, `intercept` and `slope` replace all that presets differ in")
            .when(self.transfer_cost == Some(0.0), &["position", "output"], "`transfer_cost` is 0")
            .when(self.scale.sites() == 1, &["position", "output", "transfer_cost"], "there is only one edge")
            .when(self.scale.edges() == 1, &["hotspot"], "the region has only one edge");
        unused.warnings.iter().map(|warning| warning.replacen('`', &format!("`{key}"), 1)).collect()
    }

    /// Fills in the preset's ranges and checks them all.
    pub fn build(&self) -> Result<Generator> {
        let (backlog, intercept, slope) = match self.preset {
            Preset::Stated => ([0, 99], [0.0, 1.0], [0.0, 1.0]),
            Preset::Calibrated => ([0, 5], [0.0, 0.1], [0.0, 1.0]),
            Preset::Busy => ([0, 5], [0.0, 0.1], [0.25, 1.0]),
        };
        let generator = Generator {
            preset: self.preset,
            scale: self.scale,
            backlog: self.backlog.unwrap_or(backlog),
            replicas: self.replicas.unwrap_or([1, 4]).map(|count| count as usize),
            intercept: self.intercept.unwrap_or(intercept),
            slope: self.slope.unwrap_or(slope),
            position: self.position.unwrap_or([0.0, 1.0]),
            input: self.input.unwrap_or([0.0, 1.0]),
            output: self.output.unwrap_or([0.0, 0.1]),
            transfer_cost: self.transfer_cost.unwrap_or(3.0),
            tail: self.tail.unwrap_or(0.0),
            hotspot: self.hotspot.unwrap_or(0.0),
        };
        generator.check()?;
        Ok(generator)
    }
}

/// Makes instances. Each depends only on the settings, the seed and its index.
#[derive(Clone, Debug)]
pub struct Generator {
    preset: Preset,
    scale: Scale,
    backlog: [usize; 2],
    replicas: [usize; 2],
    intercept: [f64; 2],
    slope: [f64; 2],
    position: [f64; 2],
    input: [f64; 2],
    output: [f64; 2],
    transfer_cost: f64,
    tail: f64,
    hotspot: f64,
}

impl Generator {
    fn check(&self) -> Result<()> {
        // Small enough that no product of the settings can pass the limit on an instance's numbers.
        const LARGEST: f64 = 1e20;
        let ranges = [
            ("backlog", self.backlog.map(|count| count as f64), 0.0, limits::BACKLOG as f64),
            ("replicas", self.replicas.map(|count| count as f64), 1.0, 1e9),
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
        for (key, value, most) in
            [("transfer_cost", self.transfer_cost, LARGEST), ("tail", self.tail, 3.0), ("hotspot", self.hotspot, 1.0)]
        {
            check_amount(value).map_err(|error| error.at(key))?;
            require!(value <= most, "{key}: {value} is too large; give at most {most}");
        }
        Ok(())
    }

    /// The instance at `index` of the sequence that `seed` starts.
    pub fn instance(&self, seed: Seed, index: u64) -> Instance {
        let rng = &mut seed.split("instance").index(index).rng();
        let (sites, region) = (self.scale.sites(), self.scale.edges());
        let positions: Vec<_> = (0..sites).map(|_| [rng.between(self.position), rng.between(self.position)]).collect();
        let edges = (0..region).map(|edge| self.edge(edge, &positions, rng)).collect();
        let outside = (region..sites).map(|site| Site::new(format!("e{site}"), positions[site])).collect();
        let requests = (0..self.scale.requests())
            .map(|_| {
                let source = if self.hotspot > 0.0 && rng.unit() < self.hotspot { 0 } else { rng.below(region) };
                self.request(source, rng)
            })
            .collect();
        Instance::new(self.transfer_cost, edges, outside, requests)
            .expect("checked ranges give a valid instance")
            .named(format!("{}-{sites}-{region}-{}-{index}", self.preset.name(), self.scale.requests()))
    }

    fn request(&self, source: usize, rng: &mut Rng) -> Request {
        let stretch = if self.tail > 0.0 { rng.log_normal(self.tail) } else { 1.0 };
        Request::new(source, rng.below(self.scale.sites()), rng.between(self.input) * stretch, rng.between(self.output))
    }

    fn edge(&self, index: usize, positions: &[[f64; 2]], rng: &mut Rng) -> Edge {
        let count = |[low, high]: [usize; 2], rng: &mut Rng| low + rng.below(high - low + 1);
        let compute = Compute::new(vec![rng.between(self.intercept), rng.between(self.slope)])
            .expect("checked ranges give valid coefficients");
        let edge = Edge::new(format!("e{index}"), positions[index], count(self.replicas, rng) as u32, compute);

        let job = |source: usize, rng: &mut Rng| {
            let request = self.request(source, rng);
            Job::new(request.input, request.output, positions[source], positions[request.destination])
        };
        let mut queues = Queues::new(edge);
        let local = count(self.backlog, rng);
        for key in 0..local {
            queues.submit(key, job(index, rng));
            queues.advance(&key, Queue::Local);
        }
        let others = self.scale.edges() - 1;
        let inbound = if others == 0 { 0 } else { count(self.backlog, rng) };
        for key in local..local + inbound {
            let source = (index + 1 + rng.below(others)) % self.scale.edges();
            queues.expect(key, job(source, rng));
        }
        queues.state(self.transfer_cost)
    }
}
