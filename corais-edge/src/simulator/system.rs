//! The edges that a simulation's settings describe.

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::path::Path;

use corais_core::io::{Column, Wanted};
use corais_core::{Distances, Error, Map, Result, Seed, is_unplaced, limits, require, unknown_name, unplaced};
use foldhash::HashMap;

use super::config::{ListedEdge, Offer, ServiceMix, Simulation};
use crate::protocol::Name;

const MOST_EDGES: usize = 5000;

pub(super) struct System {
    pub edges: Vec<ListedEdge>,
    /// Each with its weight among the requests.
    pub services: Vec<(Name, f64)>,
    pub transfer_cost: f64,
    pub transfer_energy: f64,
    pub map: Map,
    index: HashMap<Name, usize>,
}

impl System {
    pub fn new(config: &Simulation, warnings: &mut Vec<String>) -> Result<Self> {
        let mut mixes = config.services.clone();
        if mixes.is_empty() {
            let listed = config.edges.iter().flat_map(|edge| edge.services.keys().cloned());
            mixes = listed
                .chain(config.edges.is_empty().then(|| "default".into()))
                .map(|name| (name, ServiceMix::default()))
                .collect();
        }
        let given = config.sites.distances.as_ref().map(|source| config.data_files().distances(source)).transpose();
        let given = given.map_err(|error| error.at("sites.distances"))?;
        warnings.extend(given.iter().flat_map(|given| given.1.clone()));
        let given = given.as_ref().map(|given| &given.0);
        let (mut edges, mut map) = if config.edges.is_empty() {
            sites(config, given, warnings)?
        } else {
            (config.edges.clone(), Map::default())
        };
        require!(edges.len() <= MOST_EDGES, "{} edges are over the limit of {MOST_EDGES}; take fewer", edges.len());
        if let Some(given) = given {
            let sites: Vec<_> = edges.iter().map(|edge| (&edge.id[..], edge.position)).collect();
            map = map.measured(given, &sites, sites.len()).map_err(|error| error.at("sites.distances"))?;
            warnings.extend(map.warning());
            edges.iter_mut().for_each(|edge| map.place(&edge.id, &mut edge.position));
        }
        if config.edges.is_empty() {
            equip(config, &mixes, &mut edges)?;
        }
        require!(!mixes.is_empty(), "no edge offers a service; give one under `services`");
        let mut index = HashMap::default();
        for (place, edge) in edges.iter().enumerate() {
            require!(
                index.insert(Name::from(&*edge.id), place).is_none(),
                "duplicate id `{}`; give each edge its own",
                edge.id
            );
            require!(
                edge.region < edges.len(),
                "edge `{}`: region {} is too high; count regions from 0",
                edge.id,
                edge.region
            );
            require!(
                !is_unplaced(&edge.position),
                "edge `{}`: `position` is missing; give it, or `sites.distances`",
                edge.id
            );
            require!(
                edge.position.iter().all(|value| value.abs() < 1e20),
                "edge `{}`: its position is out of range; give ordinary numbers",
                edge.id
            );
            for (name, offer) in &edge.services {
                let checked = limits::check_amount(offer.power).map_err(|error| error.at("power"));
                let checked = checked.and(edge.for_service(offer).attributes.check());
                checked.map_err(|error| error.at(format!("edge `{}`, service `{name}`", edge.id)))?;
            }
        }
        let offered = || edges.iter().flat_map(|edge| edge.services.keys().map(String::as_str));
        if let Some(name) = mixes.keys().find(|name| offered().all(|other| other != *name)) {
            return Err(unknown_name("service", name, offered()).at("services"));
        }
        let services = mixes.iter().map(|(name, mix)| (Name::from(&**name), mix.share)).collect();
        let drawn = config.draw("edges", 0, 1, 0)?;
        let transfer_energy = config.transfer_energy.unwrap_or(drawn.transfer_energy());
        let system = Self { edges, services, transfer_cost: drawn.transfer_cost(), transfer_energy, map, index };
        for id in config.outages.iter().filter_map(|outage| outage.edge.as_ref()) {
            system.find_edge(id).map_err(|error| error.at("outages"))?;
        }
        Ok(system)
    }

    /// By service and edge: how fast a replica is with an input of this size, over the mean of that service's replicas.
    pub fn relative_speeds(&self, size: f64) -> Vec<Vec<f64>> {
        let speed = |offer: &Offer| offer.compute.time(size).max(1e-100).recip();
        let replicas = |offer: &Offer| f64::from(offer.replicas.get());
        let of_service = |(name, _): &(Name, f64)| {
            let offers = || self.edges.iter().map(|edge| edge.services.get(&**name));
            let total: f64 = offers().flatten().map(|offer| replicas(offer) * speed(offer)).sum();
            let mean = total / offers().flatten().map(replicas).sum::<f64>();
            offers().map(|offer| offer.map_or(0.0, speed) / mean).collect()
        };
        self.services.iter().map(of_service).collect()
    }

    pub fn regions(&self) -> usize {
        self.edges.iter().map(|edge| edge.region + 1).max().unwrap_or(1)
    }

    /// Of all edges and services.
    pub fn replicas(&self) -> f64 {
        self.edges.iter().flat_map(|edge| edge.services.values()).map(|offer| f64::from(offer.replicas.get())).sum()
    }

    /// The edge that a scheduler takes as the source of a request: the nearest of these.
    pub fn nearest(&self, source: usize, among: &[usize]) -> usize {
        let spot = |edge: usize| self.map.spot(&self.edges[edge].id, self.edges[edge].position);
        let away = |edge: usize| self.map.distance(spot(source), spot(edge));
        among.iter().copied().min_by(|a, b| away(*a).total_cmp(&away(*b))).unwrap_or(source)
    }

