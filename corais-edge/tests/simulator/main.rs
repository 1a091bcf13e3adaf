//! The simulator against cases worked by hand.

mod deadlines;
mod environment;
mod episodes;
mod failures;
mod queueing;
mod replay;
mod rivals;

use corais_core::io::Document;
use corais_core::{Board, Instance, Registry, Result, Schedule, Scheduler, Seed};
use corais_edge::{Outcome, Simulation, World};

fn settings(yaml: &str) -> Result<Simulation> {
    let mut document = Document::parse("test", yaml)?;
    document.inherit(Document::parse("defaults", "decision_time: 0")?);
    document.typed()
}

fn attempt(method: &str, yaml: &str) -> Result<Outcome> {
    settings(yaml)?.run(Registry::classical().build(method)?.as_ref())
}

fn simulate(method: &str, yaml: &str) -> Outcome {
    attempt(method, yaml).unwrap()
}

/// A slow edge `a`, a fast one `b` at distance 1, and `c` in another region at distance 2 from `b`.
fn traced(method: &str, trace: &str, more: &str) -> Outcome {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("time,input,output,source,destination,service\n{trace}")).unwrap();
    let edges = "edges:\n- {id: a, position: [0, 0], services: {s: {replicas: 2, compute: [0, 10]}}}\n\
        - {id: b, position: [1, 0], services: {s: {replicas: 1, compute: [1, 1]}, rare: {replicas: 1, compute: [4]}}}\n\
        - {id: c, position: [1, 2], region: 1, services: {s: {replicas: 1, compute: [0]}}}";
    simulate(
        method,
        &format!("{edges}\ngenerator: {{transfer_cost: 0.5}}\narrivals: {{file: {}}}\n{more}", file.path().display()),
    )
}

#[track_caller]
fn assert_close(found: f64, wanted: f64, tolerance: f64) {
    assert!((found / wanted - 1.0).abs() <= tolerance, "{found} is not {wanted}");
}

#[test]
fn a_result_crosses_regions_in_the_time_worked_by_hand() {
    // Data 0.5 x 2 x 1, computing 1 + 2, result 0.5 x 3 x 2.
    let plain = traced("earliest", "0,2,3,a,c,s", "");
    assert_eq!((plain.makespan, plain.actual_over_predicted), (7.0, Some(1.0)));
    // Wake, poll, report, assignment, data and result each add the latency.
    assert_close(
        traced("earliest", "0,2,3,a,c,s", "latency: 0.1\ngather: 2\ndecision_time: 0.25").makespan,
        9.85,
        1e-12,
    );
}

#[test]
fn replicas_are_real_where_the_objective_divides() {
    let outcome = traced("local", &"0,1,0,a,a,s\n".repeat(3), "");
    assert_eq!((outcome.makespan, outcome.median_response, outcome.rounds), (20.0, 10.0, 1));
    assert_close(outcome.actual_over_predicted.unwrap(), 20.0 / 15.0, 1e-12);
}

#[test]
fn a_later_round_sees_the_load_of_an_earlier_one() {
    // The second request would wait for 21 s on `b`, so it stays on `a` and takes 10.
    let outcome = traced("earliest", "0,20,0,b,b,s\n1,1,0,a,a,s", "");
    assert_eq!((outcome.percentiles[0], outcome.makespan), (10.0, 21.0));
}

#[test]
fn a_service_runs_only_where_it_is_offered() {
    assert_eq!(traced("local", "0,2,0,a,a,rare", "").makespan, 5.0);
    assert_eq!(traced("local", "0,2,0,c,c,rare", "").failed, 1);
}

#[test]
fn a_lost_executing_edge_or_scheduler_costs_time_but_no_request() {
    for outage in ["{edge: b, from: 1.5}", "{edge: b, from: 1.5, until: 1.6}"] {
        let outcome = traced("earliest", "0,2,0,a,a,s", &format!("outages: [{outage}]"));
        assert!(outcome.completed == 1 && outcome.retries == 1 && outcome.makespan > 5.0, "{outcome:?}");
    }
    // Four missed heartbeats, and then 20 s at its source.
    assert_eq!(traced("earliest", "0,2,0,a,a,s", "gather: 1\noutages: [{from: 0.5}]").makespan, 24.0);
    assert_eq!(traced("local", "0,2,0,a,a,s", "outages: [{edge: a, from: 1}]").lost, 1);
}

