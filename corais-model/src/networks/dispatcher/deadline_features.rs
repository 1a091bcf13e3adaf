//! What the dispatcher is told about deadlines, weights and energy. Every input is a ratio, so the user's units do
//! not matter, and costs are shares of the objective, so one model serves any of its weights.
//!
//! The constants only centre the inputs. Stored models depend on them: new inputs need a new config key.

use corais_core::{Admission, Forecast, Situation};

use crate::cpu::vector::ln_in_place;

/// The first input of an edge that the request must not take. It outweighs any score.
const HOPELESS: f32 = 8.0;

/// How many of a pair's inputs are logarithms, how many are not, and how many all pairs of a decision share.
const LOGARITHMS: usize = 14;
const PLAIN: usize = 7;
const SHARED: usize = 17;
/// How many numbers describe one choice.
pub const ROW_LENGTH: usize = LOGARITHMS + PLAIN + SHARED;

/// One edge, as the request finds it.
struct EdgeState {
    forecast: Forecast,
    replicas: f64,
    /// Its time for a typical request, and its share of the region's capacity.
    typical: f64,
    share: f64,
    remaining_work: f64,
    idle_share: f64,
    /// When its first replica is free of all that has landed.
    first_free: f64,
}

/// What all choices of a decision share. Means are weighted by capacity.
struct Region {
    replicas: f64,
    /// The typical service time (τ).
    typical: f64,
    /// The mean deadline, or a long time if there is none.
    deadline: f64,
    /// What a typical request costs in the objective if it is missed and yet runs. Other costs are shares of it.
    cost_unit: f64,
    /// The share of that which is energy.
    energy_share: f64,
    typical_transfer: f64,
}

fn mean_over(edges: &[EdgeState], value: impl Fn(usize, &EdgeState) -> f64) -> f64 {
    edges.iter().enumerate().map(|(index, edge)| edge.share * value(index, edge)).sum()
}

fn edge_states(situation: &Situation) -> Vec<EdgeState> {
    let state = |edge: usize| {
        let (replicas, typical) = (f64::from(situation.replicas(edge)), situation.typical_time(edge));
        EdgeState {
            forecast: situation.forecast(edge),
            replicas,
            typical,
            share: replicas / typical,
            remaining_work: situation.remaining_work(edge),
            idle_share: situation.idle_share(edge),
            first_free: situation.free(edge).next().unwrap_or(0.0),
        }
    };
    let mut edges: Vec<EdgeState> = (0..situation.edges()).map(state).collect();
    let capacity: f64 = edges.iter().map(|edge| edge.share).sum();
    edges.iter_mut().for_each(|edge| edge.share /= capacity);
    edges
}

impl Region {
    fn new(situation: &Situation, edges: &[EdgeState]) -> Self {
        let weights = situation.objective().stream_weights();
        let typical = mean_over(edges, |_, edge| edge.typical);
        let energy = weights.energy * mean_over(edges, |index, edge| situation.power(index) * edge.typical);
        let cost_unit = (weights.missed + energy + weights.mean_response * typical).max(1e-100);
        Self {
            replicas: edges.iter().map(|edge| edge.replicas).sum(),
            typical,
            deadline: situation.traffic().mean_deadline().clamp(0.1 * typical, 50.0 * typical),
            cost_unit,
            energy_share: energy / cost_unit,
            typical_transfer: mean_over(edges, |index, _| situation.typical_transfer(index)),
        }
    }

    fn shared_inputs(&self, situation: &Situation, edges: &[EdgeState]) -> [f32; SHARED] {
        let traffic = situation.traffic();
        let mean_size = traffic.mean_size().max(1e-100);
        let load_of = |rate: f64, size: f64| (rate * self.typical / self.replicas * size / mean_size).min(2.5);
        let load = load_of(traffic.rate(), mean_size);
        let [worthier_requests, worthier_work] = situation.worthier_shares();
        let size = situation.work() / mean_size + 0.05;
        let weight = situation.weight() / traffic.mean_weight() + 0.02;
        let ln = |ratio: f64| f64::from((ratio as f32).ln());
        let inputs = [
            ln(size) + 0.3,
            ln(weight) * 1.5,
            (size / weight).min(12.0) * 0.5 - 0.8,
            ln((situation.time_left() / self.deadline).clamp(0.02, 20.0)) * 1.5,
            ln(self.deadline / self.typical) * 1.5 - 2.0,
            // One very long request must not pass for a crowded region.
            mean_over(edges, |_, edge| (edge.remaining_work / self.deadline).min(1.5)) * 4.0 - 1.5,
            mean_over(edges, |_, edge| (edge.forecast.prospect.wait / self.deadline).min(1.0)) * 5.0 - 1.0,
            mean_over(edges, |_, edge| edge.idle_share) * 4.0 - 0.8,
            mean_over(edges, |_, edge| f64::from(edge.forecast.slack >= 0.0)) * 3.0 - 2.0,
            load * 3.0 - 3.0,
            load_of(traffic.recent_rate(), traffic.recent_mean_size()) * 2.0 - 2.0,
            load * worthier_work * 3.0 - 1.5,
            -ln(1.003 - worthier_requests) - 1.0,
            ln((traffic.mean_square_size() / mean_size / mean_size).max(1.0)) * 1.5 - 0.8,
            ln(self.replicas.min(200.0)) - 3.0,
            self.energy_share * 4.0 - 0.5,
            ln(1.0 + self.typical_transfer / self.typical) * 3.0 - 0.8,
        ];
        inputs.map(bounded)
    }
}

