//! Gathering the rows of a sweep's points.

use std::path::Path;

use corais_bench::Run;
use corais_bench::parts::{PointState, Report, RunKind, SweepResults};
use corais_core::Result;
use corais_core::io::{file_sha256, without_private_paths};
use corais_edge::Simulation;
use corais_train::{MetricsRow, read_metrics};

use super::manifest::{Manifest, Point};
use crate::runs::combined;
use crate::settings::Shipped;

fn state(manifest: &Manifest, point: &Point, folder: &Path) -> PointState {
    let [training, shards] = manifest.tasks(point);
    let waiting: Vec<_> = training.iter().chain(&shards).filter(|task| !task.is_done(folder)).collect();
    PointState {
        label: point.label.clone(),
        seed: point.seed,
        folder: point.folder.clone(),
        state: match waiting.iter().find_map(|task| task.failure(folder)) {
            Some(reason) => format!("failed: {}", without_private_paths(&reason)),
            None if waiting.is_empty() => "done".into(),
            None => "unfinished".into(),
        },
        is_done: waiting.is_empty(),
        model: training.first().and_then(|task| file_sha256(&task.folder(folder).join("model.safetensors")).ok()),
    }
}

/// Writes the rows of the sweep in `folder` to `out`. Returns their report, and how many points are not done.
pub fn report(shipped: &Shipped, folder: &Path, out: &Path) -> Result<(Report, usize)> {
    let manifest = Manifest::read(folder)?;
    let states: Vec<PointState> = manifest.points.iter().map(|point| state(&manifest, point, folder)).collect();
    let points: Vec<_> = manifest.points.iter().zip(&states).collect();
    let paper = shipped.paper()?;
    let mut results = SweepResults::default();
    for setting in points.chunk_by(|a, b| a.0.label == b.0.label) {
        let mut simulations = Vec::new();
        for &(point, state) in setting {
            let [training, shards] = manifest.tasks(point);
            for task in training.iter().filter(|task| task.is_done(folder)) {
                let rows = read_metrics(&task.folder(folder).join("metrics.csv"))?;
                if let Some(kept) = MetricsRow::best(&rows) {
                    results.add_training(state, [kept.greedy, kept.sampled]);
                }
            }
            let shards: Vec<_> = shards.iter().filter(|_| state.is_done).map(|task| task.folder(folder)).collect();
            if shards.first().is_some_and(|shard| shard.join(Simulation::FILE).exists()) {
                simulations.extend(combined(&shards)?.map(|record| (state, record)));
            } else if let Some(run) = Run::combine(shards.iter().map(|shard| Run::load(shard)).collect::<Result<_>>()?)
            {
                results.add_evaluation(state, &run, &paper)?;
            }
        }
        results.add_simulations(&mut simulations)?;
    }
    results.write(out)?;
    let unfinished = states.iter().filter(|point| !point.is_done).count();
    Ok((results.report(&states, &manifest.config, &manifest.config.about)?, unfinished))
}
