//! A batch as an episode: its requests are placed one by one, largest first.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Ending, Environment, Episode, Feature, Spaces, Step};
use crate::scoring::partial::PartialSchedule;
use crate::{Attributes, Generator, Instance, Objective, Result, Seed, largest_first, require, score, worst_backlog};

/// Where each episode's instance comes from.
pub enum InstanceSource {
    /// The first instance that the episode's seed draws, with this objective.
    Drawn(Box<Generator>, Objective),
    /// The instance whose index is the seed, modulo their number.
    Listed(Vec<Arc<Instance>>),
}

impl InstanceSource {
    fn instance(&self, seed: u64) -> Arc<Instance> {
        match self {
            Self::Drawn(generator, objective) => {
                Arc::new(generator.instance(Seed::new(seed), 0).with_objective(objective.clone()))
            }
            Self::Listed(instances) => instances[(seed % instances.len() as u64) as usize].clone(),
        }
    }
}

/// Episodes whose rewards add up to minus the objective of their schedules.
pub struct PlacementEnvironment {
    source: InstanceSource,
    spaces: Spaces,
    /// The names of the requests' attributes and of the edges'.
    attributes: Arc<[Vec<String>; 2]>,
}

impl PlacementEnvironment {
    /// Checks that all instances have as many edges, and at least one request.
    pub fn new(source: InstanceSource) -> Result<Self> {
        const DRAWN_FOR_BOUNDS: u64 = 16;
        let sample = match &source {
            InstanceSource::Drawn(..) => (0..DRAWN_FOR_BOUNDS).map(|seed| source.instance(seed)).collect(),
            InstanceSource::Listed(instances) => instances.clone(),
        };
        require!(!sample.is_empty(), "there are no instances; give at least one");
        let edges: Vec<String> = sample[0].edges().iter().map(|edge| edge.id.clone()).collect();
        let mut largest = Largest::default();
        for (index, instance) in sample.iter().enumerate() {
            instance.objective().check_names()?;
            require!(!instance.requests().is_empty(), "instance {index} has no requests, so no steps; leave it out");
            require!(
                instance.edges().len() == edges.len(),
                "instance {index} has {} edges, and instance 0 has {}; give instances with equal numbers of edges",
                instance.edges().len(),
                edges.len()
            );
            largest.include(instance);
        }
        let attributes = Arc::new(largest.attributes.each_ref().map(|names| names.keys().cloned().collect()));
        Ok(Self { source, spaces: Spaces { actions: edges.len(), edges, features: largest.features() }, attributes })
    }
}

/// The largest values of each kind in some instances.
#[derive(Default)]
struct Largest {
    time: f64,
    objective: f64,
    replicas: f64,
    weight: f64,
    energy: f64,
    attributes: [BTreeMap<String, f64>; 2],
}

impl Largest {
    fn include(&mut self, instance: &Instance) {
        let mut time = worst_backlog(instance);
        for (index, request) in instance.requests().iter().enumerate() {
            let mut longest: f64 = 0.0;
            for edge in instance.allowed_edges(index) {
                let cost = instance.cost(index, edge);
                longest = longest.max(cost.arrival + instance.time(index, edge) + cost.delivery);
                self.energy = self.energy.max(instance.energy(index, edge));
            }
            time += longest;
            self.time = self.time.max(request.deadline().unwrap_or(0.0));
            self.weight = self.weight.max(request.weight());
            self.include_attributes(0, instance.attributes(index));
        }
        for edge in instance.edges() {
            self.replicas = self.replicas.max(edge.replicas.into());
            self.include_attributes(1, &edge.attributes);
        }
        self.time = self.time.max(time);
        let weights = instance.objective().batch_weights();
        let of_times = (weights.makespan + weights.mean_response + weights.p99_response) * time;
        self.objective = self.objective.max(of_times + weights.missed + weights.energy * self.energy);
    }

    fn include_attributes(&mut self, owner: usize, attributes: &Attributes) {
        for (name, value) in attributes.iter() {
            let largest = self.attributes[owner].entry(name.to_owned()).or_default();
            *largest = largest.max(value.abs());
        }
    }

