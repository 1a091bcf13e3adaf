//! Users' own sites, distances and traces, from the simulator to the tables.

use super::*;

const TWO_SITES: &str = "kind: simulation\nmethods: [predicted]\ndecision_time: 0\narrivals: {file: trace.csv}\n\
    generator: {transfer_cost: 1, intercept: [0, 0], slope: [2, 2], replicas: [1, 1]}\n";

fn mean_response(desk: &Desk, sites: &str) -> f64 {
    desk.write("system.yaml", format!("{TWO_SITES}sites: {sites}\n"));
    desk.run("simulate system.yaml --out out --overwrite");
    let record: Value = serde_json::from_str(&desk.read("out/simulation.json")).unwrap();
    record["rows"][0]["mean_response"].as_f64().unwrap()
}

#[test]
fn the_simulator_travels_along_great_circles_and_measured_distances() {
    let desk = Desk::new();
    desk.write("trace.csv", "time,input,source,destination\n0,1,London,New York\n");
    desk.write(
        "sites.csv",
        "name,latitude,longitude\nSingapore,1.35,103.82\nLondon,51.507,-0.128\nNew York,40.713,-74.006\n",
    );
    assert!((mean_response(&desk, "{file: sites.csv, id: name}") - 5572.0).abs() < 5.0);
    desk.write("matrix.csv", ",London,New York\nLondon,0,70\nNew York,30,0\n");
    assert!((mean_response(&desk, "{distances: matrix.csv}") - 72.0).abs() < 1e-6);
}

#[test]
fn a_trace_is_cut_into_instances_that_keep_its_sizes_and_distances() {
    let desk = Desk::new();
    desk.write("matrix.csv", ",a,b\na,0,7\nb,3,0\n");
    desk.write(
        "trace.csv",
        format!("time,input\n{}", (1..=40).map(|row| format!("{row},{row}\n")).collect::<String>()),
    );
    desk.write("system.yaml", format!("{TWO_SITES}sites: {{distances: matrix.csv}}\n"));
    let line = "generate --simulation system.yaml --requests 10 --count 4";
    let cut = desk.json(line);
    assert!(cut.len() == 4 && cut[3]["requests"][9]["input"] == 40.0 && cut[0]["distances"]["b"]["a"] == 3.0);
    desk.write("cut.jsonl", desk.run(line));
    desk.run("train train.yaml --out tuned --set data={} --set data.file=cut.jsonl");
    assert_eq!(desk.json("solve cut.jsonl --model tuned --json").len(), 4);
}

#[test]
fn solve_warns_of_an_instance_far_from_the_models_training_and_of_no_other() {
    let desk = Desk::new();
    desk.run("train train.yaml --out narrow");
    let warning = |model: &str, settings: &str| {
        desk.write("it.jsonl", desk.run(&format!("generate --count 3 {settings}")));
        desk.expect(0, &format!("solve it.jsonl --model {model}"))[1].clone()
    };
    assert_eq!(warning("narrow", "--scale 4,3,20"), "");
    assert!(warning("narrow", "--scale 4,3,400").contains("requests an edge is 133"));
    for model in ["corais", "pairwise"] {
        assert_eq!(warning(model, "--scale 5,5,400 --set backlog=[0,0] --set output=[0,0]"), "");
        assert!(warning(model, "--scale 5,5,400 --set transfer_cost=1e5").contains("computing's share"));
    }
}

#[test]
fn every_command_that_reads_instances_names_the_distances_that_positions_fill_in() {
    let desk = Desk::new();
    let mut instance = desk.json("generate --scale 4,3,20").remove(0);
    instance["distances"] = serde_json::json!({"e0": {"e1": 30}});
    desk.write("it.jsonl", format!("{instance}\n").repeat(2));
    for line in [
        "solve it.jsonl",
        "run small.yaml --out run --set cases=[{}] --set cases.0.file=it.jsonl",
        "train train.yaml --out tuned --set data={} --set data.file=it.jsonl",
    ] {
        assert!(desk.expect(0, line)[1].contains("lack `e0` to `e2`"), "{line}");
    }
}
