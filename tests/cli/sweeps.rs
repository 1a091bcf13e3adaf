//! A sweep's rows are those of the models that it trained, as they now are.

use super::*;

const POINT: &str = "out/base-3ae46ace-seed1";

fn hash_of_model(desk: &Desk) -> String {
    corais::io::file_sha256(&desk.path(&format!("{POINT}/train/model.safetensors"))).unwrap()
}

#[test]
fn the_trained_model_is_scored_wherever_a_case_or_a_verdict_names_its_method() {
    let desk = Desk::new();
    let cases = "[{set: {methods: [corais:greedy]}}, {set: {methods.0: 'corais:5', models: {fc1: fc1-10-5-50}}}]";
    let verdict = "{claim: it, row: corais:greedy, cases: [0], at_most: 99}";
    desk.write(
        "system.yaml",
        format!("kind: simulation\narrivals: {{count: 5}}\ncases: {cases}\nverdicts: [{verdict}]"),
    );
    desk.write("sweep.yaml", "kind: sweep\ntrain: train.yaml\nevaluate: system.yaml\nset: {model.network: fc1}\n");
    assert!(desk.warnings("sweep sweep.yaml --out out").contains("each point's own model takes its place"));
    let rows = desk.columns(&format!("{POINT}/evaluate/results.csv"), &["method", "model"]);
    assert_eq!(rows, ["fc1:greedy", "fc1:5"].map(|method| [method.to_owned(), hash_of_model(&desk)]));
}

#[test]
fn a_raised_stop_trains_on_and_scores_again_and_a_lowered_one_is_refused() {
    let desk = Desk::new();
    let sweep = |stop_at: u32, status: i32| {
        desk.write(
            "sweep.yaml",
            format!("kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\nset: {{train.stop_at: {stop_at}}}"),
        );
        desk.expect(status, "sweep sweep.yaml --out out")[1].clone()
    };
    let scored = || desk.read(&format!("{POINT}/evaluate/config.yaml"));
    assert!(sweep(1, 0).contains("after 1 of 20 steps"));
    let early = hash_of_model(&desk);
    assert!(sweep(14, 0).contains("tasks to do: 2"));
    assert_eq!(desk.numbers(&format!("{POINT}/train/metrics.csv"), "step").last(), Some(&14.0));
    assert!(scored().contains(&hash_of_model(&desk)) && !scored().contains(&early));
    let files = desk.files("out");
    assert!(sweep(10, 2).contains("14 steps have been taken") && desk.files("out") == files);
}

#[test]
fn a_method_that_does_not_exist_is_found_before_any_training() {
    let desk = Desk::new();
    for (method, cause) in [("erliest", "Did you mean `earliest`"), ("random", "number of samples")] {
        desk.write(
            "sweep.yaml",
            format!("kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\nset: {{evaluate.methods.0: {method}}}"),
        );
        assert!(desk.expect(2, "sweep sweep.yaml --out out")[1].contains(cause) && !desk.path("out").exists());
    }
}

#[cfg(unix)]
#[test]
fn a_report_of_a_stopped_task_does_not_mark_it_as_done() {
    let desk = Desk::new();
    desk.write("once.sh", r#"read line; echo '{"assignment": ["a"]}'"#);
    desk.write("system.yaml", ONE_SERVER.replace("local", "mine") + "seeds: 2\narrivals: {count: 1}\n");
    desk.write("sweep.yaml", "kind: sweep\nevaluate: system.yaml\n");
    let sweep = || desk.command("sweep sweep.yaml --out out").arg("--external=mine=sh once.sh").output().unwrap();
    assert_eq!(sweep().status.code(), Some(1));
    desk.run(&format!("report {POINT}/evaluate"));
    assert!(String::from_utf8(sweep().stderr).unwrap().contains("tasks to do: 1"));
    assert_eq!(desk.numbers(&format!("{POINT}/evaluate/results.csv"), "seed"), [1.0, 2.0]);
}
