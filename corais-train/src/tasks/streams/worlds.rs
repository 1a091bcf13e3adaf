//! The streams that a network trains on: generated worlds, or stretches of the user's own.

use corais_core::{
    Bursts, Compute, Disturbance, Edge, Instance, Objective, Request, Result, Rng, Scenario, Seed, arrival_times,
    require,
};

use super::deadline_worlds::{add_deadlines, add_power};
use crate::config::{Streams, TrainConfig};
use crate::tasks::batches::data::hash_of;

/// A shorter scenario is trained on, but says too little to validate with.
const FEWEST_REQUESTS: usize = 50;

pub(crate) struct Worlds {
    pub settings: Streams,
    /// The objective of every world.
    pub objective: Objective,
    /// The user's own streams. There are none if worlds are generated.
    own: Vec<Scenario>,
}

/// Where a scenario's held-out requests begin.
fn held_out_from(scenario: &Scenario) -> usize {
    scenario.times.len() * 4 / 5
}

impl Worlds {
    pub fn open(config: &TrainConfig, objective: Objective, mut own: Vec<Scenario>) -> Result<Self> {
        const MOST_PAIRS: usize = 100_000_000;
        let settings @ Streams { edges, load, requests, horizon, .. } = config.data.streams.unwrap_or_default();
        require!(
            1 <= edges[0] && edges[0] <= edges[1] && edges[1] <= 5000,
            "data.streams.edges: give 1 <= low <= high <= 5000"
        );
        require!(
            0.0 < load[0] && load[0] <= load[1] && load[1] <= 10.0,
            "data.streams.load: give 0 < low <= high <= 10"
        );
        require!((1..=100_000).contains(&requests), "data.streams.requests: give 1 to 100000");
        require!((1.0..=1e9).contains(&horizon), "data.streams.horizon: give 1 to 1e9");
        for (key, share) in [
            ("disturbed", settings.disturbed),
            ("plain", settings.plain),
            ("surges", settings.surges),
            ("dropping", settings.dropping),
        ] {
            require!((0.0..=1.0).contains(&share), "data.streams.{key}: give a share from 0 to 1");
        }
        require!((0.0..=100.0).contains(&settings.horizon_growth), "data.streams.horizon_growth: give 0 to 100");
        for (key, range) in [("deadlines", settings.deadlines), ("energy", settings.energy)] {
            require!(
                range.is_none_or(|[low, high]| 0.0 < low && low <= high && high <= 1e20),
                "data.streams.{key}: give 0 < low <= high <= 1e20"
            );
        }
        require!(
            config.train.samples >= 2,
            "train.samples: give at least 2, since episodes are compared with each other"
        );
        own.retain(|scenario| held_out_from(scenario) > 0);
        require!(
            config.data.simulation.is_none() || own.iter().any(|scenario| scenario.times.len() >= FEWEST_REQUESTS),
            "data.simulation: give a simulation with at least {FEWEST_REQUESTS} requests in a region, and train with `corais train`"
        );
        let widest = own.iter().map(|scenario| scenario.instance.edges().len()).max().unwrap_or(edges[1]);
        require!(
            config.train.batch_size * config.train.samples * requests * widest <= MOST_PAIRS,
            "a step would not fit in memory; keep train.batch_size × train.samples × data.streams.requests × edges within {MOST_PAIRS}"
        );
        let own = own.into_iter().map(|scenario| scenario.with_objective(&objective)).collect();
        Ok(Self { settings, objective, own })
    }

    pub fn hash(&self) -> Option<String> {
        let times = self
            .own
            .iter()
            .flat_map(|scenario| &scenario.times)
            .fold(Seed::new(0), |seed, time| seed.index(time.to_bits()));
        let instances = hash_of(self.own.iter().map(|scenario| &scenario.instance));
        (!self.own.is_empty()).then(|| format!("{instances}{:016x}", times.rng().bits()))
    }

