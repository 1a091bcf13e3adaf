//! A simulation's tables. A figure without a value is an empty cell.

use corais_bench::parts::{Cell, Sheet, mean, significant};

use super::rows::{Figure, Results, Row};
use crate::system::record::models_note;

type Show = fn(f64) -> Cell;

fn number(value: f64, digits: i32) -> Cell {
    Cell::new(if value.is_nan() { String::new() } else { significant(value, digits) })
}

fn share(value: f64) -> Cell {
    if (0.0..10.0).contains(&value) { Cell::new(format!("{value:.3}")) } else { number(value, 3) }
}

fn span(interval: Option<[f64; 2]>, show: impl Fn(f64) -> Cell) -> Cell {
    let shown = |[low, high]: [f64; 2]| Cell::new(format!("{} to {}", show(low).text, show(high).text));
    interval.filter(|[low, high]| low < high).map(shown).unwrap_or_default()
}

fn count(value: f64) -> Cell {
    if value.fract() == 0.0 { Cell::new(value) } else { number(value, 3) }
}

pub(super) fn sheets(results: &Results) -> Vec<Sheet> {
    let (each, mut sheets) = (by_method(results), Vec::new());
    if results.cases.len() > 1 {
        sheets.push(by_case(results, "simulation", "mean response time", Row::mean));
        sheets.push(by_case(results, "simulation-p99", "99th percentile of response time", Row::p99));
        sheets.push(Sheet {
            name: "simulation-intervals".into(),
            title: "every case, with intervals".into(),
            folded: true,
            ..each
        });
    } else {
        sheets.push(each);
    }
    sheets[0].notes.extend(models_note(results.rows.iter().map(|row| (&row.method, &row.model))));
    sheets.extend(results.rows.iter().any(|row| row.live.is_some()).then(|| live(results)));
    sheets.push(details(results));
    sheets
}

/// A row for each case and method, whose other cells `cells` gives.
fn sheet(
    results: &Results,
    name: &str,
    title: &str,
    headings: &[&str],
    cells: impl Fn(&str, &str) -> Vec<Cell>,
) -> Sheet {
    let has_cases = results.cases.iter().any(|case| !case.case.is_empty());
    let mut sheet = Sheet::new(name, title, &[&["Case", "Method"][usize::from(!has_cases)..], headings].concat());
    for case in results.cases.iter().map(|case| &case.case[..]) {
        for method in results.methods.iter().filter(|method| !results.runs(case, method).is_empty()) {
            sheet.rows.push(
                has_cases
                    .then(|| Cell::new(case))
                    .into_iter()
                    .chain([Cell::new(method)])
                    .chain(cells(case, method))
                    .collect(),
            );
        }
    }
    sheet
}

fn seeds_note(results: &Results) -> String {
    match results.cases.first().map_or(0, |first| results.runs(&first.case, &first.method).len()) {
        0 | 1 => "One seeded run for each method, on the same requests; `seeds` gives intervals. Times cover the requests that got a result.".into(),
        seeds => format!(
            "Means over {seeds} seeds, with Student's intervals. In each seed all methods meet the same requests, and ratios are paired by seed. \
             Bold is the best, and any that this cannot tell from it. Times cover the requests that got a result."
        ),
    }
}

fn by_method(results: &Results) -> Sheet {
    let over = format!("Over {}", results.against.unwrap_or("the best"));
    let headings = [
        "Mean (s)",
        "95% of the mean",
        &over,
        "95% of the ratio",
        "P99 (s)",
        "Throughput (/s)",
        "Utilisation",
        "No result",
    ];
    let mut sheet =
        sheet(results, "simulation", "response times in the simulated system", &headings, |case, method| {
            let (of, ratio) =
                (|figure: Figure| results.estimate(case, method, figure), results.compared(case, method, Row::mean));
            let leading =
                |figure: Figure| Cell { bold: results.leads(case, method, figure), ..number(of(figure).0, 4) };
            vec![
                leading(Row::mean),
                span(of(Row::mean).1, |time| number(time.max(0.0), 3)),
                share(ratio.0),
                span(ratio.1, share),
                leading(Row::p99),
                number(
                    of(|row| {
                        if row.outcome.makespan > 0.0 {
                            row.outcome.completed as f64 / row.outcome.makespan
                        } else {
                            f64::NAN
                        }
                    })
                    .0,
                    4,
                ),
                share(of(|row| row.measured(row.outcome.utilisation)).0),
                count(of(Row::unanswered).0),
            ]
        });
    for column in (0..sheet.columns.len()).rev() {
        if sheet.columns[column].1.starts_with("95%") && sheet.rows.iter().all(|row| row[column].text.is_empty()) {
            sheet.columns.remove(column);
            sheet.rows.iter_mut().for_each(|row| drop(row.remove(column)));
        }
    }
    sheet.notes.push(seeds_note(results));
    sheet
}

