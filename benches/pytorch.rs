//! corais and PyTorch on the same work and threads, in turns. `PYTHON` names the interpreter.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use corais::io::Document;
use corais::model::*;
use corais::train::{Learner, Rewards, TrainConfig};
use corais::*;
use serde_json::{Value, json};

mod common;

const TURNS: usize = 5;

struct Peer(Child, Lines<BufReader<ChildStdout>>);

impl Peer {
    fn start() -> Self {
        let mut command = Command::new(std::env::var("PYTHON").unwrap_or("python3".into()));
        let mut child = command
            .arg("benches/peer/main.py")
            // glibc then keeps the memory that it has, as our allocator does.
            .envs([("MALLOC_MMAP_THRESHOLD_", "4000000000"), ("MALLOC_TRIM_THRESHOLD_", "16000000000")])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("Python starts");
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self(child, lines)
    }

    fn ask(&mut self, task: Value) -> Value {
        writeln!(self.0.stdin.as_ref().unwrap(), "{task}").ok();
        serde_json::from_str(
            &self.1.next().expect("the peer answers; it needs `pip install torch safetensors`").unwrap(),
        )
        .unwrap()
    }

    /// Prints a row, and returns our median seconds. Both sides run once untimed first.
    fn race(&mut self, name: &str, task: Value, mut ours: impl FnMut()) -> f64 {
        self.ask(task);
        let mut time = |repeats: usize| {
            // Either side's idle threads spin for a moment after its turn.
            std::thread::sleep(std::time::Duration::from_millis(250));
            let start = Instant::now();
            (0..repeats).for_each(|_| ours());
            start.elapsed().as_secs_f64() / repeats as f64
        };
        let repeats = (0.4 / time(1)).ceil() as usize;
        let turns: Vec<[f64; 2]> =
            (0..TURNS).map(|_| [time(repeats), self.ask(json!({"repeats": repeats})).as_f64().unwrap()]).collect();
        let sorted = |value: fn(&[f64; 2]) -> f64| {
            let mut values: Vec<f64> = turns.iter().map(value).collect();
            values.sort_by(f64::total_cmp);
            values
        };
        let own = sorted(|turn| turn[0])[TURNS / 2];
        let theirs = sorted(|turn| turn[1])[TURNS / 2];
        let ratios = sorted(|turn| turn[1] / turn[0]);
        println!(
            "| {name} | {:.2} | {:.2} | {:.2} ({:.2} to {:.2}) |",
            own * 1e3,
            theirs * 1e3,
            ratios[TURNS / 2],
            ratios[0],
            ratios[TURNS - 1]
        );
        own
    }
}

fn recipe(name: &str, folder: &Path) -> Result<(TrainConfig, Model, String)> {
    let mut document = Document::read(Path::new(&format!("experiments/train-{name}.yaml")))?;
    document.take("kind");
    let config: TrainConfig = document.typed()?;
    let model = Model::untrained(Networks::default().architecture(&config.model.clone().into())?, Seed::new(1));
    let path = folder.join(name).display().to_string();
    model.save(&path, Precision::Full)?;
    Ok((config, model, path))
}

/// The multiplications and additions of the matrix products in one step at (10, 5, 100).
fn step_operations(config: &TrainConfig) -> f64 {
    let [width, hidden, edge_layers, request_layers] =
        ["width", "hidden", "edge_layers", "request_layers"].map(|key| config.model[key].as_f64().unwrap());
    let layer = |items: f64| items * width * (4.0 * width + 2.0 * hidden + 2.0 * items);
    let decoder = (5.0 * 6.0 + 100.0 * 2.0) * width * width + 3.0 * 500.0 * width;
    // Without derived inputs, each encoder's first projection is applied to the embedding's weights instead.
    let saved = if config.model.contains_key("derived_features") { 0.0 } else { 105.0 * 3.0 * width * width };
    6.0 * (edge_layers * layer(5.0) + request_layers * layer(100.0) + decoder - saved) * config.train.batch_size as f64
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let threads = rayon::current_num_threads();
    let mut peer = Peer::start();
    let (instances, outputs) = (folder.path().join("instances.jsonl"), folder.path().join("outputs"));
    println!(
        "PyTorch {}, {threads} threads each; medians of {TURNS} turns\n",
        peer.ask(json!({"threads": threads})).as_str().unwrap()
    );
    println!("| Work | corais (ms) | PyTorch (ms) | Ratio (range) |\n| --- | --- | --- | --- |");
    let peak = peak_gflops() * threads as f64;
    let mut notes = Vec::new();

    for name in ["paper", "compact"] {
        let (config, model, path) = recipe(name, folder.path())?;
        let mut learner = Learner::new(&config, &model, &Rewards::default())?;
        let seconds =
            peer.race(&format!("Training step, {name}"), json!({"model": path, "train": config.train}), || {
                _ = learner.advance().unwrap()
            });
        notes.push(format!(
            "The {name} step runs at {:.0}% of the peak.",
            step_operations(&config) / seconds / 1e7 / peak
        ));
    }
    for (name, scale) in [
        ("compact", "10,5,100"),
        ("paper", "10,5,100"),
        ("paper", "100,50,800"),
        ("paper", "600,300,4000"),
        ("paper", "2000,1000,15000"),
    ] {
        let (_, model, path) = recipe(name, folder.path())?;
        let instance = common::generate(Preset::Calibrated, scale);
        io::write_atomic(&instances, instance.to_json())?;
        let scheduler = NetworkScheduler::new(&model, &Backend::default(), Decoding::BestOf(1000));
        let title = format!("`corais:1000`, {name}, {}", scale.parse::<Scale>()?);
        peer.race(&title, json!({"model": path, "instances": instances}), || {
            _ = scheduler.schedule(&instance, Seed::new(0)).unwrap()
        });
        if scale == "10,5,100" {
            peer.ask(json!({"model": path, "instances": instances, "outputs": outputs}));
            let theirs =
                TensorFile::decode(&io::read_bytes(&outputs)?, "fixture", 1)?.tensors.remove("logits").unwrap().1;
            let policy = Predictor::new(&model, &Backend::default()).policy(&instance)?;
            let apart = policy.logits().iter().zip(theirs).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
            assert!(apart < 1e-4, "the two sides' logits are {apart} apart");
        }
    }
    peer.ask(json!({"square": 2048}));
    let product = 2.0 * 2048f64.powi(3) / peer.ask(json!({"repeats": 10})).as_f64().unwrap() / 1e9;
    println!(
        "\nThe cores' peak is {peak:.0} GFLOP/s, and PyTorch's own matrix product reaches {product:.0}. {}",
        notes.join(" ")
    );
    println!("corais's largest memory was {} MB.", common::peak_megabytes());
    drop(peer.0.stdin.take());
    peer.0.wait().map(drop).map_err(Error::failed)
}
