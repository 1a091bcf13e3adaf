//! The integer program as columns and rows, free of any solver.
//!
//! `x_z_q` is 1 if request `z` runs on edge `q`. `start_q` is when the edge can turn to inbound
//! work, `return_q` its longest return, and `makespan` is minimised.

use crate::methods::batch::earliest_finish::earliest_finish;
use crate::{Instance, Result, limits, makespan};

pub(super) struct Row {
    pub terms: Vec<(usize, f64)>,
    /// The row's sum is exactly `bound` if this is set, and else at least `bound`.
    pub equal: bool,
    pub bound: f64,
}

pub(super) struct Program {
    pub requests: usize,
    pub edges: usize,
    /// Lower bounds of the continuous columns, which follow the binary ones.
    pub floors: Vec<f64>,
    pub rows: Vec<Row>,
    /// The user's time that counts as 1 here.
    pub unit: f64,
}

impl Program {
    /// The program in a time unit that suits a solver's absolute tolerances.
    pub fn scaled(instance: &Instance) -> Result<Self> {
        let typical = Self::typical_makespan(instance)?;
        Self::new(instance, if typical > 0.0 { typical / 10.0 } else { 1.0 })
    }

    pub fn typical_makespan(instance: &Instance) -> Result<f64> {
        makespan(instance, &earliest_finish(instance, || false))
    }

    pub fn new(instance: &Instance, unit: f64) -> Result<Self> {
        let (requests, edges) = (instance.requests().len(), instance.edges().len());
        limits::check_count(requests * edges, limits::MILP_PAIRS, "binary variables", "use `search`")?;
        let mut program = Self { requests, edges, floors: Vec::new(), rows: Vec::new(), unit };
        for request in 0..requests {
            let terms = (0..edges).map(|edge| (request * edges + edge, 1.0)).collect();
            program.rows.push(Row { terms, equal: true, bound: 1.0 });
            let forbidden = (0..edges).filter(|edge| !instance.allows(request, *edge));
            let terms: Vec<_> = forbidden.map(|edge| (request * edges + edge, 1.0)).collect();
            program.rows.extend((!terms.is_empty()).then_some(Row { terms, equal: true, bound: 0.0 }));
        }
        let finish = program.objective();
        for (edge, backlog) in instance.backlogs().iter().enumerate() {
            let start = program.binaries() + 2 * edge;
            let delivery = start + 1;
            let earliest_start = backlog.local.max(backlog.arrival);
            program.floors.extend([earliest_start / unit, backlog.delivery / unit]);
            let mut local = vec![(start, 1.0)];
            let mut inbound = vec![(finish, 1.0), (start, -1.0), (delivery, -1.0)];
            for request in (0..requests).filter(|request| instance.allows(*request, edge)) {
                let column = request * edges + edge;
                let cost = instance.cost(request, edge);
                local.push((column, -cost.local / unit));
                inbound.push((column, -cost.inbound / unit));
                // Measuring each term from its floor tightens the relaxation, and needs no row
                // for a request that cannot raise it.
                for (term, floor, time) in
                    [(start, earliest_start, cost.arrival), (delivery, backlog.delivery, cost.delivery)]
                {
                    if time > floor {
                        program.at_least(vec![(term, 1.0), (column, (floor - time) / unit)], floor);
                    }
                }
            }
            program.at_least(local, backlog.local);
            program.at_least(inbound, backlog.inbound);
            program.at_least(vec![(finish, 1.0), (start, -1.0)], backlog.local_return);
        }
        program.floors.push(0.0);
        Ok(program)
    }

    fn at_least(&mut self, mut terms: Vec<(usize, f64)>, time: f64) {
        terms.retain(|(_, coefficient)| *coefficient != 0.0);
        self.rows.push(Row { terms, equal: false, bound: time / self.unit });
    }

    pub fn binaries(&self) -> usize {
        self.requests * self.edges
    }

    /// The column that is minimised; it is the last.
    pub fn objective(&self) -> usize {
        self.binaries() + 2 * self.edges
    }

    pub fn column_name(&self, column: usize) -> String {
        match column.checked_sub(self.binaries()) {
            None => format!("x_{}_{}", column / self.edges, column % self.edges),
            Some(_) if column == self.objective() => "makespan".to_owned(),
            Some(index) => format!("{}_{}", ["start", "return"][index % 2], index / 2),
        }
    }

    /// The values of the binary columns for an assignment.
    pub fn encode<'a>(&self, assignment: &'a [usize]) -> impl Iterator<Item = f64> + use<'a> {
        let edges = self.edges;
        assignment.iter().flat_map(move |chosen| (0..edges).map(move |edge| f64::from(edge == *chosen)))
    }

    /// The assignment that the columns' values stand for.
    pub fn decode(&self, value: impl Fn(usize) -> f64) -> Vec<usize> {
        let edge_of = |request: usize| {
            let value = |edge: &usize| value(request * self.edges + edge);
            (0..self.edges).max_by(|a, b| value(a).total_cmp(&value(b))).unwrap_or(0)
        };
        (0..self.requests).map(edge_of).collect()
    }
}
