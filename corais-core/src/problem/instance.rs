//! One scheduling problem, in types that cannot be invalid.

use std::collections::HashSet;

use super::edge::check_position;
use crate::io::sha256;
use crate::limits::{check_amount, check_size};
use crate::{At, Edge, Map, Result, Site, Spot, Stream, distance, require};

/// A request that waits for a decision.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// The edge that holds its data: an index into [`Instance::edges`].
    pub source: usize,
    /// The paper's predicted edge: an index into the edges, followed by [`Instance::outside`].
    pub destination: usize,
    /// Size of its data (f).
    pub input: f64,
    /// Size of its result (u).
    pub output: f64,
}

impl Request {
    /// A request; [`Instance::new`] checks it.
    pub fn new(source: usize, destination: usize, input: f64, output: f64) -> Self {
        Self { source, destination, input, output }
    }

    fn check(&self, edges: usize, sites: usize) -> Result<()> {
        require!(self.source < edges, "its source is outside the region; a source must be one of `edges`");
        require!(self.destination < sites, "its destination is not in `edges` or `outside`; add it there");
        check_amount(self.input).at("input")?;
        check_amount(self.output).at("output")
    }
}

/// A control region and the requests to place in it.
#[derive(Clone, Debug, PartialEq)]
pub struct Instance {
    name: Option<String>,
    transfer_cost: f64,
    edges: Vec<Edge>,
    outside: Vec<Site>,
    requests: Vec<Request>,
    positions: Vec<[f64; 2]>,
    map: Map,
    /// Empty on a flat map.
    spots: Vec<Spot>,
    stream: Option<Stream>,
}

impl Instance {
    /// Checks the parts and joins them. `transfer_cost` is the time to move one unit of data over
    /// one unit of distance (C_t).
    pub fn new(transfer_cost: f64, edges: Vec<Edge>, outside: Vec<Site>, requests: Vec<Request>) -> Result<Self> {
        require!(!edges.is_empty(), "`edges` is empty; give at least one edge");
        check_size(edges.len() + outside.len(), edges.len(), requests.len())?;
        check_amount(transfer_cost).at("transfer_cost")?;
        for (index, edge) in edges.iter().enumerate() {
            edge.check().at(format_args!("edges[{index}] (`{}`)", edge.id))?;
        }
        check_unique(edges.iter().map(|edge| &edge.id[..]).chain(outside.iter().map(|site| &site.id[..])))?;
        let region = Self {
            name: None,
            transfer_cost,
            positions: edges.iter().map(|edge| edge.position).collect(),
            edges,
            outside: Vec::new(),
            requests: Vec::new(),
            map: Map::default(),
            spots: Vec::new(),
            stream: None,
        };
        region.with_requests(outside, requests)
    }

    /// The same region with other requests, whose `outside` sites must have ids of their own.
    #[doc(hidden)]
    pub fn with_requests(mut self, outside: Vec<Site>, requests: Vec<Request>) -> Result<Self> {
        let edges = self.edges.len();
        let sites = self.edges.len() + outside.len();
        check_size(sites, edges, requests.len())?;
        for (index, request) in requests.iter().enumerate() {
            request.check(edges, sites).at(format_args!("requests[{index}]"))?;
        }
        let largest_input = requests.iter().map(|request| request.input).fold(0.0, f64::max);
        for (index, edge) in self.edges.iter().enumerate() {
            check_amount(edge.compute.time(largest_input))
                .at(format_args!("edges[{index}] (`{}`): `compute` at the largest input", edge.id))?;
        }
        self.positions.truncate(edges);
        self.spots.truncate(edges);
        for (index, site) in outside.iter().enumerate() {
            check_position(site.position).at(format_args!("outside[{index}] (`{}`)", site.id))?;
            let spot = self.map.spot(&site.id, site.position);
            self.positions.push(self.map.point(spot));
            self.spots.extend((!self.map.is_flat()).then_some(spot));
        }
        let reach = self.positions.iter().map(|at| distance(*at, self.positions[0])).fold(0.0, f64::max);
        let largest = requests.iter().map(|request| request.output).fold(largest_input, f64::max);
        check_amount(self.transfer_cost * largest * reach).at("the longest transfer time")?;
        Ok(Self { outside, requests, ..self })
    }

    /// Takes its distances from `map`.
    #[doc(hidden)]
    #[must_use]
    pub fn on_map(mut self, map: &Map) -> Self {
        if !map.is_flat() {
            self.spots = self.sites().map(|(id, position)| map.spot(id, position)).collect();
            self.positions = self.spots.iter().map(|spot| map.point(*spot)).collect();
        }
        Self { map: map.clone(), ..self }
    }

