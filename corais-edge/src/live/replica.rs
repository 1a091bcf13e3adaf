//! Running one request: emulated, or as a command.

use std::process::Stdio;

use corais_core::io::sha256;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::Command;

use super::config::{EdgeConfig, ServiceConfig};
use super::server::seconds;
use crate::protocol::{Brief, Payload};

pub(super) async fn run(config: &EdgeConfig, brief: &Brief, payload: &[u8]) -> Result<Payload, String> {
    let service = config.services.get(&*brief.service).ok_or("the edge does not offer the service")?;
    let Some((program, arguments)) = service.command.split_first() else {
        return Ok(emulate(service, brief, payload, config).await);
    };
    let limited =
        tokio::time::timeout(seconds(service.time_limit), execute(program, arguments, payload, config.max_body));
    limited.await.unwrap_or_else(|_| Err(format!("the command ran over its time limit of {} s", service.time_limit)))
}

/// The result is the input's SHA-256 in hex, padded to the size that the client asked for.
async fn emulate(service: &ServiceConfig, brief: &Brief, payload: &[u8], config: &EdgeConfig) -> Payload {
    let done = tokio::time::sleep(seconds(service.compute.time(brief.work())));
    let mut result = sha256(payload).into_bytes();
    let wanted = ((brief.output * config.size_unit).round() as usize).min(config.max_body);
    result.resize(wanted.max(result.len()), b' ');
    done.await;
    result.into()
}

/// Ends whatever a command has started, however its run ends.
struct Group(Option<u32>);

impl Drop for Group {
    fn drop(&mut self) {
        #[cfg(unix)]
        if let Some(leader) = self.0.and_then(|id| libc::pid_t::try_from(id).ok()) {
            // SAFETY: the call takes two integers and touches no memory.
            unsafe { libc::killpg(leader, libc::SIGKILL) };
        }
    }
}

async fn execute(program: &str, arguments: &[String], payload: &[u8], most_bytes: usize) -> Result<Payload, String> {
    let mut command = Command::new(program);
    command.args(arguments).env_remove("CORAIS_TOKEN").stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
    #[cfg(unix)]
    command.process_group(0);
    let mut child = command.spawn().map_err(|error| format!("the command could not start: {error}"))?;
    let _group = Group(child.id());
    let (mut stdin, stdout) = child.stdin.take().zip(child.stdout.take()).ok_or("the command has no pipes")?;
    // A command may end without reading all of its input.
    let feed = async move { Ok(stdin.write_all(payload).await.is_ok()) };
    let collect = async {
        let mut result = Vec::new();
        stdout.take(most_bytes as u64 + 1).read_to_end(&mut result).await.map_err(|error| error.to_string())?;
        if result.len() > most_bytes {
            Err(format!("the command's result is over the limit of {most_bytes} bytes"))
        } else {
            Ok(result)
        }
    };
    let (_, result) = tokio::try_join!(feed, collect)?;
    let status = child.wait().await.map_err(|error| error.to_string())?;
    if status.success() { Ok(result.into()) } else { Err(format!("the command ended with {status}")) }
}
