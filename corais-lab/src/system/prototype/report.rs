//! The prototype's tables, beside the paper's and the simulator's.

use corais_bench::parts::{Axis, Cell, Chart, Report, Section, Series, Sheet, Style, mean};
use corais_core::Result;

use super::config::{PrototypeConfig, Row};
use crate::shipped::Shipped;
use crate::system::record::{Record, models_note};

pub(super) fn report(shipped: &Shipped, record: &Record<PrototypeConfig, Row>) -> Result<Report> {
    let (config, datasets, mut report) = (&record.config, shipped.datasets()?, record.report("prototype")?);
    for name in config.distributions.iter().map(|distribution| &distribution.name) {
        let mut sheet = Sheet::new(
            format!("prototype-{name}"),
            format!("{name} distribution: seconds from the burst's start to its last result"),
            &["Method"],
        );
        let columns =
            |size| ["Live", "Simulated", "Paper's"].map(|heading| (format!("{size} requests"), heading.to_owned()));
        sheet.columns.extend(config.requests.iter().flat_map(columns));
        let mut chart = Chart::new(
            format!("{name} distribution, live"),
            Axis::Linear("requests".into()),
            Axis::Linear("response time (s)".into()),
        );
        let (mut worst, mut lives) = (f64::NAN, Vec::new());
        for method in &config.methods {
            let (mut cells, mut points) = (vec![Cell::new(method)], Vec::new());
            for &size in &config.requests {
                let bursts = || {
                    record
                        .rows
                        .iter()
                        .filter(|row| (&row.distribution, row.requests, &row.method) == (name, size, method))
                };
                let [live, simulated] = [|row: &Row| row.live, |row: &Row| row.simulated]
                    .map(|time| mean(&bursts().map(time).collect::<Vec<_>>()));
                cells.extend(
                    [live, simulated]
                        .map(|time| Cell::new(if time.is_nan() { "not run".into() } else { format!("{time:.2}") })),
                );
                cells.push(Cell::paper(datasets.paper().get(&format!("{name} {size}"), method, "response")));
                points.push((size as f64, live));
                worst = worst.max((simulated / live - 1.0).abs());
            }
            sheet.rows.push(cells);
            lives.push(points.iter().map(|point| point.1).collect::<Vec<_>>());
            chart.series.push(Series::new(method, Style::Marked, points));
        }
        for size in 0..config.requests.len() {
            let least = lives.iter().map(|times| times[size]).fold(f64::INFINITY, f64::min);
            sheet.rows.iter_mut().zip(&lives).for_each(|(row, times)| row[1 + 3 * size].bold = times[size] == least);
        }
        sheet.notes.extend([
            format!("The processes, sockets and bytes are real; the hardware and the links' delays are emulated. Time ran at {} and payloads at {} of full scale, and times are scaled back.", config.time_scale, config.payload_scale),
            format!("The paper does not state its compute functions, so compare orderings with it, not seconds. Ours, as replicas x seconds by power of megabytes: {}.", hardware(config)),
            format!("A cell is the mean of as many bursts as make {} requests. Bold is the least live time.", config.requests_a_cell),
        ]);
        sheet.notes.extend(
            (!worst.is_nan()).then(|| format!("The simulator is at most {:.1}% from the live times.", 100.0 * worst)),
        );
        sheet.notes.extend(models_note(record.rows.iter().map(|row| (&row.method, &row.model))));
        let figures = vec![chart.figure(&format!("prototype-{name}"))?];
        report.sections.push(Section {
            title: format!("{name} distribution"),
            about: config.about.clone(),
            sheets: vec![sheet],
            figures,
        });
    }
    Ok(report)
}

fn hardware(config: &PrototypeConfig) -> String {
    config
        .edges
        .iter()
        .map(|edge| format!("{} x {:?}", edge.replicas, edge.compute.coefficients()))
        .collect::<Vec<_>>()
        .join(", ")
}