/// Cases down and methods across.
fn by_case(results: &Results, name: &str, quantity: &str, figure: Figure) -> Sheet {
    let reference = results.against.unwrap_or("the best");
    let others: Vec<&str> = results.methods.iter().copied().filter(|method| Some(*method) != results.against).collect();
    let mut sheet = Sheet::new(
        name,
        format!("{quantity}, over that of {reference}"),
        &[&["Case", &format!("{reference} (s)")], &others[..]].concat(),
    );
    for case in results.cases.iter().map(|case| &case.case[..]) {
        let base = results.against.or_else(|| results.best(case, figure)).unwrap_or_default();
        let seconds = Cell {
            bold: results.against.is_some() && results.leads(case, base, figure),
            ..number(results.estimate(case, base, figure).0, 3)
        };
        let ratio = |method: &&str| Cell {
            bold: results.leads(case, method, figure),
            ..share(results.compared(case, method, figure).0)
        };
        sheet.rows.push([Cell::new(case), seconds].into_iter().chain(others.iter().map(ratio)).collect());
    }
    let overall = |method: &&str| {
        share(
            mean(
                &results
                    .cases
                    .iter()
                    .map(|case| results.compared(&case.case, method, figure).0.ln())
                    .collect::<Vec<_>>(),
            )
            .exp(),
        )
    };
    sheet
        .rows
        .push([Cell::new("Geometric mean"), Cell::default()].into_iter().chain(others.iter().map(overall)).collect());
    sheet.notes.push(seeds_note(results));
    sheet.notes.extend(
        results
            .rows
            .iter()
            .any(|row| row.unanswered() > 0.0)
            .then(|| "Some requests got no result; the details count them.".into()),
    );
    sheet
}

fn live(results: &Results) -> Sheet {
    let headings = ["Live mean (s)", "Simulated mean (s)", "Live / simulated", "Live P99 (s)", "Simulated P99 (s)"];
    let mut sheet = sheet(
        results,
        "simulation-live",
        "the same requests through real server processes",
        &headings,
        |case, method| {
            let figures: [Figure; 4] = [
                |row| row.live.as_ref().map_or(f64::NAN, |live| live.mean_response),
                Row::mean,
                |row| row.live.as_ref().map_or(f64::NAN, |live| live.p99_response),
                Row::p99,
            ];
            let [live, simulated, live_p99, p99] = figures.map(|figure| results.estimate(case, method, figure).0);
            vec![number(live, 4), number(simulated, 4), share(live / simulated), number(live_p99, 4), number(p99, 4)]
        },
    );
    sheet.notes.push("The processes, sockets and bytes are real; the hardware and the links' delays are emulated. Live times are divided by `live`.".into());
    sheet
}

fn details(results: &Results) -> Sheet {
    let columns: [(&str, Figure, Show); 11] = [
        ("Makespan (s)", |row| row.measured(row.outcome.makespan), |value| number(value, 4)),
        ("Median (s)", |row| row.measured(row.outcome.median_response), |value| number(value, 4)),
        ("Actual / predicted", |row| row.outcome.actual_over_predicted.unwrap_or(f64::NAN), share),
        ("Prediction error", |row| row.outcome.prediction_error.unwrap_or(f64::NAN), share),
        (
            "Decision (ms)",
            |row| if row.outcome.rounds > 0 { row.outcome.mean_decision * 1e3 } else { f64::NAN },
            |value| number(value, 3),
        ),
        ("Rounds", |row| row.outcome.rounds as f64, count),
        ("Completed", |row| row.outcome.completed as f64, count),
        ("Failed", |row| row.outcome.failed as f64, count),
        ("Lost", |row| row.outcome.lost as f64, count),
        ("Retries", |row| row.outcome.retries as f64, count),
        ("Fallbacks", |row| row.outcome.fallbacks as f64, count),
    ];
    let mut sheet = sheet(results, "simulation-details", "details", &columns.map(|column| column.0), |case, method| {
        columns.iter().map(|(_, figure, show)| show(results.estimate(case, method, *figure).0)).collect()
    });
    sheet.notes.push("Actual / predicted is the mean, over decisions, of the time to the last result over the objective's value for the edges that got a request; the error is its mean distance from 1. Rounds, retries and fallbacks include the warm-up.".into());
    Sheet { folded: true, ..sheet }
}
