//! A simulation's tables. A figure without a value is an empty cell.

use corais_edge::{Outcome, Response};

use super::remarks::{Remark, remarks_note};
use super::results::Results;
use super::rows::SimulationRow;
use crate::pipeline::{mean, models_note};
use crate::report::{Cell, Sheet, significant};

fn share(value: f64) -> String {
    if (0.0..10.0).contains(&value) { format!("{value:.3}") } else { significant(value, 3) }
}

pub(super) fn sheets(results: &Results) -> Vec<Sheet> {
    let mut sheets = vec![by_method(results)];
    if results.cases.len() > 1 {
        let title = "every case, with intervals".into();
        let each = Sheet { name: "simulation-intervals".into(), title, folded: true, ..sheets.remove(0) };
        sheets.push(by_case(results, "simulation", "mean response time", Response::Mean));
        sheets.push(by_case(results, "simulation-p99", "99th percentile of response time", Response::P99));
        sheets.push(each);
    }
    sheets[0].notes.extend(models_note(results.rows.iter().filter_map(|row| Some((&row.method, row.model.as_ref()?)))));
    sheets.extend(results.rows.iter().any(|row| row.live.is_some()).then(|| live(results)));
    sheets.push(details(results));
    sheets
}

/// Gives a sheet a row for each case and method, whose other cells `cells` gives, and their remarks.
fn fill(results: &Results, mut sheet: Sheet, headings: &[&str], cells: impl Fn(&str, &str) -> Vec<Cell>) -> Sheet {
    sheet.add_group("", [&["Case", "Method"], headings, &["Remarks"]].concat());
    for case in &results.cases {
        for method in results.methods.iter().filter(|method| !results.runs(case, method).is_empty()) {
            let mut remarks = Remark::on_runs(&results.outcomes(case, method));
            remarks.extend(results.repeats_itself(case, method).then(|| "the same run in every seed".to_owned()));
            let names = vec![Cell::new(case), Cell::new(method)];
            sheet.rows.push([names, cells(case, method), vec![Cell::new(remarks.join("; "))]].concat());
        }
    }
    sheet.without_empty(|heading| ["Case", "Remarks"].contains(&heading) || heading.starts_with("95%"))
}

fn notes(results: &Results) -> Vec<String> {
    let cells =
        results.cases.iter().flat_map(|case| results.methods.iter().map(move |it| results.runs(case, it).len()));
    let counts = cells.filter(|count| *count > 0);
    let seeds = match [counts.clone().min(), counts.max()].map(Option::unwrap_or_default) {
        [_, 0 | 1] => None,
        [least, most] if least == most => Some(most.to_string()),
        [least, most] => Some(format!("{least} to {most}")),
    };
    let repeats = match seeds {
        None => "One seeded run for each method, on the same requests; `seeds` gives intervals.".to_owned(),
        Some(seeds) => format!(
            "Means over {seeds} seeds, with Student's intervals. In each seed all methods meet the same requests, and ratios are paired by seed. \
             Bold is the best, and any that this cannot tell from it."
        ),
    };
    let window = "Every figure covers the time from the first request after any warm-up to the last result. Times cover the requests that got a result.";
    [format!("{repeats} {window}")]
        .into_iter()
        .chain(remarks_note(results.rows.iter().map(|row| &row.outcome)))
        .collect()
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
    let sheet =
        Sheet { notes: notes(results), ..Sheet::new("simulation", "response times in the simulated system", &[]) };
    fill(results, sheet, &headings, |case, method| {
        let ratio = results.compared(case, method, Response::Mean);
        let leading = |figure: Response| {
            Cell::digits(results.sample(case, method, figure).mean(), 4).bold_if(results.leads(case, method, figure))
        };
        vec![
            leading(Response::Mean),
            Cell::interval(results.sample(case, method, Response::Mean).interval(), |time| significant(time, 3)),
            Cell::figure(ratio.mean, share),
            Cell::interval(ratio.interval.filter(|[low, high]| low < high), share),
            leading(Response::P99),
            Cell::digits(results.mean(case, method, |row| row.outcome.throughput.unwrap_or(f64::NAN)), 4),
            Cell::figure(results.mean(case, method, |row| row.outcome.utilisation), share),
            Cell::count(results.mean(case, method, SimulationRow::unanswered)),
        ]
    })
}

