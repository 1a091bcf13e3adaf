//! Instances as JSON, YAML and JSON Lines.

use std::collections::HashMap;
use std::path::Path;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::file::read::ending;
use super::instance_edges::{EdgeEntry, stream_of};
use super::{TimeMatrix, check_version, parse_json, parse_json_lines, parse_yaml, read_text};
use crate::problem::instance::check_unique;
use crate::problem::times::check_some_allowed;
use crate::{
    At, Attributes, Distances, Instance, Late, Map, Need, Needs, Objective, Pairs, Request, Result, Site, is_zero,
    require, unknown_name,
};

const VERSION: u32 = 1;

/// A control region and the requests to place in it.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an instance with `transfer_cost`, `edges` and `requests`")]
#[schemars(title = "corais instance")]
pub(super) struct InstanceFile {
    /// Where an editor finds this schema. It has no other effect.
    #[serde(rename = "$schema", skip_serializing_if = "Option::is_none")]
    pub schema: Option<String>,
    /// The format's version; 1 if left out.
    pub version: Option<u32>,
    /// A label for results.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Time to move one unit of data over one unit of distance.
    pub transfer_cost: f64,
    /// The energy to move one unit of data to another edge.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub transfer_energy: f64,
    /// What `solve` is to lower, unless --objective is given. A program of `--external` finds the run's objective here.
    #[serde(default, skip_serializing_if = "Objective::is_default")]
    pub objective: Objective,
    /// Where edges have a `queue`: what they do with a request that can no longer be on time.
    #[serde(default, skip_serializing_if = "Late::is_run")]
    pub late: Late,
    /// The control region.
    pub edges: Vec<EdgeEntry>,
    /// Other edges, which can only be destinations.
    #[serde(default)]
    pub outside: Vec<Site>,
    /// Measured distances, from the outer id to the inner one. A pair given one way holds both ways, and
    /// one given neither way comes from the positions.
    #[serde(default, skip_serializing_if = "Pairs::is_empty")]
    pub distances: Pairs,
    /// The requests to place.
    pub requests: Vec<RequestEntry>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct RequestEntry {
    /// Id of the edge that holds the data.
    pub source: String,
    /// Id of the edge that gets the result; the source if left out.
    pub destination: Option<String>,
    /// Size of the data.
    pub input: f64,
    /// Size of the result.
    #[serde(default)]
    pub output: f64,
    /// The size that compute functions read, such as CPU cycles; `input` if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub work: Option<f64>,
    /// The longest response time that is on time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline: Option<f64>,
    /// What missing its deadline counts for; 1 if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<f64>,
    /// Its time on one replica, by the edge's id, in place of that edge's compute function. null forbids the edge.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schemars(with = "HashMap<String, Option<f64>>")]
    pub times: IndexMap<String, Option<f64>>,
    /// Your own numbers, by name.
    #[serde(default, skip_serializing_if = "Attributes::is_empty")]
    pub attributes: Attributes,
}

impl RequestEntry {
    fn needs(&self) -> Needs {
        [self.work, self.deadline, self.weight].into()
    }

    pub fn with_needs(self, needs: Needs) -> Self {
        let [work, deadline, weight] = Need::ALL.map(|need| needs.get(need));
        Self { work, deadline, weight, ..self }
    }
}

/// Matrices that are given beside an instance's file.
#[derive(Clone, Copy, Default)]
pub struct Matrices<'a> {
    /// They take the place of the file's own.
    pub distances: Option<&'a Distances>,
    /// They are added to the requests' own.
    pub times: Option<&'a TimeMatrix>,
}

