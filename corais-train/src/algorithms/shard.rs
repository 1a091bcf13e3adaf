//! What an algorithm works with: some instances, and the network that has run on them.

use std::cell::{Cell, RefCell};

use burn::tensor::Tensor;
use corais_core::{Error, Result, Rng, Scorer, Seed, edge_times, require};
use corais_model::{Batch, LossPass};

use crate::metrics::Measures;

/// Where a shard stands in its run.
pub(crate) struct Place<'a> {
    pub algorithm: &'a str,
    /// One for each instance.
    pub seeds: Vec<Seed>,
    pub samples: usize,
    pub progress: f64,
    pub update: usize,
    pub share_of_batch: f64,
}

/// Instances of one shape from a step's batch, with the network under its current weights.
pub struct Shard<'a> {
    pass: &'a LossPass<'a>,
    place: &'a Place<'a>,
    /// Each instance's generator of samples.
    rngs: RefCell<Vec<Rng>>,
    measures: RefCell<Measures>,
    /// The cost and the entropy in `metrics.csv` are those of the first schedules that are drawn and evaluated.
    has_cost: Cell<bool>,
    has_entropy: Cell<bool>,
}

/// Equally many schedules for each instance of a [`Shard`], with their costs under the objective.
#[derive(Clone, Debug)]
pub struct Schedules {
    shape: [usize; 3],
    /// Each request's choice, and the edge behind it. They differ only where a network chooses from a shortlist.
    choices: Vec<u32>,
    edges: Vec<usize>,
    costs: Vec<f64>,
}

/// How the policy rates each choice of some [`Schedules`]. Both tensors are `[instances, samples, requests]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluation {
    /// The logarithm of the choice's probability. Over a schedule's requests they add up to that of the schedule.
    pub log_probabilities: Tensor<3>,
    /// The entropy of the distribution that the choice came from.
    pub entropies: Tensor<3>,
}

impl Schedules {
    /// `[instances, samples, requests]`.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// The costs of the first instance's schedules, then those of the second's, and so on. Lower is better.
    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    /// The edge of each request in one schedule.
    pub fn assignment(&self, instance: usize, sample: usize) -> &[usize] {
        let [_, samples, requests] = self.shape;
        &self.edges[(instance * samples + sample) * requests..][..requests]
    }
}

impl<'a> Shard<'a> {
    pub(crate) fn new(pass: &'a LossPass<'a>, place: &'a Place<'a>) -> Self {
        let rngs = RefCell::new(place.seeds.iter().map(|seed| seed.rng()).collect());
        let is_later_update = Cell::new(place.update > 0);
        Self {
            pass,
            place,
            rngs,
            measures: RefCell::default(),
            has_cost: is_later_update.clone(),
            has_entropy: is_later_update,
        }
    }

    pub(crate) fn into_measures(self) -> Measures {
        self.measures.into_inner()
    }

    /// The instances, their shape and their device.
    pub fn batch(&self) -> &'a Batch<'a> {
        self.pass.batch()
    }

    /// Draws `train.samples` schedules for each instance from the policy. Another call draws others.
    pub fn sample(&self) -> Result<Schedules> {
        let choices = self.pass.sample(self.place.samples, &mut self.rngs.borrow_mut())?;
        let schedules = self.scored(choices);
        if !self.has_cost.replace(true) {
            let mean = schedules.costs.iter().sum::<f64>() / schedules.costs.len() as f64;
            self.measures.borrow_mut().cost = self.place.share_of_batch * mean;
        }
        Ok(schedules)
    }

    /// One schedule for each instance, in which every request takes its likeliest edge.
    pub fn greedy(&self) -> Result<Schedules> {
        Ok(self.scored(self.pass.greedy()?))
    }

