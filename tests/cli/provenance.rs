//! What made a row is part of it: the program, the back end, and the warnings that it came with.

use super::*;

/// It sends every request to the edge that its argument names.
const ONE_EDGE: &str = r#"while read line; do echo "{\"assignment\": [\"$1\"]}"; done"#;

fn with_program(desk: &Desk, edge: &str, line: &str) -> (Option<i32>, String) {
    desk.write("mine.sh", ONE_EDGE);
    let output = desk.command(line).arg(format!("--external=mine=sh mine.sh {edge}")).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn another_command_is_refused_on_a_resume_and_in_a_sweep_and_its_shard_is_not_joined() {
    let simulation = "kind: simulation\nmethods: [mine]\nseeds: 2\narrivals: {count: 1}\n";
    let evaluation = "instances: 2\nmethods: [mine]\ncases: [{generator: {scale: [2, 2, 1]}}]\n";
    for keys in [simulation, evaluation] {
        let desk = Desk::new();
        desk.write("it.yaml", keys);
        desk.write("sweep.yaml", "kind: sweep\nevaluate: it.yaml\n");
        for line in ["run it.yaml --out a --shard 0/2 --resume", "sweep sweep.yaml --out swept"] {
            let [first, same, other] = ["e0", " e0", "e1"].map(|edge| with_program(&desk, edge, line));
            assert_eq!([first.0, same.0, other.0], [0, 0, 2].map(Some), "{}", other.1);
            assert!(other.1.contains("`mine` was the command sh mine.sh e0"), "{}", other.1);
        }
        assert_eq!(with_program(&desk, "e1", "run it.yaml --out b --shard 1/2").0, Some(0));
        let table = desk.run("report a b --out out");
        assert!(table.contains("mine \\[b\\]") && !desk.path("out/results.csv").exists(), "{table}");
    }
}

#[test]
fn times_from_two_back_ends_share_no_mean() {
    let desk = Desk::new();
    desk.write(
        "mine.yaml",
        "base: small.yaml\nverdicts: [{claim: it, table: mine, row: 'corais:10', metric: time, at_most: 99}]",
    );
    desk.run("run mine.yaml --out resumed --shard 0/2");
    desk.run("run mine.yaml --out odd --shard 1/2 --backend flex:stock");
    desk.run("report resumed odd --out joined");
    desk.run("run mine.yaml --out resumed --resume --backend flex:stock");
    for folder in ["joined", "resumed"] {
        assert!(desk.warnings(&format!("report {folder}")).contains("flex and flex:stock"));
        let cells = desk.columns(&format!("{folder}/tables/mine.csv"), &["(4, 3, 20) Gap-M", "(4, 3, 20) Time-M"]);
        let are_numbers: Vec<bool> = cells[..2].concat().iter().map(|cell| cell.parse::<f64>().is_ok()).collect();
        assert_eq!(are_numbers, [true, true, true, false]);
        assert_eq!(desk.columns(&format!("{folder}/tables/claims.csv"), &["Verdict"]).concat(), ["No verdict"]);
        let backends = desk.columns(&format!("{folder}/results.csv"), &["backend"]).concat();
        assert_eq!(backends[5..9], ["", "flex", "flex:stock", "flex"]);
    }

    // Without `decision_time`, every response time holds a measured decision.
    desk.write("system.yaml", "kind: simulation\nmethods: [dispatcher]\nseeds: 2\narrivals: {count: 5}\n");
    for (more, methods) in [("", 2), (" --set decision_time=0", 1)] {
        desk.run(&format!("simulate system.yaml --out out --overwrite --shard 0/2{more}"));
        desk.run(&format!("simulate system.yaml --out out --resume --backend flex:stock{more}"));
        assert_eq!(desk.columns("out/tables/simulation.csv", &["Method"]).len(), methods);
    }
}

#[test]
fn a_warning_about_the_figures_is_in_the_report_wherever_that_is_drawn() {
    let desk = Desk::new();
    desk.write("trace.csv", "time_ms,input\n0,1\n1,2\n");
    let arrivals = format!("arrivals: {{file: '{}', time: time_ms}}", desk.path("trace.csv").display());
    desk.write("system.yaml", format!("kind: simulation\nmethods: [tuned:case]\n{arrivals}\n"));
    desk.write("sweep.yaml", "kind: sweep\nevaluate: system.yaml\n");
    desk.run("simulate system.yaml --out out");
    desk.run("simulate system.yaml --out other --set noise=0.1");
    desk.run("sweep sweep.yaml --out swept");
    std::fs::remove_file(desk.path("trace.csv")).unwrap();
    for (index, folders) in ["out", "out other", "swept"].into_iter().enumerate() {
        desk.run(&format!("report {folders} --out drawn{index}"));
        let page = desk.read(&format!("drawn{index}/report.html"));
        assert!(page.contains("looks like milliseconds") && page.contains("tuned on the trace that it is scored on"));
        assert!(!page.contains("on other seeds") && !page.contains(desk.0.path().to_str().unwrap()));
    }
    assert!(desk.read("drawn0/tables/simulation.md").contains("looks like milliseconds"));
    assert!(desk.read("drawn0/tables/simulation.tex").contains("report has warnings"));
}

#[test]
fn a_remark_says_where_a_networks_weights_could_play_no_part() {
    let desk = Desk::new();
    let methods = "methods: [corais:greedy, untrained:greedy, pairwise:greedy]";
    desk.write(
        "system.yaml",
        format!("kind: simulation\ndecision_time: 0\narrivals: {{count: 40, rate: 1}}\n{methods}"),
    );
    assert!(desk.warnings("simulate system.yaml --out out").contains("`untrained:greedy` could play no part"));
    let means = desk.numbers("out/results.csv", "mean_response");
    let remarks = desk.columns("out/tables/simulation.csv", &["Remarks"]).concat();
    assert_eq!(means[0], means[1]);
    assert_eq!(remarks, ["weights unused: all requests", "weights unused: all requests", ""]);
    assert_eq!(desk.warnings("simulate system.yaml --set gather=100"), "");

    let alike = "{backlog: [0, 0], replicas: [1, 1], intercept: [0, 0], slope: [1, 1], transfer_cost: 0}";
    let cases = format!(
        "[{{label: lone, generator: {{scale: [4, 3, 1]}}}}, {{label: alike, generator: {alike}}}, {{label: usual}}]"
    );
    desk.write(
        "mine.yaml",
        format!("instances: 2\nreference: earliest\nmethods: [corais:greedy]\nfigures: []\ncases: {cases}"),
    );
    desk.run("run mine.yaml --out batches");
    assert!(desk.warnings("report batches").contains("choices in `alike`, `lone`. That"));
}
