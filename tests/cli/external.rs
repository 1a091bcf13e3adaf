//! Methods in other programs.

use std::io::Write;

use super::*;

const INSTANCE: &str = "transfer_cost: 1\nedges: [{id: a, position: [0, 0], replicas: 1, compute: [0, 1]}, {id: b, position: [0, 0], replicas: 1, compute: [0, 1]}]\n\
    requests: [{source: a, input: 3}, {source: a, input: 2}]\n";

fn with_program(desk: &Desk, command: &str, line: &str) -> (Option<i32>, String, String) {
    let Output { status, stdout, stderr } =
        desk.command(line).arg(format!("--external=mine={command}")).output().unwrap();
    (status.code(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

fn with_script(desk: &Desk, script: &str, line: &str) -> (Option<i32>, String, String) {
    desk.write("it.yaml", INSTANCE);
    desk.write("mine.sh", script);
    with_program(desk, "sh mine.sh", line)
}

/// Rust's tests cannot skip themselves, and `eprintln!` is shown only for those that fail. So this writes past it.
fn is_skipped_without_python() -> bool {
    let is_missing = !Command::new("python3").arg("--version").output().is_ok_and(|output| output.status.success());
    if is_missing {
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        std::io::stderr()
            .write_all(format!("test {test} ... SKIPPED, since there is no python3\n").as_bytes())
            .unwrap();
    }
    is_missing
}

#[test]
fn each_way_to_fail_names_the_method_shows_its_stderr_and_leaves_no_process() {
    let endings = [
        ("exit 3", "ended without an answer"),
        ("sleep 600", "gave no answer"),
        ("echo hello", "gave no schedule"),
        (r#"echo '{"assignment": ["a"]}'"#, "1 edges for 2"),
        (r#"echo '{"assignment": ["a", "z"]}'"#, "not the id"),
        (r#"echo '{"assignment": ["a", "b"], "lower_bound": 4}'"#, "above its own makespan"),
        (r#"echo '{"assignment": ["a", null]}'"#, "needs a stream"),
        (r#"echo '{"logits": [[0, 1], [0]]}'"#, "logits[1] is no list of 2"),
        (r#"echo '{"logits": [[0, 1], [null, null]]}'"#, "masks every edge"),
    ];
    for (ending, cause) in endings {
        let desk = Desk::new();
        let patience = if ending.starts_with("sleep") { 2 } else { 60 };
        let script = format!("sleep 600 & echo $! > child; echo last words >&2; read line; {ending}\n");
        let (status, _, said) = with_script(&desk, &script, &format!("solve it.yaml --external-timeout {patience}"));
        assert!(status == Some(1) && [cause, "`mine`", "last words"].iter().all(|text| said.contains(text)), "{said}");
        let state = || Command::new("ps").args(["-o", "stat=", "-p", desk.read("child").trim()]).output();
        eventually(|| state().map_or(true, |state| matches!(state.stdout.trim_ascii().first(), None | Some(b'Z'))));
    }
}

#[test]
fn a_run_keeps_its_rows_when_the_program_dies_and_no_file_can_start_one() {
    let desk = Desk::new();
    desk.write("it.jsonl", format!("{}\n", corais::io::parse_yaml::<Value>(INSTANCE).unwrap()).repeat(5));
    desk.write("run.yaml", "cases: [{file: it.jsonl}]\nmethods: [mine]\n");
    let script = r#"for turn in 1 2 3 4; do read line || exit; echo >> asked; echo '{"assignment": ["b", "a"]}'; done"#;
    assert_eq!(with_script(&desk, script, "run run.yaml --out out").0, Some(1));
    assert_eq!(with_script(&desk, script, "run run.yaml --out out --resume").0, Some(0));
    // Each start answers one warm-up.
    assert_eq!(desk.read("asked").len(), 5 + 2);
    assert_eq!(desk.columns("out/results.csv", &["makespan"]).concat(), ["3.0"; 5]);
    let [_, said] = desk.expect(2, "run out/config.yaml --out again");
    assert!(said.contains("--external 'mine=sh mine.sh'") && desk.read("asked").len() == 7, "{said}");
}

#[test]
fn the_python_example_is_a_method_in_a_sweep_and_in_a_simulation() {
    if is_skipped_without_python() {
        return;
    }
    let desk = Desk::new();
    let command = format!("python3 '{ROOT}/examples/external/greedy.py'");
    desk.write("it.yaml", INSTANCE);
    assert!(with_program(&desk, &command, "solve it.yaml").1.contains("optimal, makespan 3.0"));
    desk.write("sweep.yaml", "kind: sweep\nevaluate: small.yaml\nset: {methods: [mine]}\n");
    for line in
        ["sweep sweep.yaml --out swept", "simulate --out simulated --set methods=[mine] --set arrivals.count=20"]
    {
        let (status, table, said) = with_program(&desk, &command, line);
        assert!(status == Some(0) && table.contains("mine"), "{said}");
    }
}

#[test]
fn a_program_gets_the_queues_in_a_simulation_and_live_and_solve_reads_its_lines() {
    let desk = Desk::new();
    desk.write("trace.csv", "time,input\n0,100\n1,1\n");
    desk.write("one.yaml", format!("{ONE_SERVER}arrivals: {{file: trace.csv}}\nlive: 0.02"));
    let script = r#"while read -r line; do
        echo "$line" >> lines.jsonl
        echo "$line" | sed 's/.*"edges":\[{"id":\("[^"]*"\).*/{"assignment": [\1]}/'
    done"#;
    let (status, _, said) = with_script(&desk, script, "simulate one.yaml --out out --set methods=[mine]");
    assert_eq!(status, Some(0), "{said}");
    let queue = |line: &str| line.parse::<Value>().unwrap()["edges"][0]["queue"].take();
    let queues: Vec<Value> = desk.read("lines.jsonl").lines().map(queue).collect();
    assert_eq!(queues[..2], [0.0, 99.0].map(|free| serde_json::json!({"free": [free], "inbound": []})));
    assert!(queues.len() > 2 && queues[2..].iter().all(|live| live["free"][0].is_f64()), "{queues:?}");
    assert_eq!(desk.json("solve lines.jsonl --method soonest --json").len(), queues.len());
}

#[test]
fn a_program_can_compute_soonest_exactly() {
    if is_skipped_without_python() {
        return;
    }
    let desk = Desk::new();
    let cases = "cases:\n- {label: plain}\n\
        - {label: disturbed, set: {noise: 0.4, refit: true, gather: 0.3, outages: [{edge: e1, from: 3, until: 9}]}}\n\
        - {label: split, set: {sites.regions: 2, services: {a: {}, b: {coverage: 0.5}}}}\n\
        - {label: measured, set: {sites: {distances: {a: {b: 0.2, c: 1}, b: {a: 0.9, c: 0.4}}}}}\n\
        - {label: burst, set: {arrivals.load: null}}";
    let stream = "sites: {count: 6}\ngenerator: {preset: busy, transfer_cost: 1}\narrivals: {count: 250, load: 0.9}";
    desk.write("it.yaml", format!("methods: [mine, soonest]\ndecision_time: 0\nmobility: 0.5\n{stream}\n{cases}"));
    let command = format!("python3 '{ROOT}/examples/gym/serve.py'");
    let (status, _, said) = with_program(&desk, &command, "simulate it.yaml --out out");
    assert_eq!(status, Some(0), "{said}");
    let means = desk.numbers("out/results.csv", "mean_response");
    assert!(means.len() == 10 && means.chunks(2).all(|pair| pair[0] == pair[1]), "{means:?}");
}

#[test]
fn logits_get_the_decodings_of_a_network() {
    let desk = Desk::new();
    // Greedy decoding puts both requests on `a`, and the best schedule moves the second.
    let script = r#"while read line; do echo '{"logits": [[1e300, -Infinity], [1, 0]]}'; done"#;
    for (method, makespan) in [("mine", 5.0), ("mine:greedy", 5.0), ("mine:100", 3.0), ("mine:aware", 3.0)] {
        let (_, line, said) = with_script(&desk, script, &format!("solve it.yaml --probabilities --method {method}"));
        let answer: Value = line.parse().expect(&said);
        assert_eq!(answer["makespan"], makespan, "{method}");
        assert!((answer["probabilities"][1][1].as_f64().unwrap() - 1.0 / (1.0 + 1f64.exp())).abs() < 1e-6);
    }
    let script = r#"while read line; do echo '{"assignment": ["a", "b"]}'; done"#;
    assert!(with_script(&desk, script, "solve it.yaml --method mine:100").2.contains("needs {\"logits\""));
}

#[test]
fn a_program_may_refuse_a_request_with_a_deadline_and_a_stored_simulation_names_its_flag() {
    let desk = Desk::new();
    desk.write("trace.csv", "time,input,limit\n0,1,5\n9,1,5\n");
    desk.write("one.yaml", format!("{ONE_SERVER}arrivals: {{file: trace.csv, deadline: limit}}"));
    let script = r#"read line; echo '{"assignment": [null]}'; read line; echo '{"assignment": ["a"]}'"#;
    let (status, _, said) = with_script(&desk, script, "simulate one.yaml --out out --set methods=[mine]");
    assert_eq!(status, Some(0), "{said}");
    assert_eq!(
        ["missed", "refused", "completed"].map(|name| desk.numbers("out/results.csv", name)[0]),
        [0.5, 1.0, 1.0]
    );
    assert!(desk.expect(2, "simulate out/config.yaml --out again")[1].contains("--external 'mine=sh mine.sh'"));
}
