//! An instance as a network sees it: in units of its own, with the edges that each request may choose.

use crate::{Edge, Instance, Load, largest_first, worst_backlog};

/// An instance, with the scales that take the user's units out of it.
#[derive(Clone, Debug)]
pub struct Problem<'a> {
    instance: &'a Instance,
    time_unit: f64,
    size_unit: f64,
    /// When all edges would finish if work could be split freely and moved in no time.
    #[doc(hidden)]
    pub level: f64,
    /// Each edge's mean work for one request.
    #[doc(hidden)]
    pub mean_work: Vec<f64>,
    /// Whether every computing time is the compute function of the input's size.
    pub(super) follows_input: bool,
    choices: usize,
    /// `choices` edges for each request; empty when every edge is a choice.
    candidates: Vec<u32>,
}

impl<'a> Problem<'a> {
    /// Each request gets at most so many edges to choose from.
    #[doc(hidden)]
    pub fn new(instance: &'a Instance, most_choices: usize) -> Self {
        let requests = instance.requests();
        let count = requests.len().max(1) as f64;
        let powers = instance.edges().iter().map(|edge| edge.compute.coefficients().len()).fold(0, usize::max) as i32;
        let moments: Vec<f64> = (0..powers)
            .map(|power| requests.iter().map(|request| request.work().powi(power)).sum::<f64>() / count)
            .collect();
        let mean_time = |coefficients: &[f64]| {
            coefficients.iter().zip(&moments).filter(|term| *term.0 > 0.0).map(|(a, b)| a * b).sum::<f64>()
        };
        let of_edge = |(index, edge): (usize, &Edge)| {
            let time = if instance.has_times() {
                instance.typical_time(index, 0.0)
            } else {
                mean_time(edge.compute.coefficients())
            };
            time / f64::from(edge.replicas)
        };
        let mut mean_work: Vec<f64> = instance.edges().iter().enumerate().map(of_edge).collect();
        let slowest = mean_work.iter().copied().fold(0.0, f64::max);

        // Every fall-back is a time of the instance, so that it too scales with the units.
        let transfer = || {
            (0..requests.len())
                .map(|request| instance.cost(request, 0))
                .map(|cost| cost.arrival + cost.delivery)
                .fold(0.0, f64::max)
        };
        let floor =
            1e-4 * if slowest > 0.0 { slowest } else { positive_or(worst_backlog(instance).max(transfer()), 1.0) };
        mean_work.iter_mut().for_each(|work| *work = work.max(floor));
        let level = water_level(&instance.backlogs(), &mean_work, count);
        // One request can outlast an even spread, when there are few of them.
        let sizes = instance.sizes();
        let largest = (0..requests.len()).max_by(|a, b| sizes[*a].total_cmp(&sizes[*b]));
        let alone = largest.map_or(0.0, |request| {
            let finishes = instance
                .edges()
                .iter()
                .enumerate()
                .map(|(index, edge)| Load::backlog(edge).with(&instance.cost(request, index)).finish());
            finishes.fold(f64::INFINITY, f64::min)
        });

        let choices = most_choices.clamp(1, instance.edges().len());
        Self {
            instance,
            time_unit: level.max(worst_backlog(instance)).max(alone),
            size_unit: positive_or(
                (3.0 * (requests.iter().map(|request| request.input.powi(2)).sum::<f64>() / count)).sqrt(),
                positive_or(requests.iter().map(|request| request.output).fold(0.0, f64::max), 1.0),
            ),
            level,
            mean_work,
            follows_input: !instance.has_times() && requests.iter().all(|request| request.work() == request.input),
            choices,
            candidates: if choices < instance.edges().len() { shortlist(instance, choices) } else { Vec::new() },
        }
    }

