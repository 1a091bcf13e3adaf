//! The metrics of a stream: the built-in ones and the user's, over the whole system and in each region.

use std::collections::BTreeMap;

use corais_core::io::from_value;
use corais_core::{Error, Formula, Result, Served};
use corais_edge::{Outcome, RequestOutcome, World};
use serde_json::{Value, json};

use crate::pipeline::{OwnMetrics, Row};
use crate::summary::Format::{Count, Milliseconds, Ratio, Significant};
use crate::summary::{Best, ENERGY, MISSED, Metric, OBJECTIVE, mean};

pub(crate) const MEAN: Metric =
    Metric::new("mean_response", "Mean (s)", "mean response time (s)", Significant(4)).with_best(Best::Lowest);
pub(crate) const P99: Metric =
    Metric::new("p99_response", "P99 (s)", "99th percentile of response time (s)", Significant(4))
        .with_best(Best::Lowest);
pub(super) const MEDIAN: Metric =
    Metric::new("median_response", "Median (s)", "median response time (s)", Significant(4)).with_best(Best::Lowest);
pub(super) const THROUGHPUT: Metric =
    Metric::new("throughput", "Throughput (/s)", "throughput (/s)", Significant(4)).with_best(Best::Highest);
pub(super) const UTILISATION: Metric = Metric::new("utilisation", "Utilisation", "utilisation", Ratio);
pub(crate) const NO_RESULT: Metric = Metric::new("no_result", "No result", "requests without a result", Count);
pub(super) const COMPLETED: Metric = Metric::new("completed", "Completed", "requests with a result", Count);
pub(super) const LIVE_MEAN: Metric =
    Metric::new("live_mean_response", "Live mean (s)", "live mean response time (s)", Significant(4));
pub(super) const LIVE_P99: Metric =
    Metric::new("live_p99_response", "Live P99 (s)", "live 99th percentile of response time (s)", Significant(4));

pub(super) const DROPPED: Metric = Metric::new("dropped", "Dropped", "dropped requests", Count).giving_way();
pub(super) const REFUSED: Metric = Metric::new("refused", "Refused", "refused requests", Count).giving_way();

pub(super) const USUAL: usize = 11;
/// The usual tables show the first `USUAL` of these, and the table of details the others.
pub(super) const METRICS: [Metric; 24] = [
    MEAN,
    P99,
    THROUGHPUT,
    UTILISATION,
    NO_RESULT,
    LIVE_MEAN,
    LIVE_P99,
    OBJECTIVE,
    MISSED,
    ENERGY,
    Metric::new("load", "Load", "load", Ratio),
    Metric::new("makespan", "Makespan (s)", "makespan (s)", Significant(4)).with_best(Best::Lowest),
    MEDIAN,
    Metric::new("actual_over_predicted", "Actual / predicted", "actual over predicted time", Ratio),
    Metric::new("prediction_error", "Prediction error", "prediction error", Ratio),
    Metric::new("mean_decision", "Decision (ms)", "decision time", Milliseconds),
    Metric::new("rounds", "Rounds", "rounds", Count),
    COMPLETED,
    Metric::new("failed", "Failed", "failed requests", Count),
    Metric::new("lost", "Lost", "lost requests", Count),
    DROPPED,
    REFUSED,
    Metric::new("retries", "Retries", "retries", Count),
    Metric::new("fallbacks", "Fallbacks", "fallbacks", Count),
];

/// Gives a row all that one run has shown.
pub fn measure_run(
    row: Row,
    world: &World,
    outcome: &Outcome,
    request_outcomes: &[RequestOutcome],
    metrics: &OwnMetrics,
) -> Result<Row> {
    let mut row = row.with(json!(outcome));
    // A request that is placed again counts again.
    let requests = (outcome.completed + outcome.failed + outcome.lost + outcome.dropped + outcome.refused).max(1);
    row.set("weights_unused", (outcome.weights_unused as f64 / requests as f64).min(1.0));

    // For each of the user's metrics, its value for each arrival that has one.
    let mut values = BTreeMap::<&str, Vec<Option<f64>>>::new();
    for (name, metric) in metrics {
        let Formula::Request(formula) = &metric.formula else { continue };
        let own = values.entry(name).or_insert(vec![None; request_outcomes.len()]);
        let measure =
            || world.each_served(request_outcomes, |arrival, served: &Served| own[arrival] = Some(formula(served)));
        Error::catching(measure).map_err(|error| error.at(format!("the metric `{name}`")))?;
    }
    let means_over = |arrivals: &[usize]| -> BTreeMap<String, Option<f64>> {
        let mean_of = |own: &[Option<f64>]| mean(&Vec::from_iter(arrivals.iter().filter_map(|arrival| own[*arrival])));
        values.iter().map(|(name, own)| ((*name).to_owned(), Some(mean_of(own)).filter(|it| it.is_finite()))).collect()
    };
    let counted = (0..request_outcomes.len()).filter(|arrival| world.config().counts(world.arrivals[*arrival].time));
    let counted: Vec<usize> = counted.collect();
    row.own_metrics = means_over(&counted);

    let mut regions = BTreeMap::<usize, Vec<usize>>::new();
    counted.iter().for_each(|it| regions.entry(world.region_of(world.arrivals[*it].source)).or_default().push(*it));
    let of_region = |(region, arrivals): (&usize, &Vec<usize>)| {
        let requests = arrivals.iter().map(|index| (&world.arrivals[*index], &request_outcomes[*index]));
        let own = Outcome::of_requests(requests.map(|(arrival, request_outcome)| {
            (arrival.needs(), request_outcome.response(arrival.time), request_outcome.energy)
        }));
        json!({
            "region": region,
            "completed": own.completed,
            "no_result": arrivals.len() - own.completed,
            "mean_response": own.mean_response,
            "median_response": own.median_response,
            "p99_response": own.p99_response,
            "missed": own.missed,
            "energy": own.energy,
            "metrics": means_over(arrivals),
        })
    };
    if world.config().per_region || regions.len() > 1 {
        row.set("regions", regions.iter().map(of_region).collect::<Value>());
    }
    Ok(row)
}

/// A row for each region of a run.
pub(super) fn region_rows(row: &Row) -> impl Iterator<Item = Row> {
    row.list("regions").iter().map(|region| {
        let own_metrics = from_value(&region["metrics"]).unwrap_or_default();
        Row { own_metrics, ..row.keys_only() }.with(region.clone()).with(json!({"fingerprint": row.identity()}))
    })
}
