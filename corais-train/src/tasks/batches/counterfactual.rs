//! The cost of every schedule that differs from a sample in one request.

use corais_core::{CostTable, Load, Scorer};
use corais_model::Problem;

/// Scores the redraws of one instance's samples.
pub(super) enum Redraws<'a> {
    /// A redraw changes only two edges, so its makespan can be worked out without scoring the whole schedule.
    Makespan(&'a CostTable<'a>),
    AnyObjective(Box<Scorer<'a>>),
}

impl<'a> Redraws<'a> {
    pub fn new(problem: &Problem<'a>, table: &'a CostTable<'a>) -> Self {
        match problem.instance().objective().is_makespan() {
            true => Self::Makespan(table),
            false => Self::AnyObjective(Box::new(Scorer::new(problem.instance(), usize::MAX))),
        }
    }

    /// Adds to each allowed (request, choice) how much the cost would change if the request went there instead.
    pub fn add_costs(&mut self, totals: &mut [f64], problem: &Problem, assignment: &[usize]) {
        match self {
            Self::Makespan(table) => incrementally(totals, problem, table, assignment),
            Self::AnyObjective(scorer) => move_by_move(totals, problem, scorer, assignment),
        }
    }
}

fn move_by_move(totals: &mut [f64], problem: &Problem, scorer: &mut Scorer, assignment: &[usize]) {
    let cost = scorer.start_from(assignment);
    for (request, totals) in totals.chunks_mut(problem.choices()).enumerate() {
        for (choice, total) in totals.iter_mut().enumerate() {
            let to = problem.edge(request, choice);
            if to != assignment[request] && problem.instance().allows(request, to) {
                *total += scorer.try_move(request, to, None, |_| false) - cost;
            }
        }
    }
}

fn incrementally(totals: &mut [f64], problem: &Problem, table: &CostTable, assignment: &[usize]) {
    let mut loads = problem.instance().backlogs();
    // What each edge's arrival and delivery fall to when the request that sets them leaves.
    let mut runners_up: Vec<[f64; 2]> = loads.iter().map(|load| [load.arrival, load.delivery]).collect();
    for (request, &edge) in assignment.iter().enumerate() {
        let cost = table.get(request, edge);
        let load = loads[edge];
        let [arrival, delivery] = runners_up[edge];
        runners_up[edge] =
            [arrival.max(cost.arrival.min(load.arrival)), delivery.max(cost.delivery.min(load.delivery))];
        loads[edge] = load.with(&cost);
    }
    let finishes: Vec<f64> = loads.iter().map(Load::finish).collect();
    let last = (0..finishes.len()).fold(0, |last, edge| if finishes[edge] > finishes[last] { edge } else { last });
    let next_to_last = (0..finishes.len()).filter(|edge| *edge != last).map(|edge| finishes[edge]).fold(0.0, f64::max);

    for (request, (totals, &from)) in totals.chunks_exact_mut(problem.choices()).zip(assignment).enumerate() {
        // The edge that gains the request only gets later, so it need not be left out of this.
        let mut others = finishes[last];
        if from == last {
            let cost = table.get(request, from);
            let mut lighter = loads[from];
            lighter.local -= cost.local;
            lighter.inbound -= cost.inbound;
            lighter.arrival = if cost.arrival >= lighter.arrival { runners_up[from][0] } else { lighter.arrival };
            lighter.delivery = if cost.delivery >= lighter.delivery { runners_up[from][1] } else { lighter.delivery };
            others = lighter.finish().max(next_to_last);
        }
        for (choice, total) in totals.iter_mut().enumerate() {
            let to = problem.edge(request, choice);
            let change = loads[to].with(&table.get(request, to)).finish().max(others) - finishes[last];
            *total += if to == from || change == f64::INFINITY { 0.0 } else { change };
        }
    }
}

#[cfg(test)]
mod tests {
    use corais_core::{GeneratorConfig, Preset, Scale, Seed};
    use corais_model::Networks;

    use super::*;

    #[test]
    fn incremental_redraws_agree_with_rescoring() {
        let architecture =
            Networks::default().architecture(&serde_json::json!({"network": "pairwise", "candidates": 4})).unwrap();
        let mut rng = Seed::new(1).rng();
        for index in 0..60 {
            let scale = Scale::new(8, 1 + index % 7, 15).unwrap();
            let instance =
                GeneratorConfig::new(Preset::Busy, scale).build().unwrap().instance(Seed::new(1), index as u64);
            let problem = architecture.prepare(&instance);
            let assignment: Vec<usize> =
                (0..15).map(|request| problem.edge(request, rng.below(problem.choices()))).collect();
            let (mut fast, mut plain) = (vec![0.0; 15 * problem.choices()], vec![0.0; 15 * problem.choices()]);
            incrementally(&mut fast, &problem, &CostTable::new(&instance, 0), &assignment);
            move_by_move(&mut plain, &problem, &mut Scorer::new(&instance, 0), &assignment);
            assert!(fast.iter().zip(&plain).all(|(fast, plain)| (fast - plain).abs() < 1e-9));
        }
    }
}
