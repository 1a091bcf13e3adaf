//! Dispatching rules for streams.

use crate::{Board, Instance, Objective, Result, Rng, Schedule, Scheduler, Seed, invalid};

/// A rule that places one request at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// The least response time.
    Soonest,
    /// The same, with this price on the computing time that the request takes from others.
    Priced(f64),
    /// The least remaining work for each replica.
    LeastWork,
    /// The least marginal cost.
    Marginal,
    /// The same, with a rebate on its computing time and a price on it that rises with the backlog.
    Tuned {
        /// The rebate, which keeps fast edges free.
        spare: f64,
        /// The price, which keeps work off slow ones.
        price: f64,
    },
    /// The fewest requests for each replica.
    ShortestQueue,
    /// The better of two random edges, by that count (Mitzenmacher, 2001).
    TwoChoices,
    /// Size-aware dispatching after CARD (Xie, Grosof and Scully, arXiv 2312.16377), with this threshold.
    Card(f64),
}

impl Rule {
    /// The price that did best on generated training worlds;
    /// `cargo bench --bench streams -- rules` shows it.
    pub const PRICE: f64 = -0.6;
    /// See [`Rule::PRICE`].
    pub const THRESHOLD: f64 = 16.0;

    /// `spare` and `price`; see [`Rule::PRICE`].
    pub const TUNED: [f64; 2] = [1.4375, 1.0625];

    /// The numbers after a method's colon, each from `least` to a million.
    pub(crate) fn amounts<const N: usize>(argument: Option<&str>, default: [f64; N], least: f64) -> Result<[f64; N]> {
        let Some(text) = argument else { return Ok(default) };
        let number = |part: &str| part.trim().parse().ok().filter(|amount| (least..=1e6).contains(amount));
        let amounts: Option<Vec<f64>> = text.split(',').map(number).collect();
        amounts.and_then(|amounts| amounts.try_into().ok()).ok_or_else(|| {
            let count = if N == 1 { "a number".to_owned() } else { format!("{N} numbers") };
            let example = default.map(|amount| amount.to_string()).join(",");
            invalid!("give {count} from {least} to 1000000 after the colon, such as {example}")
        })
    }

    /// What `tuned` adds to the marginal cost for each second of computing.
    pub(super) fn surcharge(board: &Board, [spare, price]: [f64; 2]) -> f64 {
        let (typical, level) = board.typical_time_and_level();
        price * (typical + level) / (2.0 * typical) - spare
    }

    /// The edge for one request.
    pub fn choose(self, board: &Board, request: usize, rng: &mut Rng) -> usize {
        let edges = board.instance().allowed_edges(request);
        match self {
            Self::Soonest => least(edges, |edge| board.prospect(request, edge).response()),
            Self::Priced(price) => {
                let (typical, level) = board.typical_time_and_level();
                least(edges, |edge| {
                    let prospect = board.prospect(request, edge);
                    prospect.response() + price * prospect.service * (typical + level) / (2.0 * typical)
                })
            }
            Self::Marginal => least(edges, |edge| board.prospect(request, edge).marginal_cost()),
            Self::Tuned { spare, price } => {
                let surcharge = Self::surcharge(board, [spare, price]);
                least(edges, |edge| {
                    let prospect = board.prospect(request, edge);
                    prospect.marginal_cost() + surcharge * prospect.service
                })
            }
            // Ties, as among idle edges, go to the one that answers soonest.
            Self::LeastWork => {
                least(edges, |edge| (board.remaining_work(edge), board.prospect(request, edge).response()))
            }
            Self::ShortestQueue => {
                least(edges, |edge| (board.queue_length(edge), board.prospect(request, edge).response()))
            }
            Self::TwoChoices => {
                let instance = board.instance();
                let count = if instance.has_times() { edges.clone().count() } else { instance.edges().len() };
                let first = rng.below(count);
                let second = (first + 1 + rng.below(count - 1)) % count;
                let edge_at = |place| if instance.has_times() { edges.clone().nth(place) } else { Some(place) };
                least([first, second].into_iter().filter_map(edge_at), |edge| board.queue_length(edge))
            }
            Self::Card(threshold) => card(board, request, threshold),
        }
    }
}

/// The first edge with the least value.
pub(crate) fn least<T: PartialOrd>(edges: impl Iterator<Item = usize>, value: impl Fn(usize) -> T) -> usize {
    edges
        .map(|edge| (value(edge), edge))
        .reduce(|best, next| if next.0 < best.0 { next } else { best })
        .map_or(0, |best| best.1)
}

/// CARD keeps short queues for small requests and long ones for large requests. The edges are ranked by their
/// remaining work and cut into bands of their capacity; a request goes to the band of its size, but to the edge
/// with less work beside it while that has under its threshold. This is our adaptation:
/// CARD's servers are equal and its sizes have a known distribution; here bands follow capacity, and sizes are
/// taken as log-normal with the running moments.
fn card(board: &Board, request: usize, threshold: f64) -> usize {
    let traffic = board.traffic();
    let size = board.instance().requests()[request].work();
    let spread = (traffic.mean_square_size() / traffic.mean_size().powi(2)).ln().max(1e-6).sqrt();
    // The share of all work that is in smaller requests, with a logistic curve for the normal one.
    let smaller = 1.0 / (1.0 + (-1.702 * ((size / traffic.mean_size()).ln() / spread - spread / 2.0)).exp());
    let mut ranked: Vec<(f64, f64, usize)> = board
        .instance()
        .allowed_edges(request)
        .map(|edge| (board.remaining_work(edge), board.prospect(request, edge).response(), edge))
        .collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let capacity: f64 = ranked.iter().map(|edge| board.capacity(edge.2)).sum();
    let slack = (1.0 - traffic.rate() / capacity).max(0.01);
    let mut below = 0.0;
    for (work, _, edge) in &ranked {
        let share = board.capacity(*edge) / capacity;
        let own_band = smaller <= below + share / 2.0;
        let limit = threshold * board.instance().time(request, *edge) / slack.sqrt();
        if own_band || (smaller <= below + 1.5 * share && *work <= limit) || *work == 0.0 {
            return *edge;
        }
        below += share;
    }
    ranked[ranked.len() - 1].2
}

impl Scheduler for Rule {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        let mut rng = seed.split("choices").rng();
        Ok(Schedule::new(Board::new(instance).place_all(|board, request| self.choose(board, request, &mut rng))))
    }

    fn follows(&self, objective: &Objective) -> bool {
        let weighs_responses = matches!(self, Self::Soonest | Self::Priced(_) | Self::Marginal | Self::Tuned { .. });
        objective.is_within(if weighs_responses { &["mean_response"] } else { &[] })
    }
}
