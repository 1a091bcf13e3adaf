//! Requests: one burst, a Poisson stream or a trace.

use std::path::Path;

use corais_core::io::{Column, Table, Wanted};
use corais_core::{Result, Rng, Seed, arrival_times, require, unknown_name};

use super::capacity::Capacity;
use super::config::Simulation;
use super::system::System;
use super::warnings::Traced;

const BLOCK: usize = 100_000;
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
    config: &'a Simulation,
    system: &'a System,
    shares: Vec<f64>,
    rng: Rng,
}

impl Router<'_> {
    fn route(&mut self, time: f64, sizes: [f64; 2], source: Option<usize>) -> Arrival {
        let (config, rng, edges) = (self.config, &mut self.rng, self.system.edges.len());
        let drawn = if rng.unit() < config.generator.hotspot.unwrap_or(0.0) { 0 } else { rng.below(edges) };
        let source = source.unwrap_or(drawn);
        let destination = if rng.unit() < config.mobility { rng.below(edges) } else { source };
        Arrival { time, source, destination, service: rng.weighted(&self.shares), sizes }
    }
}

pub(super) fn draw(config: &Simulation, system: &System, warnings: &mut Vec<String>) -> Result<(Vec<Arrival>, Traced)> {
    let count = config.arrivals.count.unwrap_or(100);
    require!(
        (1..=MOST_REQUESTS).contains(&count),
        "arrivals.count: {count} is out of range; give 1 to {MOST_REQUESTS}"
    );
    let shares = system.services.iter().map(|service| service.1).collect();
    let mut router = Router { config, system, shares, rng: Seed::new(config.seed).split("routes").rng() };
    let (arrivals, traced) = match &config.arrivals.file {
        Some(path) => read_trace(path, &mut router, warnings)?,
        None => (generate(&mut router)?, Traced::default()),
    };
    let last = arrivals.last().map_or(0.0, |arrival| arrival.time);
    require!(
        config.warmup.is_none_or(|warmup| warmup <= last),
        "warmup: the last request arrives at {last} s, so none would count; give less"
    );
    match (config.arrivals.count.filter(|count| *count > arrivals.len()), config.duration) {
        (Some(count), _) => warnings.push(format!(
            "`arrivals.count` is {count}, and the trace or the `duration` ends after {}",
            arrivals.len()
        )),
        (None, Some(_)) if config.arrivals.count.is_some() && last > 0.0 => warnings
            .push(format!("`duration` has no effect: the last of `arrivals.count` requests arrives at {last:.3} s")),
        _ => {}
    }
    Ok((arrivals, traced))
}

fn draw_sizes(config: &Simulation, purpose: &str, start: usize, count: usize) -> Result<Vec<[f64; 2]>> {
    let mut rng = Seed::new(config.seed).split(purpose).split("pareto").index(start as u64).rng();
    let mut input =
        |drawn: f64| config.arrivals.pareto.map_or(drawn, |it| it.scale * (rng.exponential() / it.shape).exp());
    Ok(config
        .draw(purpose, start as u64, 1, count)?
        .requests()
        .iter()
        .map(|request| [input(request.input), request.output])
        .collect())
}

/// What the edges can serve of the sizes that are drawn.
pub(super) fn drawn_capacity<'a>(config: &Simulation, system: &'a System) -> Result<Capacity<'a>> {
    let sample: Vec<f64> = draw_sizes(config, "capacity", 0, BLOCK)?.iter().map(|sizes| sizes[0]).collect();
    // A sample says little of so heavy a tail's mean.
    let mean = config.arrivals.pareto.map(|pareto| pareto.scale * pareto.shape / (pareto.shape - 1.0));
    Ok(Capacity::new(system, &sample, mean))
}

fn generate(router: &mut Router) -> Result<Vec<Arrival>> {
    let config = router.config;
    let rate = match config.arrivals.load {
        Some(load) => Some(load * drawn_capacity(config, router.system)?.of_system(&router.shares)?),
        None => config.arrivals.rate,
    };
    let end = config.duration.filter(|_| rate.is_some());
    let count = config.arrivals.count.unwrap_or(if end.is_some() { usize::MAX } else { 100 });
    require!(
        count <= MOST_REQUESTS || rate.zip(end).is_some_and(|(rate, end)| rate * end <= MOST_REQUESTS as f64),
        "duration: that is over the limit of {MOST_REQUESTS} requests; give less"
    );
    let gaps = Seed::new(config.seed).split("gaps").rng();
    let times = arrival_times(rate.unwrap_or(f64::INFINITY), config.arrivals.bursts.filter(|_| rate.is_some()), gaps);
    let times: Vec<f64> = times.take(count).take_while(|time| end.is_none_or(|end| *time <= end)).collect();
    let mut arrivals = Vec::with_capacity(times.len());
    for times in times.chunks(BLOCK) {
        let sizes = draw_sizes(config, "sizes", arrivals.len(), times.len())?;
        arrivals.extend(times.iter().zip(sizes).map(|(time, sizes)| router.route(*time, sizes, None)));
    }
    Ok(arrivals)
}

