//! A simulation has what an evaluation has: results files, resuming, shards and verdicts.

use super::*;

const SYSTEM: &str = "kind: simulation\nmethods: [soonest, local]\nseeds: 5\ndecision_time: 0\n\
    generator: {preset: busy, transfer_cost: 0.2}\narrivals: {count: 200, load: 0.2}\n\
    cases: [{label: '=calm'}, {label: hot, set: {generator.hotspot: 0.1}}]\n";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("system.yaml", SYSTEM);
    desk
}

#[test]
fn the_results_files_have_a_row_for_each_case_seed_and_method() {
    let desk = desk();
    desk.run("simulate system.yaml --out out");
    let record: Value = serde_json::from_str(&desk.read("out/simulation.json")).unwrap();
    let means: Vec<f64> =
        record["rows"].as_array().unwrap().iter().map(|row| row["mean_response"].as_f64().unwrap()).collect();
    for file in ["out/results.csv", "out/results.parquet"] {
        let keys = desk.columns(file, &["case", "seed", "method"]);
        assert!(keys.len() == 20 && keys[13] == ["hot", "2", "local"], "{keys:?}");
        assert_eq!(desk.numbers(file, "mean_response"), means);
    }
    assert!(!desk.read("out/results.csv").contains("\n="));
}

#[test]
fn shards_of_a_simulation_add_up_to_the_whole_and_overlapping_ones_are_not_joined() {
    let desk = desk();
    let whole = desk.run("simulate system.yaml --out whole");
    for (out, shard) in [("a", "0/3"), ("b", "1/3"), ("c", "2/3"), ("odd", "1/2")] {
        desk.run(&format!("simulate system.yaml --out {out} --shard {shard}"));
    }
    assert_eq!(desk.run("report c a b --out joined"), whole);
    assert!(desk.run("report a odd --out apart").contains("local \\[odd\\]"));

    desk.write("sweep.yaml", "kind: sweep\nevaluate: system.yaml\n");
    let [one, three] =
        [1, 3].map(|shards| desk.run(&format!("sweep sweep.yaml --out s{shards} --set shards={shards}")));
    assert_eq!(one, three);
}

#[cfg(unix)]
#[test]
fn a_simulation_resumes_with_the_rows_that_it_has_and_only_with_the_same_inputs() {
    let desk = Desk::new();
    desk.write("trace.csv", "time,input\n0,1\n");
    desk.write(
        "system.yaml",
        ONE_SERVER.replace("local", "mine") + "seeds: 5\nnoise: 0.5\narrivals: {file: trace.csv}\n",
    );
    // The program ends after three answers.
    desk.write(
        "mine.sh",
        r#"for turn in 1 2 3; do read line || exit; echo >> asked; echo '{"assignment": ["a"]}'; done"#,
    );
    let simulate = |more: &str| {
        let mut command = desk.command(&format!("simulate system.yaml --out out{more}"));
        command.arg("--external=mine=sh mine.sh").output().unwrap().status.code()
    };
    assert_eq!((simulate(""), desk.path("out/results.csv").exists()), (Some(1), false));
    assert_eq!([simulate(""), simulate(" --resume --set noise=0.4")], [Some(2); 2]);
    assert_eq!((simulate(" --resume"), desk.read("asked").len()), (Some(0), 5));
    desk.run("simulate system.yaml --out whole --set methods=[local]");
    assert_eq!(desk.numbers("out/results.csv", "mean_response"), desk.numbers("whole/results.csv", "mean_response"));
    desk.write("trace.csv", "time,input\n0,2\n");
    assert_eq!(simulate(" --resume"), Some(2));
}

#[test]
fn a_simulations_verdicts_follow_from_its_rows() {
    let desk = desk();
    let verdicts = [
        ("row: soonest, ahead_of: [local]", "Holds"),
        ("row: soonest, ahead_of: [local], by: 9, cases: [0]", "Fails"),
        ("row: local, ahead_of: [soonest], metric: p99, cases: [0]", "Fails"),
        ("row: soonest, at_most: 0.01", "Fails"),
    ];
    let entries: String = verdicts.iter().map(|verdict| format!("- {{claim: it, {}}}\n", verdict.0)).collect();
    desk.write("system.yaml", format!("{SYSTEM}verdicts:\n{entries}"));
    let outcomes = |more: &str| {
        desk.run(&format!("simulate system.yaml --out out --overwrite --set {more}"));
        desk.columns("out/tables/claims.csv", &["Verdict"]).concat()
    };
    assert_eq!(outcomes("seeds=12"), verdicts.map(|verdict| verdict.1));
    assert_eq!(outcomes("seeds=1"), ["No verdict"; 4]);
    assert_eq!(outcomes("arrivals.load=2"), ["No verdict"; 4]);
}

#[test]
fn each_request_has_its_row() {
    let desk = Desk::new();
    desk.write("trace.csv", "time,input\n0,2\n1,2\n5,9\n7,1\n");
    desk.write(
        "system.yaml",
        format!("{ONE_SERVER}arrivals: {{file: trace.csv}}\nwarmup: 1\noutages: [{{edge: a, from: 6}}]\n"),
    );
    desk.run("simulate system.yaml --out out --per-request");
    assert_eq!(
        desk.columns("out/requests/run-0-0-local-seed-1.csv", &["counted", "status", "edge", "start", "response"]),
        [
            ["false", "completed", "a", "0.0", "2.0"],
            ["true", "completed", "a", "2.0", "3.0"],
            ["true", "lost", "", "", ""],
            ["true", "failed", "", "", ""]
        ]
    );
    desk.run("simulate system.yaml --out out --overwrite");
    assert_eq!(desk.path("out/requests").read_dir().unwrap().count(), 0);
}
