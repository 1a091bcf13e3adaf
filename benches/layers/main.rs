//! A user's network of our layers against the built-in one of the same sizes, and our matrix product against the
//! `gemm` crate's, in turns.

use std::path::Path;
use std::time::Instant;

use corais::io::Document;
use corais::model::*;
use corais::train::{Learner, Rewards, TrainConfig};
use corais::*;

mod own_network;
mod products;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const TURNS: usize = 9;

/// Prints the median, least and most of the second's time over the first's.
fn race(name: &str, mut run: impl FnMut(usize)) {
    let mut time = |side: usize, repeats: usize| {
        let start = Instant::now();
        (0..repeats).for_each(|_| run(side));
        start.elapsed().as_secs_f64()
    };
    let repeats = (0.4 / time(0, 1).min(time(1, 1))).ceil() as usize;
    let mut ratios: Vec<f64> = (0..TURNS).map(|_| time(1, repeats) / time(0, repeats)).collect();
    ratios.sort_by(f64::total_cmp);
    println!("| {name} | {:.2} ({:.2} to {:.2}) |", ratios[TURNS / 2], ratios[0], ratios[TURNS - 1]);
}

fn main() -> Result<()> {
    let mut networks = Networks::default();
    networks.add::<own_network::OwnNetwork>("own", "");
    println!("| Work | The user's time over the built-in's (range) |\n| --- | --- |");
    for name in ["paper", "compact"] {
        let mut document = Document::read(Path::new(&format!("experiments/train-{name}.yaml")))?;
        document.take("kind");
        let config: TrainConfig = document.typed()?;
        let (mut learners, mut schedulers) = (Vec::new(), Vec::new());
        for network in ["corais", "own"] {
            let mut keys = config.model.clone();
            keys.insert("network".into(), network.into());
            let model = Model::untrained(networks.architecture(&keys.into())?, Seed::new(1));
            learners.push(Learner::new(&config, &model, &Rewards::default())?);
            schedulers.push(NetworkScheduler::new(&model, &Backend::default(), Decoding::Greedy));
        }
        race(&format!("Training step, {name}"), |side| _ = learners[side].advance().unwrap());
        let instance = config.data.generator.build()?.instance(Seed::new(1), 0);
        race(&format!("Greedy decision, {name}"), |side| {
            _ = schedulers[side].schedule(&instance, Seed::new(0)).unwrap()
        });
    }
    networks.add::<products::Products>("products", "");
    println!("\n| Products | The time of `gemm` over ours (range) |\n| --- | --- |");
    for (rows, width) in [(100, 64), (100, 256), (6400, 64), (6400, 256)] {
        let keys = serde_json::json!({"network": "products", "width": width});
        let model = Model::untrained(networks.architecture(&keys)?, Seed::new(1));
        let sides =
            [Predictor::new(&model, &Backend::default()), Predictor::new(&model, &Backend::open("flex:stock")?)];
        let instance =
            GeneratorConfig::new(Preset::Calibrated, Scale::new(10, 5, rows)?).build()?.instance(Seed::new(1), 0);
        race(&format!("{rows} rows of width {width}"), |side| _ = sides[side].policy(&instance).unwrap());
    }
    Ok(())
}
