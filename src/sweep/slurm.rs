//! Job arrays. A point's settings are in files, so no value of the user's passes through a shell.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use corais_core::io::write_atomic;
use corais_core::{Error, Result, require};
use serde_json::json;

use super::Task;
use super::config::SlurmConfig;

/// Slurm's default MaxArraySize is 1001.
const ARRAY_SIZE: usize = 1000;
const JOBS: &str = "slurm/jobs.txt";
/// The program, the folder and the list come as arguments.
const SCRIPT: &str = "#!/bin/sh\nexec \"$1\" sweep-task \"$2\" \"$3\" \"$SLURM_ARRAY_TASK_ID\"\n";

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

/// Submits each stage to start when the one before has ended, and returns the jobs' ids.
pub(crate) fn submit(config: &SlurmConfig, stages: &[Vec<Task>], out: &Path) -> Result<Vec<String>> {
    let out = &out.canonicalize().map_err(Error::writing(out))?;
    let (script, program) = (out.join("slurm/job.sh"), std::env::current_exe().map_err(Error::failed)?);
    write_atomic(&script, SCRIPT)?;
    // In a log's name, `%` starts a pattern.
    let log = format!("--output={}/slurm/%A-%a.log", out.to_string_lossy().replace('%', "%%"));
    let mut jobs: Vec<String> = Vec::new();
    for (stage, tasks) in ["train", "evaluate"].into_iter().zip(stages) {
        let after = (!jobs.is_empty()).then(|| format!("--dependency=afterany:{}", jobs.join(":")));
        for (index, tasks) in tasks.chunks(ARRAY_SIZE).enumerate() {
            let list = format!("slurm/{stage}-{index}.json");
            write_atomic(&out.join(&list), json!(tasks).to_string())?;
            let mut sbatch = Command::new("sbatch");
            sbatch.args(["--parsable", "--requeue", "--open-mode=append", &log, &format!("--job-name=corais-{stage}")]);
            sbatch.arg(format!("--array=0-{}", tasks.len() - 1)).args(&after).args(config.arguments());
            let reply = output(sbatch.arg(&script).arg(&program).arg(out).arg(list))?;
            jobs.push(reply.trim().split(';').next().unwrap_or_default().to_owned());
            write_atomic(&out.join(JOBS), jobs.join("\n"))?;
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

pub(crate) fn wait(out: &Path) -> Result<()> {
    let mut pause = Duration::from_secs(1);
    while !queued(out)?.is_empty() {
        std::thread::sleep(pause);
        pause = pause.mul_f64(1.1).min(Duration::from_secs(30));
    }
    Ok(())
}