#[test]
fn no_request_goes_missing_while_its_source_lives() {
    for seed in 0..40 {
        let outages: Vec<String> = (0..12)
            .map(|turn| {
                format!(
                    "{{edge: e{}, from: {}, until: {}}}",
                    1 + (turn + seed) % 4,
                    3 * turn,
                    3 * turn + 1 + turn * seed % 9
                )
            })
            .collect();
        let system = "generator: {hotspot: 1}\narrivals: {count: 400, rate: 10}\nlatency: 0.01\nnoise: 0.3\nrefit: true\nmobility: 0.5";
        let outcome = simulate(
            "random:1",
            &format!("seed: {seed}\n{system}\noutages: [{{from: 20, until: 26}}, {}]", outages.join(", ")),
        );
        assert!(outcome.retries > 0 && outcome.completed == 400, "{outcome:?}");
    }
}

#[test]
fn a_seed_decides_the_whole_run() {
    let run = |seed| {
        let system = "sites: {count: 8, regions: 2}\nservices: {x: {}, y: {coverage: 0.3}}\nfailures: {mean_up: 40, mean_down: 5}";
        simulate(
            "random:5",
            &format!("seed: {seed}\n{system}\narrivals: {{count: 500, rate: 5}}\nmobility: 0.5\nnoise: 0.2"),
        )
    };
    assert!(run(1) == run(1) && run(1) != run(2));
    assert!(run(1).failed > 0 && run(1).completed + run(1).failed + run(1).lost == 500);
}

#[test]
fn sites_are_kilometres_apart() {
    let folder = tempfile::tempdir().unwrap();
    let [sites, trace] = ["sites.csv", "trace.csv"].map(|name| folder.path().join(name));
    std::fs::write(&sites, "Latitude;Longitude\n60,0;179,5\n60,0;-179,5\n").unwrap();
    std::fs::write(&trace, "time,input,output,source,destination\n0,0,1,e0,e1\n").unwrap();
    let system = format!(
        "sites: {{file: {}}}\narrivals: {{file: {}}}\ngenerator: {{transfer_cost: 1, intercept: [0, 0]}}",
        sites.display(),
        trace.display()
    );
    assert_close(simulate("local", &system).makespan, 55.6, 0.001);
    // London to New York, wherever the other sites are.
    std::fs::write(&sites, "id,latitude,longitude\nfar,1.3521,103.8198\ne0,51.5074,-0.1278\ne1,40.7128,-74.0060\n")
        .unwrap();
    let outcome = simulate("local", &system);
    assert_close(outcome.makespan, 5570.0, 0.001);
    assert_close(outcome.actual_over_predicted.unwrap(), 1.0, 1e-12);
    std::fs::write(&sites, "latitude,longitude\n0,0\n95,0\n").unwrap();
    assert!(attempt("local", &system).unwrap_err().to_string().contains("line 3, column `latitude`"));
}

#[test]
fn a_machine_is_down_while_any_of_its_outages_lasts() {
    let trace: String = (0..10).map(|turn| format!("{},0.01,0,a,a,s\n", 5 * turn)).collect();
    for outages in [
        "{edge: a, from: 1, until: 32}, {edge: a, from: 2, until: 3}",
        "{edge: a, from: 1, until: 15}, {edge: a, from: 15, until: 32}",
    ] {
        let outcome = traced("local", &trace, &format!("outages: [{outages}]"));
        assert_eq!((outcome.completed, outcome.failed), (4, 6));
    }
    let random = traced("local", &trace, "outages: [{edge: a, from: 0}]\nfailures: {mean_up: 1, mean_down: 0.1}");
    assert_eq!((random.completed, random.failed), (0, 10));
    assert!(
        [random.mean_response, random.makespan, random.utilisation, random.mean_decision]
            .iter()
            .all(|figure| figure.is_nan())
    );
    assert_eq!(traced("earliest", &trace, "outages: [{from: 1, until: 32}, {from: 2, until: 3}]").rounds, 4);
}

#[test]
fn an_edge_that_starts_again_reaches_only_those_that_it_has_been_told_of() {
    let trace = "0,0,0,b,b,s\n10,0,0,a,b,s";
    let restart = "{edge: a, from: 6, until: 7}";
    assert_eq!(traced("local", trace, &format!("outages: [{restart}]")).failed, 0);
    assert_eq!(traced("local", trace, &format!("outages: [{restart}, {{from: 5}}]")).failed, 1);
}

