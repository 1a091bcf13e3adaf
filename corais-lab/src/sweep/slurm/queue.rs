//! The jobs that a folder has submitted, and whether Slurm still holds them.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use corais_core::io::write_atomic;
use corais_core::{Error, Result, require};

use super::commands::{ClusterSettings, output, question};
use crate::monitor::Monitor;

/// A job on each line, as `sbatch --parsable` prints it.
const JOBS: &str = "slurm/jobs.txt";

/// Ids are unique only within a cluster, and several clusters may share a file system.
#[derive(Clone)]
pub(super) struct Job {
    pub id: u64,
    pub cluster: Option<String>,
}

impl Job {
    /// Reads `71` or `71;cluster`, and the sentence that a wrapper which drops `--parsable` gives.
    pub fn parse(line: &str) -> Option<Self> {
        let line = line.trim().trim_start_matches("Submitted batch job ").replace(" on cluster ", ";");
        let (id, cluster) = line.split_once(';').map_or((&*line, None), |(id, cluster)| (id, Some(cluster)));
        let is_name = cluster.is_none_or(|name| !name.is_empty() && !name.contains(char::is_whitespace));
        let is_number = id.bytes().all(|byte| byte.is_ascii_digit());
        Some(Self { id: id.parse().ok().filter(|_| is_number && is_name)?, cluster: cluster.map(str::to_owned) })
    }

    pub fn save_all(jobs: &[Self], out: &Path) -> Result<()> {
        let line = |job: &Self| job.cluster.as_ref().map_or(job.id.to_string(), |name| format!("{};{name}", job.id));
        write_atomic(&out.join(JOBS), jobs.iter().map(line).collect::<Vec<_>>().join("\n"))
    }

    /// Those of the local cluster name none, since `--clusters` needs an accounting database that some sites lack.
    fn load_all(out: &Path) -> Vec<Self> {
        let text = std::fs::read_to_string(out.join(JOBS)).unwrap_or_default();
        let mut jobs: Vec<Self> = text.lines().filter_map(Self::parse).collect();
        if jobs.iter().any(|job| job.cluster.is_some()) {
            let local = ClusterSettings::of(None);
            jobs.iter_mut().for_each(|job| drop(job.cluster.take_if(|name| Some(&**name) == local.get("ClusterName"))));
        }
        jobs
    }
}

/// The folder's jobs that Slurm still holds.
fn queued(out: &Path) -> Result<Vec<Job>> {
    let mut jobs = Job::load_all(out);
    for cluster in jobs.iter().map(|job| job.cluster.clone()).collect::<BTreeSet<_>>() {
        // Asking for the jobs by id is an error once Slurm has forgotten them.
        let held = output(question("squeue", cluster.as_deref()).args(["--noheader", "--all", "--format=%F"]))?;
        jobs.retain(|job| job.cluster != cluster || held.lines().any(|line| line.trim().parse() == Ok(job.id)));
    }
    Ok(jobs)
}

fn cancel_command(jobs: &[Job]) -> String {
    let cluster = jobs.iter().find_map(|job| job.cluster.as_ref()).map(|name| format!("--clusters={name}"));
    let words: Vec<String> = cluster.into_iter().chain(jobs.iter().map(|job| job.id.to_string())).collect();
    format!("scancel {}", words.join(" "))
}

/// Slurm holds a job for ever if one that it depends on has failed.
fn refuse_hopeless(jobs: &[Job]) -> Result<()> {
    let mut squeue = question("squeue", jobs[0].cluster.as_deref());
    let reasons = output(squeue.args(["--noheader", "--all", "--format=%F %r"])).unwrap_or_default();
    let is_hopeless =
        |job: &&Job| reasons.lines().any(|line| line.trim() == format!("{} DependencyNeverSatisfied", job.id));
    let Some(job) = jobs.iter().find(is_hopeless) else { return Ok(()) };
    Err(Error::failed(format!(
        "job {} can never start, since a job that it depends on has failed; run `{}`",
        job.id,
        cancel_command(jobs)
    )))
}

/// Tasks that run here are kept apart from those on a node by their locks, so they need no answer from Slurm.
pub(crate) fn refuse_while_queued(out: &Path, will_submit: bool) -> Result<()> {
    let jobs = match queued(out) {
        Err(error) if will_submit => {
            return Err(Error::failed(format!(
                "{error}. So it is not known whether the earlier jobs have ended; try again or, if they have, remove {}",
                out.join(JOBS).display()
            )));
        }
        jobs => jobs.unwrap_or_default(),
    };
    require!(
        jobs.is_empty(),
        "{} still has jobs in Slurm's queue; wait for them, or run `{}`",
        out.display(),
        cancel_command(&jobs)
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
            Ok(jobs) => {
                refuse_hopeless(&jobs)?;
                answered = Instant::now();
            }
            Err(error) if answered.elapsed() > LONGEST_SILENCE => return Err(later(error)),
            Err(error) => monitor.warn(&format!("{error}; trying again")),
        }
        std::thread::sleep(pause);
        pause = pause.mul_f64(1.1).min(Duration::from_secs(30));
    }
}
