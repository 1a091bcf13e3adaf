//! What the critic sees: sums over the queues of each episode, and the context that the episodes share.

use corais_core::{Scenario, Situation};

/// Sums that describe one episode's queues. Each measure comes twice: weighted by the edges' speeds, and not.
pub(super) const SUMS: usize = 2 * MEASURES;
const MEASURES: usize = 9;
/// The place of the remaining work, weighted by speed, among them. While all edges are busy no choice changes it.
pub(super) const WORK: usize = 0;
/// Numbers that describe a moment of a world.
pub(super) const CONTEXT_INPUTS: usize = 13 + CONTEXT_INPUTS_OF_OBJECTIVE;
/// The last of them matter only under an `objective`.
pub(super) const CONTEXT_INPUTS_OF_OBJECTIVE: usize = 3;

/// The queues that one world's episodes have met. Times are in units of the world's typical service time.
pub(super) struct QueueHistory<'a> {
    world: &'a Scenario,
    pub episodes: usize,
    /// The typical service time, in seconds.
    pub typical: f64,
    mean_size: f64,
    replicas: f64,
    /// The speed of one replica of each edge, divided by that of the mean replica.
    speeds: Vec<f64>,
    /// Request by request, then episode by episode.
    pub sums: Vec<[f32; SUMS]>,
    /// The share of the capacity that was idle, in the same order.
    idle: Vec<f64>,
}

/// One request's moment, as the episodes met it on average.
pub(super) struct Moment {
    pub context_inputs: [f32; CONTEXT_INPUTS],
    /// About what one more unit of work would have cost the later requests.
    pub price: f64,
}

impl<'a> QueueHistory<'a> {
    pub fn new(world: &'a Scenario, episodes: usize) -> Self {
        let edges = world.instance.edges();
        let mean_size = mean(world.instance.requests().iter().map(|request| request.work())).max(1e-100);
        let times: Vec<f64> = edges.iter().map(|edge| edge.compute.time(mean_size).max(1e-100)).collect();
        let replicas: f64 = edges.iter().map(|edge| f64::from(edge.replicas)).sum();
        let typical =
            replicas / edges.iter().zip(&times).map(|(edge, time)| f64::from(edge.replicas) / time).sum::<f64>();
        let speeds = times.iter().map(|time| typical / time).collect();
        Self { world, episodes, typical, mean_size, replicas, speeds, sums: Vec::new(), idle: Vec::new() }
    }

    /// Adds the next decision.
    pub fn record(&mut self, situation: &Situation) {
        let pace = self.typical.recip();
        // Rises like the time at first, and levels off at `limit`.
        let capped = |time: f32, limit: f32| time * limit / (time + limit);
        let mut sums = [0.0; SUMS];
        let mut idle = 0.0;
        for (edge, &speed) in self.speeds.iter().enumerate() {
            let replicas = situation.replicas(edge) as f32;
            let mut measures = [0.0; MEASURES];
            let mut first_free = f32::INFINITY;
            for free in situation.free(edge).map(|free| (free * pace) as f32) {
                first_free = first_free.min(free);
                measures[WORK] += free;
                measures[1] += capped(free, 0.7);
                idle += if free == 0.0 { speed } else { 0.0 };
            }
            for inbound in situation.inbound(edge) {
                let seconds = (inbound.seconds * pace) as f32;
                measures[WORK] += seconds;
                measures[2] += capped(seconds, 2.0);
                measures[3] += capped(seconds, 2.0) * capped((inbound.lands * pace) as f32, 1.0);
            }
            let work = measures[WORK] / replicas;
            measures[4] = capped(first_free, 1.0);
            measures[5] = replicas * capped(work, 0.5);
            measures[6] = replicas * capped(work, 2.0);
            measures[7] = replicas * capped(work, 8.0);
            measures[8] = replicas * capped(work, 32.0);
            for (place, measure) in measures.into_iter().enumerate() {
                sums[place] += measure * speed as f32;
                sums[MEASURES + place] += measure * (speed as f32 - 1.0);
            }
        }
        self.sums.push(sums);
        self.idle.push(idle / self.replicas);
    }

