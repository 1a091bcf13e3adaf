//! An episode in the light engine of training, which sends no messages.

use std::sync::Arc;

use corais_core::environment::{Ending, Episode, Step};
use corais_core::{REFUSE, Replay, Result, Scenario, TrueQueue};

use super::observation::Columns;
use super::prices::{Ended, Prices, metrics_of, outcome_of};
use crate::simulator::world::World;

self_cell::self_cell!(
    /// A replay that owns its scenario.
    struct Playing {
        owner: Scenario,
        #[covariant]
        dependent: Replay,
    }
);

pub(super) struct ReplayedEpisode {
    playing: Playing,
    columns: Arc<Columns>,
    /// The scenario lists its edges by id, and observations have them in the file's order.
    edges_of_rows: Vec<usize>,
    rows_of_edges: Vec<usize>,
    /// The requests that count: those after the warm-up, without the one that is only looked at.
    counted: std::ops::Range<usize>,
    prices: Prices,
    queues: Vec<TrueQueue>,
    /// The response time of each request so far. A later one may still overtake it.
    responses: Vec<f64>,
}

impl ReplayedEpisode {
    /// An episode of the world's first `requests` arrivals.
    pub fn new(world: &World, requests: usize, columns: Arc<Columns>) -> Result<Self> {
        corais_core::require!(requests > 0, "no request arrives; give a longer `duration`");
        let (scenario, edges_of_rows) = world.whole_scenario()?;
        let mut rows_of_edges = vec![0; edges_of_rows.len()];
        edges_of_rows.iter().enumerate().for_each(|(row, edge)| rows_of_edges[*edge] = row);
        let counted = world.arrivals.partition_point(|arrival| !world.config().counts(arrival.time))..requests;
        Ok(Self {
            playing: Playing::new(scenario, |scenario| Replay::new(scenario)),
            columns,
            queues: vec![TrueQueue::default(); edges_of_rows.len()],
            edges_of_rows,
            rows_of_edges,
            prices: Prices::new(&world.config().objective, &world.arrivals[counted.clone()]),
            counted,
            responses: Vec::with_capacity(requests),
        })
    }

    fn ended_requests(&self) -> Vec<Ended> {
        let (scenario, assignment) = (self.playing.borrow_owner(), &self.playing.borrow_dependent().assignment);
        let ended = |request: usize| Ended {
            arrived: scenario.times[request],
            needs: scenario.instance.requests()[request].needs,
            response: self.responses[request],
            energy: scenario.energy(request, assignment[request], self.responses[request]),
        };
        self.counted.clone().map(ended).collect()
    }
}

impl Episode for ReplayedEpisode {
    fn step(&mut self, action: usize) -> Result<Step> {
        let request = self.responses.len();
        let scenario = self.playing.borrow_owner();
        let requests = scenario.instance.requests();
        let is_fallback = action >= self.edges_of_rows.len() && requests[request].deadline().is_none();
        let edge =
            if is_fallback { requests[request].source } else { *self.edges_of_rows.get(action).unwrap_or(&REFUSE) };

        let cost_of = |request: usize, response: f64| match self.counted.contains(&request) {
            true => self.prices.cost(&requests[request].needs, response, scenario.energy(request, edge, response)),
            false => 0.0,
        };
        let mut cost = 0.0;
        let response = scenario.join(&mut self.queues, request, edge, |other, [before, after]| {
            cost += cost_of(other, after) - cost_of(other, before);
            self.responses[other] = after;
        });
        cost += cost_of(request, response);
        self.responses.push(response);
        self.playing.with_dependent_mut(|_, replay| replay.place(edge));
        if self.ending().is_some() {
            cost += self.prices.last_cost(&metrics_of(&self.ended_requests()), self.counted.len());
        }
        Ok(Step { reward: 0.0 - cost, is_fallback })
    }

    fn ending(&self) -> Option<Ending> {
        let goes_on = self.playing.borrow_owner().times.len() > self.counted.end;
        (self.responses.len() == self.counted.end).then_some(if goes_on {
            Ending::Truncated
        } else {
            Ending::Terminated
        })
    }

    fn observe(&self, rows: &mut [f32], allowed: &mut [i8]) -> Option<usize> {
        let request = Some(self.responses.len()).filter(|next| *next < self.playing.borrow_owner().times.len())?;
        self.columns.write(self.playing.borrow_dependent().board(), request, &self.rows_of_edges, rows, allowed);
        Some(request)
    }

    fn outcome(&self) -> Vec<(&'static str, f64)> {
        let requests = self.ended_requests();
        let assignment = &self.playing.borrow_dependent().assignment[self.counted.clone()];
        let refused = assignment.iter().filter(|edge| **edge == REFUSE).count();
        let dropped = requests.iter().filter(|request| !request.response.is_finite()).count() - refused;
        outcome_of(&requests, &self.prices, [refused, dropped, 0, 0])
    }
}
