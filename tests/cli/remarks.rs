//! What makes a mean doubtful stands wherever the mean does.

use super::*;

#[test]
fn requests_without_a_result_and_growing_queues_are_marked_in_every_table() {
    let desk = Desk::new();
    let changes = ["{noise: 0}", "{outages: [{edge: a, from: 9}]}", "{arrivals.load: 1.5}"];
    let wanted = ["", "requests without a result", "growing queue"];
    let cases: Vec<String> = changes.iter().map(|set| format!("{{set: {set}}}")).collect();
    desk.write("system.yaml", format!("{ONE_SERVER}arrivals: {{count: 100, load: 0.5}}\n"));
    desk.write("cases.yaml", format!("base: system.yaml\ncases: [{}]\n", cases.join(", ")));
    desk.write("sweep.yaml", format!("kind: sweep\nevaluate: system.yaml\npoints: [{}]\n", changes.join(", ")));
    desk.run("simulate cases.yaml --out out");
    desk.run("sweep sweep.yaml --out swept");
    let tables = [
        "out/tables/simulation",
        "out/tables/simulation-p99",
        "out/tables/simulation-intervals",
        "swept/tables/sweep-simulation",
        "swept/tables/sweep-simulation-seeds",
        "swept/tables/sweep-tail",
    ];
    for table in tables {
        let remarks = desk.columns(&format!("{table}.csv"), &["Remarks"]).concat();
        let names: Vec<&str> = remarks.iter().filter_map(|remark| remark.split(':').next()).collect();
        assert_eq!(names[..3], wanted, "{table}");
    }
    let completed = desk.numbers("out/results.csv", "completed");
    assert_eq!(desk.numbers("swept/results.csv", "no_result")[2], 100.0 - completed[1]);
    assert!(desk.read("swept/figures/sweep-simulation.svg").contains("requests without a result: outages"));
}

#[cfg(unix)]
#[test]
fn a_method_that_gives_no_schedule_is_named_and_is_not_the_best() {
    let desk = Desk::new();
    desk.write("none.sh", r#"while read line; do echo '{"assignment": null}'; done"#);
    desk.write("system.yaml", ONE_SERVER.replace("local", "mine, local") + "arrivals: {count: 7, load: 0.5}\n");
    desk.write("sweep.yaml", "kind: sweep\nevaluate: system.yaml\n");
    let prototype =
        "run prototype --set requests=[2] --set requests_a_cell=1 --set methods=[mine] --set time_scale=0.01";
    for line in ["simulate system.yaml", "sweep sweep.yaml --out swept", prototype] {
        let Output { stdout, stderr, .. } = desk.command(line).arg("--external=mine=sh none.sh").output().unwrap();
        let [tables, said] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(said.contains("warning: `mine` failed") && tables.contains("it gave no schedule"), "{said}{tables}");
        assert!(line == prototype || !tables.lines().any(|row| row.contains("| mine") && row.contains("**")));
        assert!(line != prototype || said.contains("stay at their sources: it gave no schedule"), "{said}");
    }
}

#[test]
fn scoring_a_model_on_what_it_was_trained_on_brings_a_warning() {
    let desk = Desk::new();
    let mut rng = corais::Seed::new(1).rng();
    let mut trace = || (0..200).map(|turn| format!("{turn},{}\n", rng.unit())).collect::<String>();
    desk.write("seen.csv", format!("time,input\n{}", trace()));
    desk.write("other.csv", format!("time,input\n{}", trace()));
    desk.write("system.yaml", "kind: simulation\nmethods: [dispatcher]\narrivals: {file: seen.csv}\n");
    let tune = "train train-dispatcher --set train.steps=1 --set train.batch_size=2 --set train.shards=2 \
        --set train.samples=2 --set data.streams.requests=50 --set validation.instances=1";
    desk.run(&format!("{tune} --out mine --set train.init=dispatcher --set data.simulation=system.yaml"));
    desk.run(&format!("{tune} --out later --set train.init=mine"));
    let scorings = [
        ("mine", true),
        ("later/model.safetensors", true),
        ("mine --set arrivals.load=0.7 --set arrivals.size_scale=3 --set seed=9 --set arrivals.count=40", true),
        ("mine --set warmup=160", false),
        ("mine --set arrivals.file=other.csv", false),
        ("dispatcher", false),
    ];
    for (model, is_seen) in scorings {
        let said = desk.warnings(&format!("simulate system.yaml --set models.dispatcher={model}"));
        assert_eq!(said.contains("was trained on"), is_seen, "{model}: {said}");
    }
    let built_in = desk.warnings(&format!("{tune} --out built-in --set data.simulation=streams-live"));
    assert!(built_in.contains("test requests of") && built_in.contains("streams-live"), "{built_in}");

    desk.write("own.jsonl", desk.run("generate --scale 4,3,20 --count 12 --seed 5"));
    desk.run("train train.yaml --out batches --set train.steps=1 --set data.file=own.jsonl");
    for (seed, is_seen) in [(5, true), (6, false)] {
        let said = desk.warnings(&format!("run small.yaml --set models.corais=batches --set seed={seed}"));
        assert_eq!(said.contains("was trained on"), is_seen, "{said}");
    }
}
