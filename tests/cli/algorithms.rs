//! Algorithms and decoders from another crate, as the examples have them.

use corais::model::{Model, Networks};
use corais::train::{Algorithms, Learner, Rewards, TrainConfig};

use super::*;

#[allow(dead_code)]
#[path = "../../examples/paper_loss.rs"]
mod paper_loss;

#[test]
fn the_papers_loss_has_the_gradient_of_the_fast_path() {
    let mut algorithms = Algorithms::default();
    algorithms.add::<paper_loss::PaperLoss>("paper", "");
    let gradient = |model: &str, keys: &str| {
        let data = "data: {generator: {scale: [5, 4, 12], forbidden: 0.2}}";
        let config: TrainConfig =
            corais::io::parse_yaml(&format!("model: {model}\n{data}\ntrain: {{batch_size: 6, samples: 8, {keys}}}"))
                .unwrap();
        let architecture = Networks::default().architecture(&config.model.clone().into()).unwrap();
        let model = Model::untrained(architecture, corais::Seed::new(1));
        let learner = Learner::with_scenarios(&config, &model, &Rewards::default(), &algorithms, Vec::new()).unwrap();
        learner.next_gradient().unwrap()
    };
    let distance = |a: &[f32], b: &[f32]| {
        let squares: f32 = a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum();
        (squares / a.iter().map(|a| a * a).sum::<f32>()).sqrt()
    };
    for model in ["{width: 16, heads: 2, hidden: 16}", "{network: pairwise, width: 8, edge_width: 8, candidates: 3}"] {
        let fast = gradient(model, "policy_weight: 1, entropy_weight: 2");
        assert!(distance(&fast, &gradient(model, "algorithm: paper, options: {c1: 1, c2: 2}")) < 1e-4, "{model}");
        assert!(distance(&fast, &gradient(model, "algorithm: paper, options: {c1: 1, c2: 0}")) > 1e-2, "{model}");
    }
}

#[test]
fn the_autoregressive_example_learns_resumes_and_stands_in_a_table() {
    let mut desk = Desk::new();
    desk.1 = desk.1.with_file_name("examples").join("autoregressive");
    let keys = "train: {steps: 60, checkpoint_every: 25}\nvalidation: {instances: 16, samples: 4}";
    let data = "data: {generator: {preset: busy, scale: [4, 3, 20], forbidden: 0.1}}";
    desk.write("it.yaml", format!("base: {ROOT}/examples/autoregressive.yaml\n{keys}\n{data}"));
    desk.run("train it.yaml --out learned");
    desk.run("train it.yaml --out control --set train.learning_rate=0");
    desk.run("train it.yaml --out ppo --set train.algorithm=ppo");
    let [learned, control, ppo] =
        ["learned", "control", "ppo"].map(|out| desk.numbers(&format!("{out}/metrics.csv"), "greedy")[1]);
    assert!(learned.max(ppo) < 0.85 * control, "{learned} and {ppo} against {control}");

    desk.run("train it.yaml --out pieces --set train.stop_at=30");
    desk.run("train it.yaml --out pieces --resume");
    assert!(desk.files("pieces")["model.safetensors"] == desk.files("learned")["model.safetensors"]);

    desk.run("run small.yaml --out table --set models.sequential=learned --set methods=[sequential:greedy,sequential:300,local]");
    let makespans = desk.numbers("table/results.csv", "makespan");
    let total = |method: usize| makespans[6 * method..][..6].iter().sum::<f64>();
    assert!(total(1) <= total(0) && total(0) < total(2), "{makespans:?}");
    assert!(
        desk.expect(2, "run small.yaml --set models.sequential=learned --set methods=[sequential:aware]")[1]
            .contains(":greedy")
    );
}

#[test]
fn an_algorithm_is_a_setting_of_a_sweep_and_its_keys_are_checked() {
    let desk = Desk::new();
    desk.write(
        "sweep.yaml",
        "kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\ngrid: {train.algorithm: [reinforce, ppo]}",
    );
    assert!(desk.run("sweep sweep.yaml --out swept").contains("ppo"));

    let refusal = |keys: &str| desk.expect(2, &format!("train train.yaml --out out {keys}"))[1].clone();
    assert!(refusal("--set train.algorithm=ppo2").contains("Did you mean `ppo`"));
    assert!(refusal("--set train.algorithm=ppo --set train.options.epoch=3").contains("Did you mean `epochs`"));
    let said = desk.warnings("train train.yaml --out a --set train.algorithm=ppo");
    assert!(said.contains("`train.baseline` has no effect: only `reinforce` reads it"), "{said}");
    assert!(
        desk.warnings("train train.yaml --out b --set train.options.epochs=3")
            .contains("`train.options.epochs` has no effect")
    );
}

#[test]
fn a_new_crate_has_our_build_profile_and_replaces_nothing() {
    let desk = Desk::empty();
    desk.run("init --crate My_Idea");
    let manifest = desk.read("My_Idea/Cargo.toml");
    assert!(
        manifest.contains(&format!("path = {}", Value::from(ROOT))) && manifest.contains("burn-flex.opt-level = 2")
    );
    assert!(desk.read("My_Idea/src/main.rs").contains("impl Network for") && desk.path("My_Idea/Cargo.lock").exists());
    assert!(desk.expect(2, "init --crate My_Idea")[1].contains("exists already"));
    assert!(
        desk.expect(2, "init --crate other --source nowhere")[1].contains("--source") && !desk.path("other").exists()
    );

    // Its program is the example `network`, so that one must run its two configs.
    let mut desk = desk;
    desk.1 = desk.1.with_file_name("examples").join("network");
    desk.run("train My_Idea/train.yaml --out runs/mine --set train.steps=3");
    assert!(desk.run("run My_Idea/compare.yaml --set instances=2").contains("untrained-mine:100"));
}
