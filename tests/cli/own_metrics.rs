//! The metrics that `examples/metric.rs` adds are columns, axes, subjects of verdicts and rewards.

use super::*;

/// `cargo test` builds the examples, unless it is limited to one target.
fn with_metrics(mut desk: Desk) -> Desk {
    desk.1 = desk.1.with_file_name("examples").join("metric");
    desk
}

#[test]
fn a_stored_run_gets_a_new_metric_from_its_assignments() {
    let desk = Desk::new();
    desk.run("run small.yaml --out out");
    let times = desk.numbers("out/results.csv", "seconds");
    assert!(desk.expect(2, "report out --set metrics=[moved]")[1].contains("unknown metric `moved`"));

    let desk = with_metrics(desk);
    let keys = "metrics: [moved]\nfigures: [{x: moved, y: gap}]\nverdicts: [{claim: it, table: small, row: local, ahead_of: [earliest], metric: moved}]";
    let drawn = desk.run("report out --out drawn --set metrics=[moved]");
    assert!(drawn.starts_with("local has the lowest moved: 0."), "{drawn}");
    desk.write("small.yaml", format!("{TINY_EXPERIMENT}{keys}"));
    assert!(desk.run("run small.yaml --out out --resume").contains("Holds"));
    assert_eq!(desk.numbers("out/results.csv", "seconds"), times);
    assert_eq!(desk.read("out/tables/small.csv"), desk.read("drawn/tables/small.csv"));
    assert!(desk.read("out/figures/small-gap-moved-4-3-20.svg").contains("moved"));

    let instances = desk.json("generate --scale 4,3,20 --count 6 --seed 1");
    for row in desk.columns("out/results.csv", &["instance", "assignment", "moved"]) {
        let instance = &instances[row[0].parse::<usize>().unwrap()];
        let edges = row[1].split(' ').map(|edge| &instance["edges"][edge.parse::<usize>().unwrap()]["id"]);
        let moved = edges.zip(0..).filter(|(edge, request)| instance["requests"][request]["source"] != **edge).count();
        assert_eq!(row[2].parse::<f64>().unwrap(), moved as f64 / 20.0);
    }
}

#[test]
fn a_metric_is_a_reward_and_a_column_of_a_sweep() {
    let desk = with_metrics(Desk::new());
    let set = "{train.steps: 60, data: {generator: {scale: [4, 3, 20]}}, evaluate.metrics: [moved], evaluate.methods: [corais:greedy]}";
    desk.write("sweep.yaml", format!("kind: sweep\ntrain: train-small\nevaluate: small.yaml\nset: {set}\ngrid: {{train.reward: [moved, makespan]}}"));
    desk.run("sweep sweep.yaml --out out");
    let [rewarded, control] = desk.numbers("out/tables/ablation.csv", "(4, 3, 20) moved")[..] else { panic!() };
    assert!(rewarded < 0.5 * control, "{rewarded} against {control}");

    desk.write("sweep.yaml", "kind: sweep\ntrain: train.yaml\ngrid: {train.reward: [moved, makespan]}");
    let report = desk.run("sweep sweep.yaml --out unscored");
    assert!(report.contains("cannot be ranked") && !report.contains("**"), "{report}");
}

#[test]
fn a_streams_metric_is_measured_over_the_system_and_in_each_region() {
    let edge = |id, region, seconds| {
        format!(
            "{{id: {id}, position: [0, 0], region: {region}, services: {{s: {{replicas: 1, compute: [{seconds}]}}}}}}"
        )
    };
    let desk = Desk::new();
    // In region 0 the three requests are answered after 1, 2 and 3 seconds; in region 1 the one takes 5.
    desk.write("trace.csv", "time,input,source\n0,1,a\n0,1,a\n0,1,a\n0,1,b\n");
    let edges = [edge("a", 0, 0.99), edge("b", 1, 5.0)].join(", ");
    desk.write(
        "system.yaml",
        format!(
            "kind: simulation\ndecision_time: 0\nmethods: [local]\nedges: [{edges}]\narrivals: {{file: trace.csv}}"
        ),
    );
    desk.run("simulate system.yaml --out out");

    let desk = with_metrics(desk);
    assert!(desk.expect(2, "report out --set metrics=[on_time]")[1].contains("--resume"));
    desk.run("simulate system.yaml --out out --resume --set metrics=[mean_response,on_time] --set per_region=true");
    assert_eq!(desk.numbers("out/results.csv", "on_time"), [0.5]);
    let regions = ["region 0 Mean (s)", "region 0 on_time", "region 1 Mean (s)", "region 1 on_time"];
    assert_eq!(desk.columns("out/tables/simulation-regions.csv", &regions), [["1.980", "0.6667", "5.000", "0"]]);
    assert!(desk.expect(2, "simulate system.yaml --set metrics=[moved]")[1].contains("unknown metric `moved`"));
}

#[test]
fn a_reward_is_measured_only_where_it_is_named_and_a_metric_cannot_take_a_columns_name() {
    let desk = Desk::new();
    let run = |app: corais::App, metrics: &str, out: &str| {
        let experiment: corais::bench::Experiment =
            corais::io::parse_yaml(&format!("{TINY_EXPERIMENT}metrics: [{metrics}]")).unwrap();
        let experiment = experiment.resolve(&|_| unreachable!()).unwrap();
        experiment.run(
            &app.registry("flex").unwrap(),
            &Default::default(),
            &desk.path(out),
            &Default::default(),
            &mut |_| {},
        )
    };
    let app = || corais::App::new().reward("seven", |_: &corais::Instance, _: &[usize]| 7.0);
    assert_eq!(run(app(), "gap", "a").unwrap().rows[0].metric("seven"), None);
    let measured = run(app(), "seven", "b").unwrap();
    let loaded = corais::bench::Run::load(&desk.path("b")).unwrap();
    assert!(loaded.rows == measured.rows && loaded.rows[0].metric("seven") == Some(7.0));
    let refusal = run(app().metric("seconds", corais::Metric::of_schedule(|_, _| 0.0)), "gap", "c").unwrap_err();
    assert!(refusal.to_string().contains("needs another name") && !desk.path("c").exists());
}
