use super::*;

const OUTCOME: [&str; 4] = ["method", "instance", "hash", "makespan"];

#[test]
fn the_main_job_writes_results_tables_figures_and_a_report() {
    let desk = Desk::new();
    let table = desk.run("run --set instances=5");
    let rows = desk.columns("runs/quick/results.csv", &["method", "makespan", "reference", "reference_stored"]);
    assert!(rows.iter().all(|row| row[3] == "true"));
    let gaps = rows
        .iter()
        .filter(|row| row[0] == "local")
        .map(|row| row[1].parse::<f64>().unwrap() / row[2].parse::<f64>().unwrap());
    let local = table.lines().find(|line| line.starts_with("| local")).unwrap();
    assert!(local.contains(&format!("{:.4}", gaps.sum::<f64>() / 5.0)), "{local}");
    let page = desk.read("runs/quick/report.html");
    assert!(page.contains("<svg") && page.contains("1.0274") && !page.contains("src=") && !page.contains("<link"));
    assert!(
        desk.read("runs/quick/config.yaml").contains("provenance")
            && desk.read("runs/quick/tables/quick.tex").contains("\\toprule")
    );
    assert!(std::fs::read(desk.path("runs/quick/results.parquet")).unwrap().starts_with(b"PAR1"));

    std::fs::remove_file(desk.path("runs/quick/report.html")).unwrap();
    assert_eq!((desk.run("report runs/quick"), desk.read("runs/quick/report.html")), (table, page));
    assert!(desk.expect(2, "run --out runs/quick")[1].contains("--overwrite"));
}

#[test]
fn the_papers_tables_all_run() {
    let tables = Desk::new().run("run small.yaml --set include=[conventional,seeds,characteristics] --set instances=2");
    assert!(["fc3:1000", "seed 3", "EReqN", "milp:10s"].iter().all(|text| tables.contains(text)), "{tables}");
}

#[test]
fn shards_add_up_to_the_whole() {
    let desk = Desk::new();
    for part in ["--out whole", "--out a --shard 0/2", "--out b --shard 1/2"] {
        desk.run(&format!("run small.yaml --set metrics=[gap,cost] {part}"));
    }
    let table = |text: String| text.lines().filter(|line| line.starts_with('|')).collect::<String>();
    assert_eq!(table(desk.run("report a b --out joined")), table(desk.run("report whole")));
}

#[test]
fn a_reference_is_used_only_for_its_own_instance_and_a_false_bound_is_an_error() {
    let desk = Desk::new();
    desk.run("references small.yaml --out refs");
    let stored = |line: &str, out: &str| {
        desk.run(&format!("run small.yaml --set datasets=refs --out {out} {line}"));
        desk.columns(&format!("{out}/results.csv"), &["reference_stored"]).concat()
    };
    assert_eq!(stored("--set seed=1", "same"), ["true"; 18]);
    assert_eq!(stored("--set cases.0.generator.transfer_cost=3.001", "changed"), ["false"; 18]);

    let inflate = |line: &str| {
        let mut entry: Value = serde_json::from_str(line).unwrap();
        entry["makespan"] = 1e6.into();
        entry["lower_bound"] = 1e6.into();
        format!("{entry}\n")
    };
    desk.write("refs/references.jsonl", desk.read("refs/references.jsonl").lines().map(inflate).collect::<String>());
    assert!(desk.expect(1, "run small.yaml --set datasets=refs")[1].contains("beats the proven bound"));
}

#[test]
fn names_stay_text() {
    let desk = Desk::new();
    let name = r"=1+1 <script>&\input{x}%_|";
    desk.write(
        "odd.yaml",
        format!("base: small.yaml\nname: odd\nabout: '{name}'\ncases: [{{label: '{name}'}}]\ninstances: 2\n"),
    );
    desk.run("run odd.yaml --out out");
    assert!(!desk.read("out/report.html").contains("<script") && !desk.read("out/tables/odd.tex").contains("\\input"));
    for file in ["out/results.csv", "out/tables/odd.csv"] {
        assert!(desk.read(file).contains("1+1") && !desk.read(file).replace('"', "").contains(",="));
    }
}

#[test]
fn a_trained_model_is_used_by_solve_and_drawn() {
    let desk = Desk::new();
    desk.run("train train.yaml --out mine");
    desk.write("a.json", desk.run("generate --scale 10,5,100"));
    let solve =
        |more: &str| desk.json(&format!("solve a.json --json --method corais:greedy{more}"))[0]["assignment"].clone();
    assert!(solve(" --model mine/model.safetensors") == solve(" --model mine") && solve(" --model mine") != solve(""));
    assert!(desk.read("mine/learning-curve.svg").contains("greedy"));
}

#[test]
fn a_sweep_survives_a_failed_point_and_then_does_only_what_is_missing() {
    let desk = Desk::new();
    let sweep = "kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\nseeds: [1, 2]\nshards: 2\n\
        points: [{about: \"it's \\\"fine\\\" $(x)\"}, {train.learning_rate: 1.0e+30}]\n";
    desk.write("sweep.yaml", sweep);
    let [report, progress] = desk.expect(1, "sweep sweep.yaml --out out");
    assert!(
        progress.contains("to do: 12") && report.matches("failed: ").count() == 2 && report.contains("± "),
        "{report}"
    );
    assert!(desk.expect(1, "sweep sweep.yaml --out out")[1].contains("to do: 6"));
    assert!(desk.expect(2, "sweep sweep.yaml --out out --set grid={train.stepz:\t[1]}")[1].contains("`steps`"));
}

#[test]
fn a_sweep_over_scales_and_networks_quotes_the_paper_and_names_its_settings_in_the_legend() {
    let desk = Desk::new();
    let sweep = "kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\n\
        set: {train.steps: 1, evaluate.paper: true, evaluate.instances: 2, evaluate.methods: [corais:greedy]}\n\
        points: [{evaluate.cases.0.generator.scale: [10, 5, 50]}, {evaluate.cases.0.generator.scale: [4, 3, 20]}]\n\
        grid: {model.network: [corais, fc1]}\n";
    desk.write("sweep.yaml", sweep);
    desk.run("sweep sweep.yaml --out out");
    let published = desk.columns("out/tables/sweep-evaluation.csv", &["paper's Gap-M"]);
    assert_eq!(published.concat(), ["1.0476", "1.4953", "", ""]);
    assert_eq!(desk.read("out/figures/sweep-evaluation.svg").matches("network = fc1").count(), 2);
}

#[cfg(unix)]
#[test]
fn an_interrupted_evaluation_resumes_to_the_same_rows() {
    let desk = Desk::new();
    let line = "run small.yaml --set instances=40 --set methods=[random:200000,earliest] --out";
    desk.run(&format!("{line} whole"));
    let mut child = desk.command(&format!("{line} broken")).spawn().unwrap();
    eventually(|| {
        desk.path("broken/journal.jsonl").metadata().is_ok_and(|file| file.len() > 0)
            || desk.path("broken/results.csv").exists()
    });
    child.kill().and_then(|()| child.wait()).unwrap();
    desk.run(&format!("{line} broken --resume"));
    assert_eq!(desk.columns("broken/results.csv", &OUTCOME), desk.columns("whole/results.csv", &OUTCOME));
}
