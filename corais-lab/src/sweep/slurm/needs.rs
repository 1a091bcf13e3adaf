//! Whether what a job asks for fits what its tasks need.

use corais_core::{Result, require};
use corais_model::Backend;

use super::options::Options;
use crate::monitor::Monitor;
use crate::sweep::config::SlurmConfig;

/// What a task asks of its machine.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Needs {
    pub backend: String,
    /// `None` for an evaluation.
    pub shards: Option<usize>,
}

/// Finds what would make every job fail, or leave what it asked for idle.
pub(crate) fn check(config: &SlurmConfig, Needs { backend, shards }: &Needs, monitor: &mut dyn Monitor) -> Result<()> {
    let index = |name: &str| name.trim().split_once(':').and_then(|(_, index)| index.parse().ok()).unwrap_or(0);
    let gpus: std::collections::BTreeSet<u32> =
        backend.split(',').filter(|name| Backend::is_gpu(name)).map(index).collect();
    let (needed, devices) = (gpus.last().map_or(0, |last| last.saturating_add(1)), backend.split(',').count());
    let asks_otherwise = Options::new(config)?.asks_for_gpus;
    require!(config.cpus != Some(0), "slurm.cpus: give at least 1, or leave it out");
    require!(
        asks_otherwise || config.gpus == 0 || needed <= config.gpus,
        "slurm.gpus: `{backend}` needs {needed} GPUs in each job, and there are {}; raise it, or count the devices from 0",
        config.gpus
    );
    let cpus = config.cpus.unwrap_or(1) as usize;
    // Beside the thread that feeds it, each GPU has one of CubeCL's, which spins while it waits, and its driver's.
    let polling = 2 * gpus.len();
    let feeding = if shards.is_some() { devices } else { 1 };
    let warnings = [
        (
            needed > 0 && config.gpus == 0 && !asks_otherwise,
            format!("`slurm.gpus` is 0 and `{backend}` needs {needed}, so its jobs will find no GPU on most clusters"),
        ),
        (
            config.gpus as usize > gpus.len() && (shards.is_some() || gpus.is_empty()),
            format!("`slurm.gpus` is {} and `{backend}` uses {}; the rest stay idle", config.gpus, gpus.len()),
        ),
        (
            cpus < feeding + polling,
            format!(
                "`slurm.cpus` is {cpus} and `{backend}` needs {}: a core for each device, and two more for each GPU",
                feeding + polling
            ),
        ),
        (
            shards.is_some_and(|shards| cpus > shards + polling),
            format!("`slurm.cpus` is {cpus} and `train.shards` is lower, so training leaves cores idle"),
        ),
    ];
    warnings.iter().filter(|warning| warning.0).for_each(|warning| monitor.warn(&warning.1));
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    use super::*;

    impl Monitor for Vec<String> {
        fn progress(&mut self, _: u64, _: u64, _: &str) {}

        fn note(&mut self, _: &str) {}

        fn warn(&mut self, text: &str) {
            self.push(text.to_owned());
        }

        fn stop_flag(&self) -> Arc<AtomicBool> {
            Arc::default()
        }
    }

    #[test]
    fn a_job_on_two_gpus_needs_six_cores() {
        let warnings_with = |cpus: u32| {
            let config = SlurmConfig { gpus: 2, cpus: Some(cpus), ..SlurmConfig::default() };
            let mut warnings = Vec::new();
            check(&config, &Needs { backend: "cuda:0,cuda:1".into(), shards: Some(2) }, &mut warnings).unwrap();
            warnings.join("\n")
        };
        assert!(warnings_with(5).contains("needs 6"));
        assert_eq!(warnings_with(6), "");
        assert!(warnings_with(7).contains("idle"));
    }
}
