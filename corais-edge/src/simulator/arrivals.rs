//! Requests: one burst, a Poisson stream or a trace.

use std::sync::Arc;

use corais_core::{Attributes, Need, Needs, Result, Rng, Seed, arrival_times, require};

use super::capacity::Capacity;
use super::config::Simulation;
use super::system::System;
use super::trace::Trace;
use super::warnings::Traced;
use crate::protocol::Demand;

const BLOCK: usize = 100_000;
const MOST_REQUESTS: usize = 20_000_000;

/// A request as its client submits it.
#[derive(Clone, Debug)]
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
    /// Its optional fields. They are kept apart, so that a long stream without any stays small.
    pub fields: Option<Arc<Fields>>,
}

/// The optional fields of an [`Arrival`].
#[derive(Clone, Debug, Default)]
pub struct Fields {
    pub(super) needs: Needs,
    pub(super) attributes: Attributes,
    pub(super) true_work: Option<f64>,
}

impl Arrival {
    /// Its work, deadline and weight.
    pub fn needs(&self) -> Needs {
        self.fields.as_ref().map(|fields| fields.needs).unwrap_or_default()
    }

    /// The user's own numbers.
    pub fn attributes(&self) -> &Attributes {
        self.fields.as_ref().map_or(Attributes::NONE, |fields| &fields.attributes)
    }

    /// The work that methods see.
    pub fn work(&self) -> f64 {
        self.needs().get(Need::Work).unwrap_or(self.sizes[0])
    }

    /// The work that really decides its computing time.
    pub fn true_work(&self) -> f64 {
        self.fields.as_ref().and_then(|fields| fields.true_work).unwrap_or_else(|| self.work())
    }

    /// What its client tells the system.
    pub(crate) fn demand(&self) -> Demand {
        Demand { sizes: self.sizes, needs: self.needs(), attributes: self.attributes().clone() }
    }
}

/// Draws whatever a request's source does not say.
struct Router<'a> {
    config: &'a Simulation,
    system: &'a System,
    shares: Vec<f64>,
    rng: Rng,
    /// The optional fields have random numbers of their own, so that they leave the rest of a stream as it is.
    field_rng: Rng,
}

impl Router<'_> {
    /// Adds to the fields that a trace gives those that the generator has ranges for.
    fn fields(&mut self, input: f64, given: Option<&Arc<Fields>>) -> Option<Arc<Fields>> {
        let generator = &self.config.generator;
        if !generator.draws_request_fields() {
            return given.cloned();
        }
        let mut fields = given.map(|given| Fields::clone(given)).unwrap_or_default();
        fields.needs = generator.draw_needs(input, fields.needs, &mut self.field_rng);
        fields.attributes =
            generator.draw_attributes(&mut self.field_rng).iter().chain(fields.attributes.iter()).collect();
        Some(Arc::new(fields))
    }

    fn route(&mut self, time: f64, sizes: [f64; 2], source: Option<usize>, fields: Option<&Arc<Fields>>) -> Arrival {
        let fields = self.fields(sizes[0], fields);
        let config = self.config;
        let rng = &mut self.rng;
        let edges = self.system.edges.len();
        let drawn = if rng.unit() < config.generator.hotspot.unwrap_or(0.0) { 0 } else { rng.below(edges) };
        let source = source.unwrap_or(drawn);
        let destination = if rng.unit() < config.mobility { rng.below(edges) } else { source };
        Arrival { time, source, destination, service: rng.weighted(&self.shares), sizes, fields }
    }
}

pub(super) fn draw(config: &Simulation, system: &System, warnings: &mut Vec<String>) -> Result<(Vec<Arrival>, Traced)> {
    let count = config.arrivals.count.unwrap_or(100);
    require!(
        (1..=MOST_REQUESTS).contains(&count),
        "arrivals.count: {count} is out of range; give 1 to {MOST_REQUESTS}"
    );
    let shares = system.services.iter().map(|service| service.1).collect();
    let [rng, field_rng] = ["routes", "fields"].map(|purpose| Seed::new(config.seed).split(purpose).rng());
    let mut router = Router { config, system, shares, rng, field_rng };
    let (arrivals, traced) = match &config.arrivals.file {
        Some(path) => {
            let trace = Trace::open(path, config, system)?;
            let arrivals = play(&trace, &mut router)?;
            warnings.extend(trace.warnings.iter().cloned());
            if trace.traced.time && !trace.has_unit_advice {
                warnings.extend(idle_advice(&arrivals, config, system).map(|it| format!("{}: {it}", path.display())));
            }
            (arrivals, trace.traced)
        }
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
    let mut input = |drawn: f64| match (config.arrivals.pareto, config.arrivals.exponential) {
        (Some(pareto), _) => pareto.scale * (rng.exponential() / pareto.shape).exp(),
        (_, Some(exponential)) => exponential.mean * rng.exponential(),
        _ => drawn,
    };
    Ok(config
        .draw(purpose, start as u64, 1, count)?
        .requests()
        .iter()
        .map(|request| [input(request.input), request.output])
        .collect())
}

/// What the edges can serve of the sizes that are drawn.
pub(super) fn drawn_capacity<'a>(config: &Simulation, system: &'a System) -> Result<Capacity<'a>> {
    if let Some([low, high]) = config.generator.work {
        let evenly = |step: usize| low + (high - low) * (step as f64 + 0.5) / BLOCK as f64;
        return Ok(Capacity::new(system, &(0..BLOCK).map(evenly).collect::<Vec<_>>(), None));
    }
    let sample: Vec<f64> = draw_sizes(config, "capacity", 0, BLOCK)?.iter().map(|sizes| sizes[0]).collect();
    // A sample says little of so heavy a tail's mean.
    let mean = config.arrivals.pareto.map(|pareto| pareto.scale * pareto.shape / (pareto.shape - 1.0));
    Ok(Capacity::new(system, &sample, mean.or(config.arrivals.exponential.map(|sizes| sizes.mean))))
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
        arrivals.extend(times.iter().zip(sizes).map(|(time, sizes)| router.route(*time, sizes, None, None)));
    }
    Ok(arrivals)
}

