//! What a policy sees. It all comes from a scheduler's instance, which has no future in it.

use std::collections::BTreeSet;

use corais_core::{Board, Need};

use super::episode::Episode;
use crate::simulator::world::World;

/// The columns that every observation has.
const ALWAYS: [&str; 9] = [
    "allowed",
    "input_transfer",
    "wait",
    "computing",
    "result_transfer",
    "delay_to_others",
    "remaining_work",
    "idle_share",
    "replicas",
];
/// The columns that it gains where there are deadlines, weights or energy.
const OF_FIELDS: [&str; 6] = ["has_deadline", "time_to_spare", "lateness", "weight", "others_made_late", "energy"];

/// The columns of an observation, which has a row for each edge.
#[derive(Clone, Default)]
pub(super) struct Columns {
    pub has_deadlines: bool,
    pub has_fields: bool,
    request_attributes: Vec<String>,
    edge_attributes: Vec<String>,
}

impl Columns {
    /// The columns depend on the simulation's keys, and on no seed.
    pub fn new(world: &World) -> Self {
        let config = world.config();
        let (generator, trace) = (&config.generator, config.arrivals.trace());
        let edges =
            || world.system.edges.iter().flat_map(|edge| edge.services.values().map(|offer| edge.for_service(offer)));
        let has_deadline_column = trace.as_ref().is_some_and(|keys| keys.column_of(Need::Deadline).is_some());
        let has_deadlines = has_deadline_column || generator.deadline.or(generator.deadline_per_work).is_some();
        let has_energy = world.system.transfer_energy > 0.0 || edges().any(|edge| edge.power > 0.0);
        let traced = trace.iter().flat_map(|keys| keys.attribute_columns()).map(|[name, _]| name.to_owned());
        let of_edges = edges().flat_map(|edge| Vec::from_iter(edge.attributes.iter().map(|(name, _)| name.to_owned())));
        Self {
            has_deadlines,
            has_fields: has_deadlines || has_energy,
            request_attributes: traced
                .chain(generator.attributes.keys().cloned())
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect(),
            edge_attributes: of_edges.collect::<BTreeSet<_>>().into_iter().collect(),
        }
    }

    pub fn names(&self) -> Vec<String> {
        let own = ALWAYS.iter().chain(OF_FIELDS.iter().filter(|_| self.has_fields)).map(|name| (*name).to_owned());
        let of_request = self.request_attributes.iter().map(|name| format!("request.{name}"));
        own.chain(of_request).chain(self.edge_attributes.iter().map(|name| format!("edge.{name}"))).collect()
    }

    pub fn width(&self) -> usize {
        ALWAYS.len()
            + if self.has_fields { OF_FIELDS.len() } else { 0 }
            + self.request_attributes.len()
            + self.edge_attributes.len()
    }

    /// Gives `add` each number in the row of an edge that can take the request.
    #[inline]
    pub fn fill_row(&self, board: &Board, request: usize, edge: usize, mut add: impl FnMut(f64)) {
        let instance = board.instance();
        let server = &instance.edges()[edge];
        let forecast = self.has_fields.then(|| board.forecast(request, edge));
        let prospect = forecast.map_or_else(|| board.prospect(request, edge), |forecast| forecast.prospect);
        let always: [f64; ALWAYS.len()] = [
            1.0,
            prospect.arrival,
            prospect.wait,
            prospect.service,
            prospect.delivery,
            prospect.delay_to_others,
            board.remaining_work(edge),
            board.idle_share(edge),
            server.replicas.into(),
        ];
        always.into_iter().for_each(&mut add);
        if let Some(forecast) = forecast {
            let has_deadline = forecast.slack.is_finite();
            let of_fields: [f64; OF_FIELDS.len()] = [
                f64::from(has_deadline),
                if has_deadline { forecast.slack.max(0.0) } else { 0.0 },
                (-forecast.slack).max(0.0),
                instance.requests()[request].weight(),
                forecast.missed_by_others.max(0.0),
                instance.energy(request, edge),
            ];
            of_fields.into_iter().for_each(&mut add);
        }
        for (names, attributes) in
            [(&self.request_attributes, instance.attributes(request)), (&self.edge_attributes, &server.attributes)]
        {
            names.iter().for_each(|name| add(attributes.get(name).unwrap_or(0.0)));
        }
    }

    /// Writes a request's observation and the actions that it allows into buffers of zeros. `rows_of_edges` has the
    /// row of each of the board's edges. An entry of `allowed` after those of all rows is for refusing.
    #[inline]
    pub fn write(&self, board: &Board, request: usize, rows_of_edges: &[usize], rows: &mut [f32], allowed: &mut [i8]) {
        let width = self.width();
        for (edge, &row) in rows_of_edges.iter().enumerate() {
            let cells = &mut rows[row * width..][..width];
            let mut column = 0;
            self.fill_row(board, request, edge, |value| {
                cells[column] = value as f32;
                column += 1;
            });
            allowed[row] = 1;
        }
        if let Some(refusal) = allowed.get_mut(rows.len() / width) {
            *refusal = board.instance().requests()[request].deadline().is_some().into();
        }
    }

    /// For the next request, row by row. The rows of edges that cannot take it are 0, as all are at the end.
    pub fn observe(&self, episode: &Episode) -> Vec<f64> {
        let width = self.width();
        let mut rows = vec![0.0; width * episode.engine.system.edges.len()];
        let Some(batch) = &episode.batch else { return rows };
        let board = Board::new(batch.instance());
        for (edge, listed) in batch.edges.iter().enumerate() {
            let mut cells = rows[listed * width..].iter_mut();
            self.fill_row(&board, batch.next().0, edge, |value| {
                cells.next().into_iter().for_each(|cell| *cell = value)
            });
        }
        rows
    }
}
