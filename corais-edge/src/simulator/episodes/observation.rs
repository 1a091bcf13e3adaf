//! What a policy sees. It all comes from a scheduler's instance, which has no future in it.

use corais_core::Board;

use super::episode::Episode;

/// The columns of an observation, which has a row for each edge.
pub(super) const FEATURES: [&str; 9] = [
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

pub(super) type Row = [f64; FEATURES.len()];

/// For the next request. The rows of edges that cannot take it are 0, as all are at the end.
pub(super) fn of(episode: &Episode) -> Vec<Row> {
    let mut rows = vec![Row::default(); episode.engine.system.edges.len()];
    let Some(batch) = &episode.batch else { return rows };
    let instance = batch.instance();
    let board = Board::new(instance);
    for (edge, server) in instance.edges().iter().enumerate() {
        let prospect = board.prospect(batch.next().0, edge);
        rows[batch.edges[edge]] = [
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
    }
    rows
}
