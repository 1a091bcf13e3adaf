//! What the benchmarks share.

use corais::{GeneratorConfig, Instance, Preset, Seed};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub fn generate(preset: Preset, scale: &str) -> Instance {
    GeneratorConfig::new(preset, scale.parse().unwrap()).build().unwrap().instance(Seed::new(1), 0)
}

/// The most memory that this process has held. Only Linux says.
pub fn peak_megabytes() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<u64>().ok());
    kilobytes.map_or("?".into(), |kilobytes| (kilobytes / 1024).to_string())
}
