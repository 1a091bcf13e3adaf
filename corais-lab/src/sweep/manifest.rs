//! What a sweep's folder holds.

use std::path::Path;

use corais_bench::parts::MANIFEST;
use corais_core::Result;
use corais_core::io::{check_version, parse_json, read_text};
use serde::{Deserialize, Serialize};

use super::config::SweepConfig;
use super::task::Task;

/// One setting with one seed.
#[derive(Serialize, Deserialize)]
pub(crate) struct Point {
    pub folder: String,
    /// The key of its setting.
    pub label: String,
    pub seed: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub version: u32,
    pub config: SweepConfig,
    pub points: Vec<Point>,
}

impl Manifest {
    pub fn read(out: &Path) -> Result<Self> {
        let path = out.join(MANIFEST);
        let manifest = parse_json::<Self>(&read_text(&path)?);
        manifest
            .and_then(|manifest| check_version(manifest.version, 1).map(|()| manifest))
            .map_err(|error| error.at(path.display()))
    }

    /// A point's training and its evaluation's shards.
    pub fn tasks(&self, point: &Point) -> [Vec<Task>; 2] {
        let task = |shard| Task { point: point.folder.clone(), shard };
        let shards = self.config.shards;
        let evaluations =
            (0..shards).filter(|_| self.config.evaluate.is_some()).map(|index| task(Some((index, shards))));
        [self.config.train.iter().map(|_| task(None)).collect(), evaluations.collect()]
    }

    /// The trainings that are not done, and the evaluations, which must wait for them.
    pub fn missing(&self, out: &Path) -> [Vec<Task>; 2] {
        let of_stage = |stage| {
            self.points.iter().flat_map(move |point| self.tasks(point).into_iter().nth(stage).unwrap_or_default())
        };
        [0, 1].map(|stage| of_stage(stage).filter(|task| !task.is_done(out)).collect())
    }
}