/// Cases down and methods across.
fn by_case(results: &Results, name: &str, quantity: &str, figure: Response) -> Sheet {
    let reference = results.against.unwrap_or("the best");
    let others: Vec<&str> = results.methods.iter().copied().filter(|method| Some(*method) != results.against).collect();
    let mut sheet = Sheet::new(name, format!("{quantity}, over that of {reference}"), &[]);
    sheet.add_group("", [&["Case", &format!("{reference} (s)")], &others[..], &["Remarks"]].concat());
    for case in &results.cases {
        let base = results.against.or_else(|| results.best(case, figure)).unwrap_or_default();
        let seconds = Cell::digits(results.sample(case, base, figure).mean(), 3);
        let mut row =
            vec![Cell::new(case), seconds.bold_if(results.against.is_some() && results.leads(case, base, figure))];
        for method in &others {
            let ratio = Cell::figure(results.compared(case, method, figure).mean, share);
            row.push(ratio.bold_if(results.leads(case, method, figure)));
        }
        row.push(Cell::new(results.remarks(&[case])));
        sheet.rows.push(row);
    }
    let mut overall = vec![Cell::new("Geometric mean"), Cell::default()];
    for method in &others {
        let logs: Vec<f64> =
            results.cases.iter().map(|case| results.compared(case, method, figure).mean.ln()).collect();
        overall.push(Cell::figure(mean(&logs).exp(), share));
    }
    overall.push(Cell::new(results.remarks(&results.cases)));
    sheet.rows.push(overall);
    Sheet { notes: notes(results), ..sheet.without_empty(|heading| heading == "Remarks") }
}

fn live(results: &Results) -> Sheet {
    let headings = ["Live mean (s)", "Simulated mean (s)", "Live / simulated", "Live P99 (s)", "Simulated P99 (s)"];
    let mut sheet = Sheet::new("simulation-live", "the same requests through real server processes", &[]);
    sheet.notes.push("The processes, sockets and bytes are real; the hardware and the links' delays are emulated. Live times are divided by `live`.".into());
    fill(results, sheet, &headings, |case, method| {
        let live =
            |figure: fn(&Outcome) -> f64| results.mean(case, method, |row| row.live.as_ref().map_or(f64::NAN, figure));
        let live_mean = live(|outcome| outcome.mean_response);
        let [mean, p99] = [Response::Mean, Response::P99].map(|figure| results.sample(case, method, figure).mean());
        vec![
            Cell::digits(live_mean, 4),
            Cell::digits(mean, 4),
            Cell::figure(live_mean / mean, share),
            Cell::digits(live(|outcome| outcome.p99_response), 4),
            Cell::digits(p99, 4),
        ]
    })
}

fn tuning_note(results: &Results) -> Option<String> {
    let of_case = |case: &&str| {
        let runs = results.methods.iter().filter_map(|method| results.runs(case, method).first());
        let method = runs.filter_map(|row| row.stands_for.as_ref()).next()?;
        Some(if case.is_empty() { method.clone() } else { format!("{method} in “{case}”") })
    };
    let tuned: Vec<String> = results.cases.iter().filter_map(of_case).collect();
    (!tuned.is_empty())
        .then(|| format!("With the constants that were tuned for the case, tuned:case is {}.", tuned.join("; ")))
}

fn details(results: &Results) -> Sheet {
    type Column = (&'static str, fn(&Outcome) -> f64, fn(f64) -> Cell);
    let columns: [Column; 11] = [
        ("Makespan (s)", |it| it.makespan, |value| Cell::digits(value, 4)),
        ("Median (s)", |it| it.median_response, |value| Cell::digits(value, 4)),
        ("Actual / predicted", |it| it.actual_over_predicted.unwrap_or(f64::NAN), |value| Cell::figure(value, share)),
        ("Prediction error", |it| it.prediction_error.unwrap_or(f64::NAN), |value| Cell::figure(value, share)),
        ("Decision (ms)", |it| it.mean_decision * 1e3, |value| Cell::digits(value, 3)),
        ("Rounds", |it| it.rounds as f64, Cell::count),
        ("Completed", |it| it.completed as f64, Cell::count),
        ("Failed", |it| it.failed as f64, Cell::count),
        ("Lost", |it| it.lost as f64, Cell::count),
        ("Retries", |it| it.retries as f64, Cell::count),
        ("Fallbacks", |it| it.fallbacks as f64, Cell::count),
    ];
    let mut sheet = Sheet { folded: true, ..Sheet::new("simulation-details", "details", &[]) };
    sheet.notes.push("The makespan is the length of the time that every figure covers. Actual / predicted is the mean, over decisions, of the time to the last result over the objective's value for the edges that got a request; the error is its mean distance from 1.".into());
    sheet.notes.extend(tuning_note(results));
    fill(results, sheet, &columns.map(|column| column.0), |case, method| {
        columns.iter().map(|(_, figure, show)| show(results.mean(case, method, |row| figure(&row.outcome)))).collect()
    })
}
