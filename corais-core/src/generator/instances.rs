//! Random instances, made as the paper describes.

use std::collections::BTreeMap;

use rand::distr::weighted::WeightedIndex;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::presets::{Ranges, Sizes};
use crate::{Compute, Edge, Instance, Job, Preset, Queue, Queues, Request, Result, Rng, Scale, Seed, Site, require};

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
    /// A few input sizes, in place of `input`: a list of `[size, weight]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sizes: Option<Vec<(f64, f64)>>,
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
    /// The probability that a request starts at the first edge rather than at a random one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hotspot: Option<f64>,
    /// A request's work, which compute functions then read in place of its input's size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub work: Option<[f64; 2]>,
    /// A request's deadline.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline: Option<[f64; 2]>,
    /// The time that is added to its deadline for each unit of its work.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline_per_work: Option<[f64; 2]>,
    /// What missing its deadline counts for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<[f64; 2]>,
    /// Unrelated machines: each request's time on each edge is that of the compute function, times a factor from
    /// this range.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub times: Option<[f64; 2]>,
    /// The probability that an edge may not run a request. One random edge always may.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub forbidden: Option<f64>,
    /// What one busy replica of an edge draws.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub power: Option<[f64; 2]>,
    /// The energy to move one unit of data to another edge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transfer_energy: Option<f64>,
    /// A range for each of a request's attributes, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub attributes: BTreeMap<String, [f64; 2]>,
    /// The same for an edge's attributes.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub edge_attributes: BTreeMap<String, [f64; 2]>,
}

impl GeneratorConfig {
    /// A preset as it is.
    pub fn new(preset: Preset, scale: Scale) -> Self {
        Self { preset, scale, ..Self::default() }
    }

    /// Names the keys, under `key`, that its other keys leave without effect.
    #[doc(hidden)]
    pub fn warnings(&self, key: &str) -> Vec<String> {
        let mut unused = crate::UnusedKeys::new(self, &Self::default());
        let replaces_preset =
            self.preset != Preset::Varied && self.backlog.is_some() && self.intercept.is_some() && self.slope.is_some();
        unused
            .when(replaces_preset, &["preset"], "`backlog`, `intercept` and `slope` replace all that presets differ in")
            .when(self.sizes.is_some(), &["input"], "`sizes` gives the inputs")
            .when(self.transfer_cost == Some(0.0), &["position"], "`transfer_cost` is 0")
            .when(
                self.transfer_cost == Some(0.0) && self.transfer_energy.is_none(),
                &["output"],
                "`transfer_cost` is 0",
            )
            .when(self.deadline.or(self.deadline_per_work).is_none(), &["weight"], "no request has a deadline")
            .when(self.scale.sites() == 1, &["position", "output", "transfer_cost"], "there is only one edge")
            .when(self.scale.edges() == 1, &["hotspot"], "the region has only one edge");
        unused.warnings.iter().map(|warning| warning.replacen('`', &format!("`{key}"), 1)).collect()
    }

    /// Fills in the preset's ranges and checks them all.
    pub fn build(&self) -> Result<Generator> {
        let is_weighed = |sizes: &Vec<(f64, f64)>| sizes.len() <= 1000 && sizes.iter().any(|size| size.1 > 0.0);
        require!(
            self.sizes.as_ref().is_none_or(is_weighed),
            "sizes: give 1 to 1000 of [size, weight], with a weight above 0"
        );
        self.ranges(&mut Seed::new(0).rng()).check()?;
        self.check_optional_fields()?;
        Ok(Generator { config: self.clone() })
    }

    fn ranges(&self, rng: &mut Rng) -> Ranges {
        let preset = match self.preset {
            Preset::Stated => Ranges::stated(),
            Preset::Calibrated => Ranges::calibrated(),
            Preset::Busy => Ranges::busy(),
            Preset::Varied => Ranges::varied(self.scale.requests() as f64 / self.scale.edges() as f64, rng),
        };
        Ranges {
            backlog: self.backlog.unwrap_or(preset.backlog),
            replicas: self.replicas.unwrap_or(preset.replicas),
            intercept: self.intercept.unwrap_or(preset.intercept),
            slope: self.slope.unwrap_or(preset.slope),
            position: self.position.unwrap_or(preset.position),
            input: self.input.unwrap_or(preset.input),
            output: self.output.unwrap_or(preset.output),
            transfer_cost: self.transfer_cost.unwrap_or(preset.transfer_cost),
            tail: self.tail.unwrap_or(preset.tail),
            hotspot: self.hotspot.unwrap_or(preset.hotspot),
            sizes: self.sizes.clone().map(Sizes::new).unwrap_or(if self.input.is_some() {
                Sizes::default()
            } else {
                preset.sizes
            }),
            skew: if self.hotspot.is_some() { 0.0 } else { preset.skew },
            stay: preset.stay,
        }
    }
}

/// Makes instances. Each depends only on the settings, the seed and its index.
#[derive(Clone, Debug)]
pub struct Generator {
    config: GeneratorConfig,
}

