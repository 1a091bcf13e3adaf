//! Running a model on a back end.

use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use burn::tensor::Tensor;
use corais_core::{Board, Error, Instance, REFUSE, Result, Scorer, Seed, require};

use super::autoregressive::Decoder;
use crate::Problem;
use crate::backend::Backend;
use crate::decoding::Decoding;
use crate::decoding::policy::{Policy, draw, first_largest, mask};
use crate::definition::architecture::{Architecture, Bound};
use crate::definition::batch::Batch;
use crate::files::model::Model;

/// The check for stray weights doubles the time of a first decision, so it waits for one that is no larger than this.
const MOST_CHECKED_LOGITS: usize = 20_000;

/// A model that is ready for inference.
pub struct Predictor {
    pub(super) architecture: Architecture,
    backend: Backend,
    network: Bound,
    /// Its weights and statistics, to build it a second time from.
    values: (Tensor<1>, Option<Tensor<1>>),
    /// The length of a row of a stream network's inputs, once it has given any.
    row_length: OnceLock<usize>,
}

impl Predictor {
    /// Puts the model's weights on the device.
    pub fn new(model: &Model, backend: &Backend) -> Self {
        let upload = |values: &[f32]| backend.upload(values.to_vec(), [values.len()]);
        let statistics = (!model.statistics().is_empty()).then(|| upload(model.statistics()));
        Self::from_tensors(model.architecture(), backend, upload(model.weights()), statistics)
    }

    pub(crate) fn from_tensors(
        architecture: &Architecture,
        backend: &Backend,
        weights: Tensor<1>,
        statistics: Option<Tensor<1>>,
    ) -> Self {
        Self {
            architecture: architecture.clone(),
            backend: backend.clone(),
            network: architecture.bind(backend, weights.clone(), statistics.clone(), false).0,
            values: (weights, statistics),
            row_length: OnceLock::new(),
        }
    }

    /// How many choices a stream network has among so many edges. Refusing may be one more.
    #[doc(hidden)]
    pub fn dispatch_choices(&self, edges: usize) -> Result<usize> {
        Ok(edges + usize::from(self.network.of_streams()?.has_refusal()))
    }

    /// Rules out the choices that a request does not have.
    #[doc(hidden)]
    pub fn mask_choices(board: &Board, request: usize, logits: &mut [f32]) {
        let instance = board.instance();
        let edges = instance.edges().len();
        if instance.has_times() || logits.len() > edges {
            let may_refuse = board.rise_of_refusal(request).is_some();
            mask(logits, |choice| if choice < edges { instance.allows(request, choice) } else { may_refuse });
        }
    }

    /// The edge that a stream network's choice stands for, or [`REFUSE`].
    #[doc(hidden)]
    pub fn edge_of_choice(board: &Board, choice: usize) -> usize {
        if choice < board.instance().edges().len() { choice } else { REFUSE }
    }

    /// Adds a stream network's inputs for one request: a row for each choice.
    #[doc(hidden)]
    pub fn dispatch_features(&self, board: &Board, request: usize, rows: &mut Vec<f32>) -> Result<()> {
        let before = rows.len();
        self.network.of_streams()?.add_inputs(&board.situation(request), rows);
        let added = rows.len().saturating_sub(before);
        let edges = self.dispatch_choices(board.instance().edges().len())?;
        require!(
            added > 0 && added == edges * *self.row_length.get_or_init(|| added / edges),
            "the network `{}` added {added} inputs for {edges} edges; add a row for each edge, always of one length",
            self.architecture.name()
        );
        Ok(())
    }

    /// The logit of each such row, in so many decisions among so many edges.
    #[doc(hidden)]
    pub fn dispatch_logits(&self, features: Vec<f32>, [decisions, edges]: [usize; 2]) -> Result<Vec<f32>> {
        let shape = [decisions, edges, features.len() / (decisions * edges)];
        let inputs = self.backend.upload(features, shape);
        let logits = self.checked(|network| self.backend.infer(|| network.of_streams()?.forward(inputs.clone())))?;
        check_logits(&logits, decisions * edges).map(|()| logits)
    }