    /// Worlds of one number of edges and of requests, by their places in a step's batch.
    pub fn shard(&self, step_seed: Seed, places: std::ops::Range<usize>) -> Result<Vec<Scenario>> {
        let mut rng = step_seed.split("shard").index(places.start as u64).rng();
        if self.own.is_empty() {
            let edges = draw_edges(&self.settings, &mut rng);
            return places
                .map(|place| generate(&self.settings, &self.objective, edges, step_seed.index(place as u64)))
                .collect();
        }
        let whole = &self.own[rng.weighted(&self.own.iter().map(|it| it.times.len() as f64).collect::<Vec<_>>())];
        let length = self.settings.requests.min(held_out_from(whole));
        Ok(places.map(|_| whole.stretch(rng.below(held_out_from(whole) - length + 1), length)).collect())
    }

    pub fn validation(&self, config: &TrainConfig) -> Result<Vec<Scenario>> {
        if self.own.is_empty() {
            return generated_worlds(
                &self.settings,
                &self.objective,
                Seed::new(config.validation.seed).split("validation"),
                config.validation.instances,
            );
        }
        let most = 3 * self.settings.requests * config.validation.instances;
        Ok(self
            .own
            .iter()
            .filter(|whole| whole.times.len() >= FEWEST_REQUESTS)
            .map(|whole| whole.stretch(held_out_from(whole), most.min(whole.times.len() - held_out_from(whole))))
            .collect())
    }
}

/// Worlds like those of training, three times as long.
pub fn generated_worlds(settings: &Streams, objective: &Objective, seed: Seed, count: usize) -> Result<Vec<Scenario>> {
    let longer = Streams { requests: 3 * settings.requests, ..*settings };
    let mut rng = seed.split("edges").rng();
    (0..count as u64)
        .map(|index| generate(&longer, objective, draw_edges(settings, &mut rng), seed.index(index)))
        .collect()
}

pub(super) fn log_uniform(rng: &mut Rng, [low, high]: [f64; 2]) -> f64 {
    rng.between([low.ln(), high.ln()]).exp()
}

fn draw_edges(&Streams { edges: [least, most], .. }: &Streams, rng: &mut Rng) -> usize {
    (log_uniform(rng, [least as f64, most as f64 + 1.0]) as usize).clamp(least, most)
}

