//! A simulation under each of its methods, and its report.

use std::path::Path;

use corais_bench::RunOptions;
use corais_bench::parts::{Axis, Cell, Chart, Report, Section, Series, Sheet, Style, significant};
use corais_core::Result;
use corais_edge::{Outcome, Simulation, World};
use serde::{Deserialize, Serialize};

use super::{Record, claim};
use crate::App;
use crate::console::note;
use crate::settings::{Kind, Settings};

pub(super) const FILE: &str = "simulation.json";

#[derive(Serialize, Deserialize)]
pub(crate) struct Row {
    method: String,
    #[serde(flatten)]
    outcome: Outcome,
}

pub(crate) fn run(app: &App, settings: &Settings, out: &Path, options: &RunOptions) -> Result<Report> {
    let (config, at_origin): (Simulation, _) =
        (settings.typed(Kind::Simulation)?, |error: corais_core::Error| error.at(settings.document.origin()));
    let (world, registry) = (World::new(&config).map_err(at_origin)?, app.registry(&config.backend)?);
    let schedulers =
        config.methods.iter().map(|method| registry.build_with(method, &config.models)).collect::<Result<Vec<_>>>();
    let (schedulers, _lock) = (schedulers.map_err(at_origin)?, claim(out, options)?);
    let mut record = Record::new(config.clone());
    for (method, scheduler) in config.methods.into_iter().zip(schedulers) {
        note(format!("simulating {method}"));
        record.rows.push(Row { method, outcome: world.run(scheduler.as_ref())? });
        record.write(&out.join(FILE), "simulation")?;
    }
    report(&record).and_then(|report| report.write(out).map(|()| report))
}

pub(super) fn report(record: &Record<Simulation, Row>) -> Result<Report> {
    let headings = [
        "Method",
        "Makespan (s)",
        "Mean (s)",
        "Median (s)",
        "P99 (s)",
        "Utilisation",
        "Actual / predicted",
        "Prediction error",
        "Decision (ms)",
        "Rounds",
        "Completed",
        "Failed",
        "Lost",
        "Retries",
        "Fallbacks",
    ];
    let mut sheet = Sheet::new("simulation", "response times in the simulated system", &headings);
    sheet.notes.extend([
        "One seeded run for each method, on the same requests. Times cover the requests that got a result.".into(),
        "Actual / predicted is the mean, over decisions, of the time to the last result over the objective's value for the edges that got a request; the error is its mean distance from 1.".into(),
    ]);
    let mut chart = Chart::new(
        "response times".into(),
        Axis::Log("response time (s)".into()),
        Axis::Linear("requests answered (%)".into()),
    );
    for Row { method, outcome } in &record.rows {
        let times = [outcome.makespan, outcome.mean_response, outcome.median_response, outcome.p99_response]
            .map(|time| significant(time, 4));
        let shares = [Some(outcome.utilisation), outcome.actual_over_predicted, outcome.prediction_error]
            .map(|share| share.map_or(String::new(), |share| format!("{share:.3}")));
        let counts = [
            outcome.rounds,
            outcome.completed,
            outcome.failed,
            outcome.lost,
            outcome.retries as usize,
            outcome.fallbacks as usize,
        ];
        let cells = [method.clone()]
            .into_iter()
            .chain(times)
            .chain(shares)
            .chain([significant(outcome.mean_decision * 1e3, 3)]);
        sheet.rows.push(cells.chain(counts.map(|count| count.to_string())).map(Cell::new).collect());
        let points = outcome
            .percentiles
            .iter()
            .zip(0..)
            .skip(1)
            .filter(|point| *point.0 > 0.0)
            .map(|(time, percent)| (*time, f64::from(percent)));
        chart.series.push(Series::new(method, Style::Line, points.collect()));
    }
    let mut report = record.report("simulation")?;
    report.sections.push(Section {
        title: "simulation".into(),
        about: record.config.about.clone(),
        sheets: vec![sheet],
        figures: vec![chart.figure("response-times")?],
    });
    Ok(report)
}