    /// The edge that a stream network scores highest for one request.
    #[doc(hidden)]
    pub fn dispatch(&self, board: &Board, request: usize) -> Result<usize> {
        Ok(Self::edge_of_choice(board, first_largest(&self.logits_of_choices(board, request)?)))
    }

    pub(super) fn logits_of_choices(&self, board: &Board, request: usize) -> Result<Vec<f32>> {
        let mut features = Vec::new();
        self.dispatch_features(board, request, &mut features)?;
        let mut logits = self.dispatch_logits(features, [1, self.dispatch_choices(board.instance().edges().len())?])?;
        Self::mask_choices(board, request, &mut logits);
        Ok(logits)
    }

    /// The logits that `of` takes from the network.
    ///
    /// A layer that was built outside `Parameters` starts from other random values in each build. So the first logits
    /// of every architecture are compared with those of a second build.
    fn checked(&self, of: impl Fn(&Bound) -> Result<Vec<f32>>) -> Result<Vec<f32>> {
        let logits = of(&self.network)?;
        if !self.architecture.is_checked.load(Ordering::Relaxed) {
            let (weights, statistics) = self.values.clone();
            require!(
                !differ(&logits, &of(&self.architecture.bind(&self.backend, weights, statistics, false).0)?),
                "the network `{}` gives other logits each time that it is built, so it holds weights that would be neither trained nor saved; \
                 build Burn's own layers inside `parameters.module(name, |device| ...)`",
                self.architecture.name()
            );
            self.architecture.is_checked.store(true, Ordering::Relaxed);
        }
        Ok(logits)
    }

    fn logits_of(&self, network: &Bound, problems: &[Problem]) -> Result<Vec<f32>> {
        self.backend.infer(|| network.logits(&Batch::new(problems, &self.backend, false)))
    }

    /// Makes the check for stray weights now, however large the instance is. Training does this before its first step.
    #[doc(hidden)]
    pub fn check_weights(&self, instance: &Instance) -> Result<()> {
        self.checked(|network| self.logits_of(network, &[self.architecture.prepare(instance)])).map(drop)
    }

    /// The schedule that a decoding gives for one instance, with any network for batches.
    pub fn decode(&self, instance: &Instance, decoding: Decoding, seed: Seed) -> Result<Vec<usize>> {
        const SAMPLES_AT_ONCE: usize = 256;
        if !self.architecture.is_autoregressive() {
            return Ok(decoding.decode(&self.policy(instance)?, seed));
        }
        let samples = match decoding {
            Decoding::Greedy => return Ok(self.greedy_turns(instance)?.iter().map(|row| first_largest(row)).collect()),
            Decoding::BestOf(samples) => samples,
            Decoding::Aware => {
                return Err(Error::input("an autoregressive network sees the loads itself; use `:greedy` or `:K`"));
            }
        };
        let mut rng = seed.split("samples").rng();
        let mut scorer = Scorer::new(instance, 0);
        let mut best = (f64::INFINITY, Vec::new());
        self.with_decoder(instance, |decoder| {
            for first in (0..samples).step_by(SAMPLES_AT_ONCE) {
                let drawn = decoder.draw(SAMPLES_AT_ONCE.min(samples - first), |_, _, row| draw(row, &mut rng))?;
                for schedule in drawn.chunks(instance.requests().len()) {
                    let assignment: Vec<usize> = schedule.iter().map(|edge| *edge as usize).collect();
                    let cost = scorer.value_of(&assignment);
                    if cost < best.0 || best.1.is_empty() {
                        best = (cost, assignment);
                    }
                }
            }
            Ok(())
        })?;
        Ok(best.1)
    }

