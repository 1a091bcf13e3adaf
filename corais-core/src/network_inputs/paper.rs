//! The inputs of the paper's two encoders.
//!
//! The constants only bring each input to about zero mean and unit spread on `calibrated`.
//! Stored models depend on them: new inputs need a new config key.

use super::extra::ExtraInputs;
use super::problem::{Problem, feature};
use crate::Load;

/// How many inputs an edge has, without the extra ones.
pub fn edge_width(derived: bool) -> usize {
    if derived { 10 + SUMMARY + 3 } else { 10 }
}

/// The paper's inputs: coordinates, compute coefficients, replicas and the five workload times.
pub fn edge_features(problems: &[Problem], derived: bool, extra: &ExtraInputs) -> Vec<f32> {
    // Replicas beyond the training range are folded into the coefficients, which means the same.
    const MOST_REPLICAS: f64 = 4.0;
    let mut features = Vec::new();
    for problem in problems {
        let unit = problem.time_unit();
        let map = coordinates(problem);
        let extra = extra.of(problem);
        let summaries = if derived { summaries(problem) } else { Vec::new() };
        for (index, edge) in problem.instance().edges().iter().enumerate() {
            let replicas = f64::from(edge.replicas).min(MOST_REPLICAS);
            let [intercept, slope] =
                line(problem, index).map(|time| time * problem.crowding() / unit * replicas / f64::from(edge.replicas));
            let [x, y] = map[index];
            let load = Load::backlog(edge);
            let workload = [
                load.local / unit * 8.0 - 0.7,
                load.inbound / unit * 8.0 - 0.7,
                load.arrival / unit * 4.0 - 1.1,
                load.local_return / unit * 40.0 - 1.1,
                load.delivery / unit * 40.0 - 1.1,
            ];
            features.extend(
                [x, y, intercept * 5.0 - 1.3, slope * 0.6 - 1.5, replicas - 2.5]
                    .into_iter()
                    .chain(workload)
                    .map(feature),
            );
            if let Some(summary) = summaries.get(index) {
                let overall = [
                    problem.level / unit * 4.0 - 3.0,
                    intercept / (intercept + slope / 2.0) * 4.0 - 1.0,
                    (x * x + y * y) / 2.0 - 1.0,
                ];
                features.extend(summary.iter().copied().chain(overall).map(feature));
            }
            extra.add_edge(index, &mut features);
        }
    }
    features
}

/// How many inputs a request has, without the extra ones.
pub fn request_width(derived: bool) -> usize {
    if derived { 6 + SUMMARY + 6 } else { 6 }
}

/// The paper's inputs: the source's coordinates, the input size, the destination's, the output size.
pub fn request_features(problems: &[Problem], derived: bool, extra: &ExtraInputs) -> Vec<f32> {
    let mut features = Vec::new();
    for problem in problems {
        let map = coordinates(problem);
        let extra = extra.of(problem);
        let summaries = if derived { summaries(problem) } else { Vec::new() };
        for (index, request) in problem.instance().requests().iter().enumerate() {
            let ([x, y], [to_x, to_y]) = (map[request.source], map[request.destination]);
            let input = request.input / problem.size_unit();
            let output = request.output / problem.size_unit();
            features.extend([x, y, input * 3.5 - 1.75, to_x, to_y, output * 35.0 - 1.75].map(feature));
            if let Some(summary) = summaries.get(request.source) {
                // A squared transfer time is linear in these, so one dot product can find it.
                let square = input * input;
                let products = [
                    square * x * 2.0,
                    square * y * 2.0,
                    square * (x * x + y * y) - 0.6,
                    square * 3.0 - 1.0,
                    output * to_x * 15.0,
                    output * to_y * 15.0,
                ];
                features.extend(summary.iter().copied().chain(products).map(feature));
            }
            extra.add_request(index, &mut features);
        }
    }
    features
}

/// Every position, from the region's centre, measured in transfer time.
fn coordinates(problem: &Problem) -> Vec<[f64; 2]> {
    let instance = problem.instance();
    let edges = &instance.positions()[..instance.edges().len()];
    let centre = [0, 1].map(|axis| edges.iter().map(|position| position[axis]).sum::<f64>() / edges.len() as f64);
    let scale = 4.0 * instance.transfer_cost() * problem.size_unit() / problem.time_unit();
    instance.positions().iter().map(|position| [0, 1].map(|axis| (position[axis] - centre[axis]) * scale)).collect()
}

const SUMMARY: usize = 6;

/// Derived inputs: how fast and how full each edge is. A request gets those of its source.
fn summaries(problem: &Problem) -> Vec<[f64; SUMMARY]> {
    let unit = problem.time_unit();
    let own_work = problem.own_work();
    let summary = |(index, edge)| {
        let (backlog, own, work): (Load, f64, f64) =
            (Load::backlog(edge), own_work[index] / unit, problem.mean_work[index]);
        let room = 1.0 - (backlog.local + backlog.inbound + backlog.delivery) / unit;
        [
            (work * problem.crowding() / unit).ln() + 0.5,
            problem.fill(index).sqrt() * 2.0 - 1.7,
            backlog.finish() / unit * 4.0 - 1.7,
            (own + 0.02).ln() + 0.5,
            (room / (own + 0.02)).min(1.5) * 2.5 - 2.5,
            (backlog.local / unit + own.min(room) - backlog.arrival / unit) * 3.0 - 1.0,
        ]
    };
    problem.instance().edges().iter().enumerate().map(summary).collect()
}

/// The intercept, and the rise over one size unit, of the compute function. A curve of higher degree
/// is replaced by its least-squares line over the instance's requests, as are times that do not follow the input.
fn line(problem: &Problem, edge: usize) -> [f64; 2] {
    let instance = problem.instance();
    let coefficients = instance.edges()[edge].compute.coefficients();
    if problem.follows_input && coefficients.iter().skip(2).all(|coefficient| *coefficient == 0.0) {
        return [coefficients[0], coefficients.get(1).unwrap_or(&0.0) * problem.size_unit()];
    }
    let allowed = || (0..instance.requests().len()).filter(|request| instance.allows(*request, edge));
    let mean = |term: &dyn Fn(f64, f64) -> f64| {
        let of_request = |it: usize| term(instance.requests()[it].input / problem.size_unit(), instance.time(it, edge));
        allowed().map(of_request).sum::<f64>() / allowed().count() as f64
    };
    let (size, time) = (mean(&|size, _| size), mean(&|_, time| time));
    let variance = mean(&|other, _| (other - size).powi(2));
    let slope = if variance > 1e-9 { mean(&|other, time| (other - size) * time) / variance } else { f64::INFINITY };
    // The network has never seen a negative intercept.
    let slope = if size > 0.0 { slope.min(time / size) } else { 0.0 };
    [time - slope * size, slope]
}
