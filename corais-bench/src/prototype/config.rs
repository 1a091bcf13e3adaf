//! The keys of the prototype, and the same system as a simulation.

use std::num::NonZeroU32;

use corais_core::UnusedKeys;
use corais_core::io::{check_version, from_value};
use corais_core::{Compute, MethodEntry, ModelChoice, Result, Seed, TableStyle, require};
use corais_edge::{Arrival, Simulation};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::evaluation::no_repeats;

/// Bursts of requests on a scheduler and edge processes with emulated hardware. Times and sizes
/// are given, and reported, at full scale: in seconds and megabytes.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PrototypeConfig {
    /// The format's version.
    pub version: u32,
    /// One line about it.
    pub about: String,
    /// Decides the requests.
    pub seed: u64,
    /// The tables' rows.
    #[serde(with = "corais_core::method_list")]
    #[schemars(with = "Vec<MethodEntry>")]
    pub methods: Vec<String>,
    /// The model of each network, by method name or `*`.
    #[serde(default)]
    pub models: ModelChoice,
    /// Where networks run.
    pub backend: String,
    /// The sizes of the bursts: the tables' columns.
    pub requests: Vec<usize>,
    /// A small burst is repeated, with new requests, until its cell has this many.
    pub requests_a_cell: usize,
    /// Real seconds for each emulated one.
    pub time_scale: f64,
    /// Real bytes for each emulated one.
    pub payload_scale: f64,
    /// The edges.
    pub edges: Vec<Hardware>,
    /// The inputs' sizes, each with its weight.
    pub inputs: Vec<[f64; 2]>,
    /// The size of every result.
    pub output: f64,
    /// The time to move one megabyte over one unit of distance.
    pub transfer_cost: f64,
    /// How long requests gather before a round, for each request of the burst. It should let a
    /// whole burst arrive, so that one decision places it, as in the paper and the simulator.
    pub gather_a_request: f64,
    /// The tables.
    pub distributions: Vec<Distribution>,
    /// How the tables look. The caption and the label are those of the first.
    #[serde(default, skip_serializing_if = "TableStyle::is_default")]
    pub table: TableStyle,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Hardware {
    /// Where it stands.
    pub position: [f64; 2],
    /// How many requests it serves at once.
    pub replicas: NonZeroU32,
    /// Its time for one request, lowest power first.
    pub compute: Compute,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Distribution {
    /// Names its table.
    pub name: String,
    /// Each edge's weight as a source.
    pub sources: Vec<f64>,
    /// Each edge's weight as a predicted edge.
    pub destinations: Vec<f64>,
}

impl PrototypeConfig {
    /// Bytes in one megabyte.
    pub fn size_unit(&self) -> f64 {
        1e6 * self.payload_scale
    }

    /// The keys that the others leave without effect.
    pub fn warnings(&self) -> Vec<String> {
        let mut unused = UnusedKeys::new(self, &Self { backend: "flex".into(), ..self.clone() });
        unused.models("models", &self.models, &self.methods).backend(&self.methods);
        unused.warnings
    }

    /// Checks the ranges.
    pub fn check(&self) -> Result<()> {
        const MOST_BYTES: f64 = 4e9;
        check_version(self.version, 1)?;
        MethodEntry::check_all(&MethodEntry::parse_all(&self.methods))?;
        no_repeats("size of a burst", &self.requests)?;
        no_repeats("name", &self.distributions.iter().map(|one| &one.name).collect::<Vec<_>>())?;
        require!((1..=64).contains(&self.edges.len()), "edges: give 1 to 64");
        require!(
            self.requests.iter().chain([&self.requests_a_cell]).all(|count| (1..=10_000).contains(count)),
            "requests, requests_a_cell: give 1 to 10000"
        );
        require!(
            (1e-4..=100.0).contains(&self.time_scale) && (1e-6..=1.0).contains(&self.payload_scale),
            "give a time_scale from 0.0001 to 100, and a payload_scale from 0.000001 to 1"
        );
        let weighs = |weights: &[f64]| {
            weights.iter().all(|weight| (0.0..1e9).contains(weight)) && weights.iter().sum::<f64>() > 0.0
        };
        require!(
            weighs(&self.inputs.concat()) && (0.0..1e9).contains(&self.output),
            "inputs, output: give sizes and weights of 0 or more"
        );
        let largest = self.inputs.iter().map(|input| input[0]).fold(self.output, f64::max) * self.size_unit();
        require!(
            largest * *self.requests.iter().max().unwrap_or(&0) as f64 <= MOST_BYTES,
            "a burst could be over the limit of 4 GB; lower payload_scale"
        );
        for Distribution { name, sources, destinations } in &self.distributions {
            let fits = |weights: &[f64]| weights.len() == self.edges.len() && weighs(weights);
            require!(
                fits(sources) && fits(destinations),
                "distribution `{name}`: give a weight of 0 or more for each of the {} edges",
                self.edges.len()
            );
        }
        Ok(())
    }

    /// The requests of one burst.
    pub fn burst(&self, distribution: &Distribution, requests: usize, repeat: usize) -> Vec<Arrival> {
        let mut rng = Seed::new(self.seed).split(&distribution.name).index(requests as u64).index(repeat as u64).rng();
        let weights: Vec<f64> = self.inputs.iter().map(|input| input[1]).collect();
        let arrival = |_| Arrival {
            time: 0.0,
            source: rng.weighted(&distribution.sources),
            destination: rng.weighted(&distribution.destinations),
            service: 0,
            sizes: [self.inputs[rng.weighted(&weights)][0], self.output],
            fields: None,
        };
        (0..requests).map(arrival).collect()
    }

    /// The same system, for a burst of this size.
    pub fn simulation(&self, requests: usize) -> Result<Simulation> {
        let edge = |(index, Hardware { position, replicas, compute }): (usize, &Hardware)| {
            let services = json!({"emulated": {"replicas": replicas, "compute": compute}});
            json!({"id": format!("e{:02}", index + 1), "position": position, "services": services})
        };
        from_value(&json!({
            "seed": self.seed,
            "edges": self.edges.iter().enumerate().map(edge).collect::<Vec<_>>(),
            "generator": {"transfer_cost": self.transfer_cost},
            "gather": self.gather_a_request * requests as f64,
        }))
    }
}