    /// For an autoregressive network: each request's probabilities at its turn, if all take their likeliest edge.
    pub(super) fn greedy_turns(&self, instance: &Instance) -> Result<Vec<Vec<f32>>> {
        let mut rows = vec![Vec::new(); instance.requests().len()];
        let choose = |_, request: usize, row: &[f32]| {
            rows[request] = row.to_vec();
            first_largest(row)
        };
        self.with_decoder(instance, |decoder| decoder.draw(1, choose).map(drop))?;
        Ok(rows)
    }

    /// Encodes an instance with an autoregressive network, unless it has no requests.
    fn with_decoder(&self, instance: &Instance, work: impl FnOnce(&Decoder) -> Result<()>) -> Result<()> {
        let pairs = instance.requests().len() * instance.edges().len();
        let Some(network) = self.network.autoregressive().filter(|_| pairs > 0) else { return Ok(()) };
        if pairs <= MOST_CHECKED_LOGITS && !self.architecture.is_checked.load(Ordering::Relaxed) {
            self.check_weights(instance)?;
        }
        let problems = [self.architecture.prepare(instance)];
        let batch = Batch::new(&problems, &self.backend, false);
        work(&Decoder::new(network, &batch)?)
    }

    /// The policy for one instance.
    pub fn policy<'a>(&self, instance: &'a Instance) -> Result<Policy<'a>> {
        Ok(self.policies(&[instance])?.remove(0))
    }

    /// The policies for instances with equal numbers of edges and of requests, in one pass.
    pub fn policies<'a>(&self, instances: &[&'a Instance]) -> Result<Vec<Policy<'a>>> {
        require!(
            !self.architecture.is_autoregressive(),
            "an autoregressive network has no logits before its requests are placed; use `Predictor::decode`"
        );
        self.policies_to_compare(instances)
    }

    /// The same for comparing back ends. An autoregressive network gives its logits along one fixed schedule.
    #[doc(hidden)]
    pub fn policies_to_compare<'a>(&self, instances: &[&'a Instance]) -> Result<Vec<Policy<'a>>> {
        const MOST_LOGITS: usize = 500_000_000;
        let shape = |instance: &Instance| (instance.edges().len(), instance.requests().len());
        require!(
            instances.windows(2).all(|pair| shape(pair[0]) == shape(pair[1])),
            "the instances of a batch differ in size; batch like with like"
        );
        let problems: Vec<Problem> = instances.iter().map(|instance| self.architecture.prepare(instance)).collect();
        let each = problems.first().map_or(0, |first| first.instance().requests().len() * first.choices());
        require!(
            each * problems.len() <= MOST_LOGITS,
            "{each} (request, edge) pairs are over this network's limit of {MOST_LOGITS}; use `pairwise` or `search`"
        );

        let mut logits = match each * problems.len() {
            0 => Vec::new(),
            1..=MOST_CHECKED_LOGITS => self.checked(|network| self.logits_of(network, &problems))?,
            _ => self.logits_of(&self.network, &problems)?,
        };
        check_logits(&logits, each * problems.len())?;
        let mut policies: Vec<Policy> = Vec::new();
        for (index, problem) in problems.into_iter().enumerate().rev() {
            let own = if index == 0 { std::mem::take(&mut logits) } else { logits.split_off(index * each) };
            policies.push(Policy::new(problem, own));
        }
        policies.reverse();
        Ok(policies)
    }
}

/// Whether two lists differ by more than a GPU's order of summing can explain.
pub fn differ(a: &[f32], b: &[f32]) -> bool {
    let largest = a.iter().filter(|logit| logit.is_finite()).fold(0.0, |most: f32, logit| most.max(logit.abs()));
    a.iter().zip(b).any(|(a, b)| (a - b).abs() > 1e-5 * largest)
}

pub(crate) fn check_logits(logits: &[f32], expected: usize) -> Result<()> {
    if logits.len() != expected {
        return Err(Error::failed(format!(
            "the network gave {} logits where its batch needs {expected}",
            logits.len()
        )));
    }
    // Minus infinity is allowed: it masks an edge.
    match logits.iter().all(|logit| *logit < f32::INFINITY) {
        true => Ok(()),
        false => Err(Error::failed("the network's output is not finite")),
    }
}
