//! An interval is as wide as the evidence.

use super::*;

const POISSON: &str = "arrivals: {count: 100, load: 0.5}\n";

fn ends(interval: &str) -> Vec<f64> {
    interval.split(" to ").map(|end| end.parse().unwrap()).collect()
}

#[test]
fn runs_that_a_sweeps_seeds_share_count_once() {
    let desk = Desk::new();
    desk.write("system.yaml", format!("{ONE_SERVER}{POISSON}seeds: 5\n"));
    desk.write("sweep.yaml", "kind: sweep\nevaluate: system.yaml\nseeds: [1, 2, 3]\n");
    assert!(desk.warnings("sweep sweep.yaml --out out").contains("only 7 of 15 differ"));
    desk.run("simulate system.yaml --out direct --set seeds=7");
    let means = desk.numbers("direct/results.csv", "mean_response");
    let mean = means.iter().sum::<f64>() / 7.0;
    let half = 2.447 * (means.iter().map(|one| (one - mean).powi(2)).sum::<f64>() / 6.0 / 7.0).sqrt();
    let row = &desk.columns("out/tables/sweep-simulation.csv", &["Seeds", "95% over seeds"])[0];
    assert_eq!(row, &["7".to_owned(), format!("{:.4} to {:.4}", mean - half, mean + half)]);

    desk.write("cased.yaml", format!("{ONE_SERVER}{POISSON}cases: [{{set: {{seeds: 2}}}}]\n"));
    assert!(desk.warnings("sweep sweep.yaml --out cased --set evaluate=cased.yaml").contains("only 4 of 6 differ"));

    assert_eq!(desk.warnings("sweep sweep.yaml --out apart --set seeds=[10,20,30]"), "");
    assert_eq!(desk.numbers("apart/tables/sweep-simulation.csv", "Seeds"), [3.0]);
}

#[test]
fn one_run_gives_no_interval_however_often_it_is_repeated() {
    let desk = Desk::new();
    desk.write("trace.csv", "time,input\n0,2\n1,2\n");
    // Measured decision times differ a little from run to run.
    let system = ONE_SERVER.replace("decision_time: 0\n", "");
    desk.write(
        "system.yaml",
        system + "arrivals: {file: trace.csv}\nverdicts: [{claim: quick, row: local, at_most: 9}]\n",
    );
    assert!(desk.warnings("simulate system.yaml --out out --set seeds=4").contains("`seeds` has no effect"));
    assert!(
        !desk.read("out/tables/simulation.csv").contains(" to ")
            && desk.read("out/tables/claims.csv").contains("No verdict")
    );

    for evaluate in ["system.yaml", "own.yaml"] {
        desk.write("own.jsonl", desk.run("generate --scale 4,3,8 --count 3"));
        desk.write("own.yaml", "cases: [{file: own.jsonl}]\nmethods: [earliest]\nreference: search:500\n");
        desk.write("sweep.yaml", format!("kind: sweep\nevaluate: {evaluate}\nseeds: [1, 2, 3]\n"));
        let report = desk.run(&format!("sweep sweep.yaml --out swept-{evaluate}"));
        assert!(report.contains("the same run in every seed") && !report.contains(" to "), "{report}");
    }
}

#[test]
fn one_instance_gives_no_interval_and_no_verdict() {
    let desk = Desk::new();
    let verdicts =
        "[{claim: a, table: one, row: earliest, ahead_of: [local]}, {claim: b, table: one, row: local, at_most: 99}]";
    desk.write("one.yaml", format!("base: small.yaml\ninstances: 1\nverdicts: {verdicts}\n"));
    desk.run("run one.yaml --out out");
    assert_eq!(desk.columns("out/tables/claims.csv", &["Verdict"]).concat(), ["No verdict"; 2]);
    assert_eq!(desk.columns("out/tables/one-details.csv", &["Gap 95%", "Cost 95%", "Time 95%"]).concat(), [""; 9]);
}

#[test]
fn nothing_that_is_given_twice_counts_twice() {
    let desk = Desk::new();
    desk.write("system.yaml", format!("{ONE_SERVER}{POISSON}seeds: 3\n"));
    let [twice, said] = desk.expect(0, "simulate system.yaml --set methods=[local,local]");
    assert!(twice == desk.run("simulate system.yaml") && said.contains("`local` twice"));

    // Both have the fifth instance.
    desk.run("run small.yaml --out even --shard 0/2");
    desk.run("run small.yaml --out third --shard 1/3");
    assert!(desk.run("report even third --out both").contains("local \\[third\\]"));
    desk.write("own.jsonl", desk.run("generate --scale 4,3,8 --count 2").repeat(3));
    assert!(desk.warnings("run small.yaml --set cases=[{file:\town.jsonl}]").contains("only 2 of the 6 instances"));
}

#[test]
fn the_interval_of_a_time_stops_at_zero() {
    let desk = Desk::new();
    desk.write("system.yaml", format!("{ONE_SERVER}arrivals: {{count: 3, load: 0.5}}\nnoise: 2\n"));
    desk.write("sweep.yaml", "kind: sweep\nevaluate: system.yaml\nseeds: [1, 2]\n");
    desk.run("sweep sweep.yaml --out out");
    let row = &desk.columns("out/tables/sweep-simulation.csv", &["mean response (s)", "95% over seeds"])[0];
    // Student's interval reaches as far below the mean as above it.
    assert!(ends(&row[1])[0] == 0.0 && ends(&row[1])[1] > 2.0 * ends(&row[0])[0], "{row:?}");
}
