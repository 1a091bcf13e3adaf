//! One scheduling problem, in types that cannot be invalid.

use std::collections::HashSet;

use super::edge::check_position;
use super::times::Times;
use crate::limits::{check_amount, check_size};
use crate::{At, Attributes, Edge, Map, Objective, Request, Result, Site, Spot, Stream, distance, require};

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
    transfer_energy: f64,
    objective: Objective,
    pub(super) times: Times,
    /// Those of each request; empty if none has any.
    attributes: Vec<Attributes>,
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
            transfer_energy: 0.0,
            objective: Objective::default(),
            times: Times::default(),
            attributes: Vec::new(),
        };
        region.with_requests(outside, requests)
    }

    /// The same region with other requests, which have no times or attributes yet. The `outside` sites must have ids
    /// of their own.
    #[doc(hidden)]
    pub fn with_requests(mut self, outside: Vec<Site>, requests: Vec<Request>) -> Result<Self> {
        let edges = self.edges.len();
        let sites = self.edges.len() + outside.len();
        check_size(sites, edges, requests.len())?;
        for (index, request) in requests.iter().enumerate() {
            request.check(edges, sites).at(format_args!("requests[{index}]"))?;
        }
        let largest_input = requests.iter().map(|request| request.input).fold(0.0, f64::max);
        let largest_work = requests.iter().map(Request::work).fold(0.0, f64::max);
        for (index, edge) in self.edges.iter().enumerate() {
            check_amount(edge.compute.time(largest_work))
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
        Ok(Self { outside, requests, times: Times::default(), attributes: Vec::new(), ..self })
    }

    /// The same requests in a region with as many other edges.
    #[doc(hidden)]
    pub fn with_edges(self, edges: Vec<Edge>) -> Result<Self> {
        let moved = Self::new(self.transfer_cost, edges, self.outside, self.requests)?;
        let Self { transfer_energy, objective, attributes, times, .. } = self;
        Ok(Self { transfer_energy, objective, attributes, ..moved }.with_time_rows(times.rows))
    }

    /// Gives each request its attributes.
    pub fn with_attributes(self, mut attributes: Vec<Attributes>) -> Result<Self> {
        let requests = self.requests.len();
        require!(
            attributes.len() == requests,
            "there are attributes for {} requests; give them for all {requests}",
            attributes.len()
        );
        for (index, own) in attributes.iter().enumerate() {
            own.check().at(format_args!("requests[{index}]"))?;
        }
        if attributes.iter().all(Attributes::is_empty) {
            attributes = Vec::new();
        }
        Ok(Self { attributes, ..self })
    }

    /// A request's attributes, by its index.
    pub fn attributes(&self, request: usize) -> &Attributes {
        self.attributes.get(request).unwrap_or(Attributes::NONE)
    }

    /// Sets the energy to move one unit of data to another edge.
    pub fn with_transfer_energy(self, transfer_energy: f64) -> Result<Self> {
        check_amount(transfer_energy).at("transfer_energy")?;
        Ok(Self { transfer_energy, ..self })
    }

    /// The energy to move one unit of data to another edge, however far that is.
    #[inline]
    pub fn transfer_energy(&self) -> f64 {
        self.transfer_energy
    }

    /// Sets what methods are to lower.
    #[must_use]
    pub fn with_objective(self, objective: Objective) -> Self {
        Self { objective, ..self }
    }

    /// What methods are to lower.
    #[inline]
    pub fn objective(&self) -> &Objective {
        &self.objective
    }

    /// Whether a method may answer [`REFUSE`](crate::REFUSE) for a request: only in a running system, and only if the
    /// request has a deadline.
    pub fn may_refuse(&self, request: usize) -> bool {
        self.stream().is_some_and(|stream| stream.is_running) && self.requests[request].deadline().is_some()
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
        let kept: Vec<usize> = requests.into_iter().collect();
        fn pick<T: Clone>(all: &[T], kept: &[usize]) -> Vec<T> {
            kept.iter().filter_map(|request| all.get(*request).cloned()).collect()
        }
        let instance = Self {
            name: self.name.clone(),
            edges: self.edges.clone(),
            outside: self.outside.clone(),
            requests: pick(&self.requests, &kept),
            positions: self.positions.clone(),
            map: self.map.clone(),
            spots: self.spots.clone(),
            stream: self.stream.clone().map(|stream| Stream { turns: Vec::new(), ..stream }),
            objective: self.objective.clone(),
            times: Times::default(),
            attributes: pick(&self.attributes, &kept),
            ..*self
        };
        instance.with_time_rows(pick(&self.times.rows, &kept))
    }

    /// Each edge's computing time for a typical request, over its replicas.
    pub(crate) fn typical_works(&self) -> Vec<f64> {
        let mean = self.requests.iter().map(Request::work).sum::<f64>() / self.requests.len() as f64;
        let work = |(index, edge): (usize, &Edge)| self.typical_time(index, mean) / f64::from(edge.replicas);
        self.edges.iter().enumerate().map(work).collect()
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
}

pub(crate) fn check_unique<'a>(ids: impl Iterator<Item = &'a str>) -> Result<()> {
    let mut seen = HashSet::new();
    for id in ids {
        require!(seen.insert(id), "duplicate id `{id}` in `edges` and `outside`; give each edge its own id");
    }
    Ok(())
}
