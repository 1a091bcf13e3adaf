//! Job arrays. A point's settings are in files, so no value of the user's passes through a shell.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use corais_core::io::write_atomic;
use corais_core::{Error, Result, require};
use corais_model::Backend;
use serde_json::json;

use super::config::SlurmConfig;
use super::task::Task;
use crate::monitor::Monitor;

const JOBS: &str = "slurm/jobs.txt";
/// The program, the folder, the list and any flags come as arguments.
const SCRIPT: &str = "#!/bin/sh\nprogram=$1\nshift\nexec \"$program\" sweep-task \"$@\" \"$SLURM_ARRAY_TASK_ID\"\n";

fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| {
        Error::input(format!("cannot run {program}: {error}; use a Slurm login node, or leave out --slurm"))
    })?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(Error::failed(format!("{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim()))),
    }
}

/// What a task asks of its machine.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Needs {
    pub backend: String,
    /// `None` for an evaluation.
    pub shards: Option<usize>,
}

/// Finds what would make every job fail, or leave what it asked for idle.
pub(super) fn check(config: &SlurmConfig, Needs { backend, shards }: &Needs, monitor: &mut dyn Monitor) -> Result<()> {
    let index = |name: &str| name.trim().split_once(':').and_then(|(_, index)| index.parse().ok()).unwrap_or(0);
    let gpus: std::collections::BTreeSet<u32> =
        backend.split(',').filter(|name| Backend::is_gpu(name)).map(index).collect();
    let (needed, devices) = (gpus.last().map_or(0, |last| last.saturating_add(1)), backend.split(',').count());
    let asks_otherwise =
        config.options.iter().any(|option| ["--gres", "--gpus", "-G"].iter().any(|flag| option.starts_with(flag)));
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

/// The most tasks that the cluster takes in one array.
fn array_size(monitor: &mut dyn Monitor) -> Result<usize> {
    const USUAL: usize = 1001;
    let settings = output(Command::new("scontrol").args(["show", "config"])).unwrap_or_default().replace(' ', "");
    let read = |key: &str| settings.split(['\n', ',']).find_map(|part| part.split_once(key)?.1.parse::<usize>().ok());
    let size = read("MaxArraySize=").unwrap_or_else(|| {
        monitor.warn(&format!("`scontrol show config` gave no MaxArraySize, so Slurm's default of {USUAL} is assumed"));
        USUAL
    });
    require!(
        size > 0,
        "this cluster has job arrays turned off (MaxArraySize is 0); ask for them, or leave out --slurm"
    );
    Ok(size.min(read("max_array_tasks=").unwrap_or(size)).max(1))
}

/// Submits each stage to start when the one before has ended, and returns the jobs' ids.
pub(crate) fn submit(
    config: &SlurmConfig,
    stages: &[Vec<Task>],
    flags: &[String],
    out: &Path,
    monitor: &mut dyn Monitor,
) -> Result<Vec<String>> {
    let array_size = array_size(monitor)?;
    let out = &out.canonicalize().map_err(Error::writing(out))?;
    let script = out.join("slurm/job.sh");
    let program = std::env::current_exe().map_err(Error::failed)?;
    write_atomic(&script, SCRIPT)?;
    // In a log's name, `%` starts a pattern.
    let log = format!("--output={}/slurm/%A-%a.log", out.to_string_lossy().replace('%', "%%"));
    let mut jobs: Vec<String> = Vec::new();
    for (stage, tasks) in ["train", "evaluate"].into_iter().zip(stages) {
        let after = (!jobs.is_empty()).then(|| format!("--dependency=afterany:{}", jobs.join(":")));
        for (index, tasks) in tasks.chunks(array_size).enumerate() {
            let list = format!("slurm/{stage}-{index}.json");
            write_atomic(&out.join(&list), json!(tasks).to_string())?;
            let mut sbatch = Command::new("sbatch");
            sbatch.args(["--parsable", "--requeue", "--open-mode=append", &log, &format!("--job-name=corais-{stage}")]);
            sbatch.arg(format!("--array=0-{}", tasks.len() - 1)).args(&after).args(config.arguments());
            let reply = output(sbatch.arg(&script).arg(&program).arg(out).arg(list).args(flags))?;
            jobs.push(reply.trim().split(';').next().unwrap_or_default().to_owned());
            write_atomic(&out.join(JOBS), jobs.join("\n"))?;
            monitor.note(&format!("Slurm job {}: {} tasks to {stage}", jobs[jobs.len() - 1], tasks.len()));
        }
    }
    Ok(jobs)
}

impl SlurmConfig {
    fn arguments(&self) -> impl Iterator<Item = String> {
        let time = self.time.as_ref().map(|time| time.as_str().map_or(time.to_string(), str::to_owned));
        let asked = [
            self.partition.as_ref().map(|name| format!("--partition={name}")),
            (self.gpus > 0).then(|| format!("--gres=gpu:{}", self.gpus)),
            self.cpus.map(|count| format!("--cpus-per-task={count}")),
            time.map(|time| format!("--time={time}")),
        ];
        asked.into_iter().flatten().chain(self.options.clone())
    }
}

/// The folder's jobs that Slurm still holds.
fn queued(out: &Path) -> Result<Vec<String>> {
    let Ok(jobs) = std::fs::read_to_string(out.join(JOBS)) else { return Ok(Vec::new()) };
    // Asking for the jobs by id is an error once Slurm has forgotten them.
    let held = output(Command::new("squeue").args(["--noheader", "--all", "--format=%F"]))?;
    Ok(jobs.lines().filter(|job| held.lines().any(|line| line.trim() == *job)).map(str::to_owned).collect())
}

/// Where Slurm cannot be asked, each task's own lock still keeps two runs apart.
pub(crate) fn refuse_while_queued(out: &Path) -> Result<()> {
    let jobs = queued(out).unwrap_or_default().join(" ");
    require!(
        jobs.is_empty(),
        "{} still has jobs in Slurm's queue; wait for them, or run `scancel {jobs}`",
        out.display()
    );
    Ok(())
}

/// A busy or restarting controller fails to answer now and then, while the jobs go on.
pub(crate) fn wait(out: &Path, monitor: &mut dyn Monitor) -> Result<()> {
    const LONGEST_SILENCE: Duration = Duration::from_secs(3600);
    let mut pause = Duration::from_secs(1);
    let mut answered = Instant::now();
    let later = |error: Error| {
        Error::failed(format!("{error}. The jobs go on; when they end: corais report {}", out.display()))
    };
    loop {
        match queued(out) {
            Ok(jobs) if jobs.is_empty() => return Ok(()),
            Ok(_) => answered = Instant::now(),
            Err(error) if answered.elapsed() > LONGEST_SILENCE => return Err(later(error)),
            Err(error) => monitor.warn(&format!("{error}; trying again")),
        }
        std::thread::sleep(pause);
        pause = pause.mul_f64(1.1).min(Duration::from_secs(30));
    }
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
