//! Files that version 1 of each format wrote. They must open in every later release, so never remake them.

use super::*;

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy(&entry.path(), &target)
        } else {
            _ = std::fs::copy(entry.path(), target).unwrap()
        }
    }
}

fn desk() -> Desk {
    desk_of("v1")
}

fn desk_of(fixtures: &str) -> Desk {
    let desk = Desk::empty();
    copy(format!("{ROOT}/tests/fixtures/{fixtures}").as_ref(), desk.0.path());
    desk
}

/// A CSV file may have gained columns since. Those that it had must be as they were.
#[track_caller]
fn assert_keeps_its_columns(desk: &Desk, file: &str, released: &str) {
    desk.write("released.csv", released);
    let columns: Vec<&str> = released.lines().next().unwrap().split(',').collect();
    assert_eq!(desk.columns(file, &columns), desk.columns("released.csv", &columns));
}

#[test]
fn instances_and_models_give_the_answers_that_they_gave() {
    let desk = desk();
    for network in ["corais", "pairwise"] {
        let then: Value = serde_json::from_str(&desk.read(&format!("{network}.answer.json"))).unwrap();
        let now = &desk
            .json(&format!("solve instance.json --json --method {network}:greedy --model {network}.safetensors"))[0];
        assert_eq!((&now["assignment"], &now["makespan"]), (&then["assignment"], &then["makespan"]));
    }
}

#[test]
fn a_checkpoint_resumes() {
    let desk = desk();
    assert!(!desk.expect(0, "train training/config.yaml --out training --resume")[1].contains("warning"));
    assert_eq!(desk.columns("training/metrics.csv", &["step"]).concat(), ["0", "2", "4"]);
}

#[test]
fn results_redraw_and_their_configs_run_again() {
    let desk = desk();
    for (folder, text) in
        [("evaluation", "earliest"), ("simulation", "Utilisation"), ("prototype", "Simulated"), ("sweep", "done")]
    {
        assert!(desk.run(&format!("report {folder}")).contains(text));
    }
    desk.run("run evaluation/config.yaml --out again");
    let columns = ["hash", "method", "makespan", "reference", "reference_stored"];
    assert_eq!(desk.columns("again/results.csv", &columns), desk.columns("evaluation/results.csv", &columns));
    // The new run also finds that an outage has no effect, which the old rows cannot show.
    assert!(desk.run("run simulation/config.yaml --out twice").starts_with(&desk.run("report simulation")));
}

#[test]
fn folders_without_hashes_of_their_models_resume() {
    let desk = desk();
    let before = desk.read("evaluation/results.csv");
    desk.run("run evaluation/config.yaml --out evaluation --resume");
    assert_keeps_its_columns(&desk, "evaluation/results.csv", &before);
}

#[test]
fn the_fields_that_version_1_has_gained_keep_their_meaning() {
    let desk = desk_of("v1-extended");
    for model in ["dispatcher", "frozen"] {
        let then: Value = serde_json::from_str(&desk.read(&format!("{model}.answer.json"))).unwrap();
        let now = &desk.json(&format!("solve measured.json --json --model {model}/model.safetensors"))[0];
        assert_eq!((&now["assignment"], &now["makespan"]), (&then["assignment"], &then["makespan"]));
    }
    assert!(desk.expect(0, "solve measured.json --model frozen/model.safetensors")[1].contains("far outside"));
    desk.run("train dispatcher/config.yaml --out dispatcher --resume");
    assert_eq!(desk.columns("dispatcher/metrics.csv", &["step"]).concat(), ["0", "2", "4"]);
    desk.run("run simulation/config.yaml --out twice");
    desk.run("report simulation");
    // The stored throughput leaves out results of the warm-up that came in the window.
    let columns = ["Method", "Mean (s)", "95% of the mean", "Over soonest", "P99 (s)", "Utilisation", "No result"];
    let [now, then] =
        ["twice", "simulation"].map(|run| desk.columns(&format!("{run}/tables/simulation.csv"), &columns));
    assert_eq!(now, then);
    assert!(desk.run("report evaluation").contains("Holds"));
}

#[test]
fn dispatchers_of_both_kinds_decide_and_resume_as_they_did() {
    let desk = desk_of("v1-streams");
    for kind in ["first", "marginal"] {
        desk.run(&format!("train {kind}/config.yaml --out {kind} --resume"));
        let [now, then] = [format!("{kind}/metrics.csv"), format!("{kind}.metrics.csv")]
            .map(|file| desk.columns(&file, &["train_cost", "gradient_norm", "greedy"]).pop().unwrap());
        desk.run(&format!("simulate system.yaml --out scores-{kind} --set models.dispatcher={kind}.safetensors"));
        let means = [format!("scores-{kind}/results.csv"), format!("{kind}.results.csv")]
            .map(|file| desk.columns(&file, &["mean_response"]).concat());
        for (now, then) in now.iter().zip(&then).chain(means[0].iter().zip(&means[1])) {
            let ratio = now.parse::<f64>().unwrap() / then.parse::<f64>().unwrap();
            assert!((ratio - 1.0).abs() < 1e-4, "{kind}: {now} was {then}");
        }
    }
}

