use std::process::{Child, Stdio};
use std::time::Duration;

use super::*;

const TRAIN: &str = "train train.yaml --set train.steps=600 --out";

pub fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

/// Every tensor of the last checkpoint, the best model, and the metrics without their times.
fn state(desk: &Desk, out: &str) -> impl PartialEq + use<> {
    let bytes = |name: &str| std::fs::read(desk.path(&format!("{out}/{name}"))).unwrap();
    let checkpoint =
        corais::model::TensorFile::decode(&bytes("checkpoints/step-000000600.safetensors"), "checkpoint", 1).unwrap();
    let columns = ["step", "train_cost", "entropy", "gradient_norm", "learning_rate", "greedy", "sampled"];
    (checkpoint.tensors, bytes("model.safetensors"), desk.columns(&format!("{out}/metrics.csv"), &columns))
}

#[test]
fn training_killed_at_any_moment_ends_as_an_unbroken_run_does() {
    let desk = Desk::new();
    desk.run(&format!("{TRAIN} whole"));
    let mut rng = corais::Seed::new(1).rng();
    let mut kills = 0;
    loop {
        let mut child = desk
            .command(&format!("{TRAIN} killed --resume"))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(Duration::from_millis(rng.below(20 + 5 * kills) as u64));
        child.kill().unwrap();
        match child.wait().unwrap().code() {
            None => kills += 1,
            Some(code) => break assert_eq!(code, 0),
        }
    }
    assert!(kills > 2 && state(&desk, "killed") == state(&desk, "whole"));
}

#[test]
fn ctrl_c_and_sigterm_save_and_stop() {
    for name in ["INT", "TERM"] {
        let desk = Desk::new();
        let line = "train train.yaml --set train.steps=100000000 --set train.checkpoint_every=100000000 --out out";
        let child = desk.command(line).stderr(Stdio::piped()).spawn().unwrap();
        eventually(|| desk.path("out/metrics.csv").exists());
        signal(&child, name);
        let output = child.wait_with_output().unwrap();
        assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("--resume"));
        assert_eq!(desk.path("out/checkpoints").read_dir().unwrap().count(), 2);
    }
}

#[test]
fn an_interrupted_sweep_names_no_flag_that_it_lacks() {
    let desk = Desk::new();
    desk.write("sweep.yaml", "kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\nset: {train.steps: 100000000}\n");
    let child = desk.command("sweep sweep.yaml --out out").stderr(Stdio::piped()).spawn().unwrap();
    eventually(|| desk.path("out/base-3ae46ace-seed1/train/metrics.csv").exists());
    signal(&child, "INT");
    let said = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    assert!(said.contains("the same sweep again") && !said.contains("--resume"), "{said}");
}

#[test]
fn a_write_that_fails_leaves_earlier_files_whole() {
    let desk = Desk::new();
    desk.run("train train.yaml --out out");
    let before = std::fs::read(desk.path("out/model.safetensors")).unwrap();
    let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" train train.yaml --out out --resume";
    let output = Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_corais")])
        .current_dir(desk.0.path())
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("cannot write out/model.safetensors")
    );
    assert_eq!(std::fs::read(desk.path("out/model.safetensors")).unwrap(), before);
}