/// Each trait of a world is drawn on its own, so that no input of the network stays the same in all of them.
fn generate(settings: &Streams, objective: &Objective, count: usize, seed: Seed) -> Result<Scenario> {
    let rng = &mut seed.split("world").rng();
    // Queueing theory is mostly about few servers, so more of the small worlds are plain.
    let is_plain = seed.split("plain").rng().unit() < settings.plain.powf(if count == 2 { 0.3 } else { 1.0 });
    let most_replicas = if is_plain { 1 } else { [1, 4, 8][rng.weighted(&[0.25, 0.65, 0.1])] };
    let slowest = if rng.unit() < if is_plain { 0.2 } else { 0.05 } { 1.0 } else { log_uniform(rng, [2.0, 12.0]) };
    let fixed_cost = if is_plain { 0.0 } else { [0.0, 0.1, 0.4][rng.weighted(&[0.3, 0.6, 0.1])] };
    let even_in_speed = rng.unit() < 0.3;
    let mut edges = Vec::new();
    for index in 0..count {
        let slope = if even_in_speed { 1.0 / rng.between([1.0, slowest]) } else { rng.between([1.0 / slowest, 1.0]) };
        let compute = Compute::new(vec![rng.between([0.0, fixed_cost]), slope])?;
        edges.push(Edge::new(
            format!("e{index}"),
            [rng.unit(), rng.unit()],
            1 + rng.below(most_replicas) as u32,
            compute,
        ));
    }
    let transfer_cost = if is_plain || rng.unit() < 0.2 { 0.0 } else { log_uniform(rng, [0.05, 1.5]) };
    let hotspot = if rng.unit() < 0.25 { rng.between([0.0, 0.6]) } else { 0.0 };
    let mobility = rng.unit();
    let kind = rng.weighted(if is_plain { &[0.2, 0.15, 0.1, 0.25, 0.3] } else { &[0.3, 0.3, 0.15, 0.2, 0.05] });
    let spread = rng.between([0.3, 1.3]);
    let shape = rng.between([1.3, 2.5]);
    let request = |rng: &mut Rng| {
        // Each kind has a mean of one half.
        let input = match kind {
            0 => rng.unit(),
            1 => 0.5 * rng.log_normal(spread),
            2 => rng.unit() * rng.log_normal(spread),
            3 => 0.5 * (shape - 1.0) / shape * (rng.exponential() / shape).exp(),
            _ => 0.5 * rng.exponential(),
        };
        let source = if rng.unit() < hotspot { 0 } else { rng.below(count) };
        Request::new(
            source,
            if rng.unit() < mobility { rng.below(count) } else { source },
            input,
            rng.between([0.0, 0.1]),
        )
    };
    let mut requests: Vec<Request> = (0..settings.requests).map(|_| request(rng)).collect();
    let late = add_deadlines(settings, &edges, &mut requests, seed);
    let transfer_energy = add_power(settings, &mut edges, seed);
    let has_surges = !is_plain && seed.split("surges").rng().unit() < settings.surges;
    let (load, bursts) = if has_surges { draw_surges(rng) } else { draw_load(settings, rng) };
    let rate = load * edges.iter().map(|edge| edge.work(0.5).recip()).sum::<f64>();
    let times = arrival_times(rate, bursts, seed.split("times").rng()).take(settings.requests).collect();
    let instance = Instance::new(transfer_cost, edges, Vec::new(), requests)?.with_transfer_energy(transfer_energy)?;
    let world = Scenario::new(instance, times).with_objective(objective).with_late(late);
    Ok(disturb(world, settings.disturbed, seed))
}

/// The mean load, and the bursts if there are any.
fn draw_load(settings: &Streams, rng: &mut Rng) -> (f64, Option<Bursts>) {
    let bursts = (rng.unit() < 0.35).then(|| Bursts {
        factor: log_uniform(rng, [2.0, 20.0]),
        share: rng.between([0.1, 0.6]),
        requests: log_uniform(rng, [10.0, 200.0]),
    });
    (rng.between(settings.load), bursts)
}

/// The same for a world that is nearly idle between its bursts.
fn draw_surges(rng: &mut Rng) -> (f64, Option<Bursts>) {
    let factor = log_uniform(rng, [10.0, 1000.0]);
    let share = log_uniform(rng, [0.05, 0.4]);
    let load_in_burst = log_uniform(rng, [0.8, 2.5]);
    let bursts = Bursts { factor, share, requests: log_uniform(rng, [30.0, 400.0]) };
    (load_in_burst * (share + (1.0 - share) / factor), Some(bursts))
}

/// With this probability, gives a world one or more of noise, message delays and rounds of several requests.
fn disturb(world: Scenario, probability: f64, seed: Seed) -> Scenario {
    let rng = &mut seed.split("disturbance").rng();
    if rng.unit() >= probability {
        return world;
    }
    let requests = world.times.len();
    let gap = (world.times[requests - 1] - world.times[0]) / requests as f64;
    let kinds = 1 + rng.below(7);
    let mut disturbance = Disturbance::default();
    if kinds & 1 > 0 {
        let spread = rng.between([0.05, 0.6]);
        disturbance.noise = (0..requests).map(|_| rng.log_normal(spread)).collect();
    }
    if kinds & 2 > 0 {
        disturbance.latency = gap * log_uniform(rng, [0.02, 0.7]);
    }
    if kinds & 4 > 0 {
        disturbance.gather = gap * log_uniform(rng, [0.3, 6.0]);
    }
    world.disturbed(disturbance)
}