struct DrawnRegion {
    transfer_cost: f64,
    edges: Vec<Edge>,
    outside: Vec<Site>,
    /// As it stands after the requests.
    field_rng: Rng,
}

impl Generator {
    /// The instance at `index` of the sequence that `seed` starts.
    pub fn instance(&self, seed: Seed, index: u64) -> Instance {
        let scale = self.config.scale;
        let mut requests = Vec::with_capacity(scale.requests());
        let mut region = self.draw(seed, index, |request| requests.push(request));
        Instance::new(region.transfer_cost, region.edges, region.outside, requests)
            .and_then(|instance| self.config.draw_instance_fields(instance, &mut region.field_rng))
            .expect("checked ranges give a valid instance")
            .named(format!(
                "{}-{}-{}-{}-{index}",
                self.config.preset.name(),
                scale.sites(),
                scale.edges(),
                scale.requests()
            ))
    }

    /// The input's and the result's size of each request of that instance. This is much faster than making it.
    #[doc(hidden)]
    pub fn sizes(&self, seed: Seed, index: u64) -> Vec<[f64; 2]> {
        let mut sizes = Vec::with_capacity(self.config.scale.requests());
        self.draw(seed, index, |request| sizes.push([request.input, request.output]));
        sizes
    }

    /// Draws the region, and then gives each request to `add`.
    fn draw(&self, seed: Seed, index: u64, mut add: impl FnMut(Request)) -> DrawnRegion {
        let scale = self.config.scale;
        let rng = &mut seed.split("instance").index(index).rng();
        // The optional fields have random numbers of their own, so that they leave the rest of an instance as it is.
        let mut field_rng = seed.split("fields").index(index).rng();
        let sites = scale.sites();
        let region = scale.edges();
        let ranges = self.config.ranges(rng);
        let positions: Vec<_> =
            (0..sites).map(|_| [rng.between(ranges.position), rng.between(ranges.position)]).collect();
        let edges = (0..region).map(|edge| self.edge(&ranges, edge, &positions, rng, &mut field_rng)).collect();
        let outside = (region..sites).map(|site| Site::new(format!("e{site}"), positions[site])).collect();
        let shares = (0..region).filter(|_| ranges.skew > 0.0).map(|_| rng.log_normal(ranges.skew));
        let shares = WeightedIndex::new(shares).ok();
        for _ in 0..scale.requests() {
            let source = match &shares {
                _ if ranges.hotspot > 0.0 && rng.unit() < ranges.hotspot => 0,
                None => rng.below(region),
                Some(shares) => rng.sample(shares),
            };
            add(self.request(&ranges, source, rng, &mut field_rng));
        }
        DrawnRegion { transfer_cost: ranges.transfer_cost, edges, outside, field_rng }
    }

    /// A setting at 0 draws nothing, which keeps the presets' test sets as they are.
    #[inline]
    fn request(&self, ranges: &Ranges, source: usize, rng: &mut Rng, field_rng: &mut Rng) -> Request {
        let stretch = if ranges.tail > 0.0 { rng.log_normal(ranges.tail) } else { 1.0 };
        let stays = ranges.stay > 0.0 && rng.unit() < ranges.stay;
        let destination = if stays { source } else { rng.below(self.config.scale.sites()) };
        let input = match &ranges.sizes.probabilities {
            None => rng.between(ranges.input),
            Some(probabilities) => ranges.sizes.listed[rng.sample(probabilities)].0,
        };
        let request = Request::new(source, destination, input * stretch, rng.between(ranges.output));
        if !self.config.draws_request_fields() {
            return request;
        }
        request.with_needs(self.config.draw_needs(request.input, request.needs, field_rng))
    }

    fn edge(&self, ranges: &Ranges, index: usize, positions: &[[f64; 2]], rng: &mut Rng, field_rng: &mut Rng) -> Edge {
        let count = |[low, high]: [usize; 2], rng: &mut Rng| low + rng.below(high - low + 1);
        let compute = Compute::new(vec![rng.between(ranges.intercept), rng.between(ranges.slope)])
            .expect("checked ranges give valid coefficients");
        let replicas = count(ranges.replicas.map(|count| count as usize), rng) as u32;
        let mut edge = Edge::new(format!("e{index}"), positions[index], replicas, compute);
        self.config.draw_edge_fields(&mut edge, field_rng);

        let mut job = |source: usize, rng: &mut Rng| {
            let request = self.request(ranges, source, rng, field_rng);
            Job::new(request.input, request.output, positions[source], positions[request.destination])
                .with_work(request.work())
        };
        let mut queues = Queues::new(edge);
        let local = count(ranges.backlog, rng);
        for key in 0..local {
            queues.submit(key, job(index, rng));
            queues.advance(&key, Queue::Local);
        }
        let region = self.config.scale.edges();
        let inbound = if region == 1 { 0 } else { count(ranges.backlog, rng) };
        for key in local..local + inbound {
            let source = (index + 1 + rng.below(region - 1)) % region;
            queues.expect(key, job(source, rng));
        }
        queues.state(ranges.transfer_cost)
    }
}
