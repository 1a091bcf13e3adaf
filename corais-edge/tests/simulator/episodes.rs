//! Episodes against the simulator's own runs.

use corais_edge::{Episodes, StateFormat};
use serde_json::{Value, json};

use super::*;

const STREAM: &str = "sites: {count: 6}\ngenerator: {preset: busy, transfer_cost: 1}\nmobility: 0.5\n\
    arrivals: {count: 300, rate: 12}\n";

/// Listed out of the order of their ids. `far` is alone in its region, which lacks `rare`.
const LISTED: &str = "edges:\n\
    - {id: z, services: {s: {replicas: 2, compute: [0.1, 1]}}}\n\
    - {id: far, region: 1, services: {s: {replicas: 3, compute: [0, 1]}}}\n\
    - {id: m, services: {s: {replicas: 1, compute: [0, 0.5, 0.2]}, rare: {replicas: 2, compute: [0.3, 1]}}}\n\
    - {id: a, services: {rare: {replicas: 1, compute: [0, 0.4]}}}\n\
    sites: {distances: {z: {far: 2, m: 0.3, a: 0.9}, m: {z: 0.7, far: 1, a: 0.2}, a: {far: 3}}}\n\
    arrivals: {count: 300, rate: 6}\nmobility: 0.5\n";

struct Session {
    edges: Value,
    replies: Vec<Value>,
    warnings: String,
    ending: Result<()>,
}

fn session(yaml: &str, lines: &[String]) -> Session {
    let mut output = Vec::new();
    let mut warnings = String::new();
    let episodes = Episodes::new(&settings(yaml).unwrap(), StateFormat::default()).unwrap();
    let ending = episodes.serve(&mut lines.join("\n").as_bytes(), &mut output, &mut |text| warnings += text);
    let mut replies = serde_json::Deserializer::from_slice(&output).into_iter::<Value>().map(Result::unwrap);
    Session { edges: replies.next().unwrap()["edges"].take(), replies: replies.collect(), warnings, ending }
}

/// The first state of one episode, and the one after each of these steps.
fn play(yaml: &str, seed: u64, edges: impl Iterator<Item = usize>) -> Vec<Value> {
    let steps = edges.map(|edge| json!({"step": [edge]}).to_string());
    let lines: Vec<String> = [json!({"reset": [seed]}).to_string()].into_iter().chain(steps).collect();
    let Session { replies, ending, .. } = session(yaml, &lines);
    ending.unwrap();
    replies.into_iter().map(|mut reply| reply["episodes"][0].take()).collect()
}

/// Notes the id of each edge that a method chooses, and what the request would meet there.
struct Watched(Box<dyn Scheduler>, std::sync::Mutex<Vec<(String, f64)>>);

impl Scheduler for Watched {
    fn schedule(&self, instance: &Instance, seed: Seed) -> Result<Schedule> {
        let assignment = self.0.schedule(instance, seed)?.assignment.unwrap();
        Board::new(instance).place_all(|board, request| {
            let edge = assignment[request];
            self.1.lock().unwrap().push((instance.id(edge).into(), board.prospect(request, edge).response()));
            edge
        });
        Ok(Schedule::new(assignment))
    }
}

/// Runs the simulator, and makes its method's choices again in an episode. Each has its expected response time.
fn repeat(method: &str, yaml: &str) -> (Outcome, Vec<Value>, Vec<f64>) {
    let watched = Watched(Registry::classical().build(method).unwrap(), Vec::new().into());
    let outcome = settings(yaml).unwrap().with_seed(7).run(&watched).unwrap();
    let (ids, costs): (Vec<_>, Vec<_>) = watched.1.into_inner().unwrap().into_iter().unzip();
    let edges = session(yaml, &[]).edges;
    let index = |id: &String| edges.as_array().unwrap().iter().position(|edge| edge == id).unwrap();
    (outcome, play(yaml, 7, ids.iter().map(index)), costs)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn trace(rows: impl Iterator<Item = String>) -> (tempfile::NamedTempFile, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("time,input\n{}", rows.collect::<String>())).unwrap();
    let yaml = format!("arrivals: {{file: {}}}\n", file.path().display());
    (file, yaml)
}

