//! Requests: one burst, a Poisson stream or a trace.

use std::sync::Arc;

use corais_core::{Result, Rng, Seed, arrival_times, require};

use super::arrival::{Arrival, Fields};
use super::capacity::Capacity;
use super::config::{ArrivalKind, DrawnSizes, Pace, Simulation, Start, TraceKeys};
use super::system::System;
use super::trace::Trace;
use super::warnings::Traced;

const BLOCK: usize = 100_000;
const MOST_REQUESTS: usize = 20_000_000;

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

/// A simulation's requests, in order of time.
pub(super) struct Drawn {
    pub arrivals: Vec<Arrival>,
    /// The request that would come next, if the stream is only cut off by a `count` or a `duration`.
    pub following: Option<Arrival>,
}

pub(super) fn draw(config: &Simulation, system: &System, warnings: &mut Vec<String>) -> Result<(Drawn, Traced)> {
    let count = config.arrivals.count.unwrap_or(100);
    require!(
        (1..=MOST_REQUESTS).contains(&count),
        "arrivals.count: {count} is out of range; give 1 to {MOST_REQUESTS}"
    );
    let shares = system.services.iter().map(|service| service.1).collect();
    let [rng, field_rng] = ["routes", "fields"].map(|purpose| Seed::new(config.seed).split(purpose).rng());
    let mut router = Router { config, system, shares, rng, field_rng };
    let (drawn, traced) = match config.arrivals.kind() {
        ArrivalKind::Trace(keys) => {
            let trace = Trace::open(&keys, config, system)?;
            let drawn = play(&trace, &keys, &mut router)?;
            warnings.extend(trace.warnings.iter().cloned());
            if trace.traced.time && !trace.has_unit_advice {
                warnings.extend(
                    idle_advice(&drawn.arrivals, &keys, system).map(|it| format!("{}: {it}", keys.file.display())),
                );
            }
            (drawn, trace.traced)
        }
        ArrivalKind::Poisson { count, sizes, pace } => {
            (generate(count, sizes, Some(pace), &mut router)?, Traced::default())
        }
        ArrivalKind::Burst { count, sizes } => (generate(count, sizes, None, &mut router)?, Traced::default()),
    };
    let arrivals = &drawn.arrivals;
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
    Ok((drawn, traced))
}

fn draw_sizes(
    config: &Simulation,
    keys: DrawnSizes,
    purpose: &str,
    start: usize,
    count: usize,
) -> Result<Vec<[f64; 2]>> {
    let mut rng = Seed::new(config.seed).split(purpose).split("pareto").index(start as u64).rng();
    let mut input = |drawn: f64| match (keys.pareto, keys.exponential) {
        (Some(pareto), _) => pareto.scale * (rng.exponential() / pareto.shape).exp(),
        (_, Some(exponential)) => exponential.mean * rng.exponential(),
        _ => drawn,
    };
    let mut sizes = config.draw_sizes(purpose, start as u64, count)?;
    sizes.iter_mut().for_each(|[drawn, _]| *drawn = input(*drawn));
    Ok(sizes)
}

/// What the edges can serve of the sizes that are drawn.
pub(super) fn drawn_capacity<'a>(config: &Simulation, keys: DrawnSizes, system: &'a System) -> Result<Capacity<'a>> {
    if let Some([low, high]) = config.generator.work {
        let evenly = |step: usize| low + (high - low) * (step as f64 + 0.5) / BLOCK as f64;
        return Ok(Capacity::new(system, &(0..BLOCK).map(evenly).collect::<Vec<_>>(), None));
    }
    let sample: Vec<f64> = draw_sizes(config, keys, "capacity", 0, BLOCK)?.iter().map(|sizes| sizes[0]).collect();
    // A sample says little of so heavy a tail's mean.
    let mean = keys.pareto.map(|pareto| pareto.scale * pareto.shape / (pareto.shape - 1.0));
    Ok(Capacity::new(system, &sample, mean.or(keys.exponential.map(|sizes| sizes.mean))))
}

/// Without a pace, all requests come at once.
fn generate(count: Option<usize>, keys: DrawnSizes, pace: Option<Pace>, router: &mut Router) -> Result<Drawn> {
    let config = router.config;
    let rate = match pace.and_then(|pace| pace.load) {
        Some(load) => Some(load * drawn_capacity(config, keys, router.system)?.of_system(&router.shares)?),
        None => pace.and_then(|pace| pace.rate),
    };
    let end = config.duration.filter(|_| rate.is_some());
    let count = count.unwrap_or(if end.is_some() { usize::MAX } else { 100 });
    require!(
        count <= MOST_REQUESTS || rate.zip(end).is_some_and(|(rate, end)| rate * end <= MOST_REQUESTS as f64),
        "duration: that is over the limit of {MOST_REQUESTS} requests; give less"
    );
    let gaps = Seed::new(config.seed).split("gaps").rng();
    let bursts = pace.and_then(|pace| pace.bursts);
    let mut endless = arrival_times(rate.unwrap_or(f64::INFINITY), bursts, gaps).peekable();
    let within_duration = std::iter::from_fn(|| endless.next_if(|time| end.is_none_or(|end| *time <= end)));
    let times: Vec<f64> = within_duration.take(count).collect();
    let mut arrivals = Vec::with_capacity(times.len());
    for times in times.chunks(BLOCK) {
        let sizes = draw_sizes(config, keys, "sizes", arrivals.len(), times.len())?;
        arrivals.extend(times.iter().zip(sizes).map(|(time, sizes)| router.route(*time, sizes, None, None)));
    }
    let sizes = draw_sizes(config, keys, "following", 0, 1)?[0];
    let following = endless.next().filter(|_| rate.is_some()).map(|time| router.route(time, sizes, None, None));
    Ok(Drawn { arrivals, following })
}