    /// The instance, in the user's units.
    #[inline]
    pub fn instance(&self) -> &'a Instance {
        self.instance
    }

    /// A rough estimate of the makespan, above 0. Divide times by it.
    #[inline]
    pub fn time_unit(&self) -> f64 {
        self.time_unit
    }

    /// The size that inputs uniform on (0, 1) would call 1. Divide sizes by it.
    #[inline]
    pub fn size_unit(&self) -> f64 {
        self.size_unit
    }

    /// How many edges each request chooses among.
    #[inline]
    pub fn choices(&self) -> usize {
        self.choices
    }

    /// The edge behind one of a request's choices.
    #[inline]
    pub fn edge(&self, request: usize, choice: usize) -> usize {
        self.candidates.get(request * self.choices + choice).map_or(choice, |edge| *edge as usize)
    }

    /// Requests for each edge.
    #[doc(hidden)]
    #[inline]
    pub fn crowding(&self) -> f64 {
        self.instance.requests().len() as f64 / self.instance.edges().len() as f64
    }

    /// How many requests an edge holds at the water level, as a multiple of the mean.
    #[doc(hidden)]
    #[inline]
    pub fn fill(&self, edge: usize) -> f64 {
        let room = self.level - Load::backlog(&self.instance.edges()[edge]).finish();
        room.max(0.0) / self.mean_work[edge] / self.crowding()
    }

    /// The work that each edge would have if its own requests stayed.
    #[doc(hidden)]
    pub fn own_work(&self) -> Vec<f64> {
        let mut work = vec![0.0; self.instance.edges().len()];
        for (index, request) in self.instance.requests().iter().enumerate() {
            if self.instance.allows(index, request.source) {
                work[request.source] += self.instance.cost(index, request.source).work();
            }
        }
        work
    }
}

/// Features beyond this are cut off: a network knows nothing of values far outside its training.
#[inline]
pub fn feature(value: f64) -> f32 {
    if value.is_nan() { 0.0 } else { value.clamp(-6.0, 6.0) as f32 }
}

fn positive_or(value: f64, otherwise: f64) -> f64 {
    if value > 0.0 { value } else { otherwise }
}

/// Pours the requests over the backlogs, lowest first.
fn water_level(backlogs: &[Load], mean_work: &[f64], requests: f64) -> f64 {
    let mut edges: Vec<(f64, f64)> =
        backlogs.iter().zip(mean_work).map(|(load, work)| (load.finish(), 1.0 / work)).collect();
    edges.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut volume = requests;
    let mut speed = 0.0;
    let mut level = f64::INFINITY;
    for (backlog, edge_speed) in edges {
        if backlog >= level {
            break;
        }
        volume += backlog * edge_speed;
        speed += edge_speed;
        level = volume / speed;
    }
    level
}

/// Each request's source, and the edges that serve it best at its turn in a rough sequential pass.
/// Lists by cost alone would send every request to the same few fast edges.
fn shortlist(instance: &Instance, choices: usize) -> Vec<u32> {
    let mut loads = instance.backlogs();
    let mut finishes: Vec<f64> = loads.iter().map(Load::finish).collect();
    let mut candidates = vec![0; instance.requests().len() * choices];
    let mut soonest: Vec<(f64, usize)> = Vec::with_capacity(choices + 1);
    for request in largest_first(instance) {
        let source = instance.nearest_allowed(request, instance.requests()[request].source);
        let finish_on = |edge: usize| loads[edge].with(&instance.cost(request, edge)).finish();
        let mut cutoff = if choices > 1 { f64::INFINITY } else { 0.0 };
        soonest.clear();
        for (edge, now) in finishes.iter().enumerate() {
            if *now < cutoff && edge != source && finish_on(edge) < cutoff {
                let finish = finish_on(edge);
                soonest.insert(soonest.partition_point(|other| other.0 <= finish), (finish, edge));
                soonest.truncate(choices - 1);
                cutoff = soonest.get(choices - 2).map_or(cutoff, |last| last.0);
            }
        }
        let at_source = finish_on(source);
        soonest.insert(soonest.partition_point(|other| other.0 < at_source), (at_source, source));
        let (finish, edge) = soonest[0];
        (loads[edge], finishes[edge]) = (loads[edge].with(&instance.cost(request, edge)), finish);
        // Too few edges may run it, so forbidden ones fill the list. A policy never chooses those.
        if soonest.len() < choices {
            let forbidden = (0..loads.len()).filter(|edge| *edge != source && !instance.allows(request, *edge));
            soonest.extend(forbidden.take(choices - soonest.len()).map(|edge| (f64::INFINITY, edge)));
        }
        // Sorted by index, the list does not give away the pass's own pick.
        soonest.sort_by_key(|candidate| candidate.1);
        for (slot, candidate) in candidates[request * choices..].iter_mut().zip(&soonest) {
            *slot = candidate.1 as u32;
        }
    }
    candidates
}