    /// The critic's inputs at each request. They look ahead, which a baseline may do, since no choice changes the
    /// arrivals. `pressure` is each request's cost divided by its response time. Each later request's cost is
    /// multiplied by `discount` once more.
    pub fn moments(&self, pressure: &[f64], discount: f64, mean_cost: f64) -> Vec<Moment> {
        let instance = &self.world.instance;
        let times = &self.world.times;
        let edges = instance.edges();
        let sizes = || instance.requests().iter().map(|request| request.work() / self.mean_size);
        let transfer = mean((0..times.len()).map(|request| instance.cost(request, request % edges.len()).arrival));
        let unevenness = edges.iter().zip(&self.speeds).map(|(edge, speed)| f64::from(edge.replicas) * speed * speed);
        let of_world = [
            self.replicas.ln() - 2.5,
            (self.replicas / edges.len() as f64).ln() * 2.0 - 1.0,
            4.0 / self.replicas - 0.6,
            mean(sizes().map(|size| size * size)).max(1.0).ln() * 1.5 - 0.8,
            (transfer / self.typical).ln_1p() * 3.0 - 0.8,
            (unevenness.sum::<f64>() / self.replicas).ln() * 5.0 - 1.0,
        ];
        let weights = instance.objective().stream_weights();
        let deadline =
            mean(instance.requests().iter().map(|request| request.needs.time_allowed().min(50.0 * self.typical)));
        let energy = mean((0..times.len()).map(|request| instance.energy(request, request % edges.len())));
        let of_objective: [f64; CONTEXT_INPUTS_OF_OBJECTIVE] = [
            (deadline / self.typical).ln() * 1.5 - 2.0,
            (weights.energy * energy / mean_cost).min(1.5) * 2.0 - 0.7,
            (mean_cost / weights.missed.max(1e-100)).ln() + 2.3,
        ];
        let idle: Vec<f64> = self.idle.chunks(self.episodes).map(|idle| mean(idle.iter().copied())).collect();
        let mean_gap = (times[times.len() - 1] - times[0]) / times.len() as f64;
        let gap_at_full_load = self.typical / self.replicas;
        // Extra work delays each request that has to wait, and is used up by idle capacity.
        let lasts = |idle: f64| discount * (1.0 - idle / self.replicas);
        let usual_idle = mean(idle.iter().copied());
        let mut price = (1.0 - usual_idle) / self.replicas / (1.0 - lasts(usual_idle));
        let mut coming_gap = mean_gap;
        let mut coming_idle = usual_idle;
        let mut coming_pressure = 1.0;
        let nearness = (self.replicas + 10.0).recip();
        let moment = |request: usize| {
            price = pressure[request] * (1.0 - idle[request]) / self.replicas + lasts(idle[request]) * price;
            coming_gap +=
                nearness * (times.get(request + 1).map_or(mean_gap, |next| next - times[request]) - coming_gap);
            coming_idle += nearness * (idle[request] - coming_idle);
            coming_pressure += nearness * (pressure[request] - coming_pressure);
            let sums = &self.sums[request * self.episodes..][..self.episodes];
            let level = mean(sums.iter().map(|sums| f64::from(sums[WORK]))) / self.replicas;
            let of_moment = [
                (0.5 + price).ln() - 0.7,
                level.ln_1p() * 1.5 - 1.2,
                idle[request] * 3.0 - 0.8,
                coming_idle * 3.0 - 0.8,
                (coming_gap / gap_at_full_load).ln() * 2.0 - 0.5,
                (mean_gap / gap_at_full_load).ln() * 4.0 - 1.2,
                coming_pressure.ln() * 3.0,
            ];
            let mut context_inputs = [0.0; CONTEXT_INPUTS];
            for (input, value) in context_inputs.iter_mut().zip(of_world.iter().chain(&of_moment).chain(&of_objective))
            {
                *input = value.clamp(-5.0, 5.0) as f32;
            }
            Moment { context_inputs, price }
        };
        let mut moments: Vec<Moment> = (0..times.len()).rev().map(moment).collect();
        moments.reverse();
        moments
    }
}

pub(super) fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}
