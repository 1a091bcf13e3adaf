//! A run's folder: whether it may be used, and the files in it that users read.

pub mod checkpoint;
mod tensorboard;
mod writer;

use std::path::Path;

use corais_core::io::FolderLock;
use corais_core::{Error, Result, require};
use corais_model::{Model, TensorFile};

use crate::metrics::write_metrics;
use checkpoint::Record;
pub(crate) use writer::Writer;

/// What to do with a folder that holds an earlier run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// Refuse it.
    Fresh,
    /// Continue it. Without a checkpoint, start from step 0.
    Resume,
    /// Replace it.
    Overwrite,
}

/// The checkpoint to continue from, if there is one.
pub(crate) fn prepare(out: &Path, start: Start, mut warn: impl FnMut(String)) -> Result<Option<(Record, TensorFile)>> {
    let checkpoints = checkpoint::list(out);
    match start {
        Start::Fresh => {
            require!(
                !FolderLock::holds_files(out),
                "{} is not empty; add --resume to continue its run or --overwrite to replace it, or choose another --out",
                out.display()
            );
        }
        Start::Overwrite => {
            checkpoints.iter().try_for_each(|(_, path)| std::fs::remove_file(path).map_err(Error::writing(path)))?
        }
        Start::Resume if checkpoints.is_empty() => {
            let has_results = ["model.safetensors", "results.csv"].iter().any(|name| out.join(name).exists());
            require!(
                !has_results,
                "{} holds results but no checkpoint to resume; use --overwrite, or another --out",
                out.display()
            );
        }
        Start::Resume => {
            for (_, path) in &checkpoints {
                match checkpoint::load(path) {
                    Ok(loaded) => return Ok(Some(loaded)),
                    Err(error) => warn(format!("skipping a damaged checkpoint: {error}")),
                }
            }
            return Err(Error::input(format!(
                "{}: every checkpoint is damaged; start again with --overwrite, or fine-tune its model with train.init",
                out.display()
            )));
        }
    }
    Ok(None)
}

/// These files follow from the state, so a resume can redo them.
pub(crate) fn publish(out: &Path, record: &Record, best: &Model) -> Result<()> {
    best.save(out.join("model.safetensors"), record.config.precision)?;
    write_metrics(&out.join("metrics.csv"), &record.rows)?;
    tensorboard::publish(out, &record.rows, record.started)
}
