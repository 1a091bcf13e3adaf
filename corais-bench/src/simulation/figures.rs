//! A simulation's figures.

use std::collections::HashSet;

use corais_core::Result;
use corais_edge::{Outcome, Response};

use super::results::Results;
use super::rows::SimulationRow;
use crate::draw::{Axis, Chart, Figure, Series, Style};

const MEAN_RESPONSE: &str = "mean response time (s)";

pub(super) fn figures(results: &Results) -> Result<Vec<Figure>> {
    let mut seen = HashSet::new();
    let firsts: Vec<&SimulationRow> = results.rows.iter().filter(|row| seen.insert(&row.case)).collect();
    let mut charts = Vec::new();
    let mut groups = HashSet::new();
    for group in firsts.iter().map(|row| &row.group).filter(|group| groups.insert(*group)) {
        let members = firsts.iter().filter(|row| row.group == *group);
        let mut cases: Vec<(f64, &str)> = members.filter_map(|row| Some((row.load?, &row.case[..]))).collect();
        cases.sort_by(|a, b| a.0.total_cmp(&b.0));
        if cases.len() > 1 && cases.windows(2).all(|pair| pair[0].0 != pair[1].0) {
            charts.push((format!("load-{group}"), against_load(results, group, &cases)));
        }
    }
    let chosen: Vec<_> = firsts.iter().copied().filter(|row| row.draw).collect();
    for SimulationRow { case, .. } in if chosen.is_empty() { &firsts[..firsts.len().min(1)] } else { &chosen[..] } {
        let speed = Axis::Linear("replica speed / the mean".into());
        let speeds = by_size(results, case, "where requests run", speed, |outcome| &outcome.speed_by_size);
        let times = by_size(results, case, "who waits", Axis::Log(MEAN_RESPONSE.into()), |it| &it.response_by_size);
        charts.push((format!("response-times-{case}"), distribution(results, case)));
        charts.extend((!speeds.is_empty()).then(|| (format!("speed-by-size-{case}"), speeds)));
        charts.extend((!times.is_empty()).then(|| (format!("response-by-size-{case}"), times)));
    }
    charts.iter().map(|(name, chart)| chart.figure(name)).collect()
}

fn titled(subject: &str, case: &str) -> String {
    if case.is_empty() { subject.to_owned() } else { format!("{subject}: {case}") }
}

fn with_remarks(mut chart: Chart, results: &Results, cases: &[&str]) -> Chart {
    chart.note = results.remarks(cases);
    chart
}

/// `cases` have their loads.
fn against_load(results: &Results, group: &str, cases: &[(f64, &str)]) -> Chart {
    let time = |case: &str, method: &str| results.sample(case, method, Response::Mean).mean();
    // A method that cannot keep up would press all the others into one line; the table has it.
    let bests = cases.iter().filter_map(|(_, case)| Some(time(case, results.best(case, Response::Mean)?)));
    let highest = 4.0 * bests.fold(0.0, f64::max);
    let series = results.methods.iter().map(|method| {
        let points = cases.iter().map(|(load, case)| (*load, time(case, method)));
        Series::new(method, Style::Marked, points.filter(|point| point.1 <= highest))
    });
    let title = titled("response time against load", group);
    let chart = Chart::new(title, Axis::Linear("load".into()), Axis::Log(MEAN_RESPONSE.into()), series);
    with_remarks(chart, results, &cases.iter().map(|case| case.1).collect::<Vec<_>>())
}

type List = fn(&Outcome) -> &Vec<f64>;

/// The mean over seeds of each entry of a list that every run has.
fn mean_list(results: &Results, case: &str, method: &str, list: List) -> Vec<f64> {
    let length = results.outcomes(case, method).into_iter().map(|outcome| list(outcome).len()).min().unwrap_or(0);
    (0..length).map(|index| results.mean(case, method, |row| list(&row.outcome)[index])).collect()
}

/// A curve ends below 100% by the requests that got no result.
fn distribution(results: &Results, case: &str) -> Chart {
    let series = results.methods.iter().map(|method| {
        let answered = |row: &SimulationRow| 1.0 / (1.0 + row.unanswered() / row.outcome.completed as f64);
        let share = results.mean(case, method, answered);
        let times = mean_list(results, case, method, |outcome| &outcome.percentiles).into_iter().zip(0..).skip(1);
        let points = times.filter(|point| point.0 > 0.0).map(|(time, percent)| (time, share * f64::from(percent)));
        Series::new(method, Style::Line, points)
    });
    let x = Axis::Log("response time (s)".into());
    let chart = Chart::new(titled("response times", case), x, Axis::Linear("requests answered (%)".into()), series);
    with_remarks(chart, results, &[case])
}

/// With many methods, only the first, the best and the one that they are compared with.
fn by_size(results: &Results, case: &str, subject: &str, y: Axis, list: List) -> Chart {
    let chosen = [results.against, results.best(case, Response::Mean), results.methods.first().copied()];
    let is_drawn =
        |method: &&&str| results.methods.len() <= 4 || results.against.is_none() || chosen.contains(&Some(**method));
    let series = results.methods.iter().filter(is_drawn).map(|method| {
        Series::new(method, Style::Marked, (5..).step_by(10).map(f64::from).zip(mean_list(results, case, method, list)))
    });
    let chart = Chart::new(titled(subject, case), Axis::Linear("input size (percentile)".into()), y, series);
    with_remarks(chart, results, &[case])
}
