//! An episode in the full simulator, with its messages, regions and outages.

use std::sync::Arc;

use corais_core::environment::{self, Ending, Step};
use corais_core::{Board, REFUSE, Result, require};

use super::episode::Episode;
use super::observation::Columns;
use super::prices::{Ended, metrics_of, outcome_of};
use crate::simulator::outcome::Failure;
use crate::simulator::world::World;

pub(super) struct SimulatedEpisode {
    episode: Episode,
    columns: Arc<Columns>,
    /// How many arrivals it has. If the stream is only cut off, the engine has one more.
    requests: usize,
    /// What the episode shows if it is cut off. That is the view of the one more request. Where an outage keeps that
    /// one from every scheduler, it is the view of the episode's own last request.
    last_view: View,
    has_seen_following: bool,
}

#[derive(Default)]
struct View {
    request: Option<usize>,
    rows: Vec<f32>,
    allowed: Vec<i8>,
}

impl SimulatedEpisode {
    /// An episode of the world's first `requests` arrivals.
    pub fn new(world: World, requests: usize, columns: Arc<Columns>) -> Result<Self> {
        require!(requests > 0, "no request arrives; give a longer `duration`");
        let episode = Episode::new(world, requests)?;
        let mut own = Self { episode, columns, requests, last_view: View::default(), has_seen_following: false };
        own.look_at_next()?;
        require!(!own.episode.is_done(), "no request reaches a scheduler; shorten the outages");
        Ok(own)
    }

    /// The request after the episode's last is refused, so that it delays none of the others.
    fn look_at_next(&mut self) -> Result<()> {
        while self.episode.next_arrival() == Some(self.requests) {
            self.last_view = self.view();
            self.has_seen_following = true;
            self.episode.advance(REFUSE)?;
        }
        Ok(())
    }

    fn view(&self) -> View {
        let edges = self.episode.engine.system.edges.len();
        let mut rows = vec![0.0; edges * self.columns.width()];
        let mut allowed = vec![0; edges + usize::from(self.columns.has_deadlines)];
        View { request: self.observe_next(&mut rows, &mut allowed), rows, allowed }
    }

    fn observe_next(&self, rows: &mut [f32], allowed: &mut [i8]) -> Option<usize> {
        let batch = self.episode.batch.as_ref()?;
        self.columns.write(&Board::new(batch.instance()), batch.next().0, &batch.edges, rows, allowed);
        self.episode.next_arrival()
    }

    fn ended_requests(&self) -> Vec<Ended> {
        let tally = &self.episode.engine.tally;
        let ended = |index: usize| {
            let (arrival, request_outcome) = (&tally.arrivals[index], &self.episode.request_outcomes[index]);
            Ended {
                arrived: arrival.time,
                needs: arrival.needs(),
                response: request_outcome.response(arrival.time),
                energy: request_outcome.energy,
            }
        };
        (tally.first_counted..self.requests).map(ended).collect()
    }

    /// A request that is lost costs as much as the costliest one of the episode, so that losing one never pays.
    fn last_cost(&self) -> f64 {
        let Episode { engine, costs, request_outcomes, .. } = &self.episode;
        let requests = self.ended_requests();
        costs.prices.last_cost(&metrics_of(&requests), requests.len())
            + costs.after_outages(engine, request_outcomes, costs.largest(engine, request_outcomes))
    }
}

impl environment::Episode for SimulatedEpisode {
    fn step(&mut self, action: usize) -> Result<Step> {
        let engine = &self.episode.engine;
        let may_miss_following = engine.config.has_failures() || engine.system.services.len() > 1;
        if may_miss_following && !self.has_seen_following {
            self.last_view = self.view();
        }
        let placement =
            self.episode.place(if action < self.episode.engine.system.edges.len() { action } else { REFUSE })?;
        self.look_at_next()?;
        let last_cost = if self.episode.is_done() { self.last_cost() } else { 0.0 };
        Ok(Step { reward: placement.reward - last_cost, is_fallback: placement.fallback })
    }

    fn ending(&self) -> Option<Ending> {
        let goes_on = self.episode.engine.tally.arrivals.len() > self.requests;
        self.episode.is_done().then_some(if goes_on { Ending::Truncated } else { Ending::Terminated })
    }

    fn observe(&self, rows: &mut [f32], allowed: &mut [i8]) -> Option<usize> {
        if self.ending() != Some(Ending::Truncated) || self.last_view.rows.is_empty() {
            return self.observe_next(rows, allowed);
        }
        rows.copy_from_slice(&self.last_view.rows);
        allowed.copy_from_slice(&self.last_view.allowed);
        self.last_view.request
    }

    fn outcome(&self) -> Vec<(&'static str, f64)> {
        let request_outcomes = &self.episode.request_outcomes[self.episode.engine.tally.first_counted..self.requests];
        let count = |failure| {
            request_outcomes.iter().filter(|request_outcome| request_outcome.failure == Some(failure)).count()
        };
        let lost = request_outcomes.iter().filter(|request_outcome| request_outcome.answered.is_none()).count();
        let without_result = [count(Failure::Refused), count(Failure::Dropped), count(Failure::Failed), lost];
        outcome_of(&self.ended_requests(), &self.episode.costs.prices, without_result)
    }
}
