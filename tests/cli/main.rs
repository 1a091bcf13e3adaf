//! The binary, used as people use it.

mod ablations;
mod algorithms;
mod commands;
mod docs;
mod env;
mod experiments;
#[cfg(unix)]
mod external;
#[cfg(unix)]
mod folders;
mod formats;
mod intervals;
mod layers;
#[cfg(unix)]
mod live;
mod objectives;
mod own_metrics;
mod own_streams;
mod papers;
mod partial_runs;
mod pipeline;
#[cfg(unix)]
mod provenance;
mod real_data;
mod remarks;
mod report;
#[cfg(unix)]
mod signals;
mod simulations;
#[cfg(unix)]
mod slurm;
mod sweeps;
#[cfg(unix)]
mod traces;
mod trust;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

const TINY_TRAINING: &str = "kind: train\nmodel: {width: 16, heads: 2, hidden: 16, edge_layers: 1, request_layers: 1}\n\
    data: {generator: {scale: [4, 3, 20]}}\nvalidation: {instances: 8, every: 7, samples: 4}\n\
    train: {steps: 20, batch_size: 4, samples: 8, learning_rate: 0.003, schedule: one-cycle, baseline: rollout, rollout_every: 15, checkpoint_every: 3}\n";

const TINY_EXPERIMENT: &str = "instances: 6\ncases: [{generator: {scale: [4, 3, 20]}}]\nmethods: [local, corais:10, earliest]\nreference: search:5000\n";

/// One edge that takes a second for each unit of size.
const ONE_SERVER: &str = "kind: simulation\ndecision_time: 0\nmethods: [local]\n\
    edges: [{id: a, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}]\n";

/// One edge, and a short stream in each of four seeds.
const FOUR_SEEDS: &str = "kind: simulation\ndecision_time: 0\nmethods: [local, soonest]\nseeds: 4\narrivals: {count: 5, load: 0.5}\n\
    edges: [{id: a, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}]\n";

/// An empty working folder, and the program to run in it.
struct Desk(tempfile::TempDir, PathBuf);

impl Desk {
    fn new() -> Self {
        let desk = Self::empty();
        desk.write("train.yaml", TINY_TRAINING);
        desk.write("small.yaml", TINY_EXPERIMENT);
        desk
    }

    fn empty() -> Self {
        Self(tempfile::tempdir().unwrap(), env!("CARGO_BIN_EXE_corais").into())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), text).unwrap();
    }

    #[track_caller]
    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Every file under a folder but its locks, by its path from there.
    fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in self.path(folder).read_dir().into_iter().flatten().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            if entry.path().is_dir() {
                let inner = self.files(&format!("{folder}/{name}"));
                files.extend(inner.into_iter().map(|(path, bytes)| (format!("{name}/{path}"), bytes)));
            } else if name != ".lock" {
                files.insert(name, std::fs::read(entry.path()).unwrap());
            }
        }
        files
    }

    /// Words are split at spaces, so a value with a space must come from a file.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(&self.1);
        command
            .args(line.split(' ').map(|word| word.replace("$ROOT", ROOT)))
            .current_dir(self.0.path())
            .env_remove("CORAIS_TOKEN");
        command
    }

    #[track_caller]
    fn expect(&self, status: i32, line: &str) -> [String; 2] {
        let Output { status: found, stdout, stderr } = self.command(line).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(found.code(), Some(status), "corais {line}\n{stderr}");
        [stdout, stderr]
    }

    #[track_caller]
    fn run(&self, line: &str) -> String {
        let [stdout, _] = self.expect(0, line);
        stdout
    }

    /// The warnings of a command that succeeds, a line each.
    #[track_caller]
    fn warnings(&self, line: &str) -> String {
        let [_, said] = self.expect(0, line);
        said.lines().filter(|line| line.starts_with("warning: ")).collect::<Vec<_>>().join("\n")
    }

    /// One column of numbers.
    fn numbers(&self, name: &str, column: &str) -> Vec<f64> {
        self.columns(name, &[column]).concat().iter().map(|text| text.parse().unwrap()).collect()
    }

    #[track_caller]
    fn json(&self, line: &str) -> Vec<Value> {
        self.run(line).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The chosen columns of a CSV file whose cells hold no line breaks.
    fn columns(&self, name: &str, wanted: &[&str]) -> Vec<Vec<String>> {
        let table = corais::io::Table::read(&self.path(name), wanted).unwrap();
        (0..table.rows())
            .map(|row| wanted.iter().map(|name| table.column(name).unwrap().text(row).to_owned()).collect())
            .collect()
    }
}

/// Waits for something that must happen; the limit only keeps a failure from hanging.
#[track_caller]
fn eventually(mut holds: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !holds() {
        assert!(start.elapsed().as_secs() < 120, "it never happened");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}