impl InstanceFile {
    /// Turns ids into indices; `place` names a request in errors. A `matrix` takes the place of the file's own distances.
    pub fn resolve(mut self, matrix: Option<&Distances>, place: impl Fn(usize) -> String) -> Result<Instance> {
        check_version(self.version.unwrap_or(1), VERSION)?;
        require!(!self.edges.is_empty(), "`edges` is empty; give at least one edge");
        let edges = self.edges.iter().map(|edge| (&edge.id[..], edge.position));
        let sites: Vec<_> = edges.chain(self.outside.iter().map(|site| (&site.id[..], site.position))).collect();
        let ids = || sites.iter().map(|site| site.0);
        check_unique(ids())?;
        let indices: HashMap<&str, usize> = ids().zip(0..).collect();
        let index =
            |key: &str, id: &str| indices.get(id).copied().ok_or_else(|| unknown_name("edge", id, ids()).at(key));
        let request = |entry: &RequestEntry| {
            let source = index("source", &entry.source)?;
            require!(
                source < self.edges.len(),
                "source `{}` is outside the region; move it to `edges`, or choose a source there",
                entry.source
            );
            let destination = entry.destination.as_ref().map_or(Ok(source), |id| index("destination", id))?;
            Ok(Request::new(source, destination, entry.input, entry.output).with_needs(entry.needs()))
        };
        let times = self.times(&indices, &place)?;
        let requests = self.requests.iter().enumerate();
        let requests = requests.map(|(at, entry)| request(entry).map_err(|error| error.at(place(at))));
        let requests = requests.collect::<Result<_>>()?;
        let attributes = self.requests.iter().map(|entry| entry.attributes.clone()).collect();
        let own =
            (!self.distances.is_empty()).then(|| Distances::from_pairs(&self.distances)).transpose().at("distances")?;
        own.iter().flat_map(Distances::ids).try_for_each(|id| index("distances", id).map(drop))?;

        let measured = matrix.or(own.as_ref()).map(|given| Map::default().measured(given, &sites, self.edges.len()));
        let map = measured.transpose().at("distances")?.unwrap_or_default();
        self.edges.iter_mut().for_each(|edge| map.place(&edge.id, &mut edge.position));
        self.outside.iter_mut().for_each(|site| map.place(&site.id, &mut site.position));
        let (edges, queues) = self.edges.into_iter().map(EdgeEntry::into_parts).unzip();
        let mut instance = Instance::new(self.transfer_cost, edges, self.outside, requests)?
            .on_map(&map)
            .with_times(times)?
            .with_attributes(attributes)?
            .with_transfer_energy(self.transfer_energy)?
            .with_objective(self.objective);
        *instance.stream_mut() = stream_of(&instance, queues, self.late)?;
        Ok(match self.name {
            Some(name) => instance.named(name),
            None => instance,
        })
    }

    /// Each request's times by the index of the edge, with infinity for a forbidden one.
    fn times(&self, indices: &HashMap<&str, usize>, place: impl Fn(usize) -> String) -> Result<Vec<Vec<(usize, f64)>>> {
        let ids = || self.edges.iter().map(|edge| edge.id.as_str());
        let without_compute: Vec<(usize, &EdgeEntry)> =
            self.edges.iter().enumerate().filter(|(_, edge)| !edge.has_compute()).collect();
        let row = |(index, request): (usize, &RequestEntry)| {
            for (number, edge) in &without_compute {
                require!(
                    request.times.contains_key(&edge.id),
                    "edges[{number}] (`{}`): `compute` is missing; give it, as in [0.05, 0.8], or give {} a time for this edge in `times`",
                    edge.id,
                    place(index)
                );
            }
            let time = |(id, time): (&String, &Option<f64>)| {
                let edge = indices.get(id.as_str()).filter(|edge| **edge < self.edges.len());
                let edge =
                    edge.ok_or_else(|| unknown_name("edge of the region", id, ids()).at("times").at(place(index)))?;
                Ok((*edge, time.unwrap_or(f64::INFINITY)))
            };
            let row: Vec<(usize, f64)> = request.times.iter().map(time).collect::<Result<_>>()?;
            check_some_allowed(&row, self.edges.len()).map_err(|error| error.at(place(index)))?;
            Ok(row)
        };
        self.requests.iter().enumerate().map(row).collect()
    }

    fn into_instance(self, matrix: Option<&Distances>) -> Result<Instance> {
        self.resolve(matrix, |index| format!("requests[{index}]"))
    }
}

impl Instance {
    /// Parses one instance from JSON.
    pub fn from_json(text: &str) -> Result<Self> {
        parse_json::<InstanceFile>(text)?.into_instance(None)
    }

    /// Parses one instance from YAML.
    pub fn from_yaml(text: &str) -> Result<Self> {
        parse_yaml::<InstanceFile>(text)?.into_instance(None)
    }

    /// Reads every instance of a `.json`, `.yaml` or `.jsonl` file.
    pub fn read_all(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        read_instances(path.as_ref(), Matrices::default(), &mut Vec::new())
    }

