//! What placing a request would do to deadlines, to energy and so to the objective.

use crate::methods::stream::rules::least;
use crate::{Board, Prospect};

/// What a request would meet at one edge, and what that would cost.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// Its times there.
    pub prospect: Prospect,
    /// How long before its deadline its result would come. It is negative if that is late, and infinite without one.
    pub slack: f64,
    /// Whether the edge would drop it for being late.
    pub is_dropped: bool,
    /// The weight of the requests on their way there that it would make late, less that of any which it would save.
    pub missed_by_others: f64,
    /// The energy that it would add.
    pub energy: f64,
    /// What it would add to the objective's terms `missed`, `energy` and `mean_response`, times the number of requests.
    pub rise: f64,
}

impl Board<'_> {
    /// What placing `request` at `edge` would do, counting the requests that it would overtake there.
    #[inline]
    pub fn forecast(&self, request: usize, edge: usize) -> Forecast {
        let instance = self.instance();
        let timeline = &self.timelines[edge];
        let mut missed_by_others = 0.0;
        let mut computing_of_others = 0.0;
        let prospect = self.prospect_with(request, edge, |other, [before, after]| {
            let newly_late = f64::from(after > other.latest_start) - f64::from(before > other.latest_start);
            missed_by_others += newly_late * other.weight;
            computing_of_others -= if timeline.drops { newly_late * other.seconds } else { 0.0 };
        });
        let slack = self.time_left(request) - prospect.response();
        let is_dropped = timeline.drops && slack < 0.0;
        let computing = if is_dropped { 0.0 } else { prospect.service };
        let energy = instance.energy_of_run(request, edge, computing + computing_of_others, !is_dropped);

        let weights = instance.objective().stream_weights();
        let missed = missed_by_others + if slack < 0.0 { instance.requests()[request].weight() } else { 0.0 };
        let mut rise = weights.missed * missed / self.traffic().mean_weight() + weights.energy * energy;
        if weights.mean_response > 0.0 {
            rise += weights.mean_response * if is_dropped { self.usual_response() } else { prospect.marginal_cost() };
        }
        Forecast { prospect, slack, is_dropped, missed_by_others, energy, rise }
    }

    /// A request without a result is in no mean, so it leaves the mean response time at about this.
    fn usual_response(&self) -> f64 {
        let (typical, level) = self.typical_time_and_level();
        typical + level
    }

    /// What refusing a request would add to the objective, in the units of [`Forecast::rise`]. It is `None` if the
    /// request may not be refused, and also if the objective does not weigh `missed`, since refusing is then free.
    pub fn rise_of_refusal(&self, request: usize) -> Option<f64> {
        let weights = self.instance().objective().stream_weights();
        (self.may_refuse(request) && weights.missed > 0.0).then(|| {
            let response = if weights.mean_response > 0.0 { self.usual_response() } else { 0.0 };
            let missed = self.instance().requests()[request].weight() / self.traffic().mean_weight();
            weights.missed * missed + weights.mean_response * response
        })
    }

    /// The edge where the objective rises least; among equals, the one that answers soonest.
    pub(crate) fn least_rise(&self, request: usize) -> usize {
        least(self.instance().allowed_edges(request), |edge| {
            let forecast = self.forecast(request, edge);
            (forecast.rise, forecast.prospect.response())
        })
    }
}
