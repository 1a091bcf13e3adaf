//! A rollout policy: it tries the best few edges of `tuned` against futures that are drawn from the past.

use super::rules::{Rule, least};
use crate::{Board, Inbound, Instance, Objective, Request, Result, Rng, Schedule, Scheduler, Seed, Timeline, invalid};

/// How many edges are tried.
const CANDIDATES: usize = 3;
/// Gaps are drawn from so many of the last, which follows a burst. With fewer requests seen, the rule decides.
const RECENT: usize = 32;

/// How hard it looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lookahead {
    /// The futures that each edge is tried against.
    pub futures: usize,
    /// The arrivals in each.
    pub arrivals: usize,
}

/// What a request takes at one edge, apart from waiting.
#[derive(Clone, Copy)]
struct Offer {
    edge: usize,
    arrival: f64,
    service: f64,
    /// The rule's score if the edge is idle, which is its least.
    idle_score: f64,
}

impl Default for Lookahead {
    /// `cargo bench --bench streams -- rules` compares it with others.
    fn default() -> Self {
        Self { futures: 16, arrivals: 16 }
    }
}

impl Lookahead {
    pub(crate) fn parse(argument: Option<&str>) -> Result<Self> {
        let Some(text) = argument else { return Ok(Self::default()) };
        let count = |part: &str| part.trim().parse().ok().filter(|count| (1..=10_000).contains(count));
        let counts = text.split_once(',').and_then(|(futures, arrivals)| count(futures).zip(count(arrivals)));
        let (futures, arrivals) = counts.ok_or_else(|| {
            invalid!("give the futures and the arrivals in each, from 1 to 10000, as in `lookahead:16,16`")
        })?;
        Ok(Self { futures, arrivals })
    }

    /// The edge for one request.
    pub fn choose(self, board: &Board, request: usize, rng: &mut Rng) -> usize {
        let instance = board.instance();
        let surcharge = Rule::surcharge(board, Rule::TUNED);
        let prospects: Vec<_> = (0..instance.edges().len()).map(|edge| board.prospect(request, edge)).collect();
        let score = |edge: usize| prospects[edge].marginal_cost() + surcharge * prospects[edge].service;
        let mut candidates: Vec<usize> = instance.allowed_edges(request).collect();
        candidates.sort_by(|a, b| score(*a).total_cmp(&score(*b)));
        candidates.truncate(CANDIDATES);
        let past = &board.history.requests;
        if past.len() <= RECENT || candidates.len() == 1 {
            return candidates[0];
        }

        let mut costs: Vec<f64> =
            candidates.iter().map(|edge| self.futures as f64 * prospects[*edge].marginal_cost()).collect();
        let mut offers = vec![Vec::new(); past.len()];
        let mut timelines = vec![Timeline::default(); prospects.len()];
        for _ in 0..self.futures {
            let mut now = board.now;
            let mut future = Vec::with_capacity(self.arrivals);
            for _ in 0..self.arrivals {
                let gap = past.len() - 1 - rng.below(RECENT);
                now += past[gap].0 - past[gap - 1].0;
                let drawn = rng.below(past.len());
                if offers[drawn].is_empty() {
                    offers[drawn] = offers_for(instance, &past[drawn].1, surcharge);
                }
                future.push((now, drawn));
            }
            // All candidates meet the same future, so that its luck cancels.
            for (cost, &edge) in costs.iter_mut().zip(&candidates) {
                for (copy, timeline) in timelines.iter_mut().zip(&board.timelines) {
                    copy.free.clone_from(&timeline.free);
                    copy.inbound.clone_from(&timeline.inbound);
                }
                timelines[edge].expect(board.now + prospects[edge].arrival, prospects[edge].service);
                for &(now, drawn) in &future {
                    *cost += place(instance, &mut timelines, now, &offers[drawn], surcharge);
                }
            }
        }
        candidates[least(0..candidates.len(), |place| costs[place])]
    }
}

/// Best first.
fn offers_for(instance: &Instance, request: &Request, surcharge: f64) -> Vec<Offer> {
    let offer = |edge: usize| {
        let arrival = instance.transfer_cost() * request.input * instance.distance(request.source, edge);
        let delivery = instance.transfer_cost() * request.output * instance.distance(edge, request.destination);
        let service = instance.edges()[edge].compute.time(request.work());
        Offer { edge, arrival, service, idle_score: arrival + (1.0 + surcharge) * service + delivery }
    };
    let mut offers: Vec<Offer> = (0..instance.edges().len()).map(offer).collect();
    offers.sort_unstable_by(|a, b| a.idle_score.total_cmp(&b.idle_score));
    offers
}

/// Places a future request as `tuned` would, and returns its marginal cost.
fn place(instance: &Instance, timelines: &mut [Timeline], now: f64, offers: &[Offer], surcharge: f64) -> f64 {
    let mut best = (f64::INFINITY, offers[0]);
    for offer in offers {
        if offer.idle_score >= best.0 {
            break;
        }
        let timeline = &mut timelines[offer.edge];
        let replicas = instance.edges()[offer.edge].replicas;
        while timeline.land(replicas, now).is_some() {}
        let lands = now + offer.arrival;
        let is_full = timeline.free.len() >= replicas as usize;
        if is_full && offer.idle_score + timeline.free[0] - lands >= best.0 {
            continue;
        }
        let mut score = offer.idle_score;
        let turn =
            timeline.meet(replicas, &Inbound::new(lands, offer.service), |_, [before, after]| score += after - before);
        score += turn.start - lands;
        if score < best.0 {
            best = (score, *offer);
        }
    }
    let (score, offer) = best;
    timelines[offer.edge].expect(now + offer.arrival, offer.service);
    score - surcharge * offer.service
}

impl Scheduler for Lookahead {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        let mut rng = seed.split("futures").rng();
        Ok(Schedule::new(Board::new(instance).place_all(|board, request| self.choose(board, request, &mut rng))))
    }

    fn follows(&self, objective: &Objective) -> bool {
        objective.is_within(&["mean_response"])
    }
}
