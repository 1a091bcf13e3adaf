//! One run of the simulator, which stops at each request that is to be placed.

use corais_core::{Error, REFUSE, Result, require};
use serde::Serialize;

use super::batch::Batch;
use super::costs::Costs;
use crate::protocol::Solution;
use crate::simulator::engine::{Engine, Round};
use crate::simulator::outcome::{Outcome, RequestOutcome};
use crate::simulator::world::World;

/// What a step did.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Placement {
    pub reward: f64,
    edge: usize,
    /// The chosen edge could not take the request.
    pub fallback: bool,
}

pub(super) struct Episode {
    pub engine: Engine<'static>,
    pub costs: Costs,
    round: Option<Round>,
    solutions: Vec<Solution>,
    /// `None` once the episode is over.
    pub batch: Option<Batch>,
    pub outcome: Option<Outcome>,
    /// What became of each request, once it is over.
    pub request_outcomes: Vec<RequestOutcome>,
}

impl Episode {
    /// At its first request. Only the world's first `requests` arrivals cost anything.
    pub fn new(world: World, requests: usize) -> Result<Self> {
        let engine = world.into_engine()?;
        let costs = Costs::new(&engine, requests);
        let mut episode = Self {
            engine,
            costs,
            round: None,
            solutions: Vec::new(),
            batch: None,
            outcome: None,
            request_outcomes: Vec::new(),
        };
        episode.batch = episode.next_batch()?;
        require!(
            !episode.is_done(),
            "no request reaches a scheduler whose region offers its service; offer it there, or shorten the outages"
        );
        Ok(episode)
    }

    pub fn is_done(&self) -> bool {
        self.batch.is_none()
    }

    /// Sends the next request to the edge at this index of the file, or refuses it with [`REFUSE`]. If that cannot
    /// be, it stays at its source, as it does when a method gives no answer.
    pub fn step(&mut self, wanted: usize) -> Result<Placement> {
        let mut placement = self.place(wanted)?;
        if let Some(outcome) = &self.outcome {
            placement.reward -= self.costs.unforeseen(&self.engine, outcome, &self.request_outcomes);
        }
        Ok(placement)
    }

    /// The same without the costs that show only at the end.
    pub fn place(&mut self, wanted: usize) -> Result<Placement> {
        let batch = self.batch.as_mut().ok_or_else(|| Error::input("it is over; reset it"))?;
        let (request, brief) = batch.next();
        let is_refused = wanted == REFUSE && batch.instance().may_refuse(request);
        let chosen = if is_refused { Some(REFUSE) } else { batch.edges.iter().position(|edge| *edge == wanted) };
        let place = chosen.unwrap_or(batch.instance().requests()[request].source);
        let edge = if is_refused { REFUSE } else { batch.edges[place] };
        // After an outage, a scheduler may place a request that has its answer already.
        let arrival = self.engine.tally.arrival_of(&brief.id);
        let cost = arrival.map_or(0.0, |arrival| match is_refused {
            true => self.costs.refuse(&self.engine, arrival),
            false => self.costs.place(&self.engine, arrival, edge),
        });
        self.advance(place)?;
        Ok(Placement { reward: 0.0 - cost, edge, fallback: chosen.is_none() })
    }

    /// The next request's index among the arrivals, unless it has its answer already.
    pub fn next_arrival(&self) -> Option<usize> {
        self.engine.tally.arrival_of(&self.batch.as_ref()?.next().1.id)
    }

    /// Gives the next request one of its instance's edges, or [`REFUSE`], at no cost.
    pub fn advance(&mut self, place: usize) -> Result<()> {
        if self.batch.as_mut().is_some_and(|batch| !batch.place(place)) {
            self.solutions.extend(self.batch.take().map(Batch::into_solution));
            self.batch = self.next_batch()?;
        }
        Ok(())
    }

    fn next_batch(&mut self) -> Result<Option<Batch>> {
        loop {
            if let Some(round) = &mut self.round {
                while !round.problems.is_empty() {
                    let problem = round.problems.remove(0);
                    if problem.instance().is_some() && !problem.briefs().is_empty() {
                        return Batch::new(problem, &self.engine.system).map(Some);
                    }
                    // Requests for a service that their region lacks fail without a choice.
                    let solution = problem.solve_by(|_| Ok(Vec::new()));
                    require!(solution.failure.is_none(), "a size or a time is out of range; use larger units");
                    self.solutions.push(solution);
                }
                let seconds = self.engine.config.decision_time.unwrap_or(0.0);
                self.engine.decided(round, std::mem::take(&mut self.solutions), seconds);
            }
            self.round = self.engine.next_round()?;
            if self.round.is_none() {
                let (mut outcome, request_outcomes) = self.engine.finish();
                outcome.objective = outcome.metrics().weighted_by(&self.engine.config.objective.stream_weights());
                self.request_outcomes = request_outcomes;
                self.outcome = Some(outcome);
                return Ok(None);
            }
        }
    }
}
