//! A rule for deadlines and energy, which also decides whether to admit a request at all.

use super::rules::least;
use crate::{Board, Forecast, Instance, Objective, REFUSE, Result, Schedule, Scheduler, Seed};

/// Sends a request where the objective rises least, with prices for what it takes from later requests. It refuses
/// the request if missing it costs less than that. The three prices are in missed requests of mean weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Admission(pub [f64; 3]);

impl Admission {
    /// The prices that did best on generated training worlds; `cargo bench --bench streams -- rules` finds them.
    pub const TUNED: Self = Self([0.0, 0.203125, 0.375]);
    /// The prices that the dispatcher for deadlines corrects, and that its training compares it with. Stored models
    /// depend on them.
    pub const OF_NETWORKS: Self = Self([0.0, 0.125, 0.375]);

    /// What it adds to the objective's rise at an edge, given the region's typical service time and its level of
    /// remaining work.
    #[inline]
    pub fn surcharge(self, board: &Board, edge: usize, forecast: &Forecast, (typical, level): (f64, f64)) -> f64 {
        if forecast.is_dropped {
            return 0.0;
        }
        let [for_computing, for_waiting, for_crowding] = self.0;
        let prospect = &forecast.prospect;
        let crowding = level / board.traffic().mean_deadline().max(1e-100);
        let price = (for_computing * prospect.service + for_waiting * prospect.wait) / typical
            + for_crowding * prospect.service / board.typical_time(edge) * crowding;
        board.instance().objective().stream_weights().missed * price
    }

    /// The edge for one request, or [`REFUSE`].
    pub fn choose(self, board: &Board, request: usize) -> usize {
        let region = board.typical_time_and_level();
        let cost = |edge: usize| {
            let forecast = board.forecast(request, edge);
            (forecast.rise + self.surcharge(board, edge, &forecast, region), forecast.prospect.response())
        };
        let edge = least(board.instance().allowed_edges(request), cost);
        // Sending a request off to be dropped costs the same as refusing it, and takes longer.
        if board.rise_of_refusal(request).is_some_and(|refusal| refusal <= cost(edge).0) { REFUSE } else { edge }
    }
}

impl Scheduler for Admission {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        Ok(Schedule::new(Board::new(instance).place_all(|board, request| self.choose(board, request))))
    }

    fn follows(&self, objective: &Objective) -> bool {
        objective.is_within(&["missed", "energy", "mean_response"])
    }
}