/// A forbidden edge has infinite times, whose differences are not numbers.
fn bounded(input: f64) -> f32 {
    if input.is_nan() { 0.0 } else { input.clamp(-6.0, 6.0) as f32 }
}

/// Adds a row for each edge, and one for refusing. A row's first input is how much worse than its best choice the
/// rule finds it. Apart from that, the row for refusing describes the rule's best edge, which is the alternative.
pub fn features(situation: &Situation, rows: &mut Vec<f32>) {
    let edges = edge_states(situation);
    let region = Region::new(situation, &edges);
    let shared = region.shared_inputs(situation, &edges);
    let level = mean_over(&edges, |_, edge| edge.remaining_work);
    let refusal = situation.rise_of_refusal();
    let cost = |(index, edge): (usize, &EdgeState)| {
        // Refusing is never worse than a late result.
        let is_hopeless = !situation.allows(index) || (refusal.is_some() && edge.forecast.slack < 0.0);
        let surcharge = situation.surcharge(Admission::OF_NETWORKS, index, &edge.forecast, (region.typical, level));
        if is_hopeless { f64::INFINITY } else { edge.forecast.rise + surcharge }
    };
    let costs: Vec<f64> = edges.iter().enumerate().map(cost).collect();
    let best = (0..costs.len()).fold(0, |best, edge| if costs[edge] < costs[best] { edge } else { best });
    let least_cost = costs[best].min(refusal.unwrap_or(f64::INFINITY));
    let regret = |cost: f64| 1.0 + 10.0 * (cost - least_cost) / region.cost_unit;
    let least_energy = edges.iter().map(|edge| edge.forecast.energy).fold(f64::INFINITY, f64::min);
    let energy_cost = situation.objective().stream_weights().energy / region.cost_unit;

    let mut logarithms = Vec::with_capacity(LOGARITHMS * edges.len() + 1);
    let narrow = |ratio: f64| if ratio.is_nan() { 1.0 } else { (ratio as f32).clamp(1e-30, 1e30) };
    for (index, edge) in edges.iter().enumerate() {
        let Forecast { prospect, slack, energy, .. } = edge.forecast;
        let in_service_times = |time: f64| 1.0 + time / region.typical;
        let in_deadlines = |time: f64| 1.0 + 2.0 * time / region.deadline;
        let ratios: [f64; LOGARITHMS] = [
            regret(costs[index]),
            in_service_times(prospect.wait),
            in_service_times(prospect.service),
            in_service_times(prospect.arrival),
            in_service_times(prospect.idle_before),
            in_service_times(prospect.delay_to_others),
            in_service_times(situation.inbound(index).map(|other| other.seconds).sum::<f64>() / edge.replicas),
            in_deadlines(slack.clamp(0.0, 10.0 * region.deadline)),
            in_deadlines(prospect.wait),
            in_deadlines(prospect.next_free),
            in_deadlines(edge.first_free),
            in_deadlines(edge.remaining_work),
            edge.typical / region.typical,
            1.0 + 20.0 * energy_cost * (energy - least_energy),
        ];
        logarithms.extend(ratios.map(narrow));
    }
    logarithms.push(narrow(regret(refusal.unwrap_or(f64::INFINITY))));
    ln_in_place(&mut logarithms);

    let first_input = |logarithm: f32| if logarithm > 30.0 { HOPELESS } else { 0.7 * logarithm };
    let first_row = rows.len();
    rows.reserve(ROW_LENGTH * (edges.len() + 1));
    for (index, (edge, log)) in edges.iter().zip(logarithms.chunks_exact(LOGARITHMS)).enumerate() {
        let scaled: [f32; LOGARITHMS - 1] = [
            log[1] * 2.0 - 1.0,
            log[2] * 2.0 - 1.3,
            log[3] * 3.0 - 0.8,
            log[4] * 4.0 - 0.4,
            log[5] * 3.0 - 0.3,
            log[6] * 3.0 - 0.4,
            log[7] * 2.0 - 1.0,
            log[8] * 3.0 - 1.0,
            log[9] * 3.0 - 1.8,
            log[10] * 3.0 - 1.0,
            log[11] * 3.0 - 1.8,
            log[12] * 2.0,
            log[13] * 1.5 - 0.5,
        ];
        let plain: [f64; PLAIN] = [
            // Only the row for refusing has another value here.
            0.0,
            edge.forecast.missed_by_others / situation.traffic().mean_weight() * 2.0,
            2.0 / edge.replicas - 1.1,
            edge.idle_share * 2.0 - 0.5,
            (energy_cost * situation.power(index) * edge.typical - region.energy_share) * 15.0,
            (situation.typical_transfer(index) - region.typical_transfer) / region.typical * 8.0,
            f64::from(situation.source() == index),
        ];
        rows.push(first_input(log[0]));
        rows.extend(scaled.map(|input| input.clamp(-6.0, 6.0)));
        rows.extend(plain.map(bounded));
        rows.extend(shared);
    }
    let last_row = rows.len();
    rows.extend_from_within(first_row + best * ROW_LENGTH..first_row + (best + 1) * ROW_LENGTH);
    rows[last_row] = first_input(logarithms[LOGARITHMS * edges.len()]);
    rows[last_row + LOGARITHMS] = 3.0;
}