/// A trace's requests in order of time, with whatever it lacks drawn.
fn play(trace: &Trace, router: &mut Router) -> Result<Vec<Arrival>> {
    let config = router.config;
    let keys = &config.arrivals;
    // In a trace that is in order, the rows after `count` are never used.
    let rows = keys.count.filter(|_| trace.is_in_order).unwrap_or(usize::MAX).min(trace.inputs.len());
    let times: Vec<f64> = if trace.times.is_empty() {
        let gaps = Seed::new(config.seed).split("gaps").rng();
        arrival_times(keys.rate.unwrap_or(1.0), keys.bursts, gaps).take(rows).collect()
    } else {
        // Nor are those after the `duration`, unless a `load` has yet to set the pace.
        let end = config.duration.filter(|_| trace.is_in_order && keys.load.is_none()).unwrap_or(f64::INFINITY);
        trace.times[..rows].iter().map(|time| time / keys.speed).take_while(|time| *time <= end).collect()
    };
    let arrival = |row: usize| {
        let given = |column: &[Option<usize>]| column.get(row).copied().flatten();
        let output = trace.outputs.get(row).copied().flatten().unwrap_or(0.0);
        let sizes = [trace.inputs[row], output].map(|size| size * keys.size_scale);
        let drawn = router.route(times[row], sizes, given(&trace.sources), trace.fields.get(row));
        let destination = given(&trace.destinations).unwrap_or(drawn.destination);
        Arrival { destination, service: given(&trace.services).unwrap_or(drawn.service), ..drawn }
    };
    let mut arrivals: Vec<Arrival> = (0..times.len()).map(arrival).collect();
    arrivals.sort_by(|a, b| a.time.total_cmp(&b.time));
    arrivals.truncate(keys.count.unwrap_or(usize::MAX));
    keys.load.map(|load| stretch(&mut arrivals, load, router.system)).transpose()?;
    arrivals.truncate(arrivals.partition_point(|arrival| config.duration.is_none_or(|end| arrival.time <= end)));
    Ok(arrivals)
}

/// How many such requests the edges can serve in a second.
fn capacity_for(arrivals: &[Arrival], system: &System) -> Result<f64> {
    let works: Vec<f64> = arrivals.iter().map(Arrival::true_work).collect();
    let mut shares = vec![0.0; system.services.len()];
    arrivals.iter().for_each(|arrival| shares[arrival.service] += 1.0);
    Capacity::new(system, &works, None).of_system(&shares)
}

/// Changes a trace's pace so that its mean rate is this share of the capacity.
fn stretch(arrivals: &mut [Arrival], load: f64, system: &System) -> Result<()> {
    let span = arrivals.last().map_or(0.0, |last| last.time);
    require!(
        span > 0.0,
        "arrivals.load: all of the trace's requests come at once, so it has no pace to change; leave the key out"
    );
    let wanted = (arrivals.len() - 1) as f64 / (load * capacity_for(arrivals, system)?);
    arrivals.iter_mut().for_each(|arrival| arrival.time *= wanted / span);
    Ok(())
}

/// Milliseconds that count from 0 look like seconds. They show only in how little the edges have to do.
fn idle_advice(arrivals: &[Arrival], config: &Simulation, system: &System) -> Option<String> {
    const FEWEST_REQUESTS: usize = 20;
    const NEARLY_IDLE: f64 = 0.01;
    let keys = &config.arrivals;
    if arrivals.len() < FEWEST_REQUESTS || keys.load.is_some() || keys.speed < 1.0 {
        return None;
    }
    let load = (arrivals.len() - 1) as f64 / arrivals.last()?.time / capacity_for(arrivals, system).ok()?;
    (load < NEARLY_IDLE).then(|| {
        format!(
            "its requests leave the edges nearly idle, at under {}% of what they can serve. If `{}` counts {}, set `arrivals.speed` to {}; or give `arrivals.load`",
            100.0 * NEARLY_IDLE,
            keys.time,
            if keys.speed == 1.0 { "milliseconds" } else { "a unit that is a thousand times smaller" },
            1000.0 * keys.speed
        )
    })
}