#[test]
fn the_rules_agree_with_an_independent_simulator() {
    let folder = format!("{}/../datasets/streams", env!("CARGO_MANIFEST_DIR"));
    for (file, methods) in
        [("answers", &["local", "soonest"][..]), ("rivals", &["least-work", "marginal", "tuned:1.25,1"])]
    {
        let answers = std::fs::read_to_string(format!("{folder}/{file}.jsonl")).unwrap();
        assert_eq!(answers.lines().count(), 5);
        for answer in answers.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()) {
            let yaml = std::fs::read_to_string(format!("{folder}/{}.yaml", answer["name"].as_str().unwrap())).unwrap();
            let yaml = yaml.replace("kind: simulation", "").replace("{file: ", &format!("{{file: {folder}/"));
            for method in methods {
                let wanted = answer[method.split(':').next().unwrap()].as_f64().unwrap();
                let tolerance = if method.starts_with("tuned") { 0.01 } else { 0.005 };
                assert_close(simulate(method, &yaml).mean_response, wanted, tolerance);
            }
        }
    }
}

/// Keeps every request at its source, and notes what the first edge has left and what the request would wait there.
#[derive(Default)]
struct Watcher(std::sync::Mutex<Vec<[f64; 2]>>);

impl Scheduler for Watcher {
    fn schedule(&self, instance: &Instance, _: Seed) -> Result<Schedule> {
        let board = Board::new(instance);
        self.0.lock().unwrap().push([board.remaining_work(0), board.prospect(0, 0).wait]);
        Ok(Schedule::new(vec![instance.requests()[0].source]))
    }
}

#[test]
fn a_scheduler_sees_what_the_compute_function_foresees_and_never_a_true_service_time() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "time,input\n0,100\n1,200\n2,50\n3,1\n").unwrap();
    for noise in ["noise: 0", "noise: 0.5\nlatency: 0.125"] {
        let watcher = Watcher::default();
        let edge = "edges: [{id: a, position: [0, 0], services: {s: {replicas: 2, compute: [0, 1]}}}]";
        settings(&format!("{edge}\narrivals: {{file: {}}}\n{noise}", file.path().display()))
            .unwrap()
            .run(&watcher)
            .unwrap();
        // With latency, each request starts one message after its decision.
        let late = if noise.contains("latency") { 0.125 } else { 0.0 };
        let wanted =
            [[0.0, 0.0], [(99.0 + late) / 2.0, 0.0], [148.5 + late, 98.0 + late], [172.5 + late, 147.0 + late]];
        assert_eq!(*watcher.0.lock().unwrap(), wanted);
    }
}

#[test]
fn load_duration_and_warm_up_do_what_they_say() {
    let edges = "edges: [{id: a, position: [0, 0], services: {s: {replicas: 3, compute: [0.5, 1]}}}]";
    let outcome = simulate("local", &format!("{edges}\narrivals: {{load: 0.7}}\nduration: 20000\nwarmup: 5000"));
    assert_close(outcome.utilisation, 0.7, 0.02);
    assert_close(outcome.throughput.unwrap(), 2.1, 0.02);
    assert_close(outcome.completed as f64, 2.1 * 15_000.0, 0.02);
    // The first request takes 1,000 s, and is left out.
    assert_eq!(
        traced("local", "0,100,0,a,a,s\n5,1,0,a,a,s\n50,1,0,a,a,s", "warmup: 1\nduration: 10").percentiles,
        [10.0; 101]
    );
}

#[test]
fn after_three_lost_attempts_a_request_runs_at_its_source() {
    // `b` needs 5 s for the data and 11 s to compute, and never stays up that long; `a` needs 100 s.
    let outages: Vec<String> =
        (1..12).map(|turn| format!("{{edge: b, from: {0}.3, until: {0}.31}}", 9 * turn)).collect();
    let outcome = traced("predicted", "0,10,0,a,b,s", &format!("outages: [{}]", outages.join(", ")));
    assert!((outcome.retries, outcome.completed) == (3, 1) && outcome.mean_response > 100.0, "{}", outcome.retries);
}
