//! `corais env`. Its episodes have their tests in corais-edge.

use super::*;

const CASES: &str = "arrivals: {count: 3, rate: 1}\ncases: [{label: slow, set: {arrivals.count: 2, noise: 0.5}}]\n";

fn with_lines(desk: &Desk, line: &str, lines: &str) -> (Option<i32>, Vec<Value>, String) {
    desk.write("lines", lines);
    let output = desk.command(line).stdin(std::fs::File::open(desk.path("lines")).unwrap()).output().unwrap();
    let replies = serde_json::Deserializer::from_slice(&output.stdout).into_iter().map(Result::unwrap).collect();
    (output.status.code(), replies, String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_case_is_played_as_simulate_runs_it() {
    let desk = Desk::new();
    desk.write("it.yaml", format!("{ONE_SERVER}{CASES}"));
    desk.run("simulate it.yaml --out out --set seed=9");
    let lines = "{\"reset\": [9]}\n{\"step\": [0]}\r\n \n{\"step\": [0]}\n\n";
    let (status, replies, said) = with_lines(&desk, "env it.yaml --case slow --set arrivals.count=5", lines);
    assert!(status == Some(0) && said.contains("`--set arrivals.count` has no effect"), "{said}");
    assert_eq!(replies[0]["version"], 1);
    let total: f64 = replies[2..].iter().map(|reply| reply["episodes"][0]["reward"].as_f64().unwrap()).sum();
    assert!((total + 2.0 * desk.numbers("out/results.csv", "mean_response")[0]).abs() < 1e-9);

    assert!(desk.warnings("env it.yaml").contains("choose one with --case"));
    assert!(desk.expect(2, "env it.yaml --case slwo")[1].contains("Did you mean `slow`"));
    assert!(desk.expect(2, "env it.yaml --set arrivals.file=/dev/stdin")[1].contains("brings the commands"));
    assert_eq!(with_lines(&desk, "env it.yaml", "hello\n").0, Some(2));
}

#[test]
fn the_lines_of_version_1_get_the_answers_that_they_got() {
    let desk = Desk::new();
    let stored = |name: &str| std::fs::read_to_string(format!("{ROOT}/tests/fixtures/v1-pipeline/env/{name}")).unwrap();
    ["system.yaml", "trace.csv"].iter().for_each(|name| desk.write(name, stored(name)));
    let answers: Vec<Value> = stored("answers.jsonl").lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(with_lines(&desk, "env system.yaml --instances", &stored("commands.jsonl")).1, answers);
    let packed = with_lines(&desk, "env system.yaml --packed", &stored("commands.jsonl")).1;
    let text = packed[2].as_str().unwrap();
    assert!(text.len() == 2 * 9 * 16 && text.starts_with("000000000000f03f0000000000000000"), "{text}");
}
