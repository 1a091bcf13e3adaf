//! Requests: one burst, a Poisson stream or a trace.

use std::path::Path;

use corais_core::io::Table;
use corais_core::{Result, Rng, Seed, require, unknown_name};

use super::World;

const MOST_REQUESTS: usize = 20_000_000;

/// A request as its client submits it.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// When.
    pub time: f64,
    /// Its source edge, by index.
    pub source: usize,
    /// Its predicted edge.
    pub destination: usize,
    /// Its service, by index.
    pub service: usize,
    /// The sizes of its input and of its result.
    pub sizes: [f64; 2],
}

/// Draws whatever a request's source does not say.
struct Router<'a> {
    world: &'a World,
    shares: Vec<f64>,
    rng: Rng,
}

impl Router<'_> {
    fn route(&mut self, time: f64, sizes: [f64; 2], source: Option<usize>) -> Arrival {
        let (config, rng, edges) = (&self.world.config, &mut self.rng, self.world.edges.len());
        let drawn = if rng.unit() < config.generator.hotspot.unwrap_or(0.0) { 0 } else { rng.below(edges) };
        let source = source.unwrap_or(drawn);
        let destination = if rng.unit() < config.mobility { rng.below(edges) } else { source };
        Arrival { time, source, destination, service: rng.weighted(&self.shares), sizes }
    }
}

pub(super) fn draw(world: &World) -> Result<Vec<Arrival>> {
    const BLOCK: usize = 100_000;
    let (config, seed) = (&world.config, Seed::new(world.config.seed));
    let count = config.arrivals.count.unwrap_or(100);
    require!(
        (1..=MOST_REQUESTS).contains(&count),
        "arrivals.count: {count} is out of range; give 1 to {MOST_REQUESTS}"
    );
    let mut router = Router {
        world,
        shares: world.services.iter().map(|service| service.1).collect(),
        rng: seed.split("routes").rng(),
    };
    if let Some(path) = &config.arrivals.file {
        return read_trace(path, &mut router);
    }
    let (mut arrivals, mut gaps, mut time) = (Vec::with_capacity(count), seed.split("gaps").rng(), 0.0);
    for start in (0..count).step_by(BLOCK) {
        for request in config.draw("sizes", start as u64, 1, BLOCK.min(count - start))?.requests() {
            arrivals.push(router.route(time, [request.input, request.output], None));
            time += config.arrivals.rate.map_or(0.0, |rate| gaps.exponential() / rate);
        }
    }
    Ok(arrivals)
}

fn read_trace(path: &Path, router: &mut Router) -> Result<Vec<Arrival>> {
    let (world, trace) = (router.world, &router.world.config.arrivals);
    let wanted: Vec<&str> = [&trace.time, &trace.input].into_iter().chain(&trace.output).map(String::as_str).collect();
    let table = Table::read(path, &wanted)?;
    require!(
        (1..=MOST_REQUESTS).contains(&table.rows()),
        "{}: it has {} requests; give 1 to {MOST_REQUESTS}",
        path.display(),
        table.rows()
    );
    let (times, inputs) = (table.column(&trace.time)?.seconds()?, table.column(&trace.input)?.amounts()?);
    let outputs = table.optional_amounts(trace.output.as_deref().unwrap_or("output"))?;
    let [sources, destinations, services] = ["source", "destination", "service"].map(|name| table.column(name).ok());
    let find_service = |name: &str| {
        let names = || world.services.iter().map(|service| &*service.0);
        names().position(|known| known == name).ok_or_else(|| unknown_name("service", name, names()))
    };

    let mut arrivals = Vec::with_capacity(table.rows());
    for row in 0..table.rows() {
        let look_up = |column: &Option<corais_core::io::Column>, find: &dyn Fn(&str) -> Result<usize>| {
            let filled = column.as_ref().filter(|column| !column.text(row).is_empty());
            filled.map(|column| find(column.text(row)).map_err(|error| column.error(row, error))).transpose()
        };
        let sizes = [inputs[row], outputs[row].unwrap_or(0.0)].map(|size| size * trace.size_scale);
        let mut arrival = router.route(times[row] / trace.speed, sizes, look_up(&sources, &|id| world.find_edge(id))?);
        arrival.destination = look_up(&destinations, &|id| world.find_edge(id))?.unwrap_or(arrival.destination);
        arrival.service = look_up(&services, &find_service)?.unwrap_or(arrival.service);
        arrivals.push(arrival);
    }
    arrivals.sort_by(|a, b| a.time.total_cmp(&b.time));
    arrivals.truncate(trace.count.unwrap_or(usize::MAX));
    Ok(arrivals)
}