    /// The instance as one line of JSON, which reads back exactly. Of a stream it keeps the queues.
    pub fn to_json(&self) -> String {
        let timed_edges = 0..if self.has_times() { self.edges().len() } else { 0 };
        let entry = |(index, request): (usize, &Request)| {
            let time = |edge| {
                Some((self.id(edge).to_owned(), Some(self.given_time(index, edge)?).filter(|it| it.is_finite())))
            };
            let entry = RequestEntry {
                source: self.id(request.source).to_owned(),
                destination: Some(self.id(request.destination).to_owned()),
                input: request.input,
                output: request.output,
                times: timed_edges.clone().filter_map(time).collect(),
                attributes: self.attributes(index).clone(),
                ..RequestEntry::default()
            };
            entry.with_needs(request.needs)
        };
        let drops = self.stream().is_some_and(|stream| stream.timelines.iter().any(|timeline| timeline.drops));
        let sites = 0..if self.map().is_flat() { 0 } else { self.positions().len() };
        let row = |from: usize| {
            let others = sites.clone().filter(|to| *to != from);
            others.map(|to| (self.id(to).to_owned(), Some(self.distance(from, to)))).collect()
        };
        let file = InstanceFile {
            distances: sites.clone().map(|from| (self.id(from).to_owned(), row(from))).collect(),
            schema: None,
            version: Some(VERSION),
            name: self.name().map(str::to_owned),
            transfer_cost: self.transfer_cost(),
            transfer_energy: self.transfer_energy(),
            objective: self.objective().clone(),
            late: if drops { Late::Drop } else { Late::Run },
            edges: EdgeEntry::all_of(self),
            outside: self.outside().to_vec(),
            requests: self.requests().iter().enumerate().map(entry).collect(),
        };
        serde_json::to_string(&file).expect("an instance is plain data")
    }
}

/// Reads a file by its ending or, without a known one, by its look.
pub fn read_instances(path: &Path, matrices: Matrices, warnings: &mut Vec<String>) -> Result<Vec<Instance>> {
    let text = read_text(path)?;
    let warnings = std::cell::RefCell::new(warnings);
    let resolve = |mut file: InstanceFile| {
        matrices.times.map(|times| times.fill(&mut file, &[], &mut warnings.borrow_mut())).transpose()?;
        file.into_instance(matrices.distances)
    };
    parse_instances(&text, &ending(path), &resolve).at(path.display())
}

fn parse_instances(
    text: &str,
    ending: &str,
    resolve: &dyn Fn(InstanceFile) -> Result<Instance>,
) -> Result<Vec<Instance>> {
    let first_line = text.trim_start().lines().next().unwrap_or_default().trim_end();
    require!(!first_line.is_empty(), "the file is empty; `corais generate --scale 10,5,100` writes an example");
    require!(
        !["csv", "tsv"].contains(&ending),
        "a CSV instance is two files; give the edges here and the other with --requests"
    );
    let is_filler = |line: &&str| line.trim().is_empty() || line.starts_with('#') || line.starts_with("---");
    let is_yaml_list = text.lines().find(|line| !is_filler(line)).is_some_and(|line| line.starts_with('-'));
    let one = |file: InstanceFile| resolve(file).map(|instance| vec![instance]);
    let list = |files: Vec<InstanceFile>| {
        require!(!files.is_empty(), "the list is empty; give at least one instance");
        files.into_iter().enumerate().map(|(index, file)| resolve(file).at(format_args!("[{index}]"))).collect()
    };
    match ending {
        "yaml" | "yml" | "" if is_yaml_list => list(parse_yaml(text)?),
        "yaml" | "yml" if first_line.starts_with('[') => list(parse_yaml(text)?),
        _ if first_line.starts_with('[') => list(parse_json(text)?),
        "yaml" | "yml" => one(parse_yaml(text)?),
        "jsonl" | "ndjson" if first_line != "{" => parse_json_lines(text, resolve),
        _ if first_line.starts_with('{') && first_line.ends_with('}') => parse_json_lines(text, resolve),
        "json" | "jsonl" | "ndjson" => one(parse_json(text)?),
        _ => one(parse_yaml(text)?),
    }
}

/// The JSON Schema of an instance file, which holds one instance or a list of them.
pub fn instance_schema() -> schemars::Schema {
    let mut schema = schemars::schema_for!(InstanceFile);
    // Keywords about properties bind only an object, and those about items only a list.
    schema.insert("type".into(), serde_json::json!(["object", "array"]));
    schema.insert("items".into(), serde_json::json!({"$ref": "#", "type": "object"}));
    schema.insert("minItems".into(), 1.into());
    schema
}
