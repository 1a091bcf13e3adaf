//! Gathering the rows of a sweep's points.

use std::path::Path;
use std::sync::Arc;

use corais_bench::parts::{self, PointState, Record, Report, RunKind, SweepResults};
use corais_core::io::{Document, file_sha256, without_private_paths};
use corais_core::{Result, require};
use corais_edge::Simulation;
use corais_train::{MetricsRow, read_metrics};
use serde_json::json;

use super::config::{Changes, SweepConfig};
use super::manifest::{Manifest, Point};
use super::setting::Setting;
use crate::runs::curves::curve;
use crate::runs::{combined, steps_of_partial_training};
use crate::settings::Shipped;

fn state(manifest: &Manifest, point: &Point, setting: &Arc<parts::Setting>, folder: &Path) -> PointState {
    let [training, shards] = manifest.tasks(point);
    let waiting: Vec<_> = training.iter().chain(&shards).filter(|task| !task.is_done(folder)).collect();
    PointState {
        setting: setting.clone(),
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

/// The config with the changes of `--set`.
fn restyled(config: &SweepConfig, changes: &[String]) -> Result<SweepConfig> {
    let mut document = Document::parse("--set", &json!(config).to_string())?;
    changes.iter().try_for_each(|change| document.apply(change))?;
    let new: SweepConfig = document.typed()?;
    let deciding = |config: &SweepConfig| {
        let others =
            SweepConfig { about: String::new(), table: Default::default(), points: Vec::new(), ..config.clone() };
        config.settings().map(|settings| json!([others, settings]))
    };
    require!(
        deciding(config)? == deciding(&new)?,
        "--set: a sweep's report can change only `about`, `table` and the points' labels; for other keys run `corais sweep` again"
    );
    Ok(new)
}

/// Writes the rows of the sweep in `folder` to `out`. Returns their report, and how many points are not done.
pub fn report(shipped: &Shipped, folder: &Path, out: &Path, changes: &[String]) -> Result<(Report, usize)> {
    let manifest = Manifest::read(folder)?;
    let config = &restyled(&manifest.config, changes)?;
    let mut results = SweepResults::default();
    let mut all_states = Vec::new();
    for (setting, points) in Setting::all(config)?.iter().zip(manifest.points.chunks(config.seeds.len())) {
        let setting = Arc::new(setting.for_report(&points[0].label));
        let states: Vec<PointState> = points.iter().map(|point| state(&manifest, point, &setting, folder)).collect();
        let mut simulations = Vec::new();
        for (point, state) in points.iter().zip(&states) {
            let [training, shards] = manifest.tasks(point);
            for task in training.iter().filter(|task| task.is_done(folder)) {
                let rows = read_metrics(&task.folder(folder).join("metrics.csv"))?;
                if let Some(extent) = steps_of_partial_training(&task.folder(folder)) {
                    results.warn(
                        state,
                        format!("the training is a partial run, which `train.stop_at` ended after {extent}"),
                    );
                }
                if let Some(kept) = MetricsRow::best(&rows) {
                    let keys = Document::read(&task.folder(folder).join("config.yaml")).ok();
                    let reward = keys.as_ref().and_then(|keys| keys.get("train")?.get("reward"));
                    let worlds = keys.as_ref().and_then(|keys| keys.get("data")).filter(|_| kept.earliest == 1.0);
                    // The rule's cost tells batches apart. On streams it is always 1.
                    let yardstick = json!([reward, kept.earliest as f32, worlds]).to_string();
                    results.add_training(state, &curve("", &rows), [kept.greedy, kept.sampled], &yardstick);
                }
            }
            let shards: Vec<_> = shards.iter().filter(|_| state.is_done).map(|task| task.folder(folder)).collect();
            if shards.first().is_some_and(|shard| shard.join(Simulation::FILE).exists()) {
                simulations.extend(combined(&shards, Record::load)?.map(|record| (state, record)));
            } else if let Some(record) = combined(&shards, Record::load_finished)? {
                results.add_evaluation(state, &record)?;
            }
        }
        results.add_simulations(&mut simulations)?;
        all_states.extend(states);
    }
    results.write(out)?;
    let keys =
        Vec::from_iter(config.points.iter().flat_map(Changes::keys).chain(config.grid.keys()).map(String::as_str));
    let report = results.report(&all_states, (&config.about, &config.table, &keys), config, &shipped.paper()?)?;
    Ok((report, all_states.iter().filter(|point| !point.is_done).count()))
}
