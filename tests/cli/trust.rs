//! A result says what made it, and no setting is ignored in silence.

use super::*;

#[test]
fn a_run_names_its_model_and_resumes_only_with_that_one() {
    let desk = Desk::new();
    desk.run("train train.yaml --out mine");
    let line = format!("run small.yaml --out out --set models.corais={}", desk.path("mine").display());
    let table = desk.run(&line);
    let hash = corais::io::sha256(&std::fs::read(desk.path("mine/model.safetensors")).unwrap());
    assert!(
        table.contains(&format!("corais: …/mine/model.safetensors ({:.12})", hash))
            && desk.read("out/config.yaml").contains(&hash),
        "{table}"
    );
    assert!(!desk.read("out/report.html").contains(desk.0.path().to_str().unwrap()));
    desk.run("simulate --out simulated --set methods=[corais:greedy] --set models.corais=mine --set arrivals.count=20");
    assert!(desk.read("simulated/simulation.json").contains(&hash));
    desk.run("train train.yaml --out tuned --set train.init=mine");
    desk.run("references small.yaml --out refs --set stored=[corais:5] --set models.corais=mine");
    let stored = || {
        desk.run("run small.yaml --set stored=[corais:5] --set models.corais=mine --set datasets=refs")
            .contains("(stored, n=6)")
    };
    assert!(stored());

    desk.run("run small.yaml --out out --set models.corais=mine/model.safetensors --resume");
    desk.run("train train.yaml --out mine --overwrite --set seed=2");
    assert!(desk.expect(2, &format!("{line} --resume"))[1].contains("the model of `corais` was"));
    assert!(
        desk.expect(2, "train train.yaml --out tuned --set train.init=mine --resume")[1].contains("train.init, mine,")
    );
    assert!(!stored());
}

#[test]
fn a_sweep_scores_the_network_that_each_point_trained_and_can_be_moved() {
    let desk = Desk::new();
    desk.write("sweep.yaml", "kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\ngrid: {model.network: [fc1]}\n");
    let report = desk.run("sweep sweep.yaml --out out --backend flex,flex");
    let rows = desk.columns("out/results.csv", &["method", "model"]);
    assert!(rows.iter().any(|row| row == &["fc1:10", "the point's own"]) && !report.contains("corais:10"), "{report}");
    std::fs::rename(desk.path("out"), desk.path("moved")).unwrap();
    let point =
        desk.path("moved").read_dir().unwrap().map(|entry| entry.unwrap().path()).find(|path| path.is_dir()).unwrap();
    desk.run(&format!(
        "run small.yaml --out direct --set methods=[local,fc1:10,earliest] --set models.fc1={}",
        point.join("train").display()
    ));
    std::fs::remove_file(point.join("evaluate/report.html")).unwrap();
    assert_eq!(desk.run("sweep sweep.yaml --out moved --backend flex,flex"), report);
    assert_eq!(
        desk.columns(point.join("evaluate/results.csv").to_str().unwrap(), &["makespan"]),
        desk.columns("direct/results.csv", &["makespan"])
    );

    desk.write("scores.yaml", "kind: sweep\nevaluate: small.yaml\nset: {models.corais: mine}\n");
    desk.run("train train.yaml --out mine");
    desk.run("sweep scores.yaml --out scores");
    desk.run("train train.yaml --out mine --overwrite --set seed=2");
    assert!(desk.expect(2, "sweep scores.yaml --out scores")[1].contains("the model of `corais` was"));
}

#[test]
fn training_on_a_built_in_test_set_brings_a_warning() {
    let desk = Desk::new();
    for (seed, is_test) in [(1, true), (77, false)] {
        desk.write("own.jsonl", desk.run(&format!("generate --scale 10,5,100 --count 6 --seed {seed}")));
        let [_, said] =
            desk.expect(0, "train train.yaml --out out --overwrite --set train.steps=1 --set data.file=own.jsonl");
        assert_eq!(said.contains("6 instances of `data.file` are test instances"), is_test, "{said}");
    }
}