    /// Where its distances come from.
    #[doc(hidden)]
    pub fn map(&self) -> &Map {
        &self.map
    }

    /// Each id with its own position: the region's edges, then those outside.
    #[doc(hidden)]
    pub fn sites(&self) -> impl Iterator<Item = (&str, [f64; 2])> {
        let edges = self.edges.iter().map(|edge| (&edge.id[..], edge.position));
        edges.chain(self.outside.iter().map(|site| (&site.id[..], site.position)))
    }

    /// Takes in a newer state of one edge, at the same place.
    #[doc(hidden)]
    pub fn update_edge(&mut self, index: usize, edge: Edge) -> Result<()> {
        edge.check()?;
        let old = &mut self.edges[index];
        require!(old.id == edge.id && old.position == edge.position, "edge `{}` has moved", old.id);
        *old = edge;
        Ok(())
    }

    /// What the running system knows beyond the workloads. A file gives it as its edges' `queue`.
    pub fn stream(&self) -> Option<&Stream> {
        self.stream.as_ref()
    }

    /// The same, for the system to keep up to date.
    #[doc(hidden)]
    pub fn stream_mut(&mut self) -> &mut Option<Stream> {
        &mut self.stream
    }

    /// How far data travels between two indices of [`Instance::positions`]. With measured distances this is
    /// not the straight line between their positions.
    #[inline]
    pub fn distance(&self, from: usize, to: usize) -> f64 {
        if self.map.is_flat() {
            distance(self.positions[from], self.positions[to])
        } else {
            self.mapped_distance(from, to)
        }
    }

    #[cold]
    fn mapped_distance(&self, from: usize, to: usize) -> f64 {
        self.map.distance(self.spots[from], self.spots[to])
    }

    /// Gives it a name, which only labels results.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Its name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Time to move one unit of data over one unit of distance.
    pub fn transfer_cost(&self) -> f64 {
        self.transfer_cost
    }

    /// The edges of the control region; never empty.
    #[inline]
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The edges outside it.
    pub fn outside(&self) -> &[Site] {
        &self.outside
    }

    /// The requests to place.
    #[inline]
    pub fn requests(&self) -> &[Request] {
        &self.requests
    }

    /// The indices of the requests, from the first to arrive to the last.
    #[doc(hidden)]
    pub fn order_of_arrival(&self) -> impl Iterator<Item = usize> {
        let turns = self.stream().map(|stream| &stream.turns).filter(|turns| turns.len() == self.requests.len());
        (0..self.requests.len()).map(move |turn| turns.map_or(turn, |turns| turns[turn]))
    }

    /// The same with only these of its requests, which arrive in this order.
    #[doc(hidden)]
    pub fn with_only(&self, requests: impl IntoIterator<Item = usize>) -> Self {
        let mut instance = self.clone();
        instance.requests = requests.into_iter().map(|request| self.requests[request]).collect();
        instance.stream_mut().iter_mut().for_each(|stream| stream.turns.clear());
        instance
    }

    pub(crate) fn mean_input(&self) -> f64 {
        self.requests.iter().map(|request| request.input).sum::<f64>() / self.requests.len() as f64
    }

    /// Positions of the region's edges, then of those outside. With measured distances they are points that
    /// come close to those.
    #[inline]
    pub fn positions(&self) -> &[[f64; 2]] {
        &self.positions
    }

    /// The id at an index of [`Instance::positions`].
    pub fn id(&self, site: usize) -> &str {
        self.edges.get(site).map_or_else(|| &self.outside[site - self.edges.len()].id, |edge| &edge.id)
    }

    /// A hash of every number that the objective reads. Names do not count.
    pub fn hash(&self) -> String {
        let mut numbers = vec![self.transfer_cost, self.edges.len() as f64, self.outside.len() as f64];
        numbers.extend(self.positions.as_flattened());
        for edge in &self.edges {
            numbers.extend([edge.replicas.into(), edge.compute.coefficients().len() as f64]);
            numbers.extend(edge.compute.coefficients());
            numbers.extend(edge.workload.values());
        }
        for request in &self.requests {
            numbers.extend([request.source as f64, request.destination as f64, request.input, request.output]);
        }
        for (edge, site) in (0..self.edges.len()).flat_map(|edge| (0..self.spots.len()).map(move |site| (edge, site))) {
            numbers.extend([self.distance(edge, site), self.distance(site, edge)]);
        }
        let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
        sha256(&bytes)[..24].to_owned()
    }
}

pub(crate) fn check_unique<'a>(ids: impl Iterator<Item = &'a str>) -> Result<()> {
    let mut seen = HashSet::new();
    for id in ids {
        require!(seen.insert(id), "duplicate id `{id}` in `edges` and `outside`; give each edge its own id");
    }
    Ok(())
}
