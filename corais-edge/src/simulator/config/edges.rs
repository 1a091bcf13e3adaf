//! The keys that describe a simulation's edges, and when they stop.

use std::collections::BTreeMap;
use std::path::PathBuf;

use corais_core::io::DistanceSource;
use corais_core::{Attributes, Compute, Edge, is_unplaced, is_zero, unplaced};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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
    /// What it offers, by name. Each service has replicas of its own.
    pub services: BTreeMap<String, Offer>,
    /// Your own numbers, by name.
    #[serde(default, skip_serializing_if = "Attributes::is_empty")]
    pub attributes: Attributes,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Offer {
    /// How many requests it serves at once.
    pub replicas: std::num::NonZeroU32,
    /// Its time for one request, as a polynomial of its work, lowest power first. By default that is the input's size.
    pub compute: Compute,
    /// What one busy replica draws, above idle.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub power: f64,
    /// Your own numbers for this service. They are added to those of its edge.
    #[serde(default, skip_serializing_if = "Attributes::is_empty")]
    pub attributes: Attributes,
}

impl ListedEdge {
    /// The edge as an instance has it, for one of its services.
    pub fn for_service(&self, offer: &Offer) -> Edge {
        let mut edge = Edge::new(&self.id, self.position, offer.replicas.get(), offer.compute.clone());
        edge.power = offer.power;
        edge.attributes = self.attributes.iter().chain(offer.attributes.iter()).collect();
        edge
    }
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
    /// The probability that a generated edge offers it. One in each region always does.
    pub coverage: f64,
}

impl Default for ServiceMix {
    fn default() -> Self {
        Self { share: 1.0, coverage: 1.0 }
    }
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