#[test]
fn a_simulation_stopped_by_a_kill_redraws_and_resumes_to_its_stored_results() {
    let desk = desk_of("v1-pipeline");
    assert!(desk.run("report stopped").contains("No verdict"));
    assert!(desk.run("simulate stopped/config.yaml --out stopped --resume").contains("Holds"));
    let columns = ["case", "seed", "method", "mean_response", "throughput", "utilisation", "version"];
    assert_eq!(desk.columns("stopped/results.csv", &columns), desk.columns("results.csv", &columns));
    assert_keeps_its_columns(&desk, "stopped/requests/run-1-0-soonest-seed-2.csv", &desk.read("requests.csv"));
}

#[test]
fn a_sweep_of_simulations_from_before_their_results_files_resumes_and_counts_shared_seeds_once() {
    let desk = desk_of("v1-pipeline");
    let [_, said] = desk.expect(0, "sweep sweep.yaml --out sweep");
    assert!(said.contains("tasks to do: 0"), "{said}");
    assert_eq!(desk.columns("sweep/tables/sweep-simulation-seeds.csv", &["Seed"]).concat(), ["1", "2", "3"]);
}

#[test]
fn a_stored_record_of_training_data_still_knows_its_requests() {
    let desk = desk_of("v1-pipeline");
    assert!(desk.warnings("simulate tuned.yaml").contains("was trained on"));
}

#[cfg(unix)]
#[test]
fn shards_from_before_runs_noted_their_size_are_partial_and_know_their_program() {
    let desk = desk_of("v1-shards");
    assert!(desk.run("report evaluation").contains("1 of 3 rows"));
    assert!(desk.run("report early-0").contains("2 of 4 rows"));
    assert!(!desk.run("report early-1 early-0 --out both").contains("artial"));
    let resume = |edge: &str| {
        let mut command = desk.command("simulate system.yaml --out early-0 --resume");
        command.arg(format!("--external=mine=sh mine.sh {edge}")).output().unwrap()
    };
    assert_eq!(resume("e1").status.code(), Some(2));
    assert!(String::from_utf8(resume("e0").stdout).unwrap().contains("from an earlier release"));
    assert_eq!(desk.numbers("early-0/results.csv", "seed"), [1.0, 1.0, 2.0, 2.0]);
}

#[test]
fn a_join_keeps_its_size_its_warnings_and_its_back_ends_and_can_be_made_again() {
    let desk = desk_of("v1-shards");
    let said = desk.warnings("report joined");
    assert!(
        ["2 of 3 rows", "looks like milliseconds", "flex and flex:stock"].iter().all(|it| said.contains(it)),
        "{said}"
    );
    let rows = desk.read("joined/results.csv");
    desk.run("report part-0 part-1 --out joined");
    assert_keeps_its_columns(&desk, "joined/results.csv", &rows);
}

#[test]
fn labels_own_models_regions_and_a_users_metrics_redraw_without_the_users_program() {
    let desk = desk_of("v1-labels");
    for (folder, table) in [("evaluation", "rows.csv"), ("simulation", "simulation-regions.csv")] {
        desk.run(&format!("report {folder}"));
        assert_eq!(desk.read(&format!("{folder}/tables/{table}")), desk.read(table));
    }
    assert!(desk.read("evaluation/tables/rows.tex").contains("$O_1$"));
}

#[test]
fn files_with_deadlines_objectives_and_an_algorithm_of_their_own_keep_their_meaning() {
    let desk = desk_of("v1-objectives");
    let then: Value = serde_json::from_str(&desk.read("answer.json")).unwrap();
    let now = &desk.json("solve instance.json --json --method corais:greedy --model ppo")[0];
    assert_eq!((&now["assignment"], &now["metrics"]), (&then["assignment"], &then["metrics"]));

    assert_eq!(desk.warnings("train ppo/config.yaml --out ppo --resume --set train.stop_at=null"), "");
    assert_eq!(desk.numbers("ppo/metrics.csv", "step"), [0.0, 2.0, 4.0]);
    assert_eq!(
        desk.columns("ppo/metrics.csv", &["ppo.value_loss"]).concat().iter().filter(|it| !it.is_empty()).count(),
        2
    );

    for folder in ["evaluation", "simulation"] {
        assert!(desk.run(&format!("report {folder}")).contains("missed + 0.01 energy"));
        desk.run(&format!("run {folder}/config.yaml --out again --overwrite"));
        let columns = ["method", "objective", "missed", "energy"];
        assert_eq!(
            desk.columns("again/results.csv", &columns),
            desk.columns(&format!("{folder}/results.csv"), &columns)
        );
    }
}
