use std::process::Stdio;

use super::*;

const CASES: &str = "$ROOT/datasets/cases/calibrated-10-5-100";

#[test]
fn solve_prints_a_valid_schedule_for_each_instance() {
    let desk = Desk::new();
    desk.write("a.jsonl", desk.run("generate --scale 6,3,12 --count 3 --seed 5"));
    let instances = corais::Instance::read_all(desk.path("a.jsonl")).unwrap();
    for method in ["local", "fc2:greedy", "corais:100", "untrained:5", "pairwise:aware+search:100", "milp:60s"] {
        let lines = desk.json(&format!("solve a.jsonl --json --method {method} --plot plan.svg"));
        assert_eq!(lines.len(), 3);
        for (line, instance) in lines.iter().zip(&instances) {
            let edges: Vec<usize> = line["assignment"]
                .as_array()
                .unwrap()
                .iter()
                .map(|id| id.as_str().unwrap()[1..].parse().unwrap())
                .collect();
            assert_eq!(
                (&line["method"], &line["makespan"]),
                (&method.into(), &corais::makespan(instance, &edges).unwrap().into())
            );
            assert!(line["lower_bound"].as_f64() <= line["makespan"].as_f64() && line["seconds"].as_f64() > Some(0.0));
        }
    }
    assert!(desk.read("plan.svg").contains("e2"));
}

#[test]
fn the_shipped_models_are_as_good_as_the_docs_say() {
    let desk = Desk::new();
    let answers = std::fs::read_to_string(format!("{CASES}.answers.jsonl").replace("$ROOT", ROOT)).unwrap();
    let best: Vec<f64> = answers
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["makespan"].as_f64().unwrap())
        .collect();
    for (method, most) in [
        ("corais:greedy", 1.07),
        ("corais:1000", 1.032),
        ("pairwise:greedy", 1.035),
        ("pairwise:100", 1.02),
        ("pairwise:aware", 1.02),
    ] {
        let lines = desk.json(&format!("solve {CASES}.jsonl --json --method {method}"));
        let gap = lines.iter().zip(&best).map(|(line, best)| line["makespan"].as_f64().unwrap() / best).sum::<f64>()
            / best.len() as f64;
        assert!(gap < most, "{method}: {gap}");
    }
}

#[test]
fn an_unsolved_instance_is_null_and_makes_the_status_1() {
    let desk = Desk::new();
    desk.write("a.json", desk.run("generate --scale 100,50,2000"));
    let line: Value = serde_json::from_str(&desk.expect(1, "solve a.json --json --method milp:10ms")[0]).unwrap();
    assert!(line["status"] == "unsolved" && line["assignment"].is_null() && line["makespan"].is_null());
}

#[test]
fn bad_input_exits_2_with_a_hint_and_writes_nothing() {
    let desk = Desk::new();
    desk.write("a.json", desk.run("generate --scale 3,2,4"));
    desk.write("cut.safetensors", &std::fs::read(format!("{ROOT}/models/corais.safetensors")).unwrap()[..9000]);
    desk.write("typo.yaml", "methods: [local]\ncases:\n  - generater: {}\n");
    let faults = [
        ("run quik", "`quick`"),
        ("run typo.yaml", "typo.yaml, line 3"),
        ("run --set instancs=3", "`instances`"),
        ("run --set methods=[corias:10]", "`corais`"),
        ("run train-compact", "corais train"),
        ("train train-compact --out runs/a --set train.step=3", "`steps`"),
        ("train train-compact --out runs/a --set model.width=100000", "out of range"),
        ("simulate --set noise=-1", "noise"),
        ("solve missing.json", "missing.json"),
        ("solve a.json --method corais:99999999999", "samples"),
        ("solve a.json --model cut.safetensors", "cut short"),
        ("solve a.json --method fc1:5 --model corais", "`corais:5`"),
        ("solve a.json --backend gpu", "flex"),
        ("generate --scale 5,10,1", "Q <= N"),
        ("generate --scale 10,5,99999999999", "limit"),
        ("edge --listen 0.0.0.0:0", "token"),
        ("scheduler --listen 0.0.0.0:0", "token"),
    ];
    for (line, hint) in faults {
        let [stdout, stderr] = desk.expect(2, line);
        assert!(stdout.is_empty() && stderr.contains(hint), "{line}: {stderr}");
    }
    assert!(!desk.path("runs").exists());
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let desk = Desk::new();
    let mut child = desk
        .command("generate --scale 10,5,100 --count 100000")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn fit_finds_each_groups_line() {
    let desk = Desk::new();
    desk.write("times.csv", "Timings\n\nDevice;Size;Time\n<a>;1;2,5\n<a>;2;4,5\nb;1;3\nb;3;9\n");
    let lines = desk.json("fit times.csv --size size --time time --group device --json --plot fit.svg");
    for (line, wanted) in lines.iter().zip([[0.5, 2.0], [0.0, 3.0]]) {
        assert!((0..2).all(|power| (line["compute"][power].as_f64().unwrap() - wanted[power]).abs() < 1e-9), "{line}");
    }
    assert!(lines.len() == 2 && desk.read("fit.svg").contains("&lt;a&gt;"));
}

#[test]
fn an_exported_program_has_a_column_for_each_pair_and_its_solution_is_scored() {
    let desk = Desk::new();
    desk.write("a.json", desk.run("generate --scale 2,2,2"));
    assert!(desk.run("export a.json").contains("x_1_1") && desk.run("export a.json --format mps").contains("ENDATA"));
    desk.write("a.sol", "x_0_1 1\nx_1_0 1\n");
    assert_eq!(desk.json("score a.json a.sol --json")[0]["assignment"], serde_json::json!(["e1", "e0"]));
}

#[test]
fn the_helpers_describe_the_program() {
    let desk = Desk::new();
    let list = desk.run("list");
    assert!(
        ["generalization-large", "pairwise:greedy|K|aware", "fc3-20-10-100", "cuda"]
            .iter()
            .all(|name| list.contains(name))
    );
    for (kind, key) in [
        ("instance", "edges"),
        ("experiment", "methods"),
        ("train", "model"),
        ("sweep", "grid"),
        ("simulation", "arrivals"),
        ("edge", "services"),
    ] {
        assert!(
            serde_json::from_str::<Value>(&desk.run(&format!("schema {kind}"))).unwrap()["properties"][key].is_object()
        );
    }
    assert!(desk.run("completions bash").contains("simulate"));
    assert!(desk.run("check train.yaml").contains("agrees"));
}

#[test]
fn a_file_may_name_its_schema_and_that_of_instances_takes_a_list() {
    let desk = Desk::new();
    let instance = desk.run("generate --scale 4,3,8").replacen('{', r#"{"$schema": "instance.schema.json", "#, 1);
    desk.write("list.json", format!("[{instance}, {instance}]"));
    assert_eq!(desk.json("solve list.json --json --method earliest").len(), 2);
    desk.write("system.yaml", format!("$schema: simulation.schema.json\n{ONE_SERVER}"));
    desk.run("simulate system.yaml");
    let [instances, simulations] =
        ["instance", "simulation"].map(|kind| desk.run(&format!("schema {kind}")).parse::<Value>().unwrap());
    assert!(instances["type"][1] == "array" && instances["items"]["$ref"] == "#");
    assert!([instances, simulations].iter().all(|schema| schema["properties"]["$schema"].is_object()));
}