fn read_trace(path: &Path, router: &mut Router, warnings: &mut Vec<String>) -> Result<(Vec<Arrival>, Traced)> {
    let (config, system, trace) = (router.config, router.system, &router.config.arrivals);
    let may_lack_times = trace.rate.or(trace.load).is_some() && trace.time == "time";
    let required = (!may_lack_times).then_some(&trace.time).into_iter().chain([&trace.input]).chain(&trace.output);
    let required: Vec<&str> = required.map(String::as_str).collect();
    let optional = [&trace.time, "source", "destination", "service", "output"];
    let table = Table::read_only(
        path,
        &Wanted { required: &required, optional: &optional, header: &trace.columns, all: false },
    )?;
    require!(
        (1..=MOST_REQUESTS).contains(&table.rows()),
        "{}: it has {} requests; give 1 to {MOST_REQUESTS}",
        path.display(),
        table.rows()
    );
    let (clock, inputs) = (table.column(&trace.time).ok(), table.column(&trace.input)?.amounts()?);
    let times = match &clock {
        Some(column) => column.seconds()?.into_iter().map(|time| time / trace.speed).collect(),
        None => {
            let note = format!(
                "{} has no column `time`, so the times are drawn; `arrivals.time` names another",
                path.display()
            );
            warnings.extend((table.width() > required.len()).then_some(note));
            let gaps = Seed::new(config.seed).split("gaps").rng();
            arrival_times(trace.rate.unwrap_or(1.0), trace.bursts, gaps).take(table.rows()).collect::<Vec<_>>()
        }
    };
    let output = trace.output.as_deref().unwrap_or("output");
    let outputs = if table.column(output).is_ok() { table.optional_amounts(output)? } else { Vec::new() };
    warnings.extend(table.warnings.iter().cloned());
    let optional = ["source", "destination", "service"].into_iter().chain(trace.output.is_none().then_some("output"));
    warnings.extend(
        optional
            .filter_map(|name| table.refuse_near_misses(&[name]).err())
            .map(|error| format!("{error} It is not read")),
    );
    if let Some((unit, seconds)) =
        clock.as_ref().and_then(Column::likely_unit).filter(|_| trace.speed == 1.0 && trace.load.is_none())
    {
        let (file, time, speed) = (path.display(), &trace.time, seconds.recip() as f32);
        warnings.push(format!(
            "{file}: `{time}` is read as seconds, and looks like {unit}; if so, set `arrivals.speed` to {speed}"
        ));
    }
    let columns = ["source", "destination", "service"].map(|name| table.column(name).ok());
    let [source, destination, service] = columns
        .each_ref()
        .map(|column| column.as_ref().is_some_and(|column| (0..table.rows()).all(|row| !column.text(row).is_empty())));
    let find_service = |name: &str| {
        let names = || system.services.iter().map(|service| &*service.0);
        names().position(|known| known == name).ok_or_else(|| unknown_name("service", name, names()))
    };

    // In a trace that is in order, the rows after `count` are never used.
    let rows = trace.count.filter(|_| times.is_sorted()).unwrap_or(usize::MAX).min(table.rows());
    let mut arrivals = Vec::with_capacity(rows);
    for row in 0..rows {
        let look_up = |column: &Option<Column>, find: &dyn Fn(&str) -> Result<usize>| {
            let filled = column.as_ref().filter(|column| !column.text(row).is_empty());
            filled.map(|column| find(column.text(row)).map_err(|error| column.error(row, error))).transpose()
        };
        let sizes =
            [inputs[row], outputs.get(row).copied().flatten().unwrap_or(0.0)].map(|size| size * trace.size_scale);
        let mut arrival = router.route(times[row], sizes, look_up(&columns[0], &|id| system.find_edge(id))?);
        arrival.destination = look_up(&columns[1], &|id| system.find_edge(id))?.unwrap_or(arrival.destination);
        arrival.service = look_up(&columns[2], &find_service)?.unwrap_or(arrival.service);
        arrivals.push(arrival);
    }
    arrivals.sort_by(|a, b| a.time.total_cmp(&b.time));
    arrivals.truncate(trace.count.unwrap_or(usize::MAX));
    trace.load.map(|load| stretch(&mut arrivals, load, system)).transpose()?;
    arrivals.truncate(arrivals.partition_point(|arrival| config.duration.is_none_or(|end| arrival.time <= end)));
    Ok((arrivals, Traced { source, destination, service, time: clock.is_some() }))
}

/// Changes a trace's pace so that its mean rate is this share of the capacity.
fn stretch(arrivals: &mut [Arrival], load: f64, system: &System) -> Result<()> {
    let (inputs, mut shares): (Vec<f64>, _) =
        (arrivals.iter().map(|it| it.sizes[0]).collect(), vec![0.0; system.services.len()]);
    arrivals.iter().for_each(|arrival| shares[arrival.service] += 1.0);
    let span = arrivals.last().map_or(0.0, |last| last.time);
    require!(
        span > 0.0,
        "arrivals.load: all of the trace's requests come at once, so it has no pace to change; leave the key out"
    );
    let wanted = (arrivals.len() - 1) as f64 / (load * Capacity::new(system, &inputs, None).of_system(&shares)?);
    arrivals.iter_mut().for_each(|arrival| arrival.time *= wanted / span);
    Ok(())
}