    /// Schedules that come from elsewhere, such as a search to imitate. Give equally many for each instance: first
    /// those of the first instance, then those of the second, and so on.
    pub fn schedules(&self, assignments: &[Vec<usize>]) -> Result<Schedules> {
        let problems = self.batch().problems();
        let samples = assignments.len() / problems.len();
        require!(
            samples > 0 && assignments.len() == samples * problems.len(),
            "there are {} schedules for {} instances; give equally many for each",
            assignments.len(),
            problems.len()
        );
        let mut choices = Vec::new();
        for (index, assignment) in assignments.iter().enumerate() {
            let problem = &problems[index / samples];
            edge_times(problem.instance(), assignment)?;
            for (request, edge) in assignment.iter().enumerate() {
                let choice = (0..problem.choices()).position(|choice| problem.edge(request, choice) == *edge);
                let missing = || Error::input(format!("edge {edge} is not on the shortlist of request {request}"));
                choices.push(choice.ok_or_else(missing)? as u32);
            }
        }
        Ok(self.scored(choices))
    }

    fn scored(&self, choices: Vec<u32>) -> Schedules {
        let [instances, requests, _] = self.batch().shape();
        let samples = choices.len() / (instances * requests);
        let (mut edges, mut costs) = (Vec::with_capacity(choices.len()), Vec::new());
        for (problem, own) in self.batch().problems().iter().zip(choices.chunks(samples * requests)) {
            let mut scorer = Scorer::new(problem.instance(), own.len());
            for schedule in own.chunks(requests) {
                edges.extend(schedule.iter().enumerate().map(|(request, it)| problem.edge(request, *it as usize)));
                costs.push(scorer.value_of(&edges[edges.len() - requests..]));
            }
        }
        Schedules { shape: [instances, samples, requests], choices, edges, costs }
    }

    /// The schedules' costs as a tensor, `[instances, samples]`.
    pub fn costs(&self, schedules: &Schedules) -> Tensor<2> {
        let [instances, samples, _] = schedules.shape;
        self.batch().tensor(schedules.costs.iter().map(|cost| *cost as f32).collect(), [instances, samples])
    }

    /// Rates schedules under the current weights. Gradients flow through the result, for any kind of network.
    pub fn evaluate(&self, schedules: &Schedules) -> Result<Evaluation> {
        let ([instances, _, requests], [own_instances, own_requests, _]) = (schedules.shape, self.batch().shape());
        require!([instances, requests] == [own_instances, own_requests], "these schedules are another shard's");
        let [log_probabilities, entropies] = self.pass.evaluate(&schedules.choices)?;
        if !self.has_entropy.replace(true) {
            let mean = self.pass.read(entropies.clone().without_autodiff().mean())?[0];
            self.measures.borrow_mut().entropy = self.place.share_of_batch * f64::from(mean);
        }
        Ok(Evaluation { log_probabilities, entropies })
    }

    /// The network's logits, `[instances, requests, choices]`, with a large negative number for each forbidden edge.
    pub fn logits(&self) -> Result<Tensor<3>> {
        let advice = "an autoregressive network has no logits before its requests are placed; use `Shard::evaluate`";
        self.pass.logits().ok_or_else(|| Error::input(advice))
    }

    /// Logs the mean of a tensor. It becomes a column of `metrics.csv` and a curve in TensorBoard, as its mean over
    /// all calls between two validations.
    pub fn log<const D: usize>(&self, name: &str, values: &Tensor<D>) -> Result<()> {
        let mean = f64::from(self.pass.read(values.clone().without_autodiff().mean())?[0]);
        if !mean.is_finite() {
            return Err(Error::failed(format!("the figure `{name}` is not finite")));
        }
        let Place { algorithm, share_of_batch, .. } = *self.place;
        self.measures.borrow_mut().add_logged(format!("{algorithm}.{name}"), share_of_batch * mean, share_of_batch);
        Ok(())
    }

    /// How far the run has come: 0 at its first step, and 1 at its last.
    pub fn progress(&self) -> f64 {
        self.place.progress
    }

    /// How many updates have been made from this batch so far.
    pub fn update(&self) -> usize {
        self.place.update
    }

    /// A seed for any randomness of your own. It differs for each shard, step and update.
    pub fn seed(&self) -> Seed {
        self.place.seeds[0].split("algorithm")
    }
}