/// How many of a trace's requests are skipped.
fn skipped(trace: &Trace, keys: &TraceKeys, seed: u64) -> Result<usize> {
    let rows = trace.inputs.len();
    match keys.start {
        None => Ok(0),
        Some(Start::After(skipped)) => {
            require!(skipped < rows, "arrivals.start: the trace has only {rows} requests; give less");
            Ok(skipped)
        }
        Some(Start::Drawn(_)) => {
            let count = keys.count.unwrap_or(rows);
            require!(
                count < rows,
                "arrivals.start: `random` needs an `arrivals.count` below the trace's {rows} requests"
            );
            Ok(Seed::new(seed).split("start").rng().below(rows - count + 1))
        }
    }
}

/// A trace's requests in order of time, with whatever it lacks drawn.
fn play(trace: &Trace, keys: &TraceKeys, router: &mut Router) -> Result<Drawn> {
    let config = router.config;
    let (skipped, count) = (skipped(trace, keys, config.seed)?, keys.count.unwrap_or(usize::MAX));
    // Of a trace that is in order, only these rows are used: `count` of them, and the one that follows.
    let (first, wanted) = if trace.is_in_order { (skipped, count.saturating_add(1)) } else { (0, usize::MAX) };
    let rows = wanted.min(trace.inputs.len() - first);
    let times: Vec<f64> = if trace.times.is_empty() {
        let gaps = Seed::new(config.seed).split("gaps").rng();
        arrival_times(keys.pace.rate.unwrap_or(1.0), keys.pace.bursts, gaps).take(rows).collect()
    } else {
        let origin = if first > 0 { trace.times[first] } else { 0.0 };
        let played = |time: &f64| (time - origin) / keys.speed;
        // The `duration` cuts it shorter still, unless a `load` has yet to set the pace.
        let end = config.duration.filter(|_| trace.is_in_order && keys.pace.load.is_none()).unwrap_or(f64::INFINITY);
        let times = &trace.times[first..first + rows];
        times.iter().take(times.partition_point(|time| played(time) <= end) + 1).map(played).collect()
    };
    let arrival = |(row, time): (usize, f64)| {
        let given = |column: &[Option<usize>]| column.get(row).copied().flatten();
        let output = trace.outputs.get(row).copied().flatten().unwrap_or(0.0);
        let sizes = [trace.inputs[row], output].map(|size| size * keys.size_scale);
        let drawn = router.route(time, sizes, given(&trace.sources), trace.fields.get(row));
        let destination = given(&trace.destinations).unwrap_or(drawn.destination);
        Arrival { destination, service: given(&trace.services).unwrap_or(drawn.service), ..drawn }
    };
    let mut arrivals: Vec<Arrival> = (first..).zip(times).map(arrival).collect();
    arrivals.sort_by(|a, b| a.time.total_cmp(&b.time));
    if skipped > first {
        arrivals.drain(..skipped);
        let origin = arrivals[0].time;
        arrivals.iter_mut().for_each(|arrival| arrival.time -= origin);
    }
    let count = count.min(arrivals.len());
    if let Some(load) = keys.pace.load {
        let factor = stretch_for(&arrivals[..count], load, router.system)?;
        arrivals.iter_mut().for_each(|arrival| arrival.time *= factor);
    }
    let kept = arrivals[..count].partition_point(|arrival| config.duration.is_none_or(|end| arrival.time <= end));
    let following = arrivals.get(kept).cloned();
    arrivals.truncate(kept);
    Ok(Drawn { arrivals, following })
}

/// How many such requests the edges can serve in a second.
fn capacity_for(arrivals: &[Arrival], system: &System) -> Result<f64> {
    let works: Vec<f64> = arrivals.iter().map(Arrival::true_work).collect();
    let mut shares = vec![0.0; system.services.len()];
    arrivals.iter().for_each(|arrival| shares[arrival.service] += 1.0);
    Capacity::new(system, &works, None).of_system(&shares)
}

/// The factor on a trace's times that makes its mean rate this share of the capacity.
fn stretch_for(arrivals: &[Arrival], load: f64, system: &System) -> Result<f64> {
    let span = arrivals.last().map_or(0.0, |last| last.time);
    require!(
        span > 0.0,
        "arrivals.load: all of the trace's requests come at once, so it has no pace to change; leave the key out"
    );
    let wanted = (arrivals.len() - 1) as f64 / (load * capacity_for(arrivals, system)?);
    Ok(wanted / span)
}

/// Milliseconds that count from 0 look like seconds. They show only in how little the edges have to do.
fn idle_advice(arrivals: &[Arrival], keys: &TraceKeys, system: &System) -> Option<String> {
    const FEWEST_REQUESTS: usize = 20;
    const NEARLY_IDLE: f64 = 0.01;
    if arrivals.len() < FEWEST_REQUESTS || keys.pace.load.is_some() || keys.speed < 1.0 {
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
