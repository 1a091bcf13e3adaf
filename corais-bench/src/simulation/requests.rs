//! A row for each request of one run.

use std::path::Path;

use corais_core::io::csv_cell;
use corais_core::{Need, Result, is_missed};
use corais_edge::{Arrival, Failure, RequestOutcome, World};
use serde::Serialize;

use crate::pipeline::{REQUESTS, Row, write_csv};
use crate::report::file_stem;

#[derive(Serialize)]
struct RequestRow<'a> {
    case: &'a str,
    seed: u64,
    method: &'a str,
    request: usize,
    time: f64,
    source: String,
    destination: String,
    service: String,
    input: f64,
    output: f64,
    /// False in the warm-up.
    counted: bool,
    status: &'a str,
    edge: Option<String>,
    start: Option<f64>,
    computing: Option<f64>,
    response: Option<f64>,
    version: u32,
    work: f64,
    deadline: Option<f64>,
    weight: f64,
    missed: bool,
    energy: f64,
}

/// Writes a file under `requests/`. `number` is the place of the run's method in its list.
pub fn write_requests(
    out: &Path,
    run: &Row,
    number: usize,
    world: &World,
    request_outcomes: &[RequestOutcome],
) -> Result<()> {
    let [case, method] = [&run.case, &run.entry.title().plain].map(|text| csv_cell(text));
    let row = |(request, (arrival, request_outcome)): (usize, (&Arrival, &RequestOutcome))| RequestRow {
        case: &case,
        seed: run.repeat,
        method: &method,
        request,
        time: arrival.time,
        source: csv_cell(world.edge_id(arrival.source)),
        destination: csv_cell(world.edge_id(arrival.destination)),
        service: csv_cell(world.service_name(arrival.service)),
        input: arrival.sizes[0],
        output: arrival.sizes[1],
        counted: world.config().counts(arrival.time),
        status: match (request_outcome.answered, request_outcome.failure) {
            (None, _) => "lost",
            (_, Some(Failure::Failed)) => "failed",
            (_, Some(Failure::Dropped)) => "dropped",
            (_, Some(Failure::Refused)) => "refused",
            (_, None) => "completed",
        },
        edge: request_outcome.run.map(|run| csv_cell(world.edge_id(run.edge))),
        start: request_outcome.run.map(|run| run.start),
        computing: request_outcome.run.map(|run| run.seconds),
        response: Some(request_outcome.response(arrival.time)).filter(|response| response.is_finite()),
        version: 1,
        work: arrival.work(),
        deadline: arrival.needs().get(Need::Deadline),
        weight: arrival.needs().weight(),
        missed: is_missed(&arrival.needs(), request_outcome.response(arrival.time)),
        energy: request_outcome.energy,
    };
    let name =
        format!("run {} {number} {} {} seed {}", run.value("item"), run.entry.method, run.case, world.config().seed);
    let path = out.join(REQUESTS).join(file_stem(&name) + ".csv");
    write_csv(&path, world.arrivals.iter().zip(request_outcomes).enumerate().map(row))
}
