//! Deadlines, dropping, refusing and energy in streams.

use corais_core::{Admission, REFUSE};
use serde_json::Value;

use super::*;

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../datasets/deadlines");

#[test]
fn the_rules_agree_with_an_independent_simulator() {
    let answers = std::fs::read_to_string(format!("{CASES}/answers.jsonl")).unwrap();
    let mut compared = 0;
    for answer in answers.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let [name, method, late] = ["name", "method", "late"].map(|key| answer[key].as_str().unwrap());
        let method = match method {
            "local" | "round-robin" | "soonest" => method,
            "myopic" => "admission:0,0,0",
            _ => continue,
        };
        let yaml = std::fs::read_to_string(format!("{CASES}/{name}.yaml")).unwrap().replace("kind: simulation", "");
        let outcome = simulate(method, &yaml.replace("file: ", &format!("file: {CASES}/")).replace("drop", late));
        let found = [outcome.missed, outcome.energy, outcome.mean_response, outcome.objective];
        for (key, found) in ["missed", "energy", "mean_response", "objective"].into_iter().zip(found) {
            let wanted = answer[key].as_f64().unwrap();
            assert!((found - wanted).abs() <= 1e-6 * wanted, "{key} of {method} in {name}, {late}: {found}");
        }
        compared += 1;
    }
    assert_eq!(compared, 28);
}

/// `a` draws 2, and `b` is at distance 1 and takes no time. The columns are time, input, truth and deadline.
fn worked(method: &dyn Scheduler, trace: &str, more: &str) -> Outcome {
    let file = tempfile::NamedTempFile::new().unwrap();
    let rows: String = trace.lines().map(|row| format!("a,{row}\n")).collect();
    std::fs::write(&file, format!("source,time,input,truth,deadline\n{rows}")).unwrap();
    let edges = "edges:\n- {id: a, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1], power: 2}}}\n\
        - {id: b, position: [1, 0], services: {s: {replicas: 1, compute: [0]}}}";
    let arrivals = format!("arrivals: {{file: {}, true_work: truth, deadline: deadline}}", file.path().display());
    settings(&format!("{edges}\n{arrivals}\ngenerator: {{transfer_cost: 1}}\n{more}")).unwrap().run(method).unwrap()
}

struct Always(usize);

impl Scheduler for Always {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        Ok(Schedule::new(vec![self.0; instance.requests().len()]))
    }
}

#[test]
fn an_edge_drops_by_the_compute_function_and_runs_for_the_true_time() {
    // The first seems to take 1 and is late. The second would end at 5, after its deadline. The third is just on time.
    let trace = "0,1,3,2\n0.5,2,0.1,4\n1,1,1,3";
    let outcome = worked(&Always(0), trace, "late: drop");
    assert_eq!((outcome.completed, outcome.dropped, outcome.failed, outcome.mean_response), (2, 1, 0, 3.0));
    assert_close(outcome.missed, 2.0 / 3.0, 1e-12);
    assert_close(outcome.energy, 2.0 * 4.0 / 3.0, 1e-12);
    let outcome = worked(&Always(0), trace, "");
    assert_eq!((outcome.completed, outcome.dropped), (3, 0));
    // Its input has travelled, though the request never runs.
    let outcome = worked(&Always(1), "0,3,3,2", "late: drop\ntransfer_energy: 5");
    assert_eq!((outcome.dropped, outcome.energy), (1, 15.0));
}

#[test]
fn only_a_request_with_a_deadline_can_be_refused() {
    let outcome = worked(&Always(REFUSE), "0,1,1,9\n5,1,1,", "");
    assert_eq!((outcome.refused, outcome.completed, outcome.fallbacks, outcome.missed), (1, 1, 1, 0.5));
    assert!(outcome.fallback_reason.unwrap().contains("without a deadline"));
}

const OVERLOAD: &str = "sites: {count: 6}\nmobility: 0.5\nobjective: {missed: 1, energy: 0.01}\ntransfer_energy: 2\n\
    generator: {preset: busy, transfer_cost: 0.5, tail: 1, deadline: [0.3, 1], deadline_per_work: [1, 2], weight: [1, 3], power: [1, 9]}\n\
    arrivals: {count: 3000, load: 1.2}\n";

#[test]
fn the_replay_of_training_gives_the_simulators_metrics() {
    for more in ["late: drop", "late: run", "late: drop\nnoise: 0.4"] {
        let config = settings(&format!("{OVERLOAD}{more}")).unwrap();
        let world = World::new(&config).unwrap();
        let scenario = world.scenarios(&mut Vec::new()).unwrap().remove(0).with_objective(&config.objective);
        let assignment = scenario.play(|board, request| Admission::TUNED.choose(board, request));
        let (replayed, simulated) = (scenario.metrics(&assignment), world.run(&Admission::TUNED).unwrap());
        assert!(simulated.refused > 50);
        for ((name, found), (_, wanted)) in replayed.named().zip(simulated.metrics().named()) {
            assert!((found / wanted - 1.0).abs() < 1e-6, "{name} with {more}: {found} is not {wanted}");
        }
        let is_late = |request: usize, response: f64| {
            f64::from(response > scenario.instance.requests()[request].deadline().unwrap())
        };
        let late: f64 = scenario.responses(&assignment).into_iter().enumerate().map(|(at, it)| is_late(at, it)).sum();
        assert_eq!(scenario.marginal_costs(&assignment, is_late).iter().sum::<f64>(), late);
    }
}

#[test]
fn under_overload_refusing_misses_far_fewer_deadlines() {
    let yaml = format!("{OVERLOAD}late: drop");
    let tuned = settings(&yaml).unwrap().tuned_admission().unwrap();
    let [tuned, priced, myopic] = [&*tuned, "admission", "admission:0,0,0"].map(|method| simulate(method, &yaml));
    assert!(
        tuned.objective <= priced.objective && priced.missed < 0.6 * myopic.missed,
        "{} {}",
        priced.missed,
        myopic.missed
    );
    assert_eq!(priced.growing_queue, None);
}
