//! The edges and requests that a simulation's settings describe.

use std::collections::{BTreeMap, HashMap};
use std::num::NonZeroU32;
use std::path::Path;

use corais_core::io::Table;
use corais_core::{Error, GeneratorConfig, Instance, Result, Scale, Scheduler, Seed, require, unknown_name};

use super::config::{ListedEdge, Offer, ServiceMix};
use super::{Arrival, Outcome, Simulation, arrivals, engine};
use crate::protocol::Name;

const MOST_EDGES: usize = 5000;

/// A simulation's edges and requests, ready for any method.
pub struct World {
    pub(super) config: Simulation,
    pub(super) edges: Vec<ListedEdge>,
    pub(super) index: HashMap<Name, usize>,
    pub(super) services: Vec<(Name, f64)>,
    pub(super) transfer_cost: f64,
    /// The requests, in order of time.
    pub arrivals: Vec<Arrival>,
}

impl Simulation {
    /// Runs the system with one scheduler. `methods` and `models` are for the caller to build it from.
    pub fn run(&self, scheduler: &dyn Scheduler) -> Result<Outcome> {
        World::new(self)?.run(scheduler)
    }

    /// An instance from the generator, for its edges or its requests.
    pub(super) fn draw(&self, purpose: &str, index: u64, edges: usize, requests: usize) -> Result<Instance> {
        let mut generator: GeneratorConfig = self.generator.clone();
        (generator.scale, generator.backlog) = (Scale::new(edges, edges, requests)?, Some([0, 0]));
        Ok(generator
            .build()
            .map_err(|error| error.at("generator"))?
            .instance(Seed::new(self.seed).split(purpose), index))
    }
}

impl World {
    /// Checks the settings, reads the files that they name, and draws the rest.
    pub fn new(config: &Simulation) -> Result<Self> {
        config.check()?;
        let mut mixes = config.services.clone();
        if mixes.is_empty() {
            let listed = config.edges.iter().flat_map(|edge| edge.services.keys().cloned());
            mixes = listed
                .chain(config.edges.is_empty().then(|| "default".into()))
                .map(|name| (name, ServiceMix::default()))
                .collect();
        }
        let edges = if config.edges.is_empty() { generate(config, &mixes)? } else { config.edges.clone() };
        require!(edges.len() <= MOST_EDGES, "{} edges are over the limit of {MOST_EDGES}; take fewer", edges.len());
        require!(!mixes.is_empty(), "no edge offers a service; give one under `services`");
        let mut index = HashMap::new();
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
                edge.position.iter().all(|value| value.abs() < 1e20),
                "edge `{}`: its position is out of range; give ordinary numbers",
                edge.id
            );
        }
        let offered = || edges.iter().flat_map(|edge| edge.services.keys().map(String::as_str));
        if let Some(name) = mixes.keys().find(|name| offered().all(|other| other != *name)) {
            return Err(unknown_name("service", name, offered()).at("services"));
        }
        let services = mixes.iter().map(|(name, mix)| (Name::from(&**name), mix.share)).collect();
        let transfer_cost = config.draw("edges", 0, 1, 0)?.transfer_cost();
        let mut world = Self { config: config.clone(), edges, index, services, transfer_cost, arrivals: Vec::new() };
        for id in config.outages.iter().filter_map(|outage| outage.edge.as_ref()) {
            world.find_edge(id).map_err(|error| error.at("outages"))?;
        }
        world.arrivals = arrivals::draw(&world)?;
        Ok(world)
    }

    /// Runs the system with one scheduler.
    pub fn run(&self, scheduler: &dyn Scheduler) -> Result<Outcome> {
        engine::run(self, scheduler)
    }

    pub(super) fn find_edge(&self, id: &str) -> Result<usize> {
        self.index.get(id).copied().ok_or_else(|| unknown_name("edge", id, self.edges.iter().map(|edge| &edge.id[..])))
    }
}

fn generate(config: &Simulation, mixes: &BTreeMap<String, ServiceMix>) -> Result<Vec<ListedEdge>> {
    let sites = &config.sites;
    require!(
        (1..=MOST_EDGES).contains(&sites.count.unwrap_or(1)),
        "sites.count is out of range; give 1 to {MOST_EDGES}"
    );
    let places = match &sites.file {
        Some(path) => read_sites(path, sites.count.unwrap_or(MOST_EDGES + 1))?,
        None => config
            .draw("sites", 0, sites.count.unwrap_or(5), 0)?
            .edges()
            .iter()
            .map(|edge| (edge.id.clone(), edge.position))
            .collect(),
    };
    let (count, regions) = (places.len(), sites.regions.unwrap_or(1));
    require!((1..=count).contains(&regions), "sites.regions: {regions} is out of range; give 1 to the {count} sites");
    let blank = |(id, position)| ListedEdge { id, position, region: 0, services: BTreeMap::new() };
    let mut edges: Vec<ListedEdge> = places.into_iter().map(blank).collect();
    let mut eastward: Vec<usize> = (0..count).collect();
    eastward.sort_by(|a, b| edges[*a].position[0].total_cmp(&edges[*b].position[0]));

    for (service, (name, mix)) in mixes.iter().enumerate() {
        let hardware = config.draw("edges", service as u64, count, 0)?;
        let (mut rng, mut last_region) = (Seed::new(config.seed).split("coverage").index(service as u64).rng(), None);
        for (rank, &index) in eastward.iter().enumerate() {
            let (edge, drawn) = (&mut edges[index], &hardware.edges()[index]);
            edge.region = rank * regions / count;
            let is_first = last_region.replace(edge.region) != Some(edge.region);
            if rng.unit() < mix.coverage || is_first {
                let replicas = NonZeroU32::new(drawn.replicas).unwrap_or(NonZeroU32::MIN);
                edge.services.insert(name.clone(), Offer { replicas, compute: drawn.compute.clone() });
            }
        }
    }
    Ok(edges)
}

/// Sites in km on a flat map around the first, which is close enough within a city or a small country.
fn read_sites(path: &Path, most: usize) -> Result<Vec<(String, [f64; 2])>> {
    const KM_A_DEGREE: f64 = 111.195;
    let table = Table::read(path, &["latitude", "longitude"])?;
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
    let (north, east, ids) = (degrees("latitude", 90.0)?, degrees("longitude", 180.0)?, table.column("id").ok());
    let site = |row: usize| {
        let across = (east[row] - east[0] + 540.0) % 360.0 - 180.0;
        let position = [across * north[0].to_radians().cos() * KM_A_DEGREE, (north[row] - north[0]) * KM_A_DEGREE];
        (ids.as_ref().map_or_else(|| format!("e{row}"), |ids| ids.text(row).to_owned()), position)
    };
    Ok((0..table.rows().min(most)).map(site).collect())
}
