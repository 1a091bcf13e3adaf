//! Where and how a result was made.

use serde_json::{Value, json};

pub fn provenance() -> Value {
    let cpu_info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let cpu = cpu_info.lines().find(|line| line.starts_with("model name")).and_then(|line| line.split_once(": "));
    let arguments = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    json!({
        "corais": env!("CARGO_PKG_VERSION"),
        "arguments": arguments.collect::<Vec<_>>(),
        "started_unix_seconds": std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs(),
        "system": format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        "cpu": cpu.map(|(_, name)| name),
        "threads": rayon::current_num_threads(),
    })
}
