//! Submitting a sweep's tasks.

use std::path::Path;
use std::process::Command;

use corais_core::io::write_atomic;
use corais_core::{Error, Result, require};
use serde_json::json;

use super::commands::{ClusterSettings, output};
use super::options::Options;
use super::queue::Job;
use crate::monitor::Monitor;
use crate::sweep::config::SlurmConfig;
use crate::sweep::task::Task;

/// The program, the folder, the list and any flags come as arguments.
const SCRIPT: &str = "#!/bin/sh\nprogram=$1\nshift\nexec \"$program\" sweep-task \"$@\" \"$SLURM_ARRAY_TASK_ID\"\n";

/// The most tasks that each of these clusters takes in one array. `None` is the local one.
fn array_size(clusters: Option<&str>, monitor: &mut dyn Monitor) -> Result<usize> {
    const USUAL: usize = 1001;
    let mut least = usize::MAX;
    for cluster in clusters.map_or(vec![None], |names| names.split(',').map(Some).collect()) {
        let settings = ClusterSettings::of(cluster);
        let read = |key: &str| settings.get(key)?.parse::<usize>().ok();
        let size = read("MaxArraySize").unwrap_or_else(|| {
            monitor.warn(&format!(
                "`scontrol show config` gave no MaxArraySize, so Slurm's default of {USUAL} is assumed"
            ));
            USUAL
        });
        require!(
            size > 0,
            "this cluster has job arrays turned off (MaxArraySize is 0); ask for them, or leave out --slurm"
        );
        least = least.min(size).min(read("max_array_tasks").unwrap_or(size));
    }
    Ok(least.max(1))
}

/// Some sites' sbatch prints a banner or advice around the id.
fn job_in(reply: &str) -> Result<Job> {
    reply.lines().rev().find_map(Job::parse).ok_or_else(|| {
        Error::failed(format!(
            "sbatch printed no job id, but `{:.200}`. The job may have been submitted; look in squeue, and cancel it before you try again",
            reply.trim()
        ))
    })
}

/// Submits each stage to start when the one before has ended, and returns the jobs' ids.
pub(crate) fn submit(
    config: &SlurmConfig,
    stages: &[Vec<Task>],
    flags: &[String],
    out: &Path,
    monitor: &mut dyn Monitor,
) -> Result<Vec<String>> {
    let options = Options::new(config)?;
    let array_size = array_size(options.clusters.as_deref(), monitor)?;
    let local_cluster = ClusterSettings::of(None).get("ClusterName").map(str::to_owned);
    let out = &out.canonicalize().map_err(Error::writing(out))?;
    require!(
        !out.to_string_lossy().contains('\\'),
        "{}: Slurm cannot write logs under a path with a backslash; choose another --out",
        out.display()
    );
    let script = out.join("slurm/job.sh");
    let program = std::env::current_exe().map_err(Error::failed)?;
    write_atomic(&script, SCRIPT)?;
    // In a log's name, `%` starts a pattern.
    let log = format!("--output={}/slurm/%A-%a.log", out.to_string_lossy().replace('%', "%%"));
    let limit = config.max_parallel.map(|count| format!("%{count}")).unwrap_or_default();
    let mut jobs: Vec<Job> = Vec::new();
    // A job can wait only for those of its own cluster, so all follow the first.
    let mut clusters = options.clusters.clone();
    for (stage, tasks) in ["train", "evaluate"].into_iter().zip(stages) {
        let of_earlier_stage = jobs.len();
        for (index, tasks) in tasks.chunks(array_size).enumerate() {
            let list = format!("slurm/{stage}-{index}.json");
            write_atomic(&out.join(&list), json!(tasks).to_string())?;
            // Slurm limits each array by itself, so under a limit they run one after another.
            let awaited = if config.max_parallel.is_some() { &jobs[..] } else { &jobs[..of_earlier_stage] };
            let mut sbatch = Command::new("sbatch");
            sbatch.args(["--parsable", "--requeue", "--open-mode=append", &log, &format!("--job-name=corais-{stage}")]);
            sbatch.arg(format!("--array=0-{}{limit}", tasks.len() - 1));
            sbatch.args(options.dependency(&awaited.iter().map(|job| job.id).collect::<Vec<_>>()));
            sbatch.args(clusters.iter().map(|names| format!("--clusters={names}"))).args(&options.arguments);
            // It would keep the id back until the job has ended.
            sbatch.env_remove("SBATCH_WAIT");
            let mut job = job_in(&output(sbatch.arg(&script).arg(&program).arg(out).arg(list).args(flags))?)?;
            clusters = job.cluster.clone().or(clusters);
            job.cluster = clusters.clone().or(local_cluster.clone());
            monitor.note(&format!("Slurm job {}: {} tasks to {stage}", job.id, tasks.len()));
            jobs.push(job);
            Job::save_all(&jobs, out)?;
        }
    }
    Ok(jobs.iter().map(|job| job.id.to_string()).collect())
}
