//! Running an autoregressive network: drawing schedules turn by turn, and scoring all turns of given ones at once.

use burn::tensor::Tensor;
use corais_core::{Error, Load, Result, require};

use super::inference::check_logits;
use crate::cpu::vector::softmax_rows;
use crate::decoding::policy::mask;
use crate::definition::autoregressive::{AnyAutoregressiveNetwork, BoundDecoder, DecodingState, DecodingStates};
use crate::definition::batch::Batch;

/// A batch that the network has encoded.
///
/// Schedules are kept in one list, `[instances, samples, requests]`, with each request's edge at its own index.
pub(crate) struct Decoder<'a> {
    batch: &'a Batch<'a>,
    decode: BoundDecoder<'a>,
    /// For each instance, its requests in the order in which they are placed.
    orders: Vec<Vec<usize>>,
}

impl<'a> Decoder<'a> {
    pub fn new(network: &'a dyn AnyAutoregressiveNetwork, batch: &'a Batch<'a>) -> Result<Self> {
        let orders: Vec<Vec<usize>> = batch.problems().iter().map(|problem| network.order_of(problem)).collect();
        for order in &orders {
            let mut sorted = order.clone();
            sorted.sort_unstable();
            require!(sorted.into_iter().eq(0..batch.shape()[1]), "the network's `order` must list each request once");
        }
        Ok(Self { batch, decode: network.decoder_for(batch), orders })
    }

    fn logits(&self, states: Vec<DecodingState>) -> Result<Tensor<3>> {
        let states = DecodingStates { batch: self.batch, states };
        let logits = (self.decode)(&states);
        if logits.dims() != states.shape() {
            let (found, wanted) = (logits.dims(), states.shape());
            return Err(Error::failed(format!("the network's logits have the shape {found:?}; give {wanted:?}")));
        }
        Ok(logits)
    }

    /// Builds `samples` schedules for each instance. `choose` gets the index of an instance and of one of its
    /// requests, and the probability of each edge. It returns an edge.
    pub fn draw(&self, samples: usize, mut choose: impl FnMut(usize, usize, &[f32]) -> usize) -> Result<Vec<u32>> {
        let [instances, requests, edges] = self.batch.shape();
        let problems = self.batch.problems();
        let mut schedules = vec![0; instances * samples * requests];
        let mut loads: Vec<Load> = problems.iter().flat_map(|it| it.instance().backlogs().repeat(samples)).collect();
        for turn in 0..requests {
            let state = |schedule: usize| DecodingState {
                problem: &problems[schedule / samples],
                order: &self.orders[schedule / samples][..=turn],
                edges: &schedules[schedule * requests..][..requests],
                loads: &loads[schedule * edges..][..edges],
            };
            let logits = self.logits((0..instances * samples).map(state).collect())?;
            let mut rows = self.batch.backend.read(logits.without_autodiff())?;
            check_logits(&rows, loads.len())?;
            for (schedule, row) in rows.chunks_mut(edges).enumerate() {
                let index = schedule / samples;
                let (instance, request) = (problems[index].instance(), self.orders[index][turn]);
                mask(row, |edge| instance.allows(request, edge));
                softmax_rows(row, edges);
                let edge = choose(index, request, row);
                schedules[schedule * requests + request] = edge as u32;
                let load = &mut loads[schedule * edges + edge];
                *load = load.with(&instance.cost(request, edge));
            }
        }
        Ok(schedules)
    }

    /// The logits that each request of these schedules had at its turn. This is known as teacher forcing.
    ///
    /// # Shapes
    /// - output: `[instances, samples × requests, edges]`, with each schedule's requests by their indices
    pub fn logits_along(&self, schedules: &[u32]) -> Result<Tensor<3>> {
        let [instances, requests, edges] = self.batch.shape();
        let samples = schedules.len() / (instances * requests);
        let problems = self.batch.problems();
        let mut loads = vec![problems[0].instance().backlogs()[0]; schedules.len() * edges];
        let mut turns = vec![0; schedules.len()];
        for (schedule, chosen) in schedules.chunks(requests).enumerate() {
            let instance = problems[schedule / samples].instance();
            let mut current = instance.backlogs();
            for (turn, &request) in self.orders[schedule / samples].iter().enumerate() {
                let (place, edge) = (schedule * requests + request, chosen[request] as usize);
                turns[place] = turn;
                loads[place * edges..][..edges].copy_from_slice(&current);
                current[edge] = current[edge].with(&instance.cost(request, edge));
            }
        }
        let state = |place: usize| DecodingState {
            problem: &problems[place / requests / samples],
            order: &self.orders[place / requests / samples][..=turns[place]],
            edges: &schedules[place / requests * requests..][..requests],
            loads: &loads[place * edges..][..edges],
        };
        self.logits((0..schedules.len()).map(state).collect())
    }

    /// The logits along the schedule in which each request stays at its source, or as near to it as is allowed.
    pub fn logits_at_sources(&self) -> Result<Tensor<3>> {
        let mut schedules = Vec::new();
        for instance in self.batch.problems().iter().map(|problem| problem.instance()) {
            let sources = instance.requests().iter().map(|request| request.source).enumerate();
            schedules.extend(sources.map(|(request, source)| instance.nearest_allowed(request, source) as u32));
        }
        self.logits_along(&schedules)
    }
}