#[test]
fn a_key_without_effect_is_named_and_the_job_still_runs() {
    let desk = Desk::new();
    desk.write("own.jsonl", desk.run("generate --scale 4,3,8 --count 12"));
    desk.write("trace.csv", "time,input,source,destination\n0,1,e0,e0\n1,1,e1,e0\n");
    desk.write("system.yaml", "kind: simulation\narrivals: {count: 5}\n");
    desk.write("sweep.yaml", "kind: sweep\ntrain: train.yaml\nset: {train.samples: 4}\n");
    let train = "train train.yaml --overwrite";
    let run = "run small.yaml --overwrite";
    let simulate = "simulate system.yaml --overwrite";
    let cases = [
        (train, "data.file=own.jsonl validation.seed=3", "data.generator.scale validation.seed"),
        (
            train,
            "train.baseline=sample-mean train.baseline_decay=0.5 train.shards=9",
            "train.baseline_decay train.rollout_every train.shards",
        ),
        (
            train,
            "train.init=corais data.streams.requests=5 backend=flex,flex,flex",
            "model.width data.streams.requests backend",
        ),
        (train, "train={steps:\t1,batch_size:\t2}", "train.learning_rate"),
        (run, "models.fc1=fc1-10-5-50 stored_instances=3 recompute=true", "models.fc1 stored_instances recompute"),
        (
            run,
            "methods=[local] backend=flex:stock cases.0.file=own.jsonl paper=true",
            "backend cases.0.generator.scale paper",
        ),
        (run, "figures=[{kind:\tgap-time,methods:\t[locl],cases:\t[4]}]", "figures.0.methods figures.0.cases"),
        (run, "cases.0.at_most=2", "instances"),
        (run, "cases.0.generator.transfer_cost=0 cases.0.generator.output=[0,1]", "cases.0.generator.output"),
        (
            simulate,
            "arrivals.speed=2 heartbeat=5 refit=true generator.backlog=[1,2] duration=9",
            "arrivals.speed heartbeat refit generator.backlog duration",
        ),
        (
            simulate,
            "arrivals.file=trace.csv arrivals.rate=2 mobility=0.5 generator.hotspot=0.5",
            "arrivals.rate mobility generator.hotspot arrivals.count",
        ),
        (
            simulate,
            "arrivals.load=0.5 arrivals.rate=2 models.corais=corais services.a.share=2",
            "arrivals.rate models.corais services.a.share",
        ),
        (
            "sweep sweep.yaml",
            "shards=2 grid={train.samples:\t[5],train.entropy_per_request:\t[false]}",
            "shards set.train.samples",
        ),
    ];
    for (index, (command, changes, keys)) in cases.into_iter().enumerate() {
        assert!(!desk.expect(0, &format!("{command} --out plain{index}"))[1].contains("warning"), "{command}");
        let [_, said] =
            desk.expect(0, &format!("{command} --out out{index} --set {}", changes.replace(' ', " --set ")));
        for key in keys.split(' ') {
            assert!(
                said.lines().any(|line| line.starts_with("warning: ") && line.contains(&format!("`{key}`"))),
                "{changes}: {key}\n{said}"
            );
        }
    }
}

#[test]
fn runs_that_start_together_each_get_a_folder() {
    let desk = Desk::new();
    let start =
        |_| desk.command("run small.yaml --set instances=1").stdout(std::process::Stdio::null()).spawn().unwrap();
    assert!((0..8).map(start).collect::<Vec<_>>().into_iter().all(|mut run| run.wait().unwrap().success()));
    assert_eq!(desk.path("runs").read_dir().unwrap().count(), 8);
}

#[test]
fn a_group_that_cannot_be_fitted_is_named_and_the_others_are_fitted() {
    let desk = Desk::new();
    desk.write("times.csv", "device,size,ms\nnano,1,3\nnano,2,5\nagx,1,2\n");
    let [fits, said] = desk.expect(0, "fit times.csv --size size --time ms --group device");
    assert!(fits.starts_with("nano: compute [1.0000") && fits.contains(", 2.00000]") && said.contains("group `agx`"));
}
