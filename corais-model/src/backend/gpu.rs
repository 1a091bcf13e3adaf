//! Opening a device that compiles its kernels at run time.

use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
use std::sync::{Arc, OnceLock};

use burn::backend::DispatchDevice;
use burn::tensor::Device;
use burn_std::stream::{StreamPolicy, set_policy};
use corais_core::{Error, Result};
use cubecl_runtime::config::cache::CacheConfig;
use cubecl_runtime::config::{CubeClRuntimeConfig, RuntimeConfig};

use super::probe::run_a_layer;

#[cfg(any(feature = "wgpu", feature = "vulkan", feature = "metal"))]
pub fn kind(name: &str) -> burn::tensor::DeviceKind {
    use burn::tensor::DeviceKind;
    match super::split(name).1 {
        None | Some("stock") => DeviceKind::DefaultDevice,
        Some(index) => index.parse().map_or(DeviceKind::Cpu, DeviceKind::DiscreteGpu),
    }
}

#[cfg(any(feature = "cuda", feature = "rocm"))]
pub fn listed(name: &str, kind: burn::tensor::DeviceType) -> Result<Device, String> {
    let (devices, index) =
        (Device::enumerate(kind), super::split(name).1.and_then(|index| index.parse().ok()).unwrap_or(0));
    devices.get(index).cloned().ok_or_else(|| match devices.len() {
        0 => "no driver is installed, or it shows this process no GPU".to_owned(),
        count => format!("its driver lists {count} devices, which count from 0"),
    })
}

/// Changes CubeCL's defaults.
fn configure() {
    // By default each thread has a stream of its own. CubeCL 0.11's wgpu server then gives wrong numbers in silence
    // once tensors pass between threads, as weights and gradients do: a stream submits its kernels in batches, and
    // the fault goes away with one stream or with batches of one kernel. Each stream also has its own memory pools.
    set_policy(StreamPolicy::Single);
    let mut config = CubeClRuntimeConfig::from_current_dir().override_from_env();
    #[cfg(feature = "kernel-cache")]
    {
        config.compilation.cache = true;
    }
    if matches!(config.environment.path, CacheConfig::Target) {
        config.environment.path = CacheConfig::Global;
    }
    // A program that has set a config of its own keeps it.
    CubeClRuntimeConfig::try_set(config);
}

/// Burn panics when a device is missing, perhaps on a thread of its own, so the first use happens here.
pub fn open(name: &str, open: impl FnOnce() -> Result<Device, String>) -> Result<Device> {
    configure();
    let (hook, first_panic) = (take_hook(), Arc::new(OnceLock::new()));
    let cause = first_panic.clone();
    set_hook(Box::new(move |panic| _ = cause.set(panic.payload_as_str().unwrap_or("Burn panicked").trim().to_owned())));
    let device = catch_unwind(AssertUnwindSafe(|| open().and_then(|device| run_a_layer(&device).map(|()| device))));
    set_hook(hook);
    device.unwrap_or_else(|_| Err(String::new())).map_err(|error| {
        let advice = if name.starts_with("cuda") {
            "Check that `nvidia-smi` lists it (on Slurm, ask for `--gres=gpu:1`)"
        } else {
            "Check its driver and index"
        };
        let cause = first_panic.get().unwrap_or(&error);
        Error::input(format!("`{name}` does not work: {cause}\n{advice}, or use `--backend flex`"))
    })
}

pub fn description(device: &Device, has_our_kernels: bool) -> Option<String> {
    let DispatchDevice::Cube(device) = device.as_dispatch() else { return None };
    let client = device.client();
    let properties = client.properties();
    let memory = properties.memory.max_memory().map(|bytes| format!(", {} MB", bytes >> 20)).unwrap_or_default();
    let tuning = if cfg!(feature = "autotune") { ", autotuned" } else { "" };
    let kernels = if has_our_kernels { "" } else { ", with Burn's kernels only" };
    Some(format!("{}{memory}, through {}{tuning}{kernels}", properties.identity.name, client.name()))
}
