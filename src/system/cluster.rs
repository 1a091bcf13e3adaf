//! Server processes on loopback that cannot outlive this one.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};

use corais_core::{Error, Result};
use serde_json::Value;

#[derive(Default)]
pub(super) struct Cluster(Vec<Child>);

impl Cluster {
    /// Starts this program as `role` with these settings, and returns where it listens.
    pub fn start(&mut self, role: &str, settings: &Value) -> Result<SocketAddr> {
        let failed =
            |reason: &dyn std::fmt::Display| Error::failed(format!("the prototype's {role} did not start: {reason}"));
        let mut command = Command::new(std::env::current_exe().map_err(|error| failed(&error))?);
        command.args([role, "--listen", "127.0.0.1:0", "--end-with-stdin"]).env_remove("CORAIS_TOKEN");
        for (key, value) in settings.as_object().into_iter().flatten() {
            command.arg("--set").arg(format!("{key}={value}"));
        }
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().map_err(|error| failed(&error))?;
        let line = child.stdout.take().and_then(|stdout| BufReader::new(stdout).lines().next()?.ok());
        self.0.push(child);
        line.and_then(|line| line.rsplit(' ').next()?.parse().ok()).ok_or_else(|| failed(&"see its message above"))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for child in &mut self.0 {
            child.kill().and_then(|()| child.wait()).ok();
        }
    }
}
