//! Instances as JSON, YAML and JSON Lines.

use std::collections::HashMap;
use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::file::read::ending;
use super::instance_edges::{EdgeEntry, stream_of};
use super::{check_version, parse_json, parse_json_lines, parse_yaml, read_text};
use crate::problem::instance::check_unique;
use crate::{At, Distances, Instance, Map, Pairs, Request, Result, Site, require, unknown_name};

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

#[derive(Serialize, Deserialize, JsonSchema)]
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
            Ok(Request::new(source, destination, entry.input, entry.output))
        };
        let requests = self.requests.iter().enumerate();
        let requests = requests.map(|(at, entry)| request(entry).map_err(|error| error.at(place(at))));
        let requests = requests.collect::<Result<_>>()?;
        let own =
            (!self.distances.is_empty()).then(|| Distances::from_pairs(&self.distances)).transpose().at("distances")?;
        own.iter().flat_map(Distances::ids).try_for_each(|id| index("distances", id).map(drop))?;

        let measured = matrix.or(own.as_ref()).map(|given| Map::default().measured(given, &sites, self.edges.len()));
        let map = measured.transpose().at("distances")?.unwrap_or_default();
        self.edges.iter_mut().for_each(|edge| map.place(&edge.id, &mut edge.position));
        self.outside.iter_mut().for_each(|site| map.place(&site.id, &mut site.position));
        let (edges, queues) = self.edges.into_iter().map(EdgeEntry::into_parts).unzip();
        let mut instance = Instance::new(self.transfer_cost, edges, self.outside, requests)?.on_map(&map);
        *instance.stream_mut() = stream_of(&instance, queues)?;
        Ok(match self.name {
            Some(name) => instance.named(name),
            None => instance,
        })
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
        read_instances(path.as_ref(), None)
    }

    /// The instance as one line of JSON, which reads back exactly. Of a stream it keeps the queues.
    pub fn to_json(&self) -> String {
        let entry = |request: &Request| RequestEntry {
            source: self.id(request.source).to_owned(),
            destination: Some(self.id(request.destination).to_owned()),
            input: request.input,
            output: request.output,
        };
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
            edges: EdgeEntry::all_of(self),
            outside: self.outside().to_vec(),
            requests: self.requests().iter().map(entry).collect(),
        };
        serde_json::to_string(&file).expect("an instance is plain data")
    }
}

/// Reads a file by its ending or, without a known one, by its look.
pub fn read_instances(path: &Path, matrix: Option<&Distances>) -> Result<Vec<Instance>> {
    let text = read_text(path)?;
    parse_instances(&text, &ending(path), matrix).at(path.display())
}

fn parse_instances(text: &str, ending: &str, matrix: Option<&Distances>) -> Result<Vec<Instance>> {
    let first_line = text.trim_start().lines().next().unwrap_or_default().trim_end();
    require!(!first_line.is_empty(), "the file is empty; `corais generate --scale 10,5,100` writes an example");
    require!(
        !["csv", "tsv"].contains(&ending),
        "a CSV instance is two files; give the edges here and the other with --requests"
    );
    let is_filler = |line: &&str| line.trim().is_empty() || line.starts_with('#') || line.starts_with("---");
    let is_yaml_list = text.lines().find(|line| !is_filler(line)).is_some_and(|line| line.starts_with('-'));
    let resolve = |file: InstanceFile| file.into_instance(matrix);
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
