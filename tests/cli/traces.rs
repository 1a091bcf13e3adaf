//! Data files are read once, so they may be pipes.

use std::io::Write;
use std::process::Stdio;

use super::*;

fn with_stdin(desk: &Desk, line: &str, input: &[u8]) {
    let mut child =
        desk.command(line).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn a_piped_trace_serves_every_seed_case_tuning_and_point() {
    let desk = Desk::new();
    let cases = "cases: [{label: plain}, {label: stretched, set: {arrivals.load: 0.5, sites.count: 3}}]";
    let keys = "kind: simulation\nmethods: [tuned:case]\nseeds: 2\ndecision_time: 0\narrivals: {file: /dev/stdin}";
    desk.write("system.yaml", format!("{keys}\n{cases}"));
    let csv = "time,input\n0,1\n1,2\n3,1\n";
    let json = "{\"time\": 0, \"input\": 1}\n{\"time\": 1, \"input\": 2}\n{\"time\": 3, \"input\": 1}\n";
    desk.write("trace.csv", csv);
    desk.run("simulate system.yaml --out file --set arrivals.file=trace.csv");
    for text in [csv, json] {
        with_stdin(&desk, "simulate system.yaml --out out --overwrite", text.as_bytes());
        assert_eq!(desk.read("out/results.csv"), desk.read("file/results.csv"));
        assert!(desk.read("out/simulation.json").contains(&corais::io::sha256(text.as_bytes())));
    }
    desk.write("sweep.yaml", "kind: sweep\nevaluate: system.yaml\ngrid: {noise: [0, 0.1]}\n");
    with_stdin(&desk, "sweep sweep.yaml --out swept", csv.as_bytes());
}

#[test]
fn instances_may_be_piped_into_an_evaluation() {
    let desk = Desk::new();
    let instances = desk.run("generate --scale 4,3,8 --count 2");
    with_stdin(&desk, "run small.yaml --out out --set cases=[{file:\t/dev/stdin}]", instances.as_bytes());
    assert_eq!(desk.numbers("out/results.csv", "instance").len(), 6);
}