    /// In the order in which [`Placement::look_at_next`] writes them.
    fn features(&self) -> Vec<Feature> {
        let times =
            ["input_transfer", "computing", "result_transfer", "response", "finish_before", "finish", "work_left"];
        let mut features = vec![Feature::share("allowed"), Feature::signed("objective_rise", self.objective)];
        features.extend(times.map(|name| Feature::amount(name, self.time)));
        features.extend([
            Feature::amount("replicas", self.replicas),
            Feature::share("is_source"),
            Feature::share("has_deadline"),
            Feature::amount("deadline", self.time),
            Feature::amount("weight", self.weight),
            Feature::amount("energy", self.energy),
        ]);
        for (owner, attributes) in ["request", "edge"].into_iter().zip(&self.attributes) {
            features.extend(attributes.iter().map(|(name, it)| Feature::signed(&format!("{owner}.{name}"), *it)));
        }
        features
    }
}

impl Environment for PlacementEnvironment {
    fn spaces(&self) -> &Spaces {
        &self.spaces
    }

    fn begin(&self, seed: u64) -> Result<Box<dyn Episode>> {
        let instance = self.source.instance(seed);
        let mut work_left = vec![0.0; instance.edges().len()];
        for request in 0..instance.requests().len() {
            instance.allowed_edges(request).for_each(|edge| work_left[edge] += instance.cost(request, edge).work());
        }
        let mut episode = Placement {
            schedule: PartialSchedule::new(&instance),
            waiting: largest_first(&instance).into_iter().rev().collect(),
            value: 0.0,
            work_left,
            rows: vec![0.0; self.spaces.edges.len() * self.spaces.features.len()],
            attributes: self.attributes.clone(),
            instance,
        };
        episode.look_at_next();
        Ok(Box::new(episode))
    }

    fn has_quick_steps(&self) -> bool {
        true
    }
}

struct Placement {
    instance: Arc<Instance>,
    schedule: PartialSchedule,
    /// The requests that are still to be placed, with the next one last.
    waiting: Vec<usize>,
    /// Minus the sum of the rewards so far.
    value: f64,
    /// For each edge, the computing time for each replica if it took all the requests after the next.
    work_left: Vec<f64>,
    /// The observation of the next request.
    rows: Vec<f32>,
    attributes: Arc<[Vec<String>; 2]>,
}

impl Placement {
    fn look_at_next(&mut self) {
        self.rows.fill(0.0);
        let Some(&request) = self.waiting.last() else { return };
        let instance = &*self.instance;
        let width = self.rows.len() / instance.edges().len();
        let own = &instance.requests()[request];
        for edge in instance.allowed_edges(request) {
            let (server, cost) = (&instance.edges()[edge], instance.cost(request, edge));
            self.work_left[edge] -= cost.work();
            let finish_before = self.schedule.finish(edge);
            let trial = self.schedule.try_placing(instance, request, edge);
            let built_in = [
                1.0,
                trial.objective - self.value,
                cost.arrival,
                instance.time(request, edge),
                cost.delivery,
                trial.response,
                finish_before,
                trial.finish,
                self.work_left[edge],
                server.replicas.into(),
                (own.source == edge).into(),
                own.deadline().is_some().into(),
                own.deadline().unwrap_or(0.0),
                own.weight(),
                instance.energy(request, edge),
            ];
            let owners = self.attributes.iter().zip([instance.attributes(request), &server.attributes]);
            let attributes = owners.flat_map(|(names, values)| names.iter().map(|it| values.get(it).unwrap_or(0.0)));
            for (cell, value) in self.rows[edge * width..].iter_mut().zip(built_in.into_iter().chain(attributes)) {
                *cell = value as f32;
            }
        }
    }
}

impl Episode for Placement {
    fn step(&mut self, action: usize) -> Result<Step> {
        let Some(request) = self.waiting.pop() else { return Ok(Step::default()) };
        let instance = &*self.instance;
        let is_fallback = !instance.allows(request, action);
        let edge =
            if is_fallback { instance.nearest_allowed(request, instance.requests()[request].source) } else { action };
        let before = std::mem::replace(&mut self.value, self.schedule.place(instance, request, edge));
        self.look_at_next();
        Ok(Step { reward: before - self.value, is_fallback })
    }

    fn ending(&self) -> Option<Ending> {
        self.waiting.is_empty().then_some(Ending::Terminated)
    }

    fn observe(&self, rows: &mut [f32], allowed: &mut [i8]) -> Option<usize> {
        let request = *self.waiting.last()?;
        rows.copy_from_slice(&self.rows);
        self.instance.allowed_edges(request).for_each(|edge| allowed[edge] = 1);
        Some(request)
    }

    fn outcome(&self) -> Vec<(&'static str, f64)> {
        let Ok(score) = score(&self.instance, self.schedule.assignment()) else { return Vec::new() };
        score.metrics.named().chain([("objective", score.objective)]).collect()
    }
}
