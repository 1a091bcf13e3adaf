//! Training as a whole: that it learns, that each option acts, and that nothing is lost.

mod algorithms;
mod learning;
mod modules;
mod resuming;
mod streams;
mod tail_response;

use std::path::Path;

use corais_core::io::Document;
use corais_core::*;
use corais_model::{Model, Networks};
use corais_train::*;

fn config(overrides: &[&str]) -> TrainConfig {
    let base = "model: {width: 16, heads: 2, hidden: 16, edge_layers: 1, request_layers: 1, derived_features: true}\n\
        data: {generator: {preset: busy, scale: [4, 3, 20]}}\n\
        train: {steps: 12, batch_size: 8, samples: 16, learning_rate: 0.003, entropy_weight: 0.01, checkpoint_every: 3, rollout_every: 4}\n\
        validation: {instances: 32, every: 5, samples: 8}";
    let mut document = Document::parse("test", base).unwrap();
    overrides.iter().for_each(|assignment| document.apply(assignment).unwrap());
    document.typed().unwrap()
}

fn trainer(config: &TrainConfig) -> Trainer {
    Trainer::new(config, None, &Networks::default(), &Rewards::default()).unwrap()
}

/// Trains until `last`, and returns the warnings.
fn train_until(config: &TrainConfig, out: &Path, last: u64) -> Result<Vec<String>> {
    let (stop, mut warnings) = (Interrupter::new(), Vec::new());
    trainer(config).run(out, Start::Resume, &stop, |event| match event {
        Event::Step(step) if step == last => stop.stop(None),
        Event::Warning(text) if !text.contains("no effect") => warnings.push(text),
        _ => {}
    })?;
    Ok(warnings)
}

fn metrics(out: &Path) -> Vec<MetricsRow> {
    let mut rows = read_metrics(&out.join("metrics.csv")).unwrap();
    rows.iter_mut().for_each(|row| row.seconds = 0.0);
    rows
}

fn learner(config: &TrainConfig) -> Learner {
    let architecture = Networks::default().architecture(&config.model.clone().into()).unwrap();
    Learner::new(config, &Model::untrained(architecture, Seed::new(1)), &Rewards::default()).unwrap()
}

fn weights_after(config: &TrainConfig) -> Vec<f32> {
    let mut learner = learner(config);
    (0..config.train.steps).for_each(|_| _ = learner.advance().unwrap());
    learner.model().unwrap().weights().to_vec()
}
