//! A simulation's figures. Each has a series for every method, so that a method keeps its colour.

use corais_bench::parts::{Axis, Chart, Figure, Series, Style, mean};
use corais_core::Result;

use super::rows::{Estimate, Results, Row};

pub(super) fn figures(results: &Results) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    let mut groups: Vec<&str> = results.cases.iter().map(|case| &case.group[..]).collect();
    groups.dedup();
    for group in groups {
        let mut cases: Vec<&Row> =
            results.cases.iter().copied().filter(|case| case.group == group && case.load.is_some()).collect();
        cases.sort_by(|a, b| a.load.partial_cmp(&b.load).unwrap_or(std::cmp::Ordering::Equal));
        if cases.len() > 1 && cases.windows(2).all(|pair| pair[0].load != pair[1].load) {
            figures.push(against_load(results, group, &cases).figure(&format!("load-{group}"))?);
        }
    }
    let any_chosen = results.cases.iter().any(|case| case.draw);
    for (_, Row { case, .. }) in
        results.cases.iter().enumerate().filter(|(index, case)| case.draw || (*index == 0 && !any_chosen))
    {
        figures.push(distribution(results, case).figure(&format!("response-times-{case}"))?);
        let speeds =
            by_size(results, case, "where requests run", Axis::Linear("replica speed / the mean".into()), |row| {
                &row.outcome.speed_by_size
            });
        let times = by_size(results, case, "who waits", Axis::Log("mean response time (s)".into()), |row| {
            &row.outcome.response_by_size
        });
        for (name, chart) in [("speed-by-size", speeds), ("response-by-size", times)] {
            if chart.series.iter().any(|series| !series.points.is_empty()) {
                figures.push(chart.figure(&format!("{name}-{case}"))?);
            }
        }
    }
    Ok(figures)
}

fn titled(subject: &str, case: &str) -> String {
    if case.is_empty() { subject.to_owned() } else { format!("{subject}: {case}") }
}

fn against_load(results: &Results, group: &str, cases: &[&Row]) -> Chart {
    let mut chart = Chart::new(
        titled("response time against load", group),
        Axis::Linear("load".into()),
        Axis::Log("mean response time (s)".into()),
    );
    let series = |method: &&str| {
        let point = |case: &&Row| (case.load.unwrap_or(f64::NAN), results.estimate(&case.case, method, Row::mean).0);
        Series::new(
            method,
            Style::Marked,
            cases.iter().map(point).filter(|point| is_near_best(results, cases, *point)).collect(),
        )
    };
    chart.series = results.methods.iter().map(series).collect();
    chart
}

/// A method that cannot keep up would press all the others into one line; the table has it.
fn is_near_best(results: &Results, cases: &[&Row], (_, time): (f64, f64)) -> bool {
    let best =
        |case: &&Row| results.best(&case.case, Row::mean).map(|best| results.estimate(&case.case, best, Row::mean));
    cases.iter().filter_map(best).any(|Estimate(best, _)| time <= 4.0 * best)
}

/// The mean over seeds of each entry of a list that every run has.
fn mean_list(results: &Results, case: &str, method: &str, list: fn(&Row) -> &Vec<f64>) -> Vec<f64> {
    let lists: Vec<&Vec<f64>> = results.runs(case, method).into_iter().map(list).collect();
    let length = lists.iter().map(|list| list.len()).min().unwrap_or(0);
    (0..length).map(|index| mean(&lists.iter().map(|list| list[index]).collect::<Vec<_>>())).collect()
}

fn distribution(results: &Results, case: &str) -> Chart {
    let mut chart = Chart::new(
        titled("response times", case),
        Axis::Log("response time (s)".into()),
        Axis::Linear("requests answered (%)".into()),
    );
    let series = |method: &&str| {
        let times = mean_list(results, case, method, |row| &row.outcome.percentiles).into_iter().zip(0..).skip(1);
        Series::new(
            method,
            Style::Line,
            times.filter(|point| point.0 > 0.0).map(|(time, percent)| (time, f64::from(percent))).collect(),
        )
    };
    chart.series = results.methods.iter().map(series).collect();
    chart
}

/// With many methods, only the first, the best and the one that they are compared with.
fn by_size(results: &Results, case: &str, subject: &str, y: Axis, list: fn(&Row) -> &Vec<f64>) -> Chart {
    let mut chart = Chart::new(titled(subject, case), Axis::Linear("input size (percentile)".into()), y);
    let series = |method: &&str| {
        let is_drawn = results.methods.len() <= 4
            || results.against.is_none()
            || [results.against, results.best(case, Row::mean), results.methods.first().copied()]
                .contains(&Some(*method));
        let values = mean_list(results, case, method, list).into_iter().zip((5..).step_by(10)).filter(|_| is_drawn);
        Series::new(method, Style::Marked, values.map(|(value, percent)| (f64::from(percent), value)).collect())
    };
    chart.series = results.methods.iter().map(series).collect();
    chart
}
