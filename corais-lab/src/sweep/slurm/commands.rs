//! Running Slurm's commands, and reading a cluster's settings.

use std::process::Command;

use corais_core::{Error, Result};

pub(super) fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| {
        Error::input(format!("cannot run {program}: {error}; use a Slurm login node, or leave out --slurm"))
    })?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(Error::failed(format!("{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim()))),
    }
}

/// A command that asks this cluster, or else the local one, without the filters and formats of the user's shell.
pub(super) fn question(program: &str, cluster: Option<&str>) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("SQUEUE_") || name == "SLURM_CLUSTERS" {
            command.env_remove(name);
        }
    }
    command.args(cluster.map(|name| format!("--clusters={name}")));
    command
}

/// What `scontrol show config` says, without its spaces; nothing, if it fails.
pub(super) struct ClusterSettings(String);

impl ClusterSettings {
    pub fn of(cluster: Option<&str>) -> Self {
        Self(output(question("scontrol", cluster).args(["show", "config"])).unwrap_or_default().replace(' ', ""))
    }

    /// A key of its own, or one in a list such as SchedulerParameters.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.split(['\n', ',']).find_map(|part| part.split_once(key)?.1.strip_prefix('='))
    }
}