#[test]
fn rewards_add_up_to_minus_the_simulators_response_times() {
    let (_file, whole_seconds) = trace((0..200).map(|row| format!("{},{}\n", row / 5, 1 + row * 7 % 4)));
    let in_a_line = "edges:\n- {id: a, position: [0, 0], services: {s: {replicas: 2, compute: [0, 1]}}}\n\
        - {id: b, position: [0, 0], services: {s: {replicas: 1, compute: [1, 1]}}}\n\
        - {id: c, position: [1, 0], services: {s: {replicas: 3, compute: [0, 2]}}}\ngenerator: {transfer_cost: 1}";
    let systems = [
        STREAM.to_owned(),
        LISTED.to_owned(),
        format!("{STREAM}warmup: 10"),
        format!("{STREAM}warmup: 10\ngather: 1"),
        format!("{LISTED}latency: 0.05\ngather: 0.3\ndecision_time: 0.02"),
        format!("{STREAM}noise: 0.5\nexponential: true\nrefit: true"),
        "sites: {count: 8, regions: 2}\nservices: {a: {}, b: {coverage: 0.3}}\narrivals: {count: 200, load: 0.8}"
            .into(),
        // Data lands at the same moments, and its order matters.
        format!("{whole_seconds}{in_a_line}"),
        // Queues are longer than those that an edge reports one by one.
        "sites: {count: 2}\ngenerator: {replicas: [3, 3]}\narrivals: {count: 900, rate: 500}".into(),
        "arrivals: {count: 500}".into(),
        format!("{STREAM}outages: [{{edge: e1, from: 3, until: 9}}, {{from: 12, until: 17}}]"),
        format!("{STREAM}failures: {{mean_up: 10, mean_down: 2}}\nwarmup: 3\nlatency: 0.01"),
    ];
    for yaml in &systems {
        for method in ["random:1", "soonest"] {
            let (outcome, states, _) = repeat(method, yaml);
            let total: f64 = states[1..].iter().map(|state| number(&state["reward"])).sum();
            let wanted = -outcome.mean_response * outcome.completed as f64;
            assert!((total / wanted - 1.0).abs() < 1e-9, "{total} is not {wanted} for {method} in\n{yaml}");
            assert_eq!(states.last().unwrap()["outcome"]["mean_response"], outcome.mean_response);
        }
    }
}

#[test]
fn each_reward_is_the_marginal_cost_that_the_policy_saw() {
    let (_, states, responses) = repeat("random:1", &format!("{STREAM}gather: 0"));
    let mut delays = 0.0;
    for (pair, response) in states.windows(2).zip(responses) {
        let row = &pair[0]["observation"][pair[1]["edge"].as_u64().unwrap() as usize];
        assert_close((1..5).map(|column| number(&row[column])).sum(), response, 1e-9);
        assert_close(-number(&pair[1]["reward"]), response + number(&row[5]), 1e-9);
        delays += number(&row[5]);
    }
    assert!(delays > 1.0);
}

#[test]
fn a_request_that_is_lost_in_an_outage_is_placed_again_and_charged_once() {
    let (file, trace) = trace(std::iter::empty());
    std::fs::write(&file, "time,input,source\n0,1,a\n20,1,a\n").unwrap();
    let edges = "edges:\n- {id: a, position: [0, 0], services: {s: {replicas: 1, compute: [3]}}}\n\
        - {id: b, position: [0, 0], services: {s: {replicas: 1, compute: [100]}}}\n";
    let states = play(&format!("{trace}{edges}outages: [{{edge: b, from: 1, until: 2}}]"), 1, [1, 0, 1].into_iter());
    let rewards: Vec<f64> = states[1..].iter().map(|state| number(&state["reward"])).collect();
    // The edge that has started again is empty, and nothing is left for the last reward to settle.
    assert_close(rewards[0], -100.0, 1e-9);
    assert_close(rewards[2], -100.0, 1e-9);
    assert!((4.0..20.0).contains(&-(rewards[0] + rewards[1])), "{rewards:?}");
}

#[test]
fn nothing_that_a_policy_sees_depends_on_later_requests_or_on_noise_to_come() {
    let played = |later: usize, more: &str| {
        let (_file, yaml) = trace((0..40).map(|row| format!("{row},{}\n", if row < 20 { 3 } else { later })));
        play(&format!("{yaml}{more}"), 1, (0..40).map(|step| step % 2))
    };
    let small = played(1, "");
    let large = played(9, "");
    assert_eq!(small[..20], large[..20]);
    assert_ne!(small[20], large[20]);
    let noisy = played(1, "noise: 1");
    assert_eq!(noisy[0], small[0]);
    assert_ne!(noisy[1]["reward"], small[1]["reward"]);
}

#[test]
fn an_episode_depends_on_its_seed_and_on_no_other_episode() {
    let yaml = format!("{STREAM}noise: 0.3");
    let lines = [
        r#"{"reset": [4, 5]}"#,
        r#"{"step": [1, 2]}"#,
        r#"{"reset": [null, 4, 4]}"#,
        r#"{"step": [null, 1, 1]}"#,
        r#"{"step": [3, 3, null]}"#,
    ];
    let replies = session(&yaml, &lines.map(String::from)).replies;
    let [first, second, third] = &play(&yaml, 4, [1, 3].into_iter())[..] else { panic!() };
    assert_ne!(replies[0]["episodes"][1], *first);
    assert_eq!(replies[2]["episodes"], json!([null, first, first]));
    assert_eq!(replies[3]["episodes"], json!([null, second, second]));
    assert_eq!(replies[4]["episodes"], json!([third, third, null]));
}

