//! What a policy sees. It all comes from a scheduler's instance, which has no future in it.

use corais_core::{Board, Instance};

use super::queue::meet;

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

/// The row of each of the instance's edges, for one of its requests.
pub(super) fn rows(instance: &Instance, request: usize) -> impl Iterator<Item = Row> {
    let board = Board::new(instance);
    instance.edges().iter().enumerate().map(move |(edge, server)| {
        let prospect = board.prospect(request, edge);
        let mut delay_to_others = 0.0;
        if let Some(stream) = instance.stream() {
            let lands = stream.now + prospect.arrival;
            meet(&stream.timelines[edge], server.replicas, lands, prospect.service, |_, delay| {
                delay_to_others += delay
            });
        }
        [
            1.0,
            prospect.arrival,
            prospect.wait,
            prospect.service,
            prospect.delivery,
            delay_to_others,
            board.remaining_work(edge),
            board.idle_share(edge),
            server.replicas.into(),
        ]
    })
}
