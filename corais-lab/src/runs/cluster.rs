//! Server processes on loopback that cannot outlive this one.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};

use corais_core::{Error, MethodEntry, ModelChoice, Result, chosen_model};
use corais_edge::World;
use serde_json::{Value, json};

use crate::methods::Catalogue;

/// How a world is played live.
pub(super) struct Staging<'a> {
    pub catalogue: &'a Catalogue,
    pub models: &'a ModelChoice,
    pub backend: &'a str,
    /// Real seconds for each of the world's.
    pub time_scale: f64,
    /// Bytes for each unit of size.
    pub size_unit: f64,
    pub refit: bool,
}

#[derive(Default)]
pub(super) struct Cluster {
    processes: Vec<Child>,
    /// Each edge's id and address.
    pub edges: Vec<(String, SocketAddr)>,
}

impl Cluster {
    /// A scheduler and the world's edges, with emulated hardware and links.
    pub fn of(world: &World, entry: &MethodEntry, staging: &Staging) -> Result<Self> {
        let (mut scheduler, edges) = world.live_settings(staging.time_scale, staging.size_unit)?;
        let method = entry.method.text.as_str();
        scheduler["method"] = method.into();
        if !corais_core::model_readers(&[method]).is_empty() {
            scheduler["model"] = json!(chosen_model(&entry.models(staging.models), &entry.method.name));
            scheduler["backend"] = staging.backend.into();
        }
        let mut cluster = Self::default();
        let flags = [staging.catalogue.flags(&[method]), vec!["--quiet".into()]].concat();
        let address = cluster.start("scheduler", &scheduler, &flags)?;
        for mut edge in edges {
            edge["scheduler"] = json!(address);
            edge["refit"] = staging.refit.into();
            let listens = cluster.start("edge", &edge, &[])?;
            cluster.edges.push((edge["id"].as_str().unwrap_or_default().to_owned(), listens));
        }
        Ok(cluster)
    }

    /// Starts this program as `role` with these settings, and returns where it listens.
    fn start(&mut self, role: &str, settings: &Value, flags: &[String]) -> Result<SocketAddr> {
        let failed = |reason: &dyn std::fmt::Display| Error::failed(format!("the live {role} did not start: {reason}"));
        let mut command = Command::new(std::env::current_exe().map_err(|error| failed(&error))?);
        command.args([role, "--listen", "127.0.0.1:0", "--end-with-stdin"]).args(flags).env_remove("CORAIS_TOKEN");
        for (key, value) in settings.as_object().into_iter().flatten() {
            command.arg("--set").arg(format!("{key}={value}"));
        }
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().map_err(|error| failed(&error))?;
        let line = child.stdout.take().and_then(|stdout| BufReader::new(stdout).lines().next()?.ok());
        self.processes.push(child);
        line.and_then(|line| line.rsplit(' ').next()?.parse().ok()).ok_or_else(|| failed(&"see its message above"))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for child in &mut self.processes {
            child.kill().and_then(|()| child.wait()).ok();
        }
    }
}