    pub fn find_edge(&self, id: &str) -> Result<usize> {
        self.index.get(id).copied().ok_or_else(|| unknown_name("edge", id, self.edges.iter().map(|edge| &edge.id[..])))
    }
}

/// Edges that offer nothing yet.
fn sites(config: &Simulation, given: Option<&Distances>, warnings: &mut Vec<String>) -> Result<(Vec<ListedEdge>, Map)> {
    let sites = &config.sites;
    require!(
        (1..=MOST_EDGES).contains(&sites.count.unwrap_or(1)),
        "sites.count is out of range; give 1 to {MOST_EDGES}"
    );
    let (places, map): (Vec<_>, _) = match (&sites.file, given) {
        (Some(path), _) => {
            let degrees = read_sites(path, config, warnings)?;
            if given.is_none() && degrees.len() > 1 && degrees.iter().all(|site| site.1 == degrees[0].1) {
                warnings.push(format!(
                    "{}: all sites lie on one spot, so transfers take no time; check `latitude` and `longitude`",
                    path.display()
                ));
            }
            let (map, positions) = Map::of_globe(&degrees);
            (degrees.into_iter().map(|site| site.0).zip(positions).collect(), map)
        }
        (None, Some(given)) => (
            given.ids().iter().take(sites.count.unwrap_or(usize::MAX)).map(|id| (id.clone(), unplaced())).collect(),
            Map::default(),
        ),
        (None, None) => {
            let drawn = config.draw("sites", 0, sites.count.unwrap_or(5), 0)?;
            (drawn.edges().iter().map(|edge| (edge.id.clone(), edge.position)).collect(), Map::default())
        }
    };
    if let Some(count) = sites.count.filter(|count| *count > places.len()) {
        warnings.push(format!("`sites.count` is {count}, and the file has only {} sites", places.len()));
    }
    let blank = |(id, position)| ListedEdge {
        id,
        position,
        region: 0,
        services: BTreeMap::new(),
        attributes: Default::default(),
    };
    Ok((places.into_iter().map(blank).collect(), map))
}

/// Gives each edge its region and its services.
fn equip(config: &Simulation, mixes: &BTreeMap<String, ServiceMix>, edges: &mut [ListedEdge]) -> Result<()> {
    let count = edges.len();
    let regions = config.sites.regions.unwrap_or(1);
    require!((1..=count).contains(&regions), "sites.regions: {regions} is out of range; give 1 to the {count} sites");
    let mut eastward: Vec<usize> = (0..count).collect();
    eastward.sort_by(|a, b| edges[*a].position[0].total_cmp(&edges[*b].position[0]));

    for (service, (name, mix)) in mixes.iter().enumerate() {
        let hardware = config.draw("edges", service as u64, count, 0)?;
        let mut rng = Seed::new(config.seed).split("coverage").index(service as u64).rng();
        let mut last_region = None;
        for (rank, &index) in eastward.iter().enumerate() {
            let edge = &mut edges[index];
            let drawn = &hardware.edges()[index];
            edge.region = rank * regions / count;
            let is_first = last_region.replace(edge.region) != Some(edge.region);
            if rng.unit() < mix.coverage || is_first {
                let replicas = NonZeroU32::new(drawn.replicas).unwrap_or(NonZeroU32::MIN);
                let (compute, attributes) = (drawn.compute.clone(), drawn.attributes.clone());
                edge.services.insert(name.clone(), Offer { replicas, compute, power: drawn.power, attributes });
            }
        }
    }
    Ok(())
}

/// Each site's id, with its latitude and longitude.
fn read_sites(path: &Path, config: &Simulation, warnings: &mut Vec<String>) -> Result<Vec<(String, [f64; 2])>> {
    let sites = &config.sites;
    let required: Vec<&str> = ["latitude", "longitude"].into_iter().chain(sites.id.as_deref()).collect();
    let wanted = Wanted { required: &required, optional: &["id"], header: &sites.columns, all: false };
    let table = config.data_files().table(path, &wanted)?;
    if table.rows() == 0 {
        return Err(Error::input("there are no rows under the header; add sites").at(path.display()));
    }
    let degrees = |name: &str, limit: f64| {
        let column = table.column(name)?;
        let values = column.numbers()?;
        match values.iter().position(|value| value.abs() > limit) {
            Some(row) => {
                Err(column.error(row, format!("{} is no {name}; give degrees from -{limit} to {limit}", values[row])))
            }
            None => Ok(values),
        }
    };
    let (north, east) = (degrees("latitude", 90.0)?, degrees("longitude", 180.0)?);
    warnings.extend(table.warnings.iter().cloned());
    let rows = table.rows().min(sites.count.unwrap_or(MOST_EDGES + 1));
    let ids = match table.optional_column(sites.id.as_deref().unwrap_or("id")).and_then(|ids| distinct(ids, rows)) {
        // The user did not name the column, so it may mean something else.
        Err(error) if sites.id.is_none() => {
            warnings.push(format!("the column `id` is not read, and the sites are e0, e1 and so on: {error}"));
            None
        }
        ids => ids?,
    };
    let site = |row: usize| {
        (ids.as_ref().map_or_else(|| format!("e{row}"), |ids| ids.text(row).to_owned()), [north[row], east[row]])
    };
    Ok((0..rows).map(site).collect())
}

/// The column of ids, if its first `rows` differ.
fn distinct(ids: Option<Column>, rows: usize) -> Result<Option<Column>> {
    let Some(ids) = ids else { return Ok(None) };
    let mut seen = std::collections::HashSet::new();
    match (0..rows).find(|row| !seen.insert(ids.text(*row))) {
        Some(row) => Err(ids.error(row, format!("duplicate id `{}`; give each site its own", ids.text(row)))),
        None => Ok(Some(ids)),
    }
}