#[test]
fn a_bad_line_is_answered_and_changes_nothing() {
    let yaml = "arrivals: {count: 1}";
    let long = " ".repeat(3 << 20);
    let script = [
        (r#"{"step": [0]}"#, "no episode has begun"),
        (r#"{"reset": [1, null]}"#, "reset[1]: this episode has not begun"),
        (r#"{"reset": [1, 1], "version": 1}"#, ""),
        (r#"{"step": [0, 5]}"#, "step[1]: there is no edge 5; give 0 to 4"),
        (r#"{"step": [0, -1]}"#, "step[1]"),
        (r#"{"step": [0, 0.5]}"#, "step[1]"),
        (r#"{"step": [0]}"#, "1 edges for 2 episodes"),
        (r#"{"stepp": [0, 0]}"#, "Did you mean `step`"),
        (r#"{"step": [0, 0], "reset": [1, 1]}"#, "one command"),
        (r#"{"step": [0, 0], "version": 2}"#, "version 2"),
        (r#"{"reset": []}"#, "give 1 to"),
        (r#"{"step": [0,"#, "cut short"),
        (&long, "over the limit"),
        (r#"{"step": [null, 2]}"#, ""),
        (r#"{"step": [2, 2]}"#, "step[1]: this episode is over"),
        (r#"{"step": [2, null]}"#, ""),
    ];
    let Session { replies, ending, .. } = session(yaml, &script.map(|line| line.0.to_owned()));
    assert_eq!(replies.len(), script.len());
    for (number, (reply, (_, cause))) in (1..).zip(replies.iter().zip(script)) {
        let error = reply["error"].as_str().unwrap_or_default();
        assert!(error.contains(cause) && error.contains(&format!("line {number}:")) != cause.is_empty(), "{reply}");
    }
    assert_eq!(replies.last().unwrap()["episodes"][0], play(yaml, 1, [2].into_iter())[1]);
    assert!(ending.unwrap_err().to_string().contains("line 1:"));
}

#[test]
fn a_request_that_is_sent_where_it_cannot_run_stays_at_its_source() {
    let steps = vec![r#"{"step": [1]}"#.to_owned(); 50];
    let Session { replies, warnings, .. } = session(LISTED, &[vec![r#"{"reset": [1]}"#.into()], steps].concat());
    let world = World::new(&settings(LISTED).unwrap()).unwrap();
    // Requests for the service that `far` lacks are no steps.
    let placed = world.arrivals.iter().filter(|arrival| (arrival.source, arrival.service) != (1, 0));
    for (pair, arrival) in replies.windows(2).zip(placed) {
        let [before, after] = [&pair[0]["episodes"][0], &pair[1]["episodes"][0]];
        let source = arrival.source;
        // The nearest edge stands in for a source that lacks the service.
        let lacks_service = before["observation"][source][0] == 0.0;
        assert_eq!(after["edge"], if lacks_service { 2 } else { source });
        assert_eq!(after["fallback"], source != 1);
        assert_eq!(before["observation"][1][0], f64::from(source == 1));
    }
    assert!(warnings.contains("not `allowed`") && warnings.contains("no edge of region 1 offers `rare`"), "{warnings}");
}

#[test]
fn each_key_that_an_episode_does_not_follow_is_named() {
    assert_eq!(session(&format!("{STREAM}noise: 0.1\nlatency: 0.1\nwarmup: 1"), &[]).warnings, "");
    let keys = [
        "cases: [{label: one}]",
        "seed: 2",
        "seeds: 2",
        "methods: [local]",
        "models: {corais: other}",
        "backend: cuda",
        "against: earliest",
        "verdicts: [{claim: Fast, row: earliest, at_most: 1}]",
        "per_request: true",
        "live: 1",
        "heartbeat: 2",
        "decision_time: null",
    ];
    for key in keys {
        let warnings = session(&format!("{STREAM}{key}"), &[]).warnings;
        assert!(warnings.starts_with(&format!("`{}", key.split(':').next().unwrap())), "{key}: {warnings}");
    }
}

/// An error of one episode would name its index.
#[test]
fn a_reset_beyond_the_limit_is_refused_before_any_episode_is_made() {
    let reset = json!({"reset": vec![1; 4096]}).to_string();
    let reply = &session("arrivals: {count: 12300, rate: 1}", &[reset]).replies[0];
    assert!(reply["error"].as_str().unwrap().contains("reset: the episodes are over the limit"), "{reply}");
}

#[test]
fn a_trace_is_read_once_for_all_episodes() {
    let trace = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&trace, "time,input\n0,1\n").unwrap();
    let config = settings(&format!("arrivals: {{file: '{}'}}", trace.path().display())).unwrap();
    let episodes = corais_edge::Episodes::new(&config, Default::default()).unwrap();
    trace.close().unwrap();
    episodes.serve(&mut &br#"{"reset": [1, 2]}"#[..], &mut Vec::new(), &mut |_| {}).unwrap();
}
